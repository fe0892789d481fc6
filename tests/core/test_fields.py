"""From a frame to its coordinates and equations, against homogeneous strain and noise of known correlation."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter

from fenicseuclid import Boundary, Frame, Specimen
from fenicseuclid.equations.transient import Whitener
from fenicseuclid.fem.body import Body
from fenicseuclid.fem.loads import Loads
from fenicseuclid.fem.meshing import specimen_mesh
from fenicseuclid.fem.outline import Outline
from fenicseuclid.fields.affine import mean_strain
from fenicseuclid.fields.equilibrium import fit_frame, separate
from fenicseuclid.fields.loaded_frames import LoadedFrame
from fenicseuclid.fields.residuals import Residuals
from fenicseuclid.fields.trial import fewest_points, try_mesh

STRIP = Specimen("plane-stress", 2.0, ((0, 0), (10, 0), (10, 30), (0, 30)), cell_size=5.0)
ENDS = [Boundary("bottom", {"y": 0.0}), Boundary("top", {"y": 30.0}, {"y": "F"})]
AREA, STRAIN, ONE = 20.0, 1e-3, np.ones(1)


def grid(pitch=0.25):
    return np.stack(np.meshgrid(np.arange(0.3, 9.8, pitch), np.arange(0.3, 29.8, pitch), indexing="ij"), axis=-1)


POINTS = grid().reshape(-1, 2)


def stretched(poisson=0.35, points=POINTS):
    """With a rigid motion."""
    return STRAIN * points * [-poisson, 1] + 2e-3 * points[:, ::-1] * [1, -1] + [0.3, -0.2]


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


@cache
def discretisation():
    frames = [LoadedFrame(Frame(POINTS, stretched()), ONE)]
    return try_mesh(Body.of(STRIP, specimen_mesh(STRIP)), STRIP.model, ENDS, frames, 1.0).discretisation


def test_the_mean_strain_is_blind_to_rigid_motion_and_to_wild_points():
    motion = stretched() + 1e-5 * noise(POINTS.shape)
    motion[::200] += 1
    fit = mean_strain(Frame(POINTS, motion))
    assert abs(fit.strain[:2, :2] - np.diag([-0.35, 1]) * STRAIN).max() < 4 * fit.sd.max()
    assert fit.sd.diagonal()[:2] == pytest.approx(1e-5 / POINTS.std(axis=0) / len(POINTS) ** 0.5, rel=0.05)
    assert mean_strain(Frame(POINTS[:3], motion[:3])) is None


def test_a_cubic_gives_the_mean_shear_of_a_bent_bar():
    x, y = (POINTS - POINTS.mean(axis=0)).T
    bent = Frame(POINTS, np.column_stack([y**3 / 3 + 2 * y, -x * y**2]) * 1e-5)  # ∂ux/∂y + ∂uy/∂x = 2e-5
    assert mean_strain(bent, degree=3).strain[0, 1] == pytest.approx(1e-5, rel=1e-2)
    assert mean_strain(bent).strain[0, 1] < 0


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.floats(0.1, 0.49), st.floats(-0.05, 0.05), st.complex_numbers(min_magnitude=0.1, max_magnitude=10))
def test_homogeneous_strain_gives_its_g_over_k_and_its_force(real, imaginary, amplitude):
    poisson = complex(real, imaginary)
    field, fit = fit_frame(discretisation(), Frame(POINTS, amplitude * stretched(poisson)))
    assert fit.converged and fit.kept.all()
    assert field.g_over_k == pytest.approx((1 - poisson) / (1 + poisson), rel=1e-5)
    assert field.forces == pytest.approx([2 * (1 + poisson) * STRAIN * amplitude * AREA], rel=1e-5)  # E ε A / G


@pytest.mark.parametrize("pitch", [0.25, 0.1], ids=["all points at once", "a subset first"])
def test_outliers_are_found_one_by_one(pitch):
    points = grid(pitch).reshape(-1, 2)
    motion, wild = stretched(points=points) + 1e-5 * noise(points.shape), noise(len(points), seed=1) > 1.6
    motion[wild] += 1e-3
    fit = fit_frame(discretisation(), Frame(points, motion))[1]
    assert not fit.kept[wild].any() and fit.kept[~wild].mean() > 0.999
    assert fit.variance**0.5 == pytest.approx(1e-5, rel=0.02)


def test_the_compliances_scatter_as_their_covariance_says():
    frames = (Frame(POINTS[::7], stretched()[::7] + 1e-5 * noise(POINTS[::7].shape, seed)) for seed in range(200))
    fields = [fit_frame(discretisation(), frame)[0] for frame in frames]
    errors = np.array([field.compliances(ONE) for field in fields]) - 2 * STRAIN * AREA * np.array([1.35, 0.65])
    rows, variances = separate(1e-10 * fields[0].compliance_covariance(ONE), fields[0].g_over_k)
    scores = errors @ rows.T / variances**0.5
    assert scores.T @ scores / len(scores) == pytest.approx(np.eye(2), abs=0.25)


def residuals_of(errors, loads):
    fits = [
        fit_frame(discretisation(), Frame(POINTS, load * stretched() + each))[1] for each, load in zip(errors, loads)
    ]
    residuals = Residuals(fits[0], POINTS, discretisation().basis.motions + 1, centred=False)
    for fit, load in zip(fits, loads):
        residuals.add(fit, load)
    return residuals


@pytest.mark.parametrize("width", [1, 2, 3])
def test_subsets_of_w_by_w_points_inflate_the_variance_w_squared_times(width):
    errors = 1e-5 * width * uniform_filter(noise((6, *grid().shape)), (1, width, width, 1), mode="wrap")
    residuals = residuals_of(errors.reshape(6, -1, 2), np.ones(6))
    assert residuals.variance_inflation() == pytest.approx(width**2, rel=0.1)
    assert residuals.noise == pytest.approx(1e-5, rel=0.03)
    assert residuals.misfit_share() == 0


def test_a_pattern_that_follows_the_load_is_told_from_the_noise():
    loads = np.linspace(0.5, 1.5, 8)
    pattern = 0.5e-5 * noise(POINTS.shape, seed=1) * (loads / np.mean(loads**2) ** 0.5)[:, None, None]
    share = residuals_of(1e-5 * noise((8, *POINTS.shape)) + pattern, loads).misfit_share()
    assert share == pytest.approx(0.5**2 / (1 + 0.5**2), rel=0.06)


def test_inspect_knows_how_many_points_the_fit_needs():
    chosen, given = (fewest_points(Outline.of(each, None), ENDS, 2) for each in (replace(STRIP, cell_size=None), STRIP))
    assert given <= chosen == discretisation().basis.motions + 1  # cells of a given size are smaller at corners


@pytest.mark.parametrize(
    ("other", "bears"),
    [
        (ENDS[0], True),
        (replace(ENDS[0], carries=("x",)), False),
        (Boundary("pin", {"x": 0.0, "y": 0.0}, carries=("y",)), True),
        (Boundary("again", {"y": 30.0}), False),
    ],
)
def test_equilibrium_tells_whether_a_force_can_be_borne(other, bears):
    mesh = specimen_mesh(STRIP)
    assert Loads.at_corners([other, ENDS[1]], mesh).can_bear_force(mesh.rigid_motions(mesh.points)) == bears


@pytest.mark.parametrize("variance", [0.0, 0.3, 1e6])
def test_the_whitener_undoes_a_common_offset(variance):
    sd = np.geomspace(0.1, 3, 7)
    whiten = Whitener(sd, variance)(np.eye(7))
    assert whiten @ (np.diag(sd**2) + variance) @ whiten.T == pytest.approx(np.eye(7), abs=1e-7)
