import numpy as np
import pytest
from lab_files import POINTS, assert_true_frame, load, motion, rows

from fenicseuclid.errors import InputError

RECORD = {"loading": "harmonic", "displacements": "u.csv", "forces": "f.csv"}
FORCES = "omega,Fy_re,Fy_im\n3,30,3\n1,10,1\n"


def write_tables(folder, forces=FORCES, clock="omega", shuffle=False):
    table = np.vstack([np.c_[[w] * len(POINTS), POINTS, motion(0.01 * w + 0.002j).view(float)] for w in (3, 1)])
    table = np.random.default_rng(0).permutation(table) if shuffle else table
    (folder / "u.csv").write_text(f"{clock},x,y,ux_re,ux_im,uy_re,uy_im\n" + rows(table))
    (folder / "f.csv").write_text(forces)


@pytest.mark.parametrize("shuffle", [False, True])
def test_rows_are_grouped_by_rising_frequency(tmp_path, shuffle):
    write_tables(tmp_path, shuffle=shuffle)
    record = load(tmp_path, RECORD, force="-Fy").records[0]
    assert (record.omega.tolist(), record.forces["Fy"].tolist(), record.force_sd) == ([1, 3], [10 + 1j, 30 + 3j], {})
    assert record.name == "records[1] (u.csv)"
    for omega, frame in zip(record.omega, record.frames):
        assert_true_frame(frame, 0.01 * omega + 0.002j)
        assert frame.points.flags.c_contiguous and frame.displacements.flags.c_contiguous


def test_units_are_converted(tmp_path):
    write_tables(tmp_path, "f,Fy_re [kN],Fy_im [kN],Fy_sd [N]\n1,1,2,5\n3,3,4,6\n", "frequency (Hz)")
    record = load(tmp_path, RECORD | {"frequency_unit": "Hz"}).records[0]
    np.testing.assert_allclose(record.omega, [2 * np.pi, 6 * np.pi])
    np.testing.assert_allclose([record.forces["Fy"], record.force_sd["Fy"]], [[1e3 + 2e3j, 3e3 + 4e3j], [5, 6]])


@pytest.mark.parametrize(
    ("forces", "message"),
    [
        (FORCES.replace("3,30", "3.1,30"), "frequencies differ between the two tables: 3.1 rad/s"),
        (FORCES + "3,31,3\n", "one row of forces"),
        (FORCES.replace("omega", "f"), "the frequency has no unit"),
        (FORCES.replace("omega", "omega [Hz]"), "say Hz and rad/s"),
        (FORCES.replace("Fy_im", "Fx_im"), "no column 'Fy_im'"),
        (FORCES.replace("Fy_im", "Fy_im [kN]"), "some force columns name a unit"),
        ("omega,Fy_re,Fy_im,Fy_sd\n3,30,3,1\n1,10,1,-1\n", "Fy_sd must be positive"),
    ],
)
def test_bad_tables_are_refused(tmp_path, forces, message):
    write_tables(tmp_path, forces)
    with pytest.raises(InputError, match=message):
        load(tmp_path, RECORD)
