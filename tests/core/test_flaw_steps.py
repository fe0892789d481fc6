"""The numerical steps behind the lab's flaws, each against a closed form or a second computation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from fenicseuclid import Boundary, Frame, Hole, Specimen
from fenicseuclid.experiment.reshaping import reshaped, side_motions
from fenicseuclid.fem.body import Body
from fenicseuclid.fem.meshing import specimen_mesh
from fenicseuclid.fem.sampling import Sampler
from fenicseuclid.fields.corrections import decide
from fenicseuclid.fields.evidence import Evidence
from fenicseuclid.fields.flaws import Flaw
from fenicseuclid.fields.rotation import unturned
from fenicseuclid.signals.alignment import rough_delay

PLATE = Specimen("plane-stress", 2.0, ((0, 0), (20, 0), (20, 40), (0, 40)), (Hole((11, 19), 4),), cell_size=1.5)
CUTS = [Boundary("low", {"y": 0.0}), Boundary("high", {"y": 40.0}, {"y": "F"})]
POINTS = np.random.default_rng(0).uniform(0, [20, 60, 10], (300, 3))
STRAIN = np.array([[-1e-3, 5e-4, 0], [5e-4, 3e-3, 0], [0, 0, 0]])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(["plane", "stereo", "volume"]), st.floats(0.01, 3), st.floats(-1, 1), st.floats(-1, 1))
def test_any_finite_rotation_is_removed(kind, angle, x, y):
    axis = np.array([x, y, 1]) * [kind != "plane", kind != "plane", 1]
    points = POINTS * [1, 1, kind == "volume"]
    motion = Rotation.from_rotvec(angle * axis / np.linalg.norm(axis)).apply(points + points @ STRAIN) - points
    size = 2 + (kind == "volume")
    frame, removed = unturned(Frame(points[:, :size], motion[:, :size], uz=motion[:, 2] if kind == "stereo" else None))
    rest = frame.displacements - (points @ STRAIN)[:, :size]
    assert removed == pytest.approx(angle) and np.ptp(rest, axis=0).max() < 1e-11


def test_a_turn_within_small_strain_theory_stays():
    frame = Frame(POINTS[:, :2], (POINTS @ (STRAIN + 1e-3 * np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 0]])))[:, :2])
    assert unturned(frame)[0] is frame


def test_a_side_moves_out_and_the_cuts_stay():
    waisted = ((0, 0), (20, 0), (16, 20), (20, 40), (0, 40))
    for outline in (waisted, waisted[::-1]):
        specimen = replace(PLATE, outline=outline, holes=())
        motions = side_motions(specimen, CUTS)
        assert len(motions) == 2 and not motions[:, np.isin(np.array(outline)[:, 1], [0, 40]), 1].any()
        moved = np.array(reshaped(specimen, CUTS, np.full(2, 0.1), np.empty((0, 3))).outline) - outline
        slanted = 0.1 * np.hypot(4, 20) / 20
        assert moved[:, 0] == pytest.approx(np.where(np.array(outline)[:, 0], slanted, -0.1))


def test_nodal_gradients_are_exact_for_a_quadratic():
    grid = Body.of(PLATE, specimen_mesh(replace(PLATE, holes=(), cell_size=5.0))).grid()
    (x, y), (along_x, along_y) = grid.points.T, Sampler(grid).gradients()
    np.testing.assert_allclose([along_x @ (x * y + y**2), along_y @ (x * y + y**2)], [y, x + 2 * y], atol=1e-7)


def test_the_shape_derivative_is_the_change_between_two_meshes():
    def pulled(specimen):
        body = Body.of(specimen, specimen_mesh(specimen))
        loads, stiffness = body.loads(CUTS), body.blocks[0] + 1.5 * body.blocks[1]
        solve = body.solver(1.5, loads.loaded)
        field = (loads.channels - solve(stiffness @ loads.channels))[:, 0]
        return body, solve, loads.channels, field, loads.channels.T @ (stiffness @ field)

    def at_probes(body, field):
        return Sampler(body.grid()).matrix(np.array([[3.0, 19], [17, 20], [11, 26], [8, 12]]))[0] @ field.reshape(-1, 2)

    body, solve, channels, field, _ = pulled(PLATE)
    on_rim = abs(np.linalg.norm(body.nodes - PLATE.holes[0].center, axis=1) - 4) < 1e-6
    change, force_change = body.shape_change(
        field, 1.5, on_rim[None, :, None] * (body.nodes - [11, 19]) / 4, solve, channels
    )
    larger, smaller = (pulled(replace(PLATE, holes=(Hole((11, 19), 4 + step),))) for step in (0.1, -0.1))
    assert force_change.item() == pytest.approx((larger[4] - smaller[4]).item() / 0.2, rel=0.02)
    expected = (at_probes(larger[0], larger[3]) - at_probes(smaller[0], smaller[3])) / 0.2
    np.testing.assert_allclose(at_probes(body, change), expected, atol=0.02 * abs(expected).max())


def test_a_flaw_is_corrected_only_if_it_stands_out_beside_the_others():
    flaws, priors = [Flaw("swelling"), Flaw("side"), Flaw("subset")], np.array([100.0, 100.0, 100.0])
    normal, true = np.array([[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]]), np.array([10.0, 1.0, -8.0])
    decided = decide(flaws, Evidence(normal, normal @ true, 0.0, 0.0), np.zeros(3), priors, 0.0)
    assert decided.found.tolist() == [True, False, False]  # the last would be a negative square
    assert decided.amounts == pytest.approx([10.6, 0, 0], rel=1e-3)
    # The mean square error is the covariance with all free, and the square of what was dismissed.
    expected = np.linalg.inv(normal).diagonal() + (decided.amounts - true) ** 2
    assert decided.sd**2 == pytest.approx(expected, rel=2e-3)
    assert decided.errors[0, 0] == pytest.approx(1, rel=1e-3)
    blurred = decide(flaws, Evidence(normal, normal @ true, 5000.0, 0.0), np.zeros(3), priors, 0.0)
    assert not blurred.found.any()


@pytest.mark.parametrize("delay", [-17.3, 0.4, 6.0])
def test_the_rough_delay_of_a_creep_test(delay):
    log_times, true_times = np.linspace(0, 100, 5001), np.linspace(0, 80, 161)
    force = np.clip(log_times - 10, 0, 1)
    ramp, hold = np.clip(true_times - 10, 0, 1), np.maximum(true_times - 11, 0)
    response = ramp + 0.5 * (
        ramp + 5 * np.expm1(-ramp / 5) * np.exp(-hold / 5)
    )  # a spring, and a Kelvin element of 5 s
    assert rough_delay(log_times, force, true_times - delay, response, np.full(161, 1e-3)) == pytest.approx(
        delay, abs=0.03
    )
