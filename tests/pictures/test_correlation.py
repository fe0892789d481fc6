"""The correlation against exact fields, through what a camera does to a picture."""

import tracemalloc
from collections.abc import Sequence

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from speckles import SHAPE, errors, paint, pulled, ramp, rms, shot, turned

import fenicseuclid as fe
from fenicseuclid.correlation.speckle import Speckle
from fenicseuclid.fields.affine import mean_strain

STRAIN = pulled(4e-3)
REFERENCE, DEFORMED = shot(paint()), shot(paint(), STRAIN, seed=1)
WITHIN = np.pad(np.ones(np.subtract(SHAPE, 30), bool), 15)  # no element of it leaves the picture


def codes(correlation):
    return [finding.code for finding in correlation.findings]


@pytest.mark.parametrize("speckle", [3.5, 5.0])
def test_small_strains_have_a_bias_below_a_thousandth(speckle):
    strains, shape = (4e-4, 1e-3, 3e-3), (420, 300)
    found = []
    for seed in range(4):  # a bias is what is left when the rounding to 8 bits has averaged out
        pictures = [shot(paint(shape, speckle, seed), pulled(each), noise=0, shape=shape) for each in (0, *strains)]
        found.append([mean_strain(frame).strain[1, 1] for frame in fe.correlate(pictures)[1:]])
    assert np.mean(found, axis=0) == pytest.approx(strains, rel=1e-3)


def test_the_error_is_that_of_the_noise_and_the_reference_has_none():
    quiet, loud = (shot(paint(), STRAIN, noise=noise, seed=1) for noise in (2, 8))
    still, *frames = fe.correlate([shot(paint(), noise=0), quiet, loud], mask=WITHIN)
    assert abs(still.displacements).max() < 1e-4 and not frames[0].lost
    small, large = (rms(errors(frame, STRAIN)) for frame in frames)
    assert small < 0.005 and large / small == pytest.approx(4, rel=0.15)


def test_a_curved_field_is_smoothed_as_by_a_square_of_the_elements_side():
    wave, seen = 2 * np.pi / 110, np.indices(SHAPE, float)[::-1]
    for _ in range(8):
        seen[1] = np.arange(SHAPE[0])[:, None] - 0.5 * np.sin(wave * seen[1])
    frame = fe.correlate([REFERENCE, paint().picture(seen, 1.5, 0, np.random.default_rng(1))])[1]
    side, true = np.median(np.diff(np.unique(frame.points[:, 1].round()))), 0.5 * np.sin(wave * frame.points[:, 1])
    assert 1 - true @ frame.displacements[:, 1] / (true @ true) == pytest.approx((wave * side) ** 2 / 24, rel=0.15)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.floats(-15, 15), st.floats(-60, 60), st.floats(-250, 250), st.floats(-0.02, 0.06))
def test_any_turn_and_a_shift_of_hundreds_of_pixels_are_found(degrees, x, y, strain):
    shape, gradient = (700, 300), turned(degrees) @ (np.eye(2) + pulled(strain)) - np.eye(2)
    mask = np.pad(np.ones((200, 140), bool), ((250, 250), (80, 80)))
    pictures = [shot(paint(shape), shape=shape), shot(paint(shape), gradient, (x, y), seed=1, shape=shape)]
    frame = fe.correlate(pictures, mask=mask)[1]
    assert frame.lost < 0.3 * len(frame.points) and abs(errors(frame, gradient, (x, y), shape)).max() < 0.04


def test_points_that_leave_the_picture_are_counted():
    whole, part = fe.correlate([REFERENCE, shot(paint(), shift=(0, 100), seed=1)])
    assert len(part.points) + part.lost == len(whole.points) and 0.3 < part.lost / len(whole.points) < 0.5
    assert abs(errors(part, np.zeros((2, 2)), (0, 100))).max() < 0.02


def test_a_change_of_light_across_the_picture_does_no_harm():
    rows, columns = np.indices(SHAPE)
    lit = DEFORMED * (0.4 + 0.6 * rows / SHAPE[0]) + 30 * np.sin(columns / 40) ** 2
    frame = fe.correlate([REFERENCE, lit], mask=WITHIN)[1]
    assert not frame.lost and rms(errors(frame, STRAIN)) < 0.007


@pytest.mark.parametrize("spoilt", ["deformed", "reference", "both", "covered"])
def test_glare_or_a_cable_costs_its_points_and_no_others(spoilt):
    rows, columns = np.indices(SHAPE)
    glare = 900 * np.exp(-((rows - 90) ** 2 + (columns - 120) ** 2) / 500)
    pictures = [REFERENCE.copy(), DEFORMED.copy()]
    for index in {"deformed": [1], "reference": [0], "both": [0, 1], "covered": []}[spoilt]:
        pictures[index] = (pictures[index] + glare).clip(0, 255).astype(np.uint8)
    if spoilt == "covered":
        pictures[1][abs(rows - 130 - 0.2 * columns) < 9] = 20
    frame = fe.correlate(pictures)[1]
    assert 4 < frame.lost < 0.35 * len(frame.points) and abs(errors(frame, STRAIN)).max() < 0.04


