"""Displacements that count from the frame before, and not from the reference."""

from collections.abc import Iterator, Sequence

import numpy as np

from fenicseuclid.diagnostics.finding import Finding, warning
from fenicseuclid.experiment.measurements import Film
from fenicseuclid.fields.preview import Preview
from fenicseuclid.signals.clocks import within_log

_BETTER = 0.5  # what the force's steps leave of the strain, over what the force leaves: a loss angle of up to 27°
_EXPLAINED = 0.6  # the most that they may leave of the strain itself
_FEWEST_FRAMES = 6
_OF_CLOCKS = ("motion-leads", "clocks-differ", "loss-angle-negative")


def check_increments(previews: Sequence[Preview]) -> Iterator[Finding]:
    """No solid's strain follows the change of its force. It must show in all films, as a clock can fake it in one."""
    films = [each for each in previews if isinstance(each.record, Film) and len(each.frames) >= _FEWEST_FRAMES]
    shares = [_left_by_steps(each) for each in films if each.channels[0].must_follow]
    if shares and max(shares) < _BETTER:
        is_one_sine = len(films) == 1 and getattr(films[0].record, "loading", "") == "cyclic"
        clock = " Or the camera's clock is a quarter of a period off." * is_one_sine
        yield warning(
            "increments-suspected",
            "The strain follows the force's change from frame to frame, and not the force, so the displacements look "
            f"like increments. Export them from the first image, as totals.{clock}",
            max(shares),
            _BETTER,
        )


def with_increments(findings: Sequence[Finding], previews: Sequence[Preview]) -> list[Finding]:
    """Increments run ahead of their force, which is then no matter of clocks."""
    increments = list(check_increments(previews))
    return increments + [each for each in findings if not (increments and each.code in _OF_CLOCKS)]


def _left_by_steps(preview: Preview) -> float:
    film, channel = preview.record, preview.channels[0]
    assert isinstance(film, Film)
    force = channel.sign * np.interp(film.frame_times, film.load_times, film.forces[channel.column])
    used = (preview.frames > 0) & within_log(film, preview.at)
    strain, frames = channel.strain[used], preview.frames[used]
    if len(frames) < _FEWEST_FRAMES or not strain.any():
        return np.inf
    rest = force[frames].mean() if film.loading == "cyclic" else force[0]
    strain = strain - strain.mean() * (film.loading == "cyclic")

    def left(cause: np.ndarray) -> float:
        """Of the strain, beside its best multiple of the cause."""
        return float(np.sqrt(max(1 - (cause @ strain) ** 2 / ((cause @ cause) * (strain @ strain) + 1e-300), 0)))

    steps = force[frames] - force[frames - 1]
    by_steps = left(steps) if steps @ strain > 0 else 1.0
    return by_steps / (left(force[frames] - rest) + 1e-300) if by_steps < _EXPLAINED else np.inf
