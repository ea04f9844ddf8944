"""Kriging with an error for each station, from all stations or from the nearest few.

With K the covariance of the measurements z, F their drift terms, and c and f the same for a target:

    value    = cᵀK⁻¹z + rᵀ(FᵀK⁻¹F)⁻¹FᵀK⁻¹z,    where r = f − FᵀK⁻¹c
    variance = sill − cᵀK⁻¹c + rᵀ(FᵀK⁻¹F)⁻¹r

Each product is one of two vectors whitened by the Cholesky factor of K.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import groupby
from typing import Any, Protocol, TypeAlias

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri
from scipy.spatial import KDTree

from rfmap.arrays import Floats, Ints
from rfmap.mapping.samples import Drift, Samples, compact_blocks
from rfmap.mapping.variogram import Variogram

Mapper: TypeAlias = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]
"""Like the built-in `map`, perhaps on several cores."""

_JITTER = 1e-10
"""Of the sill, added to K's diagonal so that rounding cannot make it indefinite."""
_TILE = 128
"""Targets solved together: their arrays stay in the processor's cache."""
_TASK = 16384


class Kriging(Protocol):
    """A solver, ready to predict."""

    def predict(self, targets: Floats) -> Floats:
        """(2, targets): the value of the ground, and the variance of its error."""


def krige(solver: Kriging, targets: Floats, mapper: Mapper = map) -> Floats:
    """Predict at any number of targets in bounded memory, a compact block at a time."""
    answer = np.empty((2, len(targets)))
    blocks = compact_blocks(targets, _TASK) if len(targets) else []
    parts = mapper(solver.predict, [targets[rows] for rows in blocks])
    for rows, part in zip(blocks, parts, strict=True):
        answer[:, rows] = part
    return answer


def own_variance(samples: Samples, variogram: Variogram) -> Floats:
    """What each measurement shares with no other."""
    return variogram.nugget + variogram.independent * samples.error + _JITTER * variogram.sill


