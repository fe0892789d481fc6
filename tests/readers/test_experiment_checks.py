from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pytest

from fenicseuclid.commands._steps import opened
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Curve, Experiment, Film, Frame, Harmonic, Static
from fenicseuclid.experiment.specimen import Boundary, Specimen

FRAME = Frame([[0, 0], [1, 0], [0, 1]], [[0, 0], [0.1, 0], [0, 0.1]])
HARMONIC = Harmonic([1, 2], [FRAME, FRAME], {"F": [1, 2j]}, {"F": 0.1})
FILM = Film("cyclic", [FRAME, FRAME], [0, 1], [0, 0.5, 1], {"F": [0, 1, 2]})


def check(record):
    specimen = Specimen("plane-stress", 1.0, ((0, 0), (1, 0), (0, 1)))
    return opened(Experiment(specimen, [Boundary("top", {"y": 1}, {"y": "F"})], [record])).records[0]


def test_lists_become_arrays_and_are_not_copied_again():
    record = check(HARMONIC)
    assert record.frames[0].displacements.dtype == complex
    assert record.force_sd["F"].tolist() == [0.1, 0.1]
    assert check(record).frames[0].displacements is record.frames[0].displacements


@pytest.mark.parametrize("masked", [False, True])
def test_gaps_are_dropped_and_the_input_stays(masked):
    motion = np.ma.masked_equal([[0, 1], [7, 0], [0, 1]], 7) if masked else np.array([[0, 1], [np.nan, 0], [0, 1]])
    record = Static(Frame(FRAME.points, motion), {"F": 2})
    frame = check(record).frame
    assert (frame.points.tolist(), frame.lost) == ([[0, 0], [0, 1]], 1)
    assert record.frame.displacements.shape == (3, 2)


def test_lazy_frames_stay_unread():
    class Unreadable(Sequence):
        def __len__(self):
            return 2

        def __getitem__(self, index):
            raise AssertionError

    frames = Unreadable()
    assert check(replace(FILM, frames=frames)).frames is frames


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (replace(HARMONIC, omega=[1]), "harmonic record: omega has the shape"),
        (replace(HARMONIC, omega=[0, 1]), "omega must be positive"),
        (replace(HARMONIC, forces={"G": [1, 2]}), "forces has no 'F'"),
        (replace(HARMONIC, forces={"F": [1, np.nan]}), "not finite at value 2"),
        (replace(HARMONIC, forces={"F": [0, 0]}), "zero throughout"),
        (replace(FILM, load_times=[0, 1, 1]), "load_times must rise"),
        (replace(FILM, forces={"F": [0, 1j, 2]}), "real numbers"),
        (replace(FILM, frames=[FRAME, Frame([[0, 0, 0]], [[0, 0, 0]])]), r"should be \(n, 2\)"),
        (replace(FILM, loading="ramp"), "loading should be"),
        (replace(FILM, temperature=-300), "absolute zero"),
    ],
)
def test_bad_records_are_refused(record, message):
    with pytest.raises(InputError, match=message):
        check(record)


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (Curve("E", [1, 2]), "either omega or time"),
        (Curve("E", [1, 2], omega=[1, 2]), "losses are not positive"),
        (Curve("E", [2, 1], time=[1, 2], temperature=[1, 2, 3]), "temperature has the shape"),
    ],
)
def test_bad_curves_are_refused(curve, message):
    with pytest.raises(InputError, match=message):
        opened(Experiment(curves=[curve]))
