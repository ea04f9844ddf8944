"""Tell which arrival is Ps. The largest is often a multiple.

With t the Ps lag and Δ = 2 h qp the two-way P time through the layer:

| Arrival | Time   | Polarity | As the slowness grows |
|---------|--------|----------|-----------------------|
| Ps      | t      | +        | later                 |
| Ppp     | Δ      | either   | earlier               |
| PpPs    | t + Δ  | +        | earlier               |
| PpSs    | 2t + Δ | −        | earlier               |

Each positive arrival is tried as Ps, and scored by the energy that it and its multiples explain.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rfmap.arrays import Bools, Floats
from rfmap.rf.peaks import Peaks

_FAINTEST = 0.25
"""Of Ps, against the largest positive arrival."""
_WIDEST_RATIO = 6.0
"""Of PpPs to Ps times. Wider needs a Vp/Vs under 1.4."""
_REAL_SNR, _CLEAR_SNR = 3.0, 5.0
"""Noise seldom gives a peak of the first. A PpPs that is reported meets the bar of a sure lag."""
_UNCONFIRMED = 0.8
"""The belief in a pair that the tests leave open: under 1, so that a confirmed pair wins."""
_PPP_SHARE = 0.5
"""Of the energy at Δ. It is there whichever peak is Ps, so it is weaker evidence than PpPs."""
_MOVES_AS_PS, _MOVES_AS_MULTIPLE = 1.5, 0.2
"""Factors of a score. The moveout of Ps beats a peak a fifth higher. With that of a multiple, a
peak must be over twice as high to win: it is no veto, since interference can fake a moveout."""
_RIVAL, _EARLY_RIVAL = 0.7, 0.5
"""Of the height of Ps: half its energy, or a quarter before it, where no multiple of it can be."""
_DWARFS = 2.0
"""Times the height of Ps: so large an arrival casts doubt on it, though it is no candidate."""
_CLEAR_DIRECT, _AS_LOUD = 0.4, 0.9
"""Of the loudest arrival. A soft layer makes direct P small, so that alone shows no reversal."""
_FAINTEST_PPSS = 0.2
"""Of PpPs. In a slow layer the two are alike in size, so a smaller trough is something else."""
_ON_TIME = 0.4
"""Of a pulse width: an arrival this near its due time is still within its pulse's upper half."""
_TWO_WAY_ERROR = 0.15
"""Of Δ, which rests on a thickness and a Vp from first breaks or from the user."""
_GUIDES = 8
"""The ring of neighbours round a station on a grid."""
_GUIDE_SCATTERS = 2.0
"""Median deviations of the neighbours' lags that are allowed for rough ground."""
_GUIDE_REACH = 1.5
"""Times the usual radius of that ring. Where half the guides lie further, they see other ground."""


@dataclass(frozen=True)
class Evidence:
    """What is known of each arrival beside its time and amplitude: (stations, arrivals)."""

    snr: Floats
    moveout: Floats
    """+1 where it clearly comes later as the slowness grows, −1 where earlier, otherwise 0."""
    allowed: Bools
    """Inside the search window."""


@dataclass(frozen=True)
class Phases:
    """Times in seconds, one row per station; NaN where there is no such arrival."""

    ps: Floats
    amplitude: Floats
    """Of Ps, against the largest arrival of any kind, direct P included."""
    snr: Floats
    ppps: Floats
    """Only where a second test confirms it."""
    rival: Floats
    """A strong arrival that could be Ps too."""
    inverted: Bools
    """Direct P is not clearly positive, and a trough is as large as any peak."""
    trough: Floats
    """A negative arrival before Ps that dwarfs it, which one slow layer cannot give."""
    outside: Floats
    """A much stronger arrival beyond the search window."""


