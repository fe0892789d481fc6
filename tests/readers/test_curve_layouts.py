"""One made-up sweep, in the quantities, units and layouts that instruments and people write."""

import numpy as np
import pytest
import tomli_w
from lab_files import oddities, rows

from fenicseuclid import InputError, inspect, load_experiment

HZ = np.array([0.1, 0.3, 1.0, 3.0, 10.0, 30.0])
MODULUS = 900 * (1j * HZ) ** 0.1  # MPa
STORAGE, LOSS, TAN = MODULUS.real, MODULUS.imag, MODULUS.imag / MODULUS.real
TIME = np.array([0.5, 1.0, 2.0, 4.0, 8.0, 16.0])
RELAXATION = 800 * TIME**-0.1
SWEEP = "f [Hz],G' [MPa],G'' [MPa]\n" + rows(HZ, STORAGE, LOSS)


def tabbed(*columns):
    return rows(*columns, separator="\t")


def read(folder, text, file="curve.txt", **keys):
    """With no [units]."""
    if text:
        (folder / file).write_text(text, encoding="utf-8")
    content = {"assume": {"poisson": 0.4}, "curves": [{"file": file, "modulus": "G"} | keys]}
    (folder / "experiment.toml").write_text(tomli_w.dumps(content))
    return load_experiment(folder / "experiment.toml")


def trios_step(name, names, units, *columns):
    points = "".join(f"Data point\t{line}\n" for line in tabbed(*columns).splitlines())
    return f"[Step]\nStep name\t{name}\nVariables\t{names}\nUnits\t{units}\n{points}"


