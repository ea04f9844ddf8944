"""What a station learns from those near it: models to start from, and which are likely."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from rfmap.arrays import Bools, Floats, Ints, take_rows
from rfmap.estimates import MAD_TO_SD, robust_sd
from rfmap.profiles.fitting import AT_THE_NOISE, Candidates, best_of
from rfmap.profiles.model import VS

NEIGHBOURS = 6
ALIKE_LAG = 0.15
"""Neighbours' lags seldom differ by more than this share."""
_LEAST_ROUGHNESS = 0.04
"""Of the lag: how far it is taken to differ between neighbours at the least."""
_MOST_PERSUASION = 9.0
"""The most that neighbours add to a score. A station with clear data of its own outvotes them."""
_WITNESSES = 2 * NEIGHBOURS
_ALIKE = 0.25
"""Two layerings are alike if the logarithms of their Vs differ by less than this, in rms."""
_FORESEEN = 0.6
"""The share of a layer's Occam factor that a neighbour's like layer removes: it narrows the
thickness, Vp and Vs about fivefold each, and leaves Q, density and the finer digits open."""


def nearest(positions: Floats, among: Ints, rows: Ints, count: int) -> tuple[Ints, Bools]:
    """(rows, count + 1): the nearest of the stations ``among``, and which of them are others."""
    ranks = np.arange(1, min(count + 1, len(among)) + 1)
    near = among[KDTree(positions[among]).query(positions[rows], ranks)[1]]
    others = near != rows[:, None]
    return near, others & (others.cumsum(axis=1) <= count)


def lent_by(finalists: Candidates, theirs: Floats, positions: Floats) -> Candidates:
    """As starts at ``positions``, the best model of the nearest station of another vintage."""
    best = best_of(finalists)
    rows = KDTree(theirs[best.station]).query(positions)[1] if len(best) else best.station
    return take_rows(best, rows).moved(np.arange(len(rows)))


def spread(positions: Floats, count: int) -> Ints:
    """``count`` stations from all over: the middle ones of cells that hold equally many."""
    cells = [np.arange(len(positions))]
    while len(cells) < min(count, len(positions)):
        cell = cells.pop(int(np.argmax([len(cell) for cell in cells])))
        longer = np.ptp(positions[cell], axis=0).argmax()
        cells += np.array_split(cell[np.argsort(positions[cell, longer], kind="stable")], 2)
    off = (np.linalg.norm(positions[cell] - positions[cell].mean(axis=0), axis=1) for cell in cells)
    return np.sort([cell[distance.argmin()] for cell, distance in zip(cells, off, strict=True)])


def lent(found: Candidates, rows: Ints, positions: Floats, lenders: int, each: int) -> Candidates:
    """For each of ``rows``, the ``each`` best models of its nearest fitted stations, as starts."""
    found = best_of(found, each)
    if not len(found) or not len(rows):
        return take_rows(found, slice(0))
    near, others = nearest(positions, np.unique(found.station), rows, lenders)
    borrower, lender = np.broadcast_to(rows[:, None], near.shape)[others], near[others]
    model = np.minimum(
        np.searchsorted(found.station, lender)[:, None] + np.arange(each), len(found) - 1
    )
    theirs = found.station[model] == lender[:, None]
    borrower = np.broadcast_to(borrower[:, None], model.shape)[theirs]
    return take_rows(found, model[theirs]).moved(borrower)


def persuaded(finalists: Candidates, reference: Floats, positions: Floats) -> Candidates:
    """Add to each score how unlikely its lag is beside the neighbours' (Student's t)."""
    best = best_of(finalists)
    if len(best) <= NEIGHBOURS:
        return finalists
    each = np.arange(len(best))
    near, others = nearest(positions[best.station], each, each, NEIGHBOURS)
    lag = np.log(best.lag(reference))
    theirs = np.where(others, lag[near], np.nan)
    expected = np.nanmedian(theirs, axis=1)
    scatter = MAD_TO_SD * np.nanmedian(np.abs(theirs - expected[:, None]), axis=1)
    scale = np.maximum(scatter, max(robust_sd(lag - expected), _LEAST_ROUGHNESS))
    row = np.searchsorted(best.station, finalists.station)
    off = (np.log(finalists.lag(reference)) - expected[row]) / scale[row]
    return replace(
        finalists, score=finalists.score + np.minimum(4 * np.log1p(off**2 / 3), _MOST_PERSUASION)
    )


def vouched(finalists: Candidates, chosen: Candidates, positions: Floats) -> Candidates:
    """Charge less for further layers where the best of ``chosen`` at a station nearby has them.

    One station's records may not pay for a layer that the survey plainly has. Each station's best
    score stays as it is, so that it can still be set against another search's.
    """
    own, theirs = best_of(finalists), best_of(chosen)
    row = np.searchsorted(own.station, finalists.station)
    near, others = nearest(positions, theirs.station, own.station, _WITNESSES)
    near, layers = np.searchsorted(theirs.station, near)[row], finalists.layers[:, None]
    apart = theirs.x[..., 1:, VS][near] - finalists.x[:, None, 1:, VS]
    squares = (apart**2 * (np.arange(apart.shape[-1]) < layers[..., None])).sum(axis=-1)
    alike = (theirs.kind[near] == finalists.kind[:, None]) & (squares < layers * _ALIKE**2)
    # Layers that leave a misfit may stand in for other waves, which neighbours see too.
    credible = others[row] & (theirs.misfit[near] < AT_THE_NOISE)
    foreseen = (alike & credible).any(axis=1) & (finalists.layers > own.layers[row])
    price = np.maximum(finalists.occam - own.occam[row], 0)
    found = replace(finalists, score=finalists.score - _FORESEEN * price * foreseen)
    return replace(found, score=found.score + (own.score - best_of(found).score)[row])
