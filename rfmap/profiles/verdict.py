"""Decide which profiles can be trusted, and where the picked peak still gives the better lag."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rfmap.arrays import Bools, Floats, Texts
from rfmap.estimates import Estimate
from rfmap.profiles.neighbours import ALIKE_LAG, NEIGHBOURS, nearest
from rfmap.profiles.summary import UNSEEN, Base, Summary
from rfmap.rf.verdict import FEWEST_RECORDS, in_words

_LEAST_EVIDENCE = 30.0
"""The cost that a model must save. The best of thousands, fitted to noise, saves up to about 20."""
_LEAST_EXPLAINED = 0.35
_WORST_MISFIT, _NEARLY_ALL = 4.0, 0.85
"""A model that misses by more sds than this must explain nearly all: the records may be very clean,
or they may hold other waves than a P wave from below."""
_FEW_EXPLAINED = 1 / 3
_MOST_RIVALRY = 0.05
"""The probability of another answer beyond which a lag is not sure."""
_WIDEST_SD = 0.1
"""Of the lag."""
_SAME_ARRIVAL = 0.75
"""In pulse widths. Closer arrivals make one peak."""
_FOOTPRINT = 0.3
"""Of the depth: how far from the station the steep S wave leaves the base."""


@dataclass(frozen=True)
class Verdict:
    """One row for each station with a model."""

    explains: Bools
    """The model explains the records. If not, the fit has failed, and the pick stands."""
    sound: Bools
    """Nothing is wrong with the sensor."""
    sure: Bools
    plain: Bools
    """One layer serves: the model has no more, or the pick stands and most neighbours have one."""
    same_arrival: Bools
    """The pick is on the profile's Ps."""
    replaces_pick: Bools
    reason: Texts
    """Why the profile's lag is not sure."""
    note: Texts
    """Why the pick stands, where it does."""
    pick_doubt: Texts
    """What a failed fit still holds against the pick."""


def judge(
    summary: Summary,
    positions: Floats | None,
    records: Floats,
    doubt: Texts,
    pick: Estimate,
    sure_pick: Bools,
    pulse_width: float,
) -> Verdict:
    """``doubt`` is a reason, or empty, that holds whatever the fit.

    ``positions`` is None where the stations lie too far apart to vouch for each other.
    """
    base, lag = summary.base, summary.base.lag
    explains = _explains(summary, positions)
    found = explains & (base.layers > 0)
    torn = base.rival_weight > _MOST_RIVALRY
    pairs = np.array(
        [
            f"{1000 * one:.1f} and {1000 * other:.1f}"
            for one, other in zip(lag.value, base.rival, strict=True)
        ]
    )
    reason = in_words(
        [
            (doubt != "", "{}", doubt),
            (records < FEWEST_RECORDS, "only {:.0f} records", records),
            (torn, "two models fit alike, with lags of {} ms", pairs),
            (
                ~torn & (lag.sd > _WIDEST_SD * lag.value),
                "the records fix the lag only to {:.0%}",
                lag.sd / lag.value,
            ),
        ]
    )
    same = np.abs(pick.value - lag.value) < _SAME_ARRIVAL * pulse_width
    # Under several layers, or with splitting, other arrivals pull the peak more than its sd knows.
    single, apart = summary.layers == 1, np.abs(pick.value - lag.value)
    plain = (single | _mostly(single, positions)) & ~summary.split
    scatter = np.sqrt(np.maximum(lag.sd**2 - (UNSEEN * lag.value) ** 2, 0))
    agree = apart < 2 * np.where(plain, np.hypot(pick.sd, lag.sd), scatter)
    better = agree | (pick.sd < scatter * np.where(plain, 1, 0.5))
    nearest_ps = np.abs(summary.table.lag.value - pick.value[:, None]).argmin(axis=1) + 1
    on_base = same & (plain | (nearest_ps == base.layers))
    # Within one pulse, only the details of the fit part Ps from PpPs, and a weak fit has none.
    weak = summary.evidence < 2 * _LEAST_EVIDENCE
    keeps_pick = sure_pick & on_base & (better | weak | (reason != ""))
    merged = same & (lag.value < pulse_width) & weak
    merged &= apart < 2 * pick.sd
    multiple = np.abs(pick.value - lag.value - 2 * base.p_time.value) < pulse_width
    hinted = ~explains & ~same & multiple & (summary.evidence > _LEAST_EVIDENCE / 2)
    notes = {
        "no layered model explains the records, so the lag is the pick": ~explains,
        "no boundary lies in the search window, so the lag is the pick": ~found,
        "the pick is on the profile's Ps, and is as precise": keeps_pick,
        "the fit is too weak to part Ps from its multiples, so the lag is the pick": merged,
    }
    return Verdict(
        explains=explains,
        sound=doubt == "",
        sure=found & (reason == "") & (keeps_pick | ~merged),
        plain=single | (plain & keeps_pick),
        same_arrival=same,
        replaces_pick=found & ~keeps_pick & ~merged,
        reason=reason,
        note=np.select(list(notes.values()), list(notes), ""),
        pick_doubt=np.where(hinted, "the peak may be a multiple", ""),
    )


