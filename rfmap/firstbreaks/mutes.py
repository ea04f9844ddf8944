"""Tell the edge of a mute from a first break.

Zeros before an arrival prove nothing alone: records are padded, modelled ones have no noise, and
a mute may end short of the first break. But a wave sets in gradually, and the same way up on most
sensors. The edge of a mute falls at any phase of a wave that is already there.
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
    at = np.minimum(edge[:, None] + np.arange(width), traces.shape[1] - 1)
    opening = np.take_along_axis(traces, at, axis=1).astype(float)
    picked_there = first_break[rows] - records.start[rows] < (edge + width) * records.interval
    in_a_wave = picked_there | (opening.std(axis=1) > _ABOVE_NOISE * _noise(traces, edge, width))
    jumps, sign = _jumps(opening[in_a_wave]), _first_motion(opening[in_a_wave])
    if len(jumps) < _FEWEST_EDGES:
        muted[rows[in_a_wave]] = jumps
    elif jumps.mean() > _ABRUPT or max(np.mean(sign > 0), np.mean(sign < 0)) < _SAME_WAY:
        # Where that is the rule, the quiet edges too lie behind the first arrival.
        muted[rows] = in_a_wave | (in_a_wave.mean() > 0.5)
    return muted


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
