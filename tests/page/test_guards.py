"""The server answers only its own page, and keeps to its folder."""

import os
import shutil
import signal
import socket
import time

import numpy as np
import pytest
import tomli_w
from commands import command, contents
from serving import served

from fenicseuclid.web.guards import MOST_BYTES

SECRET = "time,Fy,SECRET\n0,0,0\n1,1,0\n2,2,0\n"
OMEGA = np.geomspace(0.01, 100, 20)
SHEAR = 400 + 300 * 1j * OMEGA / (1 + 1j * OMEGA)
CURVES = {"assume": {"poisson": 0.4}, "curves": [{"file": "sweep.csv", "modulus": "G"}]}
FILM = {
    "units": {"length": "mm", "force": "N"},
    "specimen": {"model": "plane-stress", "thickness": 1, "outline": [[0, 0], [1, 0], [1, 1]]},
    "boundaries": [{"name": "top", "where": {"y": 1}, "measured": {"y": "Fy"}}],
    "records": [{"loading": "from-rest", "frames": "frame_*.csv", "forces": "load.csv", "rate": 1}],
}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with served(tmp_path_factory.mktemp("lab")) as server:
        yield server


@pytest.fixture
def server(running, tmp_path):
    """With a curve and a film in its folder, and a `secret.csv` outside, in `tmp_path`."""
    folder = running.folder
    shutil.rmtree(folder)
    folder.mkdir()
    table = np.column_stack([OMEGA, SHEAR.real, SHEAR.imag])
    np.savetxt(folder / "sweep.csv", table, delimiter=",", header="omega,G' (MPa),G'' (MPa)", comments="")
    for index in range(3):
        (folder / f"frame_{index}.csv").write_text("x,y,ux,uy\n0,0,0,0\n1,0,0,1\n1,1,0,2\n")
    (folder / "load.csv").write_text("time,Fy\n0,0\n2,1\n")
    (folder / "experiment.toml").write_text(tomli_w.dumps(CURVES))
    (tmp_path / "secret.csv").write_text(SECRET)
    return running


def test_it_listens_on_this_machine_alone(server):
    assert server.address.startswith("http://127.0.0.1:") and len(server.token) >= 32
    with open("/proc/net/tcp") as table:  # noqa: PTH123
        listening = [
            row[1] for row in map(str.split, table) if row[3] == "0A" and row[1].endswith(f":{server.port:04X}")
        ]
    assert listening == [f"0100007F:{server.port:04X}"]


@pytest.mark.parametrize("path", ["/", "/?token=", "/?token=guess", "/api/file", "/guess/api/file", "/app.js", "/é"])
@pytest.mark.parametrize("method", ["GET", "POST"])
def test_without_the_token_nothing_is_answered(server, path, method):
    status, body, _ = server.request(path.replace("é", "%C3%A9"), method)
    assert status == 403 and server.token.encode() not in body


def test_with_the_token_the_page_comes_and_may_load_only_from_its_server(server):
    status, body, headers = server.request(f"/?token={server.token}")
    assert status == 200 and b"app.js" in body and "set-cookie" not in headers
    assert "default-src 'self'" in headers["content-security-policy"] and headers["referrer-policy"] == "same-origin"


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8000"}, 200),
        ({"Host": "example.org"}, 403),
        ({"Host": "127.0.0.1.example.org"}, 403),
        ({"Host": "192.0.2.7"}, 403),
        ({"Host": "[oops"}, 403),
        ({"Origin": "http://example.org"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
    ],
)
def test_host_and_origin_must_be_its_own(server, headers, status):
    assert server.request(f"/{server.token}/api/file", **headers)[0] == status


def test_for_docker_it_listens_everywhere_and_still_wants_the_token(tmp_path):
    with served(tmp_path, "--host", "0.0.0.0") as docker:
        assert docker.address.startswith("http://127.0.0.1:")
        assert docker.request("/")[0] == docker.request(f"/?token={docker.token}", Host="example.org")[0] == 403
        assert docker.request(f"/?token={docker.token}", Host="192.0.2.7:8765")[0] == 200
        assert "no exports" in docker.api("draft", "POST")["error"] and not contents(tmp_path)


def test_a_large_request_is_refused_whether_or_not_it_tells_its_size(server):
    path = f"/{server.token}/api/file"
    assert server.request(path, "POST", **{"Content-Length": str(MOST_BYTES + 1)})[0] == 413
    assert server.request(path, "POST", iter([b" " * (MOST_BYTES + 1)]))[0] == 413


@pytest.mark.parametrize("body", ["", "[]", '{"version": 1}', '{"version": "", "changes": [[[], 1]]}', "[" * 5000])
def test_a_malformed_request_changes_nothing(server, body):
    before = contents(server.folder)
    assert server.request(f"/{server.token}/api/file", "POST", body)[0] == 400 and contents(server.folder) == before


