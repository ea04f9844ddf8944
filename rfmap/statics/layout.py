"""The shape of a survey: its long axis, a line to draw it along, and bins to stack in."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from rfmap.arrays import Floats, Ints
from rfmap.estimates import distances
from rfmap.statics.neighbours import adjacent_pairs, lengths

_LINE_ASPECT = 0.15
"""A survey narrower than this share of its length is binned as a line."""


@dataclass(frozen=True)
class Bins:
    """Square bins along the survey's axes. A line has one row, which takes all of its width."""

    origin: Floats
    axes: Floats
    """(2, 2): unit vectors along and across the survey, in rows."""
    size: float
    columns: int
    rows: int

    @classmethod
    def covering(cls, points: Floats, axes: Floats, size: float, most: int) -> "Bins":
        """Bins of ``size`` over the points, or larger ones if there would be over ``most``."""
        local = points @ axes.T
        length, width = np.ptp(local, axis=0)
        width *= width > _LINE_ASPECT * length
        size = max(size, length / most, np.sqrt(length * width / most))
        columns, rows = round(length / size) + 1, round(width / size) + 1
        across = local[:, 1].min() if rows > 1 else np.median(local[:, 1])
        return cls(np.array([local[:, 0].min(), across]) @ axes, axes, size, columns, rows)

    def __len__(self) -> int:
        return self.columns * self.rows

    @property
    def centres(self) -> Floats:
        """(bins, 2)."""
        row, column = np.divmod(np.arange(len(self)), self.columns)
        return np.asarray(self.origin + self.size * np.column_stack([column, row]) @ self.axes)

    def between(self, shot: Floats, station: Floats, share: Floats) -> Ints:
        """(records, n): the bins that lie (records or 1, n) shares of the way to each station."""
        start = ((shot - self.origin) @ self.axes.T / self.size + 0.5).astype(np.float32)
        way = ((station - shot) @ self.axes.T / self.size).astype(np.float32)
        column, row = (
            np.clip(start[:, [axis]] + share * way[:, [axis]], 0, count - 1).astype(np.intp)
            for axis, count in enumerate((self.columns, self.rows))
        )
        return row * self.columns + column


def survey_axes(position: Floats) -> Floats:
    """Unit vectors along and across the smallest rectangle round the stations, eastward."""
    outline = shapely.oriented_envelope(shapely.multipoints(position - position.mean(axis=0)))
    sides = np.vstack([np.diff(shapely.get_coordinates(outline), axis=0), [1e-9, 0]])
    along = sides[np.linalg.norm(sides, axis=1).argmax()]
    east, north = along / np.linalg.norm(along) * (1 if tuple(along) > (0, 0) else -1)
    return np.array([[east, north], [-north, east]])


def profile(position: Floats, axes: Floats) -> tuple[Ints, Floats]:
    """Stations in order along a line, or along a path through the middle of a 3D survey.

    Also gives their distances along it.
    """
    pairs = adjacent_pairs(position, np.arange(len(position)))
    along, across = ((position - position.mean(axis=0)) @ axes.T).T
    is_line = len(pairs) < 1.05 * len(position)
    aside = 0 if is_line else np.abs(across)
    first, last = (along + aside).argmin(), (along - aside).argmax()
    # Squared lengths favour short hops, so that the path keeps to one receiver line.
    cost = lengths(position, pairs) ** 2 + 1e-9
    graph = sparse.csr_array((cost, tuple(pairs.T.astype(np.int32))), (len(position),) * 2)
    reached, previous = dijkstra(graph, directed=False, indices=first, return_predecessors=True)
    path = [last]
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
    order = np.argsort(reached) if is_line else np.array(path[::-1])
    return order, distances(position[order])


def conversion_share(offset: Floats, depth: Floats, gamma: float) -> Floats:
    """How far towards the receiver a P wave converts to S, as a share of the offset.

    Thomsen's (1999) form, c0 + c2 r² / (1 + c3 r²) with r = offset / depth. It runs from the
    asymptote c0 = γ / (1 + γ) at great depth to 1 at the surface.

    >>> conversion_share(np.array(500.0), np.array([1e9, 0.0]), 2.0).round(3)
    array([0.667, 1.   ])
    """
    c0 = gamma / (1 + gamma)
    c2 = gamma * (gamma - 1) / (2 * (gamma + 1) ** 3)
    return np.asarray(c0 + c2 * offset**2 / (depth**2 + c2 / (1 - c0) * offset**2 + 1e-9))
