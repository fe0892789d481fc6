"""From a folder to a card, by clicking, typing and dragging in a real browser."""

import shutil
import tomllib
from contextlib import contextmanager

import numpy as np
import pytest
from card_readers import READERS, relaxation
from commands import contents
from playwright.sync_api import expect, sync_playwright
from serving import served
from speckles import write_ramp
from studies import LAW, OMEGA, curve_error, write_study

import fenicseuclid as fe

PATIENCE = 180_000  # ms; it only keeps a hang from stopping the suite
HOSTILE = "<img src=x onerror=alert(1)> & {token}"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with served(tmp_path_factory.mktemp("lab")) as running:
        yield running


@pytest.fixture
def folder(server):
    shutil.rmtree(server.folder)
    server.folder.mkdir()
    return server.folder


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        expect.set_options(timeout=PATIENCE)
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@contextmanager
def opened(browser, server):
    """The page must raise no error, ask no other server, and change no file that was there but the experiment's."""
    before, complaints = contents(server.folder), []
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE)
        for event in ("pageerror", "dialog"):
            page.on(event, lambda message: complaints.append(message))
        page.on("console", lambda message: "Failed to load" in message.text or complaints.append(message.text))
        own = (f"http://127.0.0.1:{server.port}/", "data:", "blob:")
        page.on("request", lambda request: request.url.startswith(own) or complaints.append(request.url))
        page.goto(server.address)
        yield page
    assert not complaints
    after = contents(server.folder)
    assert all(after[path] == data for path, data in before.items() if path.name != "experiment.toml")


def click(page, name):
    page.get_by_role("button", name=name).first.click()


def settle(page):
    expect(page.get_by_text("Saved in")).to_be_visible()
    expect(page.locator(".progress")).to_have_count(0)
    page.evaluate("new Promise(requestAnimationFrame)")


def enter(page, label, text):
    page.get_by_role("textbox", name=label, exact=True).fill(text)
    page.keyboard.press("Enter")


def place_of(page, handle):
    box = page.locator(f'[aria-label="{handle}"] .grip').first.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def drag(page, handle, shift):
    start = place_of(page, handle)
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*(start + shift), steps=3)
    page.mouse.up()
    settle(page)


def run(page):
    click(page, "4 Law")
    click(page, "Run")
    expect(page.get_by_text("All files are in").or_(page.locator(".refusal"))).to_be_visible()
    assert not page.locator(".refusal").all_inner_texts()


def downloaded(page):
    with page.expect_download() as download:
        click(page, "Download the card")
    return download.value.suggested_filename, download.value.path().read_text()


def saved(folder):
    return tomllib.loads((folder / "experiment.toml").read_text())


def assert_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.set_viewport_size({"width": 1280, "height": 800})


def test_from_pictures_to_a_card_with_two_numbers(browser, server, folder):
    write_ramp(folder).unlink()
    (folder / "times.csv").write_text("file,time\n" + "".join(f"frame_{i}.png,{i / 2}\n" for i in range(8)))
    with opened(browser, server) as page:
        expect(page.get_by_text("8 pictures of 200 × 260 pixels")).to_be_visible()
        assert_fits_a_phone(page)
        click(page, "Next")
        enter(page, "Thickness", "2,000")
        click(page, "Next")  # which waits until that is mended
        expect(page.locator("input:invalid")).to_have_value("2,000")
        enter(page, "Thickness", "2")
        enter(page, "Width", "12,0")
        settle(page)
        width = np.ptp([place_of(page, f"Corner {number}")[0] for number in range(1, 5)])
        page.mouse.move(*place_of(page, "Cut held"))
        page.mouse.wheel(0, -200)
        page.wait_for_function(
            "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))" + ".then(() => true)"
        )
        zoomed = np.ptp([place_of(page, f"Corner {number}")[0] for number in range(1, 5)])
        assert zoomed == pytest.approx(width * np.exp(0.5), rel=0.02)
        assert_fits_a_phone(page)

        click(page, "Next")
        expect(page.get_by_text("The clocks agree")).to_be_visible()
        settle(page)
        length = place_of(page, "End of the window") - place_of(page, "Start of the window")
        drag(page, "End of the window", -length / 14)
        assert saved(folder)["records"][0]["window"] == pytest.approx([0, 3.25], abs=0.01)
        assert_fits_a_phone(page)

        run(page)
        expect(page.frame_locator("iframe").get_by_role("heading", name="Viscoelastic law")).to_be_visible()
        assert_fits_a_phone(page)
        page.get_by_label("Units", exact=True).select_option("SI")
        name, text = downloaded(page)
    card = READERS["abaqus"](text)
    shear, bulk = (relaxation(series, np.array([1.0]))[0] for series in (card.shear, card.bulk))
    assert name == "polymer-abaqus.inp" and 9 * bulk * shear / (3 * bulk + shear) == pytest.approx(2e9, rel=0.01)


