"""Search long traces for the arrivals of shots whose times are only roughly known.

Traces are reduced to the rise of their energy in cells of a few samples. A shot is where the
rises of its nearest stations line up with offset, and a clock's error is where all shots do.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from rfmap.arrays import Floats

CELL = 8
"""Samples. Records are sampled at 10 to 30 to a period, so two cells hold a first swing."""

_SHORT, _LONG = 2, 12
"""Cells of the arrival, and of the noise before it."""
_SUREST_RISE = 100.0
"""Of energy. More proves no more, and must not let one station outvote the others."""
_VELOCITIES = (250.0, 7000.0)
_MOST_SLOPES = 32
_NEARLY_AS_GOOD = 0.93
_HOME_ADVANTAGE = 1.03
"""Shots at regular intervals fit one interval later almost as well as at their stated times."""


@dataclass(frozen=True)
class Consensus:
    """Where some shots agree that they are, in cells of their scores."""

    cell: int
    reach: int
    """How far single shots lie from there."""
    merit: float
    """The mean score of the shots over all reaches, to compare with that of another search."""


def energy_rises(traces: Floats) -> Floats:
    """(traces, cells): the log of the energy from each cell on over that before it, or 0."""
    from rfmap.firstbreaks.onsets import condition

    cells = traces.shape[1] // CELL
    traces = condition(levelled(traces[:, : cells * CELL]), 4.0 * CELL, 0.75)
    blocks = traces.reshape(len(traces), cells, CELL)
    energy = np.einsum("nct,nct->nc", blocks, blocks, dtype=float)
    live = (energy > 0) & np.isfinite(energy)
    energy[~live] = 0
    some = np.sort(np.where(live, energy, np.inf)[:, :: cells // 512 + 1], axis=1)
    quiet = np.take_along_axis(some, np.isfinite(some).sum(axis=1, keepdims=True) // 8, axis=1)
    at = np.arange(cells)
    back, ahead = np.maximum(at - _LONG, 0), np.minimum(at + _SHORT, cells)
    total, count = (np.pad(part.cumsum(axis=1), ((0, 0), (1, 0))) for part in (energy, live))
    noise = (total[:, at] - total[:, back]) / np.maximum(count[:, at] - count[:, back], 1)
    rise = (total[:, ahead] - total[:, at]) / _SHORT / np.maximum(noise, quiet)
    return np.asarray(np.log(np.clip(rise, 1, _SUREST_RISE), dtype=np.float32))


def levelled(traces: Floats) -> Floats:
    """Without their bias, and zero in gaps and padding, as the picker wants them."""
    live = np.abs(traces) > 0
    traces = np.where(live, traces, np.float32(0))
    mean = traces.sum(axis=1, dtype=float) / np.maximum(live.sum(axis=1), 1)
    step = traces.shape[1] // 256 + 1
    biased = np.abs(mean) > 2 * np.median(np.abs(traces[:, ::step] - mean[:, None]), axis=1)
    biased |= (traces[:, ::step] * mean[:, None] >= 0).all(axis=1)
    traces[biased] -= (mean[biased, None] * live[biased]).astype(np.float32)
    return traces


def shot_scores(rises: Floats, offset: Floats, seconds: float) -> Floats:
    """For each cell, how well a shot fired then explains the rises of one gather.

    ``seconds`` is the length of a cell. The velocity is whichever fits best.
    """
    cells, (slowest, fastest) = rises.shape[1], _VELOCITIES
    widest = offset / slowest / seconds
    steps = int(np.clip(np.ptp(widest) / 2, 1, _MOST_SLOPES - 1)) + 1
    padded = np.pad(maximum_filter1d(rises, 3), ((0, 0), (0, int(widest.max()) + 2)))
    best = np.zeros(cells, np.float32)
    # From the nearest station's arrival: a far gather's intercept says little of its shot's time.
    for velocity in np.geomspace(fastest, slowest, steps):
        shifts = np.rint((offset - offset.min()) / velocity / seconds).astype(int)
        stack = sum(row[shift : shift + cells] for row, shift in zip(padded, shifts, strict=True))
        np.maximum(best, stack, out=best)
    return best / len(offset)


def audible(stations: int) -> float:
    """The score that noise on so many stations hardly ever reaches."""
    return float(1 + 2 / np.sqrt(stations))


def consensus(scores: Floats, reaches: list[int], home: int) -> Consensus:
    """The cell at which most of (shots, cells) score, each within the least reach that serves.

    ``home`` is the cell of the stated times.
    """
    stacks = [maximum_filter1d(scores, 2 * reach + 1).mean(axis=0) for reach in reaches]
    peaks = np.array([stack.max() for stack in stacks])
    chosen = int(np.argmax(peaks >= _NEARLY_AS_GOOD * peaks.max()))
    stack, reach = stacks[chosen], reaches[chosen]
    good = np.flatnonzero(stack * _HOME_ADVANTAGE >= stack.max())
    runs = np.split(good, np.flatnonzero(np.diff(good) > 1) + 1)
    nearest = min(runs, key=lambda run: np.abs(run - home).min())
    top = nearest[stack[nearest] == stack[nearest].max()]
    return Consensus(int(top[len(top) // 2]), reach, float(peaks.mean()))


def robust_line(x: Floats, y: Floats) -> tuple[float, float]:
    """Intercept and slope from the medians of all pairs (Theil and Sen).

    >>> robust_line(np.arange(5.0), np.array([1.0, 3.0, 90.0, 7.0, 9.0]))
    (1.0, 2.0)
    """
    run, rise = x[:, None] - x, y[:, None] - y
    slope = float(np.median(rise[run > 0] / run[run > 0])) if (run > 0).any() else 0.0
    return float(np.median(y - slope * x)), slope