def _explains(summary: Summary, positions: Floats | None) -> Bools:
    fits = summary.explained > _LEAST_EXPLAINED
    fits &= (summary.misfit < _WORST_MISFIT) | (summary.explained > _NEARLY_ALL)
    explains = fits & (summary.evidence > _LEAST_EVIDENCE)
    if explains.mean() < _FEW_EXPLAINED:  # where most fail, a few pass by luck
        return np.asarray(explains & _mostly(explains, positions))
    if positions is None or len(explains) <= NEIGHBOURS:
        return np.asarray(explains)
    # A lag that the neighbours foretell was not picked from thousands, so less evidence serves.
    each, lag = np.arange(len(explains)), summary.base.lag.value
    near, others = nearest(positions, each, each, NEIGHBOURS)
    alike = explains[near] & others & (np.abs(lag[near] / lag[:, None] - 1) < ALIKE_LAG)
    foretold = alike.sum(axis=1) >= NEIGHBOURS / 2
    return np.asarray(explains | (fits & foretold & (summary.evidence > _LEAST_EVIDENCE / 2)))


def _mostly(holds: Bools, positions: Floats | None) -> Bools:
    """Whether it ``holds`` for most of each station's neighbours, or with none, for itself."""
    each = np.arange(len(holds))
    if positions is None or len(holds) <= NEIGHBOURS:
        return holds
    near, others = nearest(positions, each, each, NEIGHBOURS)
    return np.asarray((holds[near] & others).sum(axis=1) > NEIGHBOURS / 2)


def picks_mislead(verdict: Verdict, fitted: Floats, positions: Floats) -> Bools:
    """Where, among ``positions``, most sure profiles nearby show that the peak is not Ps."""
    if not verdict.sure.any():
        return np.zeros(len(positions), bool)
    ranks = np.arange(1, min(NEIGHBOURS, verdict.sure.sum()) + 1)
    near = KDTree(fitted[verdict.sure]).query(positions, ranks)[1]
    return np.asarray(verdict.same_arrival[verdict.sure][near].mean(axis=1) < 0.5)


def footprint_error(base: Base, sure: Bools, positions: Floats) -> Floats:
    """What flat layers leave out: how much the lag varies over the ground that the waves cross."""
    among, each = np.flatnonzero(sure), np.arange(len(sure))
    if len(among) < 3:
        return np.zeros(len(sure))
    near, others = nearest(positions, among, each, NEIGHBOURS)
    reach = _FOOTPRINT * base.depth.value[:, None]
    distance = np.maximum(np.linalg.norm(positions[near] - positions[:, None], axis=-1), reach)
    slope = np.abs(base.lag.value[near] - base.lag.value[:, None]) / distance
    return np.asarray(np.nanmedian(np.where(others, slope * reach, np.nan), axis=1))
