"""Time a gather's doubtful first breaks again, near where the others put them. In samples."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Bools, Floats
from rfmap.firstbreaks.guide import local_delay, middle, offset_trend, running_mean
from rfmap.firstbreaks.onsets import find_onsets, signal_to_noise
from rfmap.firstbreaks.pilot import match_pilots

_FAINT, _SEEN, _STRONG, _CERTAIN = 1.2, 3.0, 10.0, 25.0
"""Signal-to-noise ratios at which a trace can be timed, can guide others, keeps its own pick
near the guide, and keeps it even two periods away."""
_LEAST_LIKENESS = 0.5
_LEAST_AMPLITUDE = 0.15
"""Of a faint arrival against those round it. A dead channel hisses far below that."""
_LEAST_SHARED_SNR = 2.0
_SWING = 0.4
"""The length of an arrival's first swing, in periods."""
_LEAST_FOR_SWINGS = 25
"""With fewer traces, too few are clear to show the first motion, or to outvote a wrong move."""
_REACH = 8


@dataclass(frozen=True)
class PickedTraces:
    """Traces in order of offset, each with the pick that it gave alone."""

    traces: Floats
    period: float
    shot_time: Floats
    offset: Floats
    position: Floats
    alone: Floats
    """After the shot."""
    snr: Floats
    amplitude: Floats
    usual_motion: int
    """That of all the gathers at hand, for a shot too weak to show its own."""


def repick(gather: PickedTraces) -> Floats | None:
    """First breaks after the shot, NaN where there is none. None if the picks show no trend."""
    time, tolerance = _believable(gather)
    clearest = gather.snr >= min(_STRONG, middle(gather.snr) if len(time) else 0)
    found = None
    # The second pass is guided by the faint arrivals that the first one found.
    for piloting in (clearest, np.ones(len(time), bool)):
        trend = offset_trend(gather.offset, time, gather.period)
        if np.isnan(trend).all():
            break
        guide, doubtful = _guide(gather, time, trend, tolerance)
        if not doubtful.any():
            return gather.alone
        agrees = piloting & (np.abs(time - guide) < tolerance)
        found = time = _time_again(gather, time, agrees, guide, doubtful)
    return found


def usual_motion(traces: Floats, period: float, onset: Floats, snr: Floats) -> int:
    """The sign of the first motion on the clearest traces; 0 if they disagree."""
    rows = np.argsort(-snr)[: len(snr) // 8]
    votes = _motion(traces[rows], period, onset[rows]).sum()
    return int(np.sign(votes)) if abs(votes) > 0.6 * len(rows) else 0


def _motion(traces: Floats, period: float, onset: Floats) -> Floats:
    at = np.clip(np.nan_to_num(onset + period / 6 + 0.5), 0, traces.shape[1] - 1).astype(int)
    return np.asarray(np.sign(traces[np.arange(len(at)), at]))


def _believable(gather: PickedTraces) -> tuple[Floats, float]:
    """The lone picks that may guide, and how far a sound pick may lie from its guide.

    A weak trace is more often picked late than early. Velocity rises with offset, so the trend
    of the strong picks, even where extended, is a late bound.
    """
    strong = np.where(gather.snr >= _STRONG, gather.alone, np.nan)
    bound = offset_trend(gather.offset, strong, gather.period)
    scatter = np.abs(strong - bound)[np.isfinite(strong + bound)]
    tolerance = max(gather.period / 4, 4.5 * float(middle(scatter)) if len(scatter) else 0)
    time = _first_swings(gather)
    return np.where((gather.snr < _SEEN) | (time > bound + tolerance), np.nan, time), tolerance


def _first_swings(gather: PickedTraces) -> Floats:
    """The lone picks, moved back where noise hid the first swing and the second was picked.

    Such a pick is weak, and moves against the first motion of the clearest traces.
    """
    if len(gather.alone) < _LEAST_FOR_SWINGS:
        return gather.alone
    own = usual_motion(gather.traces, gather.period, gather.alone + gather.shot_time, gather.snr)
    motion = _motion(gather.traces, gather.period, gather.alone + gather.shot_time)
    against = (motion * (own or gather.usual_motion) < 0) & (gather.snr < _STRONG)
    return np.asarray(gather.alone - _SWING * gather.period * against)


def _guide(
    gather: PickedTraces, time: Floats, trend: Floats, tolerance: float
) -> tuple[Floats, Bools]:
    """Where each arrival should be, and the traces whose lone picks cannot stand."""
    strong = gather.snr >= _STRONG
    doubtful = ~(strong & (np.abs(gather.alone - trend) < tolerance))
    guide = trend.copy()
    if doubtful.any():
        residual = np.where(np.abs(time - trend) < gather.period + tolerance, time - trend, np.nan)
        guide[doubtful] += local_delay(gather.position, residual, doubtful)
    allowed = np.where(gather.snr >= _CERTAIN, 2 * gather.period + tolerance, tolerance)
    return guide, doubtful & ~(strong & (np.abs(gather.alone - guide) < allowed))


def _time_again(
    gather: PickedTraces, time: Floats, agrees: Bools, guide: Floats, doubtful: Bools
) -> Floats:
    """The middle of three times: the guide, the match to the neighbours, the trace's own rise."""
    traces, period, zero = gather.traces, gather.period, gather.shot_time
    expected = np.where(doubtful, guide + zero, np.nan)
    weight = np.where(agrees, np.minimum(gather.snr, 2 * _STRONG) ** 2, 0)
    matched, likeness = match_pilots(traces, period, time + zero, weight, expected)
    risen = find_onsets(traces, period, expected - period / 2, expected + period / 2)[0]
    found = middle(np.column_stack([expected, matched, risen]))
    snr, amplitude = signal_to_noise(traces, period, found)
    alive = _is_alive(gather, amplitude, agrees & (np.abs(gather.alone - time) < period / 2))
    faint = (snr >= _FAINT) & (likeness >= _LEAST_LIKENESS) & alive
    # Noise matches by chance now and then, but does not raise the energy of a whole run of traces.
    shared = running_mean(np.minimum(np.where(doubtful, snr, _STRONG), _SEEN + 1), _REACH)
    timed = ((snr >= _SEEN) | faint) & (shared >= _LEAST_SHARED_SNR)
    stands = (gather.snr >= _STRONG) & ~(np.abs(gather.alone - guide) > 2 * period)
    return np.where(timed, found - zero, np.where(stands | ~doubtful, gather.alone, np.nan))


def _is_alive(gather: PickedTraces, amplitude: Floats, seen: Bools) -> Bools:
    """Whether ``amplitude`` bears comparison with the arrivals ``seen`` at like offsets."""
    if not seen.any():
        return seen
    typical = running_mean(np.log(gather.amplitude[seen] + 1e-300), 2)
    level = np.exp(np.interp(gather.offset, gather.offset[seen], typical))
    return np.asarray(amplitude >= _LEAST_AMPLITUDE * level)