class GlobalKriging:
    """Ordinary or universal kriging in which every station bears on every target."""

    def __init__(self, samples: Samples, variogram: Variogram, drift: Drift) -> None:
        self.samples, self._variogram, self._drift = samples, variogram, drift
        self._points = variogram.reduced(samples.xy - drift.centre)
        covariance = np.empty((len(samples), len(samples)))
        for start in range(0, len(samples), _TILE):
            rows = slice(start, start + _TILE)
            covariance[rows] = variogram.covariance(self._points[rows], self._points)
        covariance[np.diag_indices(len(samples))] += own_variance(samples, variogram)
        factor = cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
        self._whitener: Floats = dtrtri(factor, lower=True, overwrite_c=True)[0]
        terms = self._whitener @ drift.terms(samples.xy)
        self._terms, self._mean_covariance = terms, np.linalg.inv(terms.T @ terms)
        values = self._whitener @ samples.value
        self._mean = self._mean_covariance @ (terms.T @ values)
        self._residuals = values - terms @ self._mean

    def predict(self, targets: Floats) -> Floats:
        """(2, targets): value and variance."""
        tiles = np.array_split(targets, -(-len(targets) // _TILE))
        return np.hstack([self._predict_tile(tile) for tile in tiles])

    def _predict_tile(self, targets: Floats) -> Floats:
        points = self._variogram.reduced(targets - self._drift.centre)
        whitened = self._variogram.covariance(points, self._points)
        # In panels, to skip the triangle of zeros: scipy's trmm would hold the interpreter lock.
        for start in reversed(range(0, len(self.samples), _TILE)):
            stop = start + _TILE
            whitened[:, start:stop] = whitened[:, :stop] @ self._whitener[start:stop, :stop].T
        terms = self._drift.terms(targets)
        unmet = terms - whitened @ self._terms
        variance = self._variogram.sill - np.vecdot(whitened, whitened)
        variance += np.vecdot(unmet @ self._mean_covariance, unmet)
        return np.stack([terms @ self._mean + whitened @ self._residuals, np.maximum(variance, 0)])

    def leave_each_out(self) -> tuple[Floats, Floats]:
        """`leave_out`, with every station as a block of its own."""
        variance = 1 / np.vecdot(self._projected, self._projected)
        return variance * (self._whitener.T @ self._residuals), variance

    def leave_out(self, blocks: list[Ints]) -> tuple[Floats, Floats]:
        """Misfits and their variances at the stations of each block, kriged from all the others.

        With P = K⁻¹ − K⁻¹F(FᵀK⁻¹F)⁻¹FᵀK⁻¹, a block's misfits are (P_bb)⁻¹(Pz)_b and have the
        covariance (P_bb)⁻¹ (Dubrule's identity), so nothing needs solving again.
        """
        weights = self._whitener.T @ self._residuals
        misfits, variances = [], []
        for _, of_one_size in groupby(blocks, key=len):
            rows = np.array(list(of_one_size))
            columns = self._projected[rows]
            covariance = np.linalg.inv(columns @ columns.mT)
            misfits.append(np.vecdot(covariance, weights[rows][:, None]).ravel())
            variances.append(np.diagonal(covariance, axis1=1, axis2=2).ravel())
        return np.concatenate(misfits), np.concatenate(variances)

    @cached_property
    def _projected(self) -> Floats:
        """A matrix A with AAᵀ = P."""
        along_drift = self._whitener.T @ self._terms @ self._mean_covariance
        projected: Floats = self._whitener.T - along_drift @ self._terms.T
        return projected


class LocalKriging:
    """Ordinary kriging from each target's nearest stations.

    Take any trend out first: a neighbourhood often lies along one receiver line, where a plane of
    its own is undetermined.
    """

    def __init__(self, samples: Samples, variogram: Variogram, drift: Drift, count: int) -> None:
        self.samples, self._variogram, self._drift, self._count = samples, variogram, drift, count
        self._points = variogram.reduced(samples.xy - drift.centre)
        self._tree = KDTree(self._points)
        self._own = own_variance(samples, variogram)

    def predict(self, targets: Floats) -> Floats:
        """(2, targets): value and variance."""
        points = self._variogram.reduced(targets - self._drift.centre)
        return self._solve(points, self._tree.query(points, k=self._count)[1])

    def leave_out(self, blocks: list[Ints]) -> tuple[Floats, Floats]:
        """Misfits and their variances at the stations of each block, kriged from the others."""
        rows, sizes = np.concatenate(blocks), [len(block) for block in blocks]
        label = np.full(len(self.samples), -1)
        label[rows] = np.repeat(np.arange(len(blocks)), sizes)
        count = min(self._count, len(self.samples) - max(sizes))
        nearest = self._tree.query(self._points[rows], k=count + max(sizes))[1]
        outside_first = np.argsort(label[nearest] == label[rows, None], axis=1, kind="stable")
        nearest = np.take_along_axis(nearest, outside_first[:, :count], axis=1)
        value, variance = self._solve(self._points[rows], nearest)
        return self.samples.value[rows] - value, variance + self._own[rows] - self._variogram.nugget

    def _solve(self, points: Floats, nearest: Ints) -> Floats:
        answer = np.empty((2, len(points)))
        tile = max(1, _TILE * 16 // nearest.shape[1])
        for rows in compact_blocks(points, tile):
            covariance, ones, values = self._whiten(points[rows], nearest[rows])
            unmet, weight = 1 - np.vecdot(ones, covariance), np.vecdot(ones, ones)
            value = np.vecdot(covariance, values) + unmet * np.vecdot(ones, values) / weight
            variance = self._variogram.sill - np.vecdot(covariance, covariance) + unmet**2 / weight
            answer[:, rows] = value, np.maximum(variance, 0)
        return answer

    def _whiten(self, points: Floats, nearest: Ints) -> Floats:
        """(3, targets, neighbours): L⁻¹c, L⁻¹1 and L⁻¹z.

        numpy has no batched triangular solve. But the Cholesky factor of K bordered by those
        three vectors holds them, whitened, in its last rows; the corner need only be large.
        """
        is_used = np.zeros(len(self.samples), bool)
        is_used[nearest] = True
        used, count = np.flatnonzero(is_used), nearest.shape[1]
        if len(used) ** 2 > 4 * nearest.size * count:  # scattered targets share few stations
            halves = compact_blocks(points, (len(points) + 1) // 2)
            parts = [self._whiten(points[rows], nearest[rows]) for rows in halves]
            return np.concatenate(parts, axis=1)[:, np.argsort(np.concatenate(halves))]
        among = np.zeros((len(used) + 3, len(used) + 3))
        among[:-3, :-3] = self._variogram.covariance(self._points[used], self._points[used])
        among[-2, :-3], among[-1, :-3] = 1.0, self.samples.value[used]
        among[np.diag_indices(len(among))] += np.append(self._own[used], [1e300] * 3)
        place = np.empty(len(self.samples), np.intp)
        place[used] = np.arange(len(used))
        index = np.empty((len(points), count + 3), np.intp)
        index[:, :-3], index[:, -3:] = place[nearest], len(used) + np.arange(3)
        bordered = among.take(len(among) * index[:, :, None] + index[:, None, :])
        to_used = self._variogram.covariance(points, self._points[used])
        bordered[:, -3, :-3] = np.take_along_axis(to_used, index[:, :-3], axis=1)
        return np.linalg.cholesky(bordered)[:, -3:, :-3].swapaxes(0, 1)