def test_from_exports_with_a_hole_dragged_into_place_to_the_law(browser, server, folder, tmp_path):
    cyclic = {"frequency": ["0.01 Hz", "0.05 Hz", "0.25 Hz", "1.2 Hz", "6 Hz"], "cycles": 2.3, "frames": 10}
    fe.simulate(write_study(tmp_path, cyclic=cyclic), folder)
    (folder / "experiment.toml").unlink()
    with opened(browser, server) as page:
        expect(page.get_by_role("heading", name="5 records")).to_be_visible()
        click(page, "Next")
        enter(page, "Thickness", "2")
        enter(page, "Width", "20")
        expect(page.get_by_text("The points leave a gap")).to_be_visible()
        click(page, "Add a hole")
        for label, value in (("x", "9"), ("y", "26"), ("Radius", "4")):  # faster than they are saved
            enter(page, f"{label} of hole 1", value)
        settle(page)
        pixels = (place_of(page, "Radius of hole 1") - place_of(page, "Hole 1"))[0] / 4
        assert saved(folder)["specimen"]["holes"] == [{"center": [9, 26], "radius": 4}]
        drag(page, "Hole 1", [60, -40])
        expect(page.get_by_text("points lie in the hole").or_(page.get_by_text("leave a gap"))).to_be_visible()
        drag(page, "Hole 1", np.round(np.array([2.1, -2.1]) * [pixels, -pixels] - [60, -40]))
        assert saved(folder)["specimen"]["holes"][0]["center"] == pytest.approx([11.1, 23.9], abs=0.1)
        expect(page.locator(".finding")).to_have_count(0)
        run(page)
    result = fe.Result.load(folder / "result/result.json")
    assert (len(result.shear.terms), len(result.bulk.terms)) == (2, 1)
    assert (
        curve_error(result, omega=OMEGA[1:-1]) < 0.003 and curve_error(result, quantity="K", omega=OMEGA[1:-1]) < 0.03
    )
    assert "placing" in result.budget


def test_curves_alone_beside_an_editor_and_with_hostile_names(browser, server, folder):
    shear = LAW.complex_modulus("G", omega := np.geomspace(0.01, 100, 30))
    table = np.column_stack([omega, 1e3 * shear.real, 1e3 * shear.imag, omega])
    np.savetxt(folder / f"{HOSTILE}.csv", table, delimiter=",", header=f"omega,G',G'',{HOSTILE}", comments="")
    path = folder / "experiment.toml"
    with opened(browser, server) as page:
        expect(page.locator("summary").get_by_text(HOSTILE)).to_be_visible()
        expect(page.get_by_role("button", name="2 Specimen")).to_be_disabled()
        page.get_by_label("Modulus in").select_option("kPa")
        settle(page)

        # The editor saves between the page's last look and its change.
        page.route("**/api/file", lambda route: route.abort() if route.request.method == "GET" else route.continue_())
        path.write_text(theirs := f"# Mine\n{path.read_text()}")
        enter(page, "Poisson's ratio", "0.3")
        page.unroute("**/api/file")
        expect(page.get_by_text("was not saved")).to_be_visible()
        assert path.read_text() == theirs
        path.write_text(theirs.replace('poisson = "FILL IN"', "poisson = 0.45"))
        expect(page.get_by_label("Poisson's ratio")).to_have_value("0.45")
        enter(page, "Poisson's ratio", "0.4")

        click(page, "Next")
        expect(page.locator(".series.force.dots")).to_be_visible()
        expect(page.get_by_role("heading").get_by_text(HOSTILE)).to_be_visible()
        run(page)
        assert path.read_text() == theirs.replace('poisson = "FILL IN"', "poisson = 0.4")
        assert not page.locator("img").count()
        page.get_by_label("Card for").select_option("ls-dyna")
        click(page, "Download the card")
        expect(page.locator(".refusal")).to_contain_text("density")

        click(page, "1 Files")
        enter(page, "Poisson's ratio", "0.3")
        click(page, "4 Law")
        expect(page.get_by_text("from an earlier set-up")).to_be_visible()
        click(page, "Run again")
        click(page, "Cancel")
        expect(page.get_by_text("Cancelled. The earlier result is as it was.")).to_be_visible()
        click(page, "Undo")
        expect(page.get_by_text("All files are in")).to_be_visible()
        (data := folder / f"{HOSTILE}.csv").write_bytes((as_it_was := data.read_bytes()) + b"\n")
        page.reload()
        expect(page.get_by_text("from earlier data")).to_be_visible()
        data.write_bytes(as_it_was)
    result = fe.Result.load(folder / "result/result.json")
    assert curve_error(result) < 1e-4 and curve_error(result, fe.identify(path).law, "K") < 1e-9
