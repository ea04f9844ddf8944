"""Give two models of one station the same boundaries, so that they can be fitted together."""

from typing import TypeAlias

import numpy as np

from rfmap.arrays import Floats
from rfmap.profiles.model import THICKNESS

_Path: TypeAlias = tuple[float, list[int], list[int]]
"""A cost, and the boundaries of each model that are paired."""

_UNMATCHED = 0.6
"""The cost of a boundary that only one model has, as a distance in the logarithm of depth."""
_NEAR = 1.5
"""A boundary within this factor of the parting depth parts shallow from deep well enough."""


def depths(rows: Floats) -> Floats:
    """Of the boundaries of one model's (layers + 1, 5) logarithms."""
    return np.asarray(np.exp(rows[:-1, THICKNESS]).cumsum())


def with_boundary(rows: Floats, depth: float) -> Floats:
    """The same ground, with the layer at ``depth`` cut in two."""
    bases = depths(rows)
    k = int(np.searchsorted(bases, depth))
    cut = np.insert(rows, k, rows[k], axis=0)
    cut[:-1, THICKNESS] = np.log(np.diff(np.insert(bases, k, depth), prepend=0))
    return cut


def parted(pair: tuple[Floats, Floats], depth: float) -> tuple[Floats, Floats]:
    """Cut a top layer that reaches far below ``depth``, so that its two parts can change apart."""
    if min(depths(rows)[0] for rows in pair) < _NEAR * depth:
        return pair
    return with_boundary(pair[0], depth), with_boundary(pair[1], depth)


def united(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Each model with the boundaries that only the other has. The two bases are one boundary."""
    inner = [np.log(depths(rows)) for rows in (first, second)]
    matched = _align(inner[0][:-1], inner[1][:-1])
    anchors = [
        np.exp([-np.inf, *own[[*pairs, -1]]]) for own, pairs in zip(inner, matched, strict=True)
    ]
    # Between matched boundaries, a new one keeps its place in proportion.
    for own, other in ((0, 1), (1, 0)):
        for depth in np.exp(np.delete(inner[other][:-1], matched[other])):
            place = float(np.interp(depth, anchors[other], anchors[own]))
            first, second = (
                (with_boundary(first, place), second)
                if own == 0
                else (first, with_boundary(second, place))
            )
    return first, second


def _align(first: Floats, second: Floats) -> tuple[list[int], list[int]]:
    """The pairs of boundaries, in order, that lie closest on the whole (Needleman–Wunsch)."""
    best: dict[tuple[int, int], _Path] = {}
    for i in range(len(first) + 1):
        for j in range(len(second) + 1):
            ways: list[_Path] = [(0.0, [], [])] if i == j == 0 else []
            for before in ((i - 1, j), (i, j - 1)):
                if before in best:
                    ways.append((best[before][0] + _UNMATCHED, *best[before][1:]))
            if i and j:
                cost, left, right = best[i - 1, j - 1]
                ways.append(
                    (cost + abs(first[i - 1] - second[j - 1]), [*left, i - 1], [*right, j - 1])
                )
            best[i, j] = min(ways)
    return best[len(first), len(second)][1:]