def identify_phases(peaks: Peaks, evidence: Evidence, two_way: Floats, width: float) -> Phases:
    """Choose Ps. ``two_way`` is Δ, or NaN where unknown; ``width`` is that of a pulse."""
    time, rows = peaks.time, np.arange(len(peaks.time))
    positive = np.maximum(peaks.amplitude, 0)
    largest = (positive * evidence.allowed).max(axis=1, keepdims=True)
    belief, ppss = _multiples(peaks, evidence, two_way, width)
    support = belief * (positive[:, None] ** 2 + ppss**2)
    has_multiple = ((belief == 1) & (positive[:, None] > _FAINTEST * positive[..., None])).any(2)
    real = (evidence.snr > _REAL_SNR) | (positive == largest) | has_multiple
    candidate = evidence.allowed & real & (positive > _FAINTEST * largest)

    at_two_way = _matches(time, two_way[:, None], width) & (evidence.moveout <= 0)
    ppp = at_two_way[:, None] & ~np.eye(time.shape[1], dtype=bool)
    score = positive**2 + support.max(axis=2)
    score += _PPP_SHARE * (ppp * positive[:, None] ** 2).max(axis=2)
    moves_as_multiple = (evidence.moveout < 0) & ~has_multiple
    score *= np.select(
        [moves_as_multiple, evidence.moveout > 0], [_MOVES_AS_MULTIPLE, _MOVES_AS_PS], 1
    )
    ps = np.where(candidate, score, -1).argmax(axis=1)
    lag, height = time[rows, ps, None], positive[rows, ps, None]

    multiple = support[rows, ps].argmax(axis=1)
    confirmed = (belief[rows, ps, multiple] == 1) & (support[rows, ps, multiple] > 0)
    clear = confirmed & (evidence.snr[rows, multiple] > _CLEAR_SNR)
    clear &= positive[rows, multiple] > _FAINTEST * height[:, 0]
    explained = (belief[rows, ps] == 1) | ((belief[rows, ps] > 0) & (positive < height))
    explained |= moves_as_multiple | (ppp[rows, ps] & (positive < height))
    strong = positive > height * np.where(time < lag, _EARLY_RIVAL, _RIVAL)
    rivals = candidate & strong & ~explained & (time != lag)

    beyond = (
        positive * ~evidence.allowed * (positive > _DWARFS * height) * (evidence.snr > _REAL_SNR)
    )
    troughs = -peaks.amplitude * (time < lag) * (-peaks.amplitude > _DWARFS * height)
    found = candidate.any(axis=1)
    every = np.column_stack([peaks.direct, peaks.amplitude])
    loudest = np.abs(every).max(axis=1)
    return Phases(
        ps=np.where(found, lag[:, 0], np.nan),
        amplitude=np.where(found, height[:, 0] / np.maximum(loudest, 1e-20), np.nan),
        snr=np.where(found, evidence.snr[rows, ps], np.nan),
        ppps=np.where(found & clear, time[rows, multiple], np.nan),
        rival=np.where(rivals.any(axis=1), time[rows, (positive * rivals).argmax(axis=1)], np.nan),
        inverted=(peaks.direct < _CLEAR_DIRECT * loudest)
        & (every.min(axis=1) < -_AS_LOUD * loudest),
        trough=np.where(found & troughs.any(axis=1), time[rows, troughs.argmax(axis=1)], np.nan),
        outside=np.where(beyond.any(axis=1), time[rows, beyond.argmax(axis=1)], np.nan),
    )


def guide_by_neighbours(phases: Phases, sure: Bools, positions: Floats, width: float) -> Floats:
    """Of a station's two rival peaks, the one that its sure neighbours clearly agree with.

    NaN elsewhere. Neighbours only choose between peaks: they never move or make one, and a station
    with a single clear peak keeps it however much it differs from them.
    """
    choice = np.full(len(sure), np.nan)
    torn = np.flatnonzero(np.isfinite(phases.rival))
    if sure.sum() < max(_GUIDES, len(torn)) or not len(torn):
        return choice
    tree = KDTree(positions[sure])
    distance, near = tree.query(positions[torn], _GUIDES)
    usual_reach = np.median(tree.query(positions[sure], _GUIDES)[0][:, -1])
    lags = phases.ps[sure][near]
    guide = np.median(lags, axis=1)
    tolerance = width / 2 + _GUIDE_SCATTERS * np.median(np.abs(lags - guide[:, None]), axis=1)
    both = np.array([phases.ps[torn], phases.rival[torn]])
    agrees = np.abs(both - guide) < tolerance
    settled = (agrees.sum(axis=0) == 1) & (distance[:, _GUIDES // 2] <= _GUIDE_REACH * usual_reach)
    choice[torn[settled]] = (both * agrees).sum(axis=0)[settled]
    return choice


def _multiples(
    peaks: Peaks, evidence: Evidence, two_way: Floats, width: float
) -> tuple[Floats, Floats]:
    """For each arrival i as Ps and j as its PpPs: belief in the pair, and the amplitude of PpSs."""
    first, second = peaks.time[:, :, None], peaks.time[:, None, :]
    possible = (second > first) & (second < _WIDEST_RATIO * first)
    possible &= ((peaks.amplitude > 0) & (evidence.snr > _REAL_SNR) & (evidence.moveout <= 0))[
        :, None
    ]

    trough = np.maximum(-peaks.amplitude, 0) * (evidence.snr > _REAL_SNR)
    due = np.abs((first + second)[..., None] - peaks.time[:, None, None]) < _ON_TIME * width
    ppss = (due * trough[:, None, None]).max(axis=-1)
    ppss *= ppss > _FAINTEST_PPSS * peaks.amplitude[:, None]
    signs = (ppss > 0) | (evidence.moveout < 0)[:, None]

    known = np.isfinite(two_way)[:, None, None]
    fits = _matches(second - first, two_way[:, None, None], width)
    belief = np.where(
        known, np.where(fits, 1, _UNCONFIRMED * signs), np.where(signs, 1, _UNCONFIRMED)
    )
    return belief * possible, ppss


def _matches(time: Floats, two_way: Floats, width: float) -> Bools:
    return np.asarray(np.abs(time - two_way) < np.hypot(_ON_TIME * width, _TWO_WAY_ERROR * two_way))