def test_blurred_lost_and_repeated_pictures_are_left_out_and_named():
    pictures = [*ramp(), *ramp()[:0:-2]]
    pictures[2], pictures[4], pictures[6] = ndimage.gaussian_filter(pictures[2], 1.2), 0 * pictures[4], pictures[5]
    pictures[7] = shot(paint(seed=5, strip=True))
    frames = fe.correlate(pictures)
    assert [index for index, frame in enumerate(frames) if not len(frame.points)] == [2, 4, 6, 7]
    (finding,) = frames.findings
    assert (finding.code, finding.value) == ("pictures-lost", 4)
    assert "match: picture 5, picture 8; blurred: picture 3; the same as the one before: picture 7" in finding.message
    assert rms(errors(frames[3], pulled(3e-3))) < 0.008


@pytest.mark.parametrize("speckle", [3.0, 4.5, 9.0])
def test_the_elements_follow_the_speckle(speckle):
    picture = shot(paint((500, 400), speckle), shape=(500, 400))
    assert Speckle.of(picture).size == pytest.approx(speckle, rel=0.15)
    points = fe.correlate([picture])[0].points
    assert np.median(np.diff(np.unique(points[:, 1].round()))) == pytest.approx(4 * speckle, rel=0.2)


def test_colour_depth_and_scale_change_nothing():
    plain = fe.correlate([REFERENCE, DEFORMED])[1]
    for change in (lambda p: np.dstack([p] * 3), lambda p: 16 * p.astype(">u2"), lambda p: p / 255):
        frame = fe.correlate([change(DEFORMED)], reference=change(REFERENCE), pixel_size=0.1)[0]
        np.testing.assert_allclose(frame.displacements, 0.1 * plain.displacements, atol=1e-5)
        np.testing.assert_allclose(frame.points, 0.1 * plain.points)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda picture: (120 + (picture - 120.0) / 12).astype(np.uint8), "contrast-low"),
        (lambda picture: (2.0 * picture).clip(0, 255).astype(np.uint8), "pictures-saturated"),
        (lambda picture: picture[::2, ::2], "speckle-fine"),
    ],
)
def test_a_poor_speckle_is_warned_of(change, code):
    assert codes(fe.correlate([change(REFERENCE), change(DEFORMED)])) == [code]
    assert not codes(fe.correlate([REFERENCE, DEFORMED]))


@pytest.mark.parametrize(
    ("pictures", "code"),
    [
        (np.random.default_rng(0).normal(150, 2, (2, *SHAPE)).astype(np.uint8), "no-speckle"),
        (np.zeros((2, *SHAPE), np.uint8), "no-speckle"),
        ([REFERENCE, DEFORMED[:-1]], "pictures-differ"),
        ([REFERENCE, shot(paint(seed=3))], "no-correlation"),
    ],
)
def test_pictures_that_cannot_be_correlated_are_refused(pictures, code):
    with pytest.raises(fe.InputError) as caught:
        fe.correlate(pictures)
    assert caught.value.finding.code == code


@pytest.mark.parametrize(
    ("pictures", "words"),
    [
        (REFERENCE, "list of pictures"),
        ([], "list of pictures"),
        ([REFERENCE, np.full(SHAPE, np.nan)], "picture 2: some of its pixels are not finite"),
        ([np.broadcast_to(np.uint8(0), (9000, 9000))], "above the limit of 80 megapixels"),
        ([REFERENCE + 0j], "real numbers"),
    ],
)
def test_arrays_that_are_no_pictures_are_refused(pictures, words):
    with pytest.raises(fe.InputError, match=words):
        fe.correlate(pictures)


def test_a_mask_must_fit_the_pictures_and_hold_some_elements():
    with pytest.raises(fe.InputError, match="should have that of the pictures"):
        fe.correlate([REFERENCE], mask=WITHIN.T)
    with pytest.raises(fe.InputError, match="holds 0 elements"):
        fe.correlate([REFERENCE], mask=np.eye(*SHAPE))


def test_memory_does_not_grow_with_the_pictures():
    class Film(Sequence):
        def __init__(self, count):
            self.count = count

        def __len__(self):
            return self.count

        def __getitem__(self, index):
            return np.roll(DEFORMED, range(self.count)[index], axis=0)

    def peak(count):
        tracemalloc.start()
        assert sum(len(frame.points) > 100 for frame in fe.correlate(Film(count))) == count
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(2)  # loads and compiles
    assert peak(40) - peak(4) < 10 * DEFORMED.nbytes
