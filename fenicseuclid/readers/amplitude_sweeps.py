"""Tells the rows of an amplitude sweep from those of the frequency sweep that they stand beside."""

import re

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.origins import in_runs
from fenicseuclid.material.shifts import REACH
from fenicseuclid.readers.curve_rows import CurveRows
from fenicseuclid.readers.reading import Reading
from fenicseuclid.readers.titles import title_of

_AMPLITUDE = re.compile(r"strain|stress|amplitude|dehnung|spannung|deformation", re.IGNORECASE)
_AMPLITUDE_TITLE = re.compile(r"(amplitude|strain|stress)\W*sweep|amplitudensweep", re.IGNORECASE)
_SWEPT = 2.0  # the factor by which an amplitude sweep's amplitude grows at least
_LONG_RUN = 5  # rows at one frequency and temperature, which no frequency sweep has unless it repeats them all


def without_amplitude_sweep(found: CurveRows, reading: Reading) -> CurveRows | None:
    """Its rows share a frequency and a temperature, and reach beyond the linear range. None if there are no others."""
    if not found.is_dynamic:
        return found
    moves = ~np.isclose(found.at[1:], found.at[:-1], 1e-3, 0)
    runs = np.split(np.arange(len(found.at)), np.flatnonzero(moves) + 1)
    is_swept, usual = np.zeros(len(found.at), bool), np.median([len(run) for run in runs])
    long = [run for run in runs if len(run) > 2 and (found.celsius is None or np.ptp(found.celsius[run]) < REACH / 2)]
    amplitudes = _amplitudes(found) if long else np.empty((0, 0))
    for run in long:
        grows = (amplitudes[run].max(axis=0) > _SWEPT * amplitudes[run].min(axis=0)).any()
        is_titled = len(runs) == 1 and _AMPLITUDE_TITLE.search(title_of(found.table))
        is_swept[run] = grows or is_titled or (len(run) >= _LONG_RUN and usual == 1)
    if is_swept.any() and not is_swept.all():
        lines = in_runs("line", found.lines[is_swept])
        reading.remark("amplitude-sweep", found.table.path, [lines], is_swept.sum())
    return None if is_swept.all() else found.only(~is_swept)


def _amplitudes(found: CurveRows) -> np.ndarray:
    """(rows, columns) of all that may be an amplitude."""
    table, columns = found.table, []
    for column in [column for column in table.columns if _AMPLITUDE.search(column.name)]:
        try:
            values = table.numbers([column])[0][:, 0]
        except InputError:  # such as the name of a waveform
            continue
        values = values[np.isin(table.lines(len(values)), found.lines)]
        columns += [values] * bool(len(values) == len(found.at) and (values > 0).all())
    return np.reshape(columns, (-1, len(found.at))).T
