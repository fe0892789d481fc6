"""A cache of rows for points gives what computing gives, whichever points come."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fenicseuclid.fields.point_cache import PointCache

GRID = np.indices((30, 20)).reshape(2, -1).T * 0.37 - 4
CLOUDS = {
    "grid": GRID,
    "scattered": np.random.default_rng(0).normal(size=(600, 2)),
    "a solid's face": np.column_stack([GRID, 5 + 1e-9 * GRID[:, 0]]),
    "a line": GRID * [1, 0],
    "one point far off": np.vstack([GRID[1:], [1e12, 0]]),
}


def rows_of(points):
    return points @ np.arange(1.0, 1 + points.shape[1]), np.sin(points)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sampled_from(list(CLOUDS)), st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1), st.booleans()), max_size=6))
def test_rows_are_right_as_points_are_lost_move_and_change_places(name, frames):
    cache, random, buffer = PointCache(rows_of), np.random.default_rng(1), np.empty_like(CLOUDS[name])
    for lost, moved, learn in frames:
        points = CLOUDS[name] + 1e-12 * (random.random((600, 1)) < moved**3) + 50 * (random.random((600, 1)) < 0.01)
        points = random.permutation(points[random.random(600) >= lost**3])
        buffer[: len(points)] = points  # as a user's sequence of frames might reuse its array
        for found, expected in zip(cache.rows(buffer[: len(points)], learn), rows_of(points), strict=True):
            np.testing.assert_allclose(found, expected, rtol=1e-14, atol=1e-14)


@pytest.mark.parametrize("name", ["grid", "a solid's face"])
def test_each_point_of_a_grid_is_computed_once(name):
    computed, random = [], np.random.default_rng(0)
    cache = PointCache(lambda points: computed.extend(map(tuple, points)) or rows_of(points))
    for _ in range(10):
        cache.rows(CLOUDS[name][random.random(600) > 0.1], learn=True)
    assert len(computed) == len(set(computed)) == 600