OSCILLATION = "Frequency\tOscillation strain\tStorage modulus\tLoss modulus", "Hz\t%\tMPa\tMPa"
TRIOS = (
    "[Version]\nTA Instruments LIMS export format version\t0\n"
    + trios_step("Amplitude sweep - 1", *OSCILLATION, 1.0, TIME, STORAGE[2] / TIME**0.2, LOSS[2])
    + trios_step("Frequency sweep - 2", *OSCILLATION, HZ, 0.5, STORAGE, LOSS)
    + trios_step("Flow ramp - 3", "Shear rate\tViscosity", "1/s\tPa.s", TIME, 1e5 / TIME)
    + trios_step("Stress relaxation - 4", "Step time\tModulus", "s\tMPa", TIME, RELAXATION)
)
LAYOUTS = {
    "tan δ": "f [Hz],G' [MPa],tan δ\n" + rows(HZ, STORAGE, TAN),
    "degrees": "f [Hz],|G*| [GPa],Phase angle [°]\n" + rows(HZ, abs(MODULUS) / 1e3, np.angle(MODULUS, deg=True)),
    "radians": "f [Hz],Complex modulus [MPa],delta [rad]\n" + rows(HZ, abs(MODULUS), np.angle(MODULUS)),
    "units in names": "freq_hz,G_storage_pa,G_loss_pa\n" + rows(HZ, 1e6 * STORAGE, 1e6 * LOSS),
    "dyn/cm²": "Freq\tG'\tG''\nHz\tdyn/cm²\tdyn/cm^2\n" + tabbed(HZ, 1e7 * STORAGE, 1e7 * LOSS),
    "capitals": "FREQUENCY (HZ),STORAGE MODULUS (KPA),LOSS MODULUS (KPA)\n" + rows(HZ, 1e3 * STORAGE, 1e3 * LOSS),
    "a title": "Sample 7, second run\n\n" + SWEEP,
    "single quotes": "'f [Hz]','storage [MPa]','loss [MPa]'\n" + rows(HZ, STORAGE, LOSS),
    "another separator in the header": "f [Hz], G' [MPa], G'' [MPa]\n" + tabbed(HZ, STORAGE, LOSS),
    "a repeated name": "f [Hz],G' [MPa],G'' [MPa],f [Hz]\n" + rows(HZ, STORAGE, LOSS, HZ),
    "Q series": "CLOSED\nVersion\t2.0\nSize\t17.5\t12.1\t3.05\nNsig\t4\nSig1\tTime (min)\nSig2\tStorage Modulus (MPa)\n"
    "Sig3\tLoss Modulus (MPa)\nSig4\tFrequency (Hz)\nStartOfData\n" + tabbed(TIME, STORAGE, LOSS, HZ),
    "Anton Paar": "Project:\tA\nInterval and data points:\t1\t6\nInterval data:\tPoint No.\tFrequency\t"
    "Storage Modulus\tLoss Modulus\n\t\t\t\t\n\t\t[Hz]\t[MPa]\t[MPa]\n"
    + "".join(f"\t{line}\n" for line in tabbed(np.arange(1, 7), HZ, STORAGE, LOSS).splitlines()),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_sweep_and_no_finding(tmp_path, layout):
    experiment = read(tmp_path, LAYOUTS[layout])
    (curve,) = experiment.curves
    np.testing.assert_allclose([curve.omega, curve.values], [2 * np.pi * HZ, MODULUS])
    assert not experiment.oddities


@pytest.mark.parametrize(
    "name",
    ["Sample temperature [°C]", "Probentemperatur", "Ts [degC]", "Temp (ºC)", "T_sample_C", "Sample_T", "Oven [°C]"],
)
def test_a_temperature_is_found_under_any_name(tmp_path, name):
    text = f"f [Hz],G' [MPa],G'' [MPa],{name}\n" + rows(HZ, STORAGE, LOSS, 20) + rows(HZ, STORAGE / 2, LOSS, 40)
    assert read(tmp_path, text).curves[0].temperature.tolist() == [20] * 6 + [40] * 6


def test_the_specimens_temperature_goes_before_the_set_point(tmp_path):
    text = "f [Hz],G' [MPa],G'' [MPa],Set temperature [°C],Sample temperature [K]\n" + rows(
        HZ, STORAGE, LOSS, 25, 303.15
    )
    np.testing.assert_allclose(read(tmp_path, text).curves[0].temperature, 30)


@pytest.mark.parametrize(
    "header",
    [
        "20 °C,,,40 °C,,\n" + ",".join(["f [Hz],G' [MPa],G'' [MPa]"] * 2),
        ",".join(f"f [Hz],G' ({t} °C) [MPa],G'' ({t} °C) [MPa]" for t in (20, 40)),
        "T = 293.15K,,,T = 313.15K,,\nf [Hz],G' [MPa],G'' [MPa],f_2 [Hz],G'_2 [MPa],G''_2 [MPa]",
    ],
)
def test_sweeps_side_by_side(tmp_path, header):
    curve = read(tmp_path, f"{header}\n" + rows(HZ, STORAGE, LOSS, HZ, STORAGE / 2, LOSS / 2)).curves[0]
    np.testing.assert_allclose([curve.values, curve.temperature], [[*MODULUS, *MODULUS / 2], [20] * 6 + [40] * 6])


def test_a_sweep_in_each_file_under_a_line_of_parameters(tmp_path):
    for celsius in (-10, 25):
        (tmp_path / f"melt_{celsius}.osc").write_text(f"Mw=94.9;T={celsius};\n" + tabbed(HZ, 1e6 * STORAGE, 1e6 * LOSS))
    with pytest.raises(InputError, match="name them with columns"):
        read(tmp_path, None, "melt_*.osc")
    keys = {"columns": {"frequency": "1", "storage": "2", "loss": "3"}, "frequency_unit": "Hz", "modulus_unit": "Pa"}
    curve = read(tmp_path, None, "melt_*.osc", **keys).curves[0]
    np.testing.assert_allclose([curve.values, np.sort(curve.temperature)], [[*MODULUS] * 2, [-10] * 6 + [25] * 6])


@pytest.mark.parametrize(
    ("title", "celsius"),
    [
        ("Sweep at –15 °C", -15),
        ("Temperature [K],298.15", 25),
        ("Temperature: 5\nAnnealed at 80 °C", 5),
        ("Temperature\t5 °C\nMaterial\tPU 70C", 5),
        ("Epoxy cured at 120 °C", None),
        ("PC, Tg = 147 °C", None),
        ("Sample 3C", None),
        ("Bar w=10 T=2 L=35", None),
    ],
)
def test_a_title_gives_only_the_temperature_of_the_test(tmp_path, title, celsius):
    found = read(tmp_path, f"{title}\n{SWEEP}").curves[0].celsius
    np.testing.assert_allclose(found, np.nan if celsius is None else celsius)


def test_temperatures_between_the_rows_and_in_the_names_of_files(tmp_path):
    header, _, body = SWEEP.partition("\n")
    stacked = read(tmp_path, f"{header}\n# T = 20 °C\n{body}# T = 40 °C\n{body}")
    for celsius in (20, 40):
        (tmp_path / f"PMMA-{celsius}C.csv").write_text(SWEEP)
    for experiment in (stacked, read(tmp_path, None, "PMMA*.csv")):
        assert experiment.curves[0].temperature.tolist() == [20] * 6 + [40] * 6


def test_notes_among_the_sweeps_are_left_out_and_named(tmp_path):
    for celsius in range(20, 60, 10):
        (tmp_path / f"{celsius}C.txt").write_text(SWEEP)
    (tmp_path / "notes.txt").write_text("Clamped anew, after the second sweep.")
    experiment = read(tmp_path, None, "*.txt")
    assert len(experiment.curves[0].values) == 24 and experiment.oddities[0].names == ["notes.txt"]


def test_a_column_that_tells_sweeps_apart_is_named(tmp_path):
    text = (
        "f [Hz],G' [MPa],G'' [MPa],TC1,Point\n" + rows(HZ, STORAGE, LOSS, 20, TIME) + rows(HZ, STORAGE, LOSS, 40, TIME)
    )
    assert [each.names for each in read(tmp_path, text).oddities] == [["TC1"]]


@pytest.mark.parametrize(("strain", "is_history"), [(np.minimum(TIME, 1), True), (1.0, False)])
def test_stress_and_strain_go_before_their_ratio_unless_the_strain_is_a_step(tmp_path, strain, is_history):
    text = "t [s],Strain [%],Stress [MPa],Relaxation modulus [MPa]\n"
    curve = read(tmp_path, text + rows(TIME, strain, RELAXATION * strain / 100, RELAXATION)).curves[0]
    assert (curve.history is not None) == is_history


def test_times_that_do_not_count_from_the_step_are_named(tmp_path):
    assert "[starts-late]" in inspect(read(tmp_path, "t [s],G(t) [MPa]\n" + rows(300 + TIME, RELAXATION)))
    clocked = "".join(f"10:15:{t:04.1f},{value}\n" for t, value in zip(TIME, RELAXATION))
    experiment = read(tmp_path, "t,G(t) [MPa]\n" + clocked)
    assert oddities(experiment) == ["step-assumed"] and experiment.curves[0].time.tolist() == list(TIME - TIME[0])


def test_sweeps_in_several_files_need_their_temperatures(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text(SWEEP)
    with pytest.raises(InputError, match=r"a\.csv: no temperature is found"):
        read(tmp_path, None, "*.csv")


def test_the_fitting_step_is_chosen_and_the_user_can_choose_others(tmp_path):
    experiment = read(tmp_path, TRIOS)
    np.testing.assert_allclose([each.values for each in experiment.curves], [MODULUS])
    assert oddities(experiment) == ["steps-unused"]
    both = read(tmp_path, TRIOS, steps=[2, "relaxation"])
    np.testing.assert_allclose([each.values for each in both.curves], [MODULUS, RELAXATION])
    for steps, message in ([1], "amplitude sweep"), ([3], "no column"), (["creep"], r"has step 1 \(Amplitude sweep"):
        with pytest.raises(InputError, match=message):
            read(tmp_path, TRIOS, steps=steps)


def test_an_amplitude_sweep_is_not_joined_to_the_frequency_sweep(tmp_path):
    header = "f [Hz],G' [MPa],G'' [MPa],Strain [%]\n"
    experiment = read(
        tmp_path, header + rows(1.0, STORAGE[2] / TIME**0.2, LOSS[2], TIME) + rows(HZ, STORAGE, LOSS, 0.5)
    )
    np.testing.assert_allclose(experiment.curves[0].values, MODULUS)
    assert "lines 2 to 7 of curve.txt" in inspect(experiment)


def test_storage_alone_and_a_loss_that_is_not_understood(tmp_path):
    plain = read(tmp_path, "f [Hz],G' [MPa]\n" + rows(HZ, STORAGE))
    assert plain.curves[0].storage_only and not plain.oddities
    assert oddities(read(tmp_path, "f [Hz],G' [MPa],Visc. loss\n" + rows(HZ, STORAGE, LOSS))) == ["column-unused"]


@pytest.mark.parametrize(
    ("text", "values", "stress"),
    [
        ("t [s],J(t) [1/GPa]\n" + rows(TIME, 1e3 / RELAXATION), 1 / RELAXATION, 1.0),
        ("t [s],Stress [kPa],Strain [%]\n" + rows(TIME, 10 * RELAXATION, 1.0), RELAXATION, None),
        ("t [s],Stress [MPa],Strain [-]\n" + rows(TIME, 2.0, 2 / RELAXATION), 1 / RELAXATION, 1.0),
        ("t [s],Creep modulus [MPa]\n" + rows(TIME, RELAXATION), 1 / RELAXATION, 1.0),
        ("t [ms],G(t) [MPa]\n" + rows(1e3 * TIME, RELAXATION), RELAXATION, None),
    ],
    ids=["compliance", "held strain", "held stress", "creep modulus", "relaxation"],
)
def test_curves_against_time(tmp_path, text, values, stress):
    (curve,) = read(tmp_path, text).curves
    np.testing.assert_allclose([curve.time, curve.values], [TIME, values])
    assert (curve.stress, curve.history) == (stress, None)


def test_a_strain_that_is_not_held_is_a_history(tmp_path):
    strain = np.minimum(TIME, 1) / 100
    (curve,) = read(tmp_path, "t [s],Stress [MPa],Strain [-]\n" + rows(TIME, RELAXATION * strain, strain)).curves
    np.testing.assert_allclose([curve.strain, curve.values], [strain, RELAXATION * strain])


def test_bare_units_are_named_until_they_are_given(tmp_path):
    text = "t,G\n" + rows(1e3 * TIME, 1e6 * RELAXATION)
    said = inspect(read(tmp_path, text))
    assert all(f"[{code}]" in said for code in ("unit-assumed", "modulus-implausible", "milliseconds-suspected"))
    experiment = read(tmp_path, text, modulus_unit="Pa", time_unit="ms")
    np.testing.assert_allclose([experiment.curves[0].time, experiment.curves[0].values], [TIME, RELAXATION])
    assert inspect(experiment).endswith("Nothing looks wrong.")


@pytest.mark.parametrize(
    ("exclude", "excluded"),
    [([{"lines": [2, 7]}], [0, 5]), ([{"frequency": ["0.3 Hz", "1 Hz"]}, {"file": "*.txt", "lines": [7]}], [1, 2, 5])],
)
def test_rows_and_ranges_are_excluded(tmp_path, exclude, excluded):
    assert np.flatnonzero(read(tmp_path, SWEEP, exclude=exclude).curves[0].excluded).tolist() == excluded


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (SWEEP, {"exclude": [{"time": [0, 1]}]}, r"exclude\[1\] holds no row"),
        (SWEEP, {"modulus_unit": "Pa"}, "modulus_unit contradicts"),
        ("f [Hz],|G*| [MPa],delta\n" + rows(HZ, abs(MODULUS), np.angle(MODULUS)), {}, "degrees or radians"),
        ("Sample,f [Hz],G' [MPa],G'' [MPa],tan δ\n" + rows(HZ, STORAGE, LOSS, TAN), {}, "the rows end before"),
    ],
    ids=["exclude", "unit", "angle", "short rows"],
)
def test_what_is_ambiguous_is_refused_with_its_cause(tmp_path, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **keys)


def test_rows_that_are_shorter_than_their_header_are_named(tmp_path):
    text = "Sample,f [Hz],G' [MPa],G'' [MPa],Force [N]\n" + rows(HZ, STORAGE, LOSS, 1.5)
    assert oddities(read(tmp_path, text)) == ["rows-short"]
    assert not oddities(read(tmp_path, SWEEP.replace("\n", ",Comment\n", 1)))


def test_a_curve_above_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "curve.txt").open("wb") as file:
        file.truncate(400_000_000)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path, None)
