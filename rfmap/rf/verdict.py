"""Decide which lags can be trusted, and say why the others cannot."""

import numpy as np
from scipy.spatial import KDTree

from rfmap.arrays import Bools, Floats, Texts
from rfmap.rf.lags import Lags
from rfmap.rf.plan import Plan
from rfmap.units import ms

SENSOR_DOUBTS = "the direction of the horizontals is not known", "the sign of the radial is unclear"
"""Stored results hold these in ``reason`` alone, so the words are part of their format."""
FEWEST_RECORDS = 5
_FEWEST_BUNDLES = 2.5
_LOWEST_SNR = 5.0
_FAINTEST = 0.15
_NEIGHBOURS, _FEWEST_SURE = 8, 2
_MOST_TRANSVERSE = 0.6
_WIDEST_SD, _RESOLVED = 0.18, 1.25
"""In pulse widths."""


def doubts(lags: Lags, window: Floats, plan: Plan) -> Texts:
    """The reasons to doubt each station's lag; empty where there is none."""
    phases, found = lags.phases, np.isfinite(lags.lag)
    few = lags.records < FEWEST_RECORDS
    enough = found & ~few
    # A window that the user chose may leave out a strong arrival on purpose.
    by_default = (window == plan.lag_range).all(axis=1) & (plan.settings.lag_range_ms is None)
    missed = by_default & np.isfinite(phases.outside)
    faint = phases.amplitude < _FAINTEST * np.where(np.isnan(phases.ppps), 1, 0.5)
    overlaps = lags.lag < _RESOLVED * plan.pulse_width
    scattered = enough & ~overlaps & (lags.scatter > _WIDEST_SD * plan.pulse_width)
    tests: list[tuple[Bools, str, object]] = [
        (~found, "no positive peak in the search window", 0),
        (few & (lags.records == 1), "only 1 record", 0),
        (few & (lags.records != 1), "only {:.0f} records", lags.records),
        (~few & (lags.bundles < _FEWEST_BUNDLES), "a few like records carry the stack", 0),
        (enough & (phases.snr < _LOWEST_SNR), "peak only {:.1f} times the noise", phases.snr),
        (faint, "peak only {:.0%} of the largest arrival", phases.amplitude),
        (np.isfinite(phases.rival), "rival peak at {:.1f} ms", ms(phases.rival)),
        (lags.transverse > _MOST_TRANSVERSE, "transverse is {:.0%} of the radial", lags.transverse),
        (scattered, "the records disagree on the lag", 0),
        (enough & phases.inverted, "the radial is mostly negative", 0),
        (np.isfinite(phases.trough), "a much larger trough at {:.1f} ms", ms(phases.trough)),
        (overlaps, "peak overlaps the direct P wave", 0),
        (missed, "stronger peak at {:.0f} ms, beyond lag_range_ms", ms(phases.outside)),
    ]
    return in_words(tests)


def in_words(tests: list[tuple[Bools, str, object]]) -> Texts:
    """For each station, the texts of the tests that it failed, each with its figure put in."""
    clauses: list[list[str]] = [[] for _ in tests[0][0]]
    for failed, text, figure in tests:
        figures = np.broadcast_to(np.asarray(figure), failed.shape)
        for row in np.flatnonzero(failed):
            clauses[row].append(text.format(figures[row]))
    return np.array(["; ".join(parts) for parts in clauses], str)


def stands_alone(sure: Bools, lags: Lags, positions: Floats) -> Bools:
    """Sure lags amid well-recorded stations that have none: where most fail, a few pass by luck."""
    alone, rows = np.zeros(len(sure), bool), np.flatnonzero(lags.records >= FEWEST_RECORDS)
    if len(rows) > _NEIGHBOURS and 3 * sure.sum() < len(rows):
        near = KDTree(positions[rows]).query(positions[rows], _NEIGHBOURS + 1)[1][:, 1:]
        alone[rows] = sure[rows] & (sure[rows][near].sum(axis=1) < _FEWEST_SURE)
    return alone
