import h5py
import numpy as np
import pytest
from lab_files import POINTS, STRAINS, assert_true_frame, load, motion, rows, write_film
from scipy.spatial.transform import Rotation

from fenicseuclid.errors import InputError

IDS = np.arange(len(POINTS))
SIGMA = np.where(IDS == 0, -1, 0.01)
MATCHID = "Horizontal Displacement U[mm],Vertical Displacement V[mm],Out-Of-Plane: W[mm]"
GOM = "# Units: length:m angle:deg time:s\nstage;index;relative_time;date\nA;{0};{0},0;1.2.2020\n# Name : A\n"

# The vendor, whether the first point has failed, the record's further keys, and the text of a frame.
EXPORTS = [
    ("VIC-3D", 1, {}, lambda i, u: ' "X",  "Y",  "Z",  "U",  "V",  "W",  "sigma",  "x",  "y",  "u",  "v"\n'
        + rows(POINTS, -300, u, 0, SIGMA, POINTS * 20, u * 20)),
    ("VIC-2D", 1, {}, lambda i, u: '"x","y","u","v","sigma","x_c","y_c","u_c","v_c"\n'
        + rows(POINTS * 20, u * 20, SIGMA, POINTS, u)),
    ("VIC-2D", 1, {"pixel_size": 0.05}, lambda i, u: "x,y,u,v,sigma\n" + rows(POINTS * 20, u * 20, SIGMA)),
    ("MatchID", 0, {}, lambda i, u: "x_pic,y_pic,x,y,z,u,v,w\n"
        + rows(np.roll(np.c_[POINTS * 20, POINTS + u, 0 * IDS, u, 0 * IDS], i, 0))),
    ("MatchID", 0, {}, lambda i, u: f"Image X[Pixel],X[mm],Y[mm],Z[mm],{MATCHID},\n"
        + rows(IDS, POINTS + u, 0, u, 0).replace("\n", ",\n")),
    ("MatchID", 0, {}, lambda i, u: f"coor.X [mm],coor.Y [mm],coor.Z [mm],disp.{MATCHID.replace(',', ',disp.')}\n"
        + rows(POINTS + u, 0, u, 0)),
    ("MatchID 2D", 0, {}, lambda i, u: "coor.Image X [mm];coor.Image Y [mm];disp.Horizontal Displacement U [mm];"
        "disp.Vertical Displacement V [mm]\n" + rows(POINTS, u, separator=";")),
    ("ZEISS/GOM", 0, {"rate": None}, lambda i, u: GOM.format(i) + "id;x;y;z;displacement_x;displacement_y;"
        "displacement_z\n" + rows(IDS, (POINTS + u) / 1e3, 0, u / 1e3, 0, separator=";")),
    ("ZEISS/GOM", 1, {}, lambda i, u: "# Name : A\n# Units: length:mm angle:deg\nid,x,y,z\n"
        + rows(np.c_[IDS, POINTS + u][min(i, 1):][::-1], 0)),
    ("DaVis", 1, {}, lambda i, u: "x [mm];y [mm];X-displacement [µm];Y-displacement [µm];Angle [°]\n"
        + rows(np.c_[POINTS, u * 1e3][min(i, 1):], 45, separator=";")),
    ("DaVis 8", 1, {"pixel_size": 0.05}, lambda i, u: '#DaVis 8.4.0 2D-vector 12 4 4 "" "pixel" "" "pixel" '
        '"displacement" "pixel"\n' + rows(POINTS * 20, u * 20 * (IDS > 0)[:, None], separator="\t")),
    ("DICe", 1, {"pixel_size": 0.05}, lambda i, u: "***\n*** Engine (DICe), x right, y down\n***\nSUBSET_ID,"
        "COORDINATE_X,COORDINATE_Y,DISPLACEMENT_X,DISPLACEMENT_Y,SIGMA\n" + rows(IDS, POINTS * 20, u * 20, SIGMA)),
    ("a plain table", 1, {}, lambda i, u: "# x y ux uy\n"
        + rows(POINTS, np.where((IDS == 0)[:, None], np.nan, u), separator=" ")),
    ("a plain table", 0, {}, lambda i, u: "x,y,ux,uy\n" + rows(POINTS + u, u)),
    ("a plain table", 0, {"columns": {"id": "n"}}, lambda i, u: "n,x,y\n" + rows(IDS, POINTS + u)),
    ("a plain table", 0, {"columns": {"x": "3", "y": "4", "ux": "1", "uy": "2"}}, lambda i, u: rows(u, POINTS)),
]  # fmt: skip


@pytest.mark.parametrize(("vendor", "lost", "keys", "frame"), EXPORTS)
def test_every_export_gives_the_same_field(tmp_path, vendor, lost, keys, frame):
    experiment = load(tmp_path, write_film(tmp_path, frame) | keys)
    film = experiment.records[0]
    assert any(f"read as {vendor}, " in note for note in experiment.notes)
    assert film.frame_times.tolist() == [0, 1, 2]
    assert_true_frame(film.frames[-1], kept=slice(lost, None))
    assert film.frames[-1].lost == lost


