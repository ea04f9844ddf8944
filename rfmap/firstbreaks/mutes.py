"""Tell the edge of a mute from a first break.

Zeros before an arrival prove nothing alone: records are padded, modelled ones have no noise, and
a mute may end short of the first break. But a wave sets in gradually, and the same way up on most
sensors. The edge of a mute falls at any phase of a wave that is already there. A taper hides
the jump, but the wave then swells, and its first swing is as long as the edge has left it.
"""

import numpy as np

from rfmap.arrays import Bools, Floats, Ints
from rfmap.survey.records import Defect, Records

_FEWEST_ZEROS = 4
_FEWEST_EDGES = 12
"""With fewer, their signs could agree or differ by chance."""
_ABOVE_NOISE = 2.5
"""RMS amplitude after an edge over that of the trace's quiet stretches."""
_SAME_WAY = 0.7
"""The share of true first motions that have one sign, with room for reversed sensors."""
_ABRUPT = 0.4
"""The share of edges that jump. About three in four of a hard mute's do, and hardly any onset."""
_VISIBLE = 0.2
"""Of the peak of the first period."""
_UNEVEN = 0.1
"""In periods: the range of the middle half of the first swings' lengths. One wavelet gives them
all one length; edges at any phase spread them over half a period, which gives 0.25."""
_NO_LULL = 0.1
"""In periods: a pick this near an edge is on it, to within its error."""
_NEARLY_ALL = 0.9
_LEAST_NOISE = 0.01
"""Of an arrival. A quieter trace may be modelled, and then its zeros are the ground at rest."""


def muted_arrivals(records: Records, first_break: Floats, period: float) -> Bools:
    """The records whose vertical starts, after zeros, in the middle of a wave."""
    muted, vertical = np.zeros(len(records), bool), records.samples[:, 0]
    rows = np.flatnonzero(~vertical[:, :_FEWEST_ZEROS].any(axis=1))
    rows = rows[records.defect[rows, 0] == Defect.NONE]
    width = max(round(period / records.interval), 4)
    if not len(rows) or vertical.shape[1] < 3 * width:
        return muted
    traces = vertical[rows]
    edge = (traces != 0).argmax(axis=1)
    opening = _after(traces, edge, width)
    lull = ((first_break[rows] - records.start[rows]) / records.interval - edge) / width
    in_a_wave = (lull < 1) | (opening.std(axis=1) > _ABOVE_NOISE * _noise(traces, edge, width))
    jumps, sign = _jumps(opening[in_a_wave]), _first_motion(opening[in_a_wave])
    if len(jumps) < _FEWEST_EDGES:
        muted[rows[in_a_wave]] = jumps
    elif (
        jumps.mean() > _ABRUPT
        or max(np.mean(sign > 0), np.mean(sign < 0)) < _SAME_WAY
        or _fade_in(traces[in_a_wave], edge[in_a_wave], lull[in_a_wave], width)
    ):
        # Where that is the rule, the quiet edges too lie behind the first arrival.
        muted[rows] = in_a_wave | (in_a_wave.mean() > 0.5)
    return muted


def _after(traces: Floats, edge: Ints, length: int) -> Floats:
    at = np.minimum(edge[:, None] + np.arange(length), traces.shape[1] - 1)
    return np.take_along_axis(traces, at, axis=1).astype(float)


def _fade_in(traces: Floats, edge: Ints, lull: Floats, width: int) -> bool:
    """Whether noisy traces show a wave at once after their edges, with two signs of a taper.

    Each sign alone has an innocent cause: a mute that ends on the first breaks, a stronger second
    arrival, or statics behind a straight mute. ``lull`` is the time from edge to pick, in periods.
    """
    opening = _after(traces, edge, 2 * width)
    size = np.abs(opening)
    at_once = size[:, : width // 2].max(axis=1) > _VISIBLE * size.max(axis=1)
    noisy = _noise(traces, edge, width) > _LEAST_NOISE * opening.std(axis=1)
    swells = opening[:, width:].std(axis=1) > opening[:, :width].std(axis=1)
    low, high = np.percentile(_first_swing(opening, width), [25, 75])
    signs = (
        np.mean(lull < _NO_LULL) > 0.5,
        swells.mean() > _NEARLY_ALL,
        # An edge is known only to a sample, which alone spreads the middle half by half of one.
        high - low - 0.5 > _UNEVEN * width,
    )
    return bool(np.mean(at_once & noisy) > 0.5 and np.count_nonzero(signs) >= 2)


def _first_swing(opening: Floats, width: int) -> Floats:
    """Where the first visible swing ends, in samples; 0 if it does not."""
    swing = opening * _first_motion(opening[:, :width])[:, None]
    visible = _VISIBLE * np.abs(opening[:, :width]).max(axis=1, keepdims=True)
    end = ((np.maximum.accumulate(swing, axis=1) >= visible) & (swing < 0)).argmax(axis=1)
    past, before = (swing[np.arange(len(end)), at] for at in (end, end - 1))
    return np.asarray(end + np.divide(past, before - past, out=np.zeros(len(end)), where=end > 0))


def _noise(traces: Floats, edge: Ints, width: int) -> Floats:
    """The lower quartile of the RMS amplitudes of each trace's periods, after its edge."""
    blocks = traces.shape[1] // width
    size = traces[:, : blocks * width].reshape(len(traces), blocks, width).std(axis=2, dtype=float)
    live = (np.arange(blocks) * width >= edge[:, None]) & (size > 0)
    ranked = np.sort(np.where(live, size, np.inf), axis=1)
    return np.asarray(ranked[np.arange(len(traces)), live.sum(axis=1) // 4])


def _jumps(opening: Floats) -> Bools:
    """Whether the first sample is larger than the slope after it could have made it."""
    first, second = opening[:, 0], opening[:, 1]
    visible = np.abs(first) > _VISIBLE * np.abs(opening).max(axis=1, initial=0)
    return np.asarray(visible & ((second - first) * np.sign(first) < np.abs(first) / 2))


def _first_motion(opening: Floats) -> Floats:
    size = np.abs(opening)
    first = (size >= _VISIBLE * size.max(axis=1, keepdims=True, initial=0)).argmax(axis=1)
    return np.asarray(np.sign(opening[np.arange(len(opening)), first]))
