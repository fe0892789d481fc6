"""Pictures as cameras save them: formats, stacks, videos, and the mishaps of a folder."""

import shutil
import sys
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image
from speckles import errors, pulled, ramp, rms, write_ramp

import fenicseuclid as fe


def pictures_in(path):
    return fe.load_experiment(path).records[0].frames


def encode(path, codec, pixels, pictures, stamps=None, options=None):
    with av.open(str(path), "w") as file:
        stream = file.add_stream(codec, rate=2, options=options or {})
        coder = stream.codec_context
        coder.height, coder.width = pictures[0].shape[:2]
        coder.pix_fmt, coder.time_base = pixels, Fraction(1, 1000 if stamps else 2)
        for index, picture in enumerate(pictures):
            frame = av.VideoFrame.from_ndarray(picture, format="gray" if picture.ndim == 2 else "rgb48le")
            frame.pts = stamps[index] if stamps else index
            file.mux(stream.encode(frame))
        file.mux(stream.encode())


@pytest.mark.parametrize(
    ("suffix", "mode", "factor", "options"),
    [
        ("png", "RGBA", 1, {}),
        ("png", "P", 1, {}),
        ("png", "I;16", 16, {}),
        ("bmp", "L", 1, {}),
        ("BMP", "RGB", 1, {}),
        ("tif", "L", 1, {"compression": "tiff_lzw"}),
        ("tiff", "I;16", 257, {"big_tiff": True}),
        ("tif", "I;16B", 16, {}),
        ("tif", "F", 1, {}),
    ],
)
def test_each_format_gives_the_same_pixels(tmp_path, suffix, mode, factor, options):
    path = write_ramp(tmp_path, f'images = "a_*.{suffix}"\nrate = 2.0', [])
    for index, picture in enumerate(ramp()):
        deep = (factor * picture.astype(np.uint16)).astype(">u2" if mode == "I;16B" else "<u2")
        image = Image.fromarray(deep) if factor > 1 else Image.fromarray(picture).convert(mode)
        image.save(tmp_path / f"a_{index}.{suffix}", **options)
    np.testing.assert_array_equal(list(pictures_in(path)), factor * np.array(ramp(), int))


@pytest.mark.parametrize(("suffix", "codec", "pixels"), [("png", "png", "rgb48be"), ("tif", "tiff", "rgb48le")])
def test_colours_of_sixteen_bits_keep_them_all(tmp_path, suffix, codec, pixels):
    deep = [np.dstack([11 * picture.astype(np.uint16)] * 3) for picture in ramp()]
    encode(tmp_path / f"a_%d.{suffix}", codec, pixels, deep)
    found = pictures_in(write_ramp(tmp_path, f'images = "a_*.{suffix}"\nrate = 2.0', []))
    np.testing.assert_array_equal(list(found), np.array(deep)[..., 0])


def test_a_stack_is_read_in_any_order_with_its_times_row_by_row(tmp_path):
    first, *others = map(Image.fromarray, ramp())
    first.save(tmp_path / "film.tif", save_all=True, append_images=others)
    (tmp_path / "times.csv").write_text("time\n" + "\n".join(str(step**2 / 20) for step in range(8)))
    film = fe.load_experiment(write_ramp(tmp_path, 'images = "film.tif"\ntimes = "times.csv"', [])).records[0]
    assert film.frame_times == pytest.approx(np.arange(8) ** 2 / 20)
    for index in (5, 0, 7, 2):
        np.testing.assert_array_equal(film.frames[index], ramp()[index])


def test_jpegs_in_a_folder_correlate(tmp_path):
    for index in (0, 5):
        Image.fromarray(ramp()[index]).convert("RGB").save(tmp_path / f"DSC{index}.JPG", quality=95)
    assert rms(errors(fe.correlate(tmp_path)[1], pulled(5e-3))) < 0.01


@pytest.mark.parametrize(
    ("name", "codec", "pixels", "stamps"),
    [
        ("a.mkv", "ffv1", "gray", [0, 400, 1000, 1500, 1900, 2500, 3100, 3500]),
        ("a.mp4", "libx264", "yuv420p", [0, 400, 1000, 1500, 1900, 2500, 3100, 3500]),
        ("a.avi", "libx264", "yuv420p", None),
        ("a.mts", "libx264", "yuv420p", None),
    ],
)
def test_a_video_brings_its_own_times_and_is_read_in_any_order(tmp_path, name, codec, pixels, stamps):
    encode(tmp_path / name, codec, pixels, ramp(), stamps, {"crf": "8", "g": "4"} if codec == "libx264" else {})
    film = fe.load_experiment(write_ramp(tmp_path, f'images = "{name}"', [])).records[0]
    assert film.frame_times == pytest.approx(np.divide(stamps, 1000) if stamps else np.arange(8) / 2)
    for index in (6, 1, 7, 0, 3, 4):
        assert np.argmin([rms(film.frames[index] - picture.astype(float)) for picture in ramp()]) == index
    assert rms(errors(fe.correlate(tmp_path / name)[7], pulled(7e-3))) < 0.015