@pytest.mark.parametrize("exported", [False, True])
def test_istra_steps_hold_field_time_and_force(tmp_path, exported):
    for index, strain in enumerate(STRAINS):
        with h5py.File(tmp_path / f"series_step_{index}.hdf5", "w") as file:
            fields = {"coordinate": POINTS + motion(strain)} | ({"displacement": motion(strain)} if exported else {})
            for kind, values in fields.items():
                for axis, component in zip("xyz", np.c_[values, 0 * IDS].T):
                    file[f"{kind}s/{kind}_{axis}"] = component.reshape(4, 4)
            file["coordinates/mask"] = (min(index, 1) <= IDS).reshape(4, 4).astype("u1")
            file.attrs["acquisition_start"] = np.uint64(10**9 + index * 400_000)
            file["add_data/analog_channels"] = [[0.1 * index]]
            file["add_data/analog_channels"].attrs.update(
                channel0quantity=np.bytes_("Force"), channel0unit=np.bytes_("kN"), channel0factor=2.0
            )
    film = load(tmp_path, {"loading": "from-rest", "frames": "*.hdf5"}, "Force").records[0]
    assert_true_frame(film.frames[2], kept=slice(1, None))
    assert film.frames[2].lost == 1
    np.testing.assert_allclose(film.frame_times, [100, 100.04, 100.08])
    np.testing.assert_allclose(film.forces["Force"], [0, 200, 400])

    with h5py.File(tmp_path / "series_step_0.hdf5", "a") as file:
        del file["coordinates/mask"]
        file["coordinates/mask"] = h5py.ExternalLink(tmp_path / "series_step_1.hdf5", "coordinates/mask")
    with pytest.raises(InputError, match="lies in another file"):
        load(tmp_path, {"loading": "from-rest", "frames": "*.hdf5"}, "Force")


def stereo(u, header="X,Y,Z,U,V,W,sigma", height=0 * IDS):
    turn = Rotation.from_rotvec([0.3, -0.2, 0])
    points, u = turn.apply(np.c_[POINTS, height]) + np.array([0, 0, -250]), turn.apply(np.c_[u, 0 * IDS + 0.5])
    return f"{header}\n" + rows(points, u, 0.01)


@pytest.mark.parametrize("model", ["plane-stress", "solid"])
def test_stereo_data_are_turned_into_their_plane_despite_a_stray_point(tmp_path, model):
    record = write_film(tmp_path, lambda i, u: stereo(u, height=3.0 * (IDS == 5)))
    assert_true_frame(load(tmp_path, record, model=model).records[0].frames[2])


def test_a_curved_surface_is_refused_in_a_plane_model(tmp_path):
    record = write_film(tmp_path, lambda i, u: stereo(u, height=0.1 * (POINTS[:, 0] - 5) ** 2))
    with pytest.raises(InputError, match="not flat"):
        load(tmp_path, record)
    assert load(tmp_path, record, model="solid").records[0].frames[1].points.shape == (16, 3)


def test_a_solid_keeps_the_axes_of_a_plain_table(tmp_path):
    record = write_film(tmp_path, lambda i, u: "x,y,z,ux,uy,uz\n" + rows(POINTS, 2, u, 0.5))
    frame = load(tmp_path, record, model="solid").records[0].frames[2]
    np.testing.assert_array_equal(frame.points, np.c_[POINTS, 0 * IDS + 2])


def test_frames_are_read_when_asked_for_and_may_be_empty(tmp_path):
    frames = load(tmp_path, write_film(tmp_path)).records[0].frames
    assert len(frames[0].points) == len(POINTS)
    (tmp_path / "frame_2.csv").write_text("x,y,ux,uy\n")
    assert frames[2].points.shape == (0, 2)
    (tmp_path / "frame_2.csv").write_text("uy;ux;y;x\n" + rows(motion(0.02)[:, ::-1], POINTS[:, ::-1], separator=";"))
    assert_true_frame(frames[1:][1])


def test_rounded_zeros_of_a_frame_that_barely_moves_are_kept(tmp_path):
    record = write_film(tmp_path, lambda i, u: "x,y,ux,uy\n" + rows(POINTS, 0, 0.001 * (IDS % 3)))
    assert load(tmp_path, record).records[0].frames[1].lost == 0


def test_a_static_state_of_positions_needs_its_reference(tmp_path):
    write_film(tmp_path, lambda i, u: "# Units: length:mm\nid,x,y,z\n" + rows(IDS, POINTS + u, 0))
    record = {"loading": "static", "frames": "frame_2.csv", "forces": {"Fy": 10.0, "Fy_sd": 0.5}}
    with pytest.raises(InputError, match="reference"):
        load(tmp_path, record)
    state = load(tmp_path, record | {"reference": "frame_0.csv"}).records[0]
    assert_true_frame(state.frame)
    assert (state.forces, state.force_sd) == ({"Fy": 10.0}, {"Fy": 0.5})


@pytest.mark.parametrize(
    ("header", "keys", "message"),
    [
        ("x [px],y [px],ux [px],uy [px],a", {}, "in pixels; add pixel_size"),
        ("x [mm],y [mm],ux [mm],uy [mm],a", {"pixel_size": 0.1}, "not in pixels"),
        ("x [kg],y,ux,uy,a", {}, "'kg' is not a unit that converts to mm"),
        ("x,y,ux,uy,u", {}, "ux could be 'ux' or 'u'"),
        ("x,y,a,b,c", {}, "no column for ux, uy"),
        ("x,y,ux,uy,a", {"columns": {"uxx": "a"}}, "did you mean ux"),
        ("x,y,ux,uy,a", {"columns": {"ux": "uy"}}, "one column twice"),
        ("x,y,ux,uy,a", {"frames": "none_*.csv"}, "no file matches"),
    ],
)
def test_frames_that_cannot_be_understood_are_refused(tmp_path, header, keys, message):
    record = write_film(tmp_path, lambda i, u: f"{header}\n" + rows(POINTS, u, 1))
    with pytest.raises(InputError, match=message):
        load(tmp_path, record | keys)
