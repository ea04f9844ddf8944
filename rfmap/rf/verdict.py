"""Decide which lags can be trusted, and say why the others cannot."""

import numpy as np

from rfmap.arrays import Bools, Texts
from rfmap.rf.lags import Lags
from rfmap.rf.plan import Plan

FEWEST_RECORDS = 5
_FEWEST_BUNDLES = 2.5
_LOWEST_SNR = 5.0
_FAINTEST = 0.15
_MOST_TRANSVERSE = 0.6
_WIDEST_SD = 0.15
"""Of the pulse width."""


def doubts(lags: Lags, plan: Plan) -> Texts:
    """The reasons to doubt each station's lag; empty where there is none."""
    phases, found = lags.phases, np.isfinite(lags.lag)
    few = lags.records < FEWEST_RECORDS
    enough = found & ~few
    tests: list[tuple[Bools, str, object]] = [
        (~found, "no positive peak in the search window", 0),
        (few & (lags.records == 1), "only 1 record", 0),
        (few & (lags.records != 1), "only {:.0f} records", lags.records),
        (~few & (lags.bundles < _FEWEST_BUNDLES), "a few like records carry the stack", 0),
        (enough & (phases.snr < _LOWEST_SNR), "peak only {:.1f} times the noise", phases.snr),
        (phases.amplitude < _FAINTEST, "peak only {:.0%} of the largest arrival", phases.amplitude),
        (np.isfinite(phases.rival), "rival peak at {:.1f} ms", 1000 * phases.rival),
        (lags.transverse > _MOST_TRANSVERSE, "transverse is {:.0%} of the radial", lags.transverse),
        (enough & (lags.sd > _WIDEST_SD * plan.pulse_width), "the records disagree on the lag", 0),
        (lags.lag < plan.pulse_width, "peak overlaps the direct P wave", 0),
    ]
    clauses: list[list[str]] = [[] for _ in found]
    for failed, text, figure in tests:
        figures = np.broadcast_to(np.asarray(figure), failed.shape)
        for row in np.flatnonzero(failed):
            clauses[row].append(text.format(figures[row]))
    return np.array(["; ".join(parts) for parts in clauses], str)