@pytest.mark.parametrize(("options", "found"), [({"crf": "23"}, ["video-compressed"]), ({"qp": "0"}, [])])
def test_a_video_that_has_lost_its_small_motions_is_warned_of(tmp_path, options, found):
    encode(tmp_path / "a.mp4", "libx264", "yuv420p", ramp(), options=options)
    assert [finding.code for finding in fe.correlate(tmp_path / "a.mp4").findings] == found


def test_a_broken_frame_of_a_video_moves_no_other(tmp_path):
    encode(path := tmp_path / "a.avi", "mjpeg", "yuvj420p", ramp(), options={"qmax": "2"})
    with av.open(str(path)) as file:
        broken = bytes(list(file.demux(video=0))[3])
    path.write_bytes(path.read_bytes().replace(broken, bytes(len(broken))))
    frames = fe.correlate(path)
    assert "frame 4 of a.avi" in frames.findings[0].message and not len(frames[3].points)
    assert rms(errors(frames[4], pulled(4e-3))) < 0.015


def test_many_stacks_are_not_all_kept_open(tmp_path):
    for number in range(12):
        first, second = map(Image.fromarray, ramp()[:2])
        first.save(tmp_path / f"part{number}.tif", save_all=True, append_images=[second])
    pictures, handles = pictures_in(write_ramp(tmp_path, 'images = "part*.tif"\nrate = 7.0', [])), Path("/proc/self/fd")
    before = len(list(handles.iterdir()))
    assert len(list(pictures)) == 24 and len(list(handles.iterdir())) <= before + 2


def test_a_video_without_its_extra_says_how_to_get_that(tmp_path, monkeypatch):
    (tmp_path / "a.mp4").write_bytes(b"0")
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(fe.InputError, match=r'a\.mp4: a video needs the extra "video"'):
        fe.correlate(tmp_path / "a.mp4")


def test_copies_foreign_pictures_and_the_reference_are_no_frames(tmp_path):
    path = write_ramp(tmp_path, 'images = "*.png"\nrate = 2.0\nreference = "unloaded.png"')
    for name in ("unloaded.png", "frame_3 (1).png", "inspect.png"):
        shutil.copy(tmp_path / "frame_0.png", tmp_path / name)
    Image.new("RGB", (64, 48)).save(tmp_path / "setup.png")
    data = fe.load_experiment(path)
    assert len(data.records[0].frames) == 8 and data.oddities[0].names == ["frame_3 (1).png", "setup.png"]


def test_broken_files_are_lost_pictures(tmp_path):
    write_ramp(tmp_path)
    (tmp_path / "frame_2.png").write_bytes(b"")
    (tmp_path / "frame_5.png").write_bytes((tmp_path / "frame_5.png").read_bytes()[:9000])
    (finding,) = fe.correlate(tmp_path / "experiment.toml").findings
    assert finding.code == "pictures-lost" and "frame_2.png, frame_5.png" in finding.message


def test_too_many_pixels_are_refused_from_the_header(tmp_path):
    Image.new("1", (10_000, 9000)).save(tmp_path / "huge.png")
    with pytest.raises(fe.InputError, match=r"huge\.png: 10,000 × 9,000 pixels are above the limit of 80 megapixels"):
        fe.correlate(tmp_path / "huge.png")


@pytest.mark.parametrize(
    ("record", "words"),
    [
        ('images = "frame_*.png"', "the pictures hold no time; add times"),
        ('images = "shot_*.png"\nrate = 2.0', "no file matches"),
        ('images = "frame_*.png"\nframes = "*.csv"', "either frames or images"),
        ('frames = "frame_*.png"\nrate = 2.0', "these are pictures, so name them as images"),
        ('images = "frame_*.png"\nrate = 2.0\nreference = "load.csv"', r"load\.csv: cannot be read as a picture"),
        ('images = "bad.mp4"', r"bad\.mp4: cannot be read as a video"),
    ],
)
def test_a_record_that_cannot_be_read_names_its_cure(tmp_path, record, words):
    (tmp_path / "bad.mp4").write_text("#EXTM3U\nframe_0.png\n")
    with pytest.raises(fe.InputError, match=words):
        fe.load_experiment(write_ramp(tmp_path, record))
