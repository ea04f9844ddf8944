"""Receiver statics from the common-receiver stack.

An event's time on that stack is structure, which is smooth, plus the receiver static, plus
noise. Several events are tracked; each loses its spatial low-pass; and their residuals are
averaged at each receiver, without the outliers. The stack is then remade and the cycle repeated.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from rfmap.arrays import Floats, Ints
from rfmap.estimates import Estimate
from rfmap.statics import alignment
from rfmap.statics.gathers import ReceiverGathers, sum_rows
from rfmap.statics.lowpass import low_pass
from rfmap.statics.moveout import Moveout
from rfmap.statics.tracking import emphasis, event_strength, strongest_events, track

_CYCLES = 3
_CUT = 4.0
"""The low-pass halves waves of this many times the largest useful offset. It then stops those as
short as the spread, from the largest offset on one side to that on the other."""
_PILOT_TRACES = 12


def receiver_stack(gathers: ReceiverGathers, moveout: Moveout, delay: Floats) -> Floats:
    """(stations, samples), scaled by the root of the fold, so that noise is even in time."""

    def stack(stations: Ints) -> Floats:
        row, kind = np.nonzero(gathers.count[stations] * np.isfinite(delay[stations, None]))
        station = stations[row]
        sums = np.asarray(gathers.samples[station, kind])
        flat, weights = moveout.correct(sums, gathers.offset(station, kind), delay[station])
        weights *= gathers.count[station, kind, None].astype(np.float32)
        total, fold = (sum_rows(part, row, len(stations)) for part in (flat, weights))
        return np.asarray(total / np.sqrt(fold + 1))

    return gathers.by_chunks(stack, len(delay))


def flatten(
    gathers: ReceiverGathers, moveout: Moveout, position: Floats, period: float, max_step: float
) -> Floats:
    """Delays that line the whole stack up, statics and structure alike: the guide for tracking.

    Moveout is removed at the wrong times while the statics are unknown, so the stack is remade.
    """
    stack = receiver_stack(gathers, moveout, np.zeros(len(position)))
    measure = alignment.match_traces(stack, moveout.interval, period)
    rough = alignment.align(measure, position, gathers.live, period, max_step)
    if np.isnan(rough).all():
        return rough
    rough = _with_weak_traces(gathers, moveout, position, period, max_step, rough)
    stack = receiver_stack(gathers, moveout, rough)
    stack *= emphasis(stack, period / moveout.interval)
    measure = alignment.match_traces(stack, moveout.interval, period)
    return alignment.refine(measure, position, rough, period, max_step)[0]


def _with_weak_traces(
    gathers: ReceiverGathers,
    moveout: Moveout,
    position: Floats,
    period: float,
    max_step: float,
    delay: Floats,
) -> Floats:
    """A trace too noisy to match a neighbour may yet match the sum of several."""
    good, weak = np.flatnonzero(np.isfinite(delay)), np.flatnonzero(gathers.live & np.isnan(delay))
    if not len(weak):
        return delay
    ranks = np.arange(min(_PILOT_TRACES, len(good))) + 1
    near = good[KDTree(position[good]).query(position[weak], ranks)[1]]
    delay = delay.copy()
    delay[weak] = delay[near[:, 0]]
    stack = receiver_stack(gathers, moveout, delay)
    traces = np.vstack([sum(stack[column] for column in near.T), stack[weak]])
    measure = alignment.match_traces(traces, moveout.interval, period)
    peaks = measure(np.arange(len(traces)).reshape(2, -1).T, np.full(len(weak), max_step))
    delay[weak] += np.where(peaks.accepted(), peaks.lag, np.nan)
    return delay


def stack_statics(
    gathers: ReceiverGathers,
    moveout: Moveout,
    position: Floats,
    period: float,
    guide: Floats,
    horizons: Sequence[float] = (),
    outlier_sd: float = 1.0,
    cut: float | None = None,
) -> tuple[Estimate, Floats]:
    """The short wavelengths of the statics, and the (stations, events) times that gave them."""
    stack = receiver_stack(gathers, moveout, guide)
    events = np.array(horizons or strongest_events(event_strength(stack), moveout.interval, period))
    if not len(events) or np.isnan(guide).all():
        return Estimate.of(count=len(guide)), np.zeros((len(guide), 0))
    cuts = np.full(len(events), cut) if cut else _CUT * _useful_offsets(gathers, moveout, events)
    for cycle in range(_CYCLES):
        stack = receiver_stack(gathers, moveout, guide) if cycle else stack
        picks = track(stack, moveout.interval, period, position, events)
        # The guide has taken out nearly all of the statics, so a large wiggle is a slipped pick.
        picks[np.abs(_high_pass(position, picks, cuts)) > period / 3] = np.nan
        times = picks + guide[:, None]
        left = average_events(_high_pass(position, picks, cuts), outlier_sd)
        guide = guide + np.nan_to_num(left.value)
    found = average_events(_high_pass(position, times, cuts), outlier_sd)
    # A lone event has no scatter to be judged by.
    sd = np.where(np.isnan(found.sd) & np.isfinite(found.value), period / 20, found.sd)
    return Estimate(found.value, sd), times


def average_events(residuals: Floats, outlier_sd: float) -> Estimate:
    """The mean of each row. With three or more, those beyond ``outlier_sd`` are left out.

    >>> average_events(np.array([[1.0, 2.0, 3.0, 22.0], [1.0, 9.0, np.nan, np.nan]]), 1.0).value
    array([2., 5.])
    """
    known = np.ma.masked_invalid(residuals)
    count = known.count(axis=1)
    distance = np.abs(known - known.mean(axis=1, keepdims=True))
    variance = np.square(distance).sum(axis=1) / np.ma.masked_less(count - 1, 1)
    limit = np.ma.maximum(outlier_sd * np.sqrt(variance.filled(0)), distance.min(axis=1))
    kept = np.ma.masked_where((count[:, None] >= 3) & (distance > limit[:, None]), known)
    # A few events give a poor variance, so it is drawn towards the survey's.
    usual = np.median(variance.compressed()) if variance.count() else np.nan
    pooled = (variance.filled(0) * (count - 1) + 2 * usual) / (count + 1)
    return Estimate(
        kept.mean(axis=1).filled(np.nan), np.sqrt(pooled / np.where(count, count, np.nan))
    )


def _high_pass(position: Floats, times: Floats, cuts: Floats) -> Floats:
    smooth = [low_pass(position, time, cut) for time, cut in zip(times.T, cuts, strict=True)]
    return times - np.column_stack(smooth)


def _useful_offsets(gathers: ReceiverGathers, moveout: Moveout, events: Floats) -> Floats:
    """The largest offset that is stacked at the time of each event."""
    offset = gathers.classes.centres[gathers.count.any(axis=0)]
    sample = np.minimum(np.rint(events / moveout.interval), len(moveout.velocity) - 1).astype(int)
    stacked = moveout.weights(offset, moveout.arrival(offset))[:, sample] > 0
    return np.asarray((offset[:, None] * stacked).max(axis=0, initial=offset.min()))
