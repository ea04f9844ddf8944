"""The graph of neighbouring receivers, and delays from their differences along it.

On a straight line the graph is the chain of receivers, and the solution is the running sum.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay, KDTree

from rfmap.arrays import Floats, Ints

_ROBUST_ROUNDS = 8
_DRAWS = 128
_PLACES = 1e5
"""Positions are told apart to one part in this many of the survey's radius."""


@dataclass(frozen=True)
class Steps:
    """Measured differences in delay: that of each pair's second station less its first's."""

    pairs: Ints
    """(steps, 2)."""
    lag: Floats
    sd: Floats


def adjacent_pairs(position: Floats, stations: Ints) -> Ints:
    """Pairs of ``stations`` with no third between them (the Gabriel graph). It is connected.

    >>> line = np.array([[0.0, 0], [10, 0], [20, 0], [30, 0]])
    >>> adjacent_pairs(line, np.array([0, 1, 3])).tolist()
    [[0, 1], [1, 3]]
    """
    if len(stations) < 2:
        return np.zeros((0, 2), np.intp)
    points = position[stations] - position[stations].mean(axis=0)
    # Stations at one place have no triangulation, so each is joined to the first of them.
    cells = np.rint(points * _PLACES / max(float(np.abs(points).max()), 1.0))
    places, first, place = np.unique(cells, axis=0, return_index=True, return_inverse=True)
    repeats = np.column_stack([first[place.ravel()], np.arange(len(points))])
    return np.asarray(stations[_distinct(np.vstack([first[_gabriel(places)], repeats]))])


def near_pairs(position: Floats, stations: Ints, nearest: int) -> Ints:
    """The adjacent pairs, and each station with its ``nearest`` others, which closes loops."""
    ranks = np.arange(min(nearest + 1, len(stations))) + 1
    _, others = KDTree(position[stations]).query(position[stations], ranks)
    pairs = np.column_stack([np.repeat(stations, len(ranks)), stations[others.ravel()]])
    return _distinct(np.vstack([pairs, adjacent_pairs(position, stations)]))


def lengths(position: Floats, pairs: Ints) -> Floats:
    """The distance across each pair."""
    return np.asarray(np.linalg.norm(position[pairs[:, 1]] - position[pairs[:, 0]], axis=1))


def differences(pairs: Ints, stations: int) -> sparse.csr_array:
    """The matrix that takes each pair's first value from its second."""
    signs, rows = np.tile([-1.0, 1.0], len(pairs)), np.repeat(np.arange(len(pairs)), 2)
    return sparse.csr_array((signs, (rows, pairs.ravel())), (len(pairs), stations))


def integrate(steps: Steps, stations: int) -> tuple[Floats, Steps]:
    """Delays with mean zero that best fit the steps, and the steps with the doubt they earned.

    A step that does not close its loops, as after a skipped cycle, loses its weight (Cauchy).
    """
    matrix, sd = differences(steps.pairs, stations), steps.sd
    for _ in range(_ROBUST_ROUNDS):
        delay = _solve(matrix, sd, steps.lag[:, None])[:, 0]
        last, sd = sd, np.hypot(steps.sd, (matrix @ delay - steps.lag) / 2)
        if np.allclose(sd, last, rtol=0.1, atol=0):
            break
    return delay, Steps(steps.pairs, steps.lag, sd)


def integration_sd(steps: Steps, stations: int, datum: int) -> Floats:
    """The error of each delay against the ``datum`` station's, from solving for random errors."""
    noise = steps.sd[:, None] * np.random.default_rng(0).standard_normal((len(steps.sd), _DRAWS))
    delays = _solve(differences(steps.pairs, stations), steps.sd, noise)
    return np.asarray(np.sqrt(np.square(delays - delays[datum]).mean(axis=1)))


def _gabriel(places: Floats) -> Ints:
    # Nor have collinear points: add a distant frame. A slight shake settles ties on a grid.
    points = places + 0.01 * np.random.default_rng(0).standard_normal(places.shape)
    frame = 10 * _PLACES * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    triangles = Delaunay(np.vstack([points, frame])).simplices
    pairs = _distinct(triangles[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2))
    pairs = pairs[pairs[:, 1] < len(points)]
    nearest, _ = KDTree(points).query(points[pairs].mean(axis=1))
    return np.asarray(pairs[nearest >= (0.5 - 1e-9) * lengths(points, pairs)])


def _solve(matrix: sparse.csr_array, sd: Floats, lags: Floats) -> Floats:
    weighted = matrix.T * (sd.max() / sd) ** 2
    normal = weighted @ matrix + 1e-9 * sparse.eye_array(matrix.shape[1])
    return np.asarray(splu(normal.tocsc()).solve(weighted @ lags))


def _distinct(pairs: Ints) -> Ints:
    return np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)