def test_a_change_of_an_older_version_is_a_conflict(server):
    status, body, _ = server.request(f"/{server.token}/api/file", "POST", '{"version": "", "changes": [[["a"], 1]]}')
    assert status == 409 and b"changed elsewhere" in body


@pytest.mark.parametrize("path", ["../app.py", "%2e%2e/app.py", "..%2fapp.py", "/etc/hostname", "sweep.csv"])
def test_an_address_reaches_only_the_pages_own_files(server, path):
    assert server.request(f"/{server.token}/{path}")[0] == 404


@pytest.mark.parametrize("way", ["absolute", "dots", "pattern", "link", "linked folder", "pattern of links", "home"])
def test_no_path_in_the_file_leads_out(server, tmp_path, way):
    (server.folder / "link.csv").symlink_to(tmp_path / "secret.csv")
    (server.folder / "door").symlink_to(tmp_path)
    outside = os.path.relpath(tmp_path, server.folder)
    name = {
        "absolute": str(tmp_path / "secret.csv"),
        "dots": f"{outside}/secret.csv".replace("/", "\\"),
        "pattern": f"{outside}/s*.csv",
        "link": "link.csv",
        "linked folder": "door/secret.csv",
        "pattern of links": "d*/*.csv",
        "home": "~/secret.csv",
    }[way]
    film = FILM["records"][0]
    records = [film | {key: name} for key in ("frames", "forces")[: 1 if "*" in name else 2]]
    records.append({"loading": "from-rest", "images": name, "forces": "load.csv"})
    content = FILM | {"records": records, "curves": [{"file": name, "modulus": "G"}]}
    (server.folder / "experiment.toml").write_text(tomli_w.dumps(content))
    answer = server.settled("view/files")
    for entry in answer["value"]["records"] + answer["value"]["curves"]:
        assert "leads out of the served folder" in entry["findings"][0]["message"]
    assert "SECRET" not in str(answer)


@pytest.mark.parametrize("keys", [{"mesh": "../a.msh"}, {"drawing": "../a.dxf"}, {"mesh": "a.xdmf"}])
def test_nor_does_that_of_a_specimen_in_a_fit(server, keys):
    (server.folder / "a.xdmf").touch()
    content = FILM | {"specimen": {"model": "plane-stress", "thickness": 1, **keys}}
    (server.folder / "experiment.toml").write_text(tomli_w.dumps(content))
    server.api("fit", "POST")
    assert "folder" in server.settled("fit")["error"]


def test_a_linked_experiment_file_is_neither_read_nor_written(server, tmp_path):
    (server.folder / "experiment.toml").rename(tmp_path / "theirs.toml")
    (server.folder / "experiment.toml").symlink_to(tmp_path / "theirs.toml")
    before = contents(tmp_path)
    for answer in (server.api("file"), server.api("file", "POST", version="", changes=[[["a"], 1]])):
        assert "leads out" in answer["error"] and "content" not in answer
    assert contents(tmp_path) == before


def test_results_follow_no_link_and_outlast_a_cancel_and_a_crash(server, tmp_path):
    (tmp_path / "report.html").write_text("SECRET")
    (server.folder / "result").symlink_to(tmp_path)
    outside, inside = contents(tmp_path), contents(server.folder)
    assert server.request(f"/{server.token}/report.html")[0] == 404
    server.api("fit", "POST")
    assert server.settled("fit")["state"] == "done"
    assert contents(tmp_path) == outside and inside.items() <= contents(server.folder).items()
    assert "sandbox" in server.request(f"/{server.token}/report.html")[2]["content-security-policy"]

    version = server.api("file")["version"]
    server.api("file", "POST", version=version, changes=[[["assume", "poisson"], 0.3]])
    earlier = contents(server.folder)
    for is_killed in (False, True):
        while server.descendants():
            time.sleep(0.01)
        server.api("fit", "POST")
        while not (jobs := server.descendants()):
            time.sleep(0.01)
        os.kill(jobs[0], signal.SIGKILL) if is_killed else server.api("fit", "DELETE")
        answer = server.settled("fit")
        while server.descendants():
            time.sleep(0.01)
        assert answer["state"] == ("failed" if is_killed else "cancelled") and contents(server.folder) == earlier
    assert "SIGKILL" in answer["error"]
    assert server.settled("view/result")["value"]["version"] == version


def test_what_keeps_it_from_starting_is_told(tmp_path):
    assert "is not a folder" in command("serve", tmp_path / "absent").stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "choose another --port" in command("serve", tmp_path, "--port", taken.getsockname()[1]).stderr
    lacking = "import sys; sys.modules['uvicorn'] = None"
    assert 'the extra "web"' in command("serve", tmp_path, before=lacking).stderr
