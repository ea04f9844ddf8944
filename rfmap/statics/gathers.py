"""Common-receiver gathers of bounded size: records are summed in narrow classes of offset.

Classes are narrow enough that a reflection needs no moveout inside one, and the two sides of
the spread are kept apart, so that dip does not mix them. The size of a gather thus does not
depend on the number of shots, nor its content on any velocity.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from rfmap.arrays import Bools, Floats, Ints

_CHUNK_SAMPLES = 200_000

Mapper: TypeAlias = Callable[..., Iterator[Any]]
"""Like the built-in ``map``."""


@dataclass(frozen=True)
class OffsetClasses:
    """Classes of signed offset. The sign is that of the ray along the survey's long axis."""

    width: float
    per_side: int
    axis: float
    """Degrees clockwise from grid north."""

    @property
    def max_offset(self) -> float:
        """Metres."""
        return self.width * self.per_side

    @property
    def centres(self) -> Floats:
        """The unsigned offset in the middle of each class."""
        return np.asarray(self.width * np.abs(np.arange(-self.per_side, self.per_side) + 0.5))

    def of(self, offset: Floats, azimuth: Floats) -> Ints:
        """The class of each record, ascending with signed offset."""
        rank = np.minimum(offset // self.width, self.per_side - 1).astype(np.intp)
        forward = np.cos(np.radians(azimuth - self.axis)) >= 0
        return np.asarray(np.where(forward, self.per_side + rank, self.per_side - 1 - rank))


@dataclass(frozen=True)
class ReceiverGathers:
    """Sums over the records in each class of each gather."""

    classes: OffsetClasses
    samples: Floats
    """float32, (gathers, classes, samples). It may be a mapped file: read it `by_chunks`."""
    offset_sum: Floats
    count: Floats
    """(gathers, classes)."""
    mapper: Mapper = map
    """Runs the work on chunks. Threads will do, since they share the samples."""

    @classmethod
    def holding(cls, classes: OffsetClasses, zeros: Floats) -> "ReceiverGathers":
        """Empty gathers whose samples will be summed in ``zeros``."""
        return cls(classes, zeros, np.zeros(zeros.shape[:2]), np.zeros(zeros.shape[:2]))

    @property
    def live(self) -> Bools:
        """Which gathers hold any record."""
        return np.asarray(self.count.any(axis=1))

    def add(self, gather: Ints, offset: Floats, azimuth: Floats, traces: Floats) -> None:
        """Sum each trace into its class of its ``gather``."""
        kind = self.classes.of(offset, azimuth)
        cells, row = np.unique(gather * self.count.shape[1] + kind, return_inverse=True)
        where = np.divmod(cells, self.count.shape[1])
        self.samples[where] += sum_rows(traces, row, len(cells))
        self.offset_sum[where] += np.bincount(row, offset)
        self.count[where] += np.bincount(row)

    def offset(self, gather: Ints, kind: Ints) -> Floats:
        """The mean offset of some filled classes."""
        return self.offset_sum[gather, kind] / self.count[gather, kind]

    def traces(self, gather: Ints, kind: Ints) -> Floats:
        """The mean trace of some filled classes."""
        sums = np.asarray(self.samples[gather, kind])
        sums *= (1 / self.count[gather, kind, None]).astype(np.float32)
        return sums

    def by_chunks(self, work: Callable[[Ints], Floats], items: int) -> Floats:
        """Join the answers of ``work`` on runs of items, each of which reads about one gather."""
        filled = max(1.0, np.count_nonzero(self.count) / len(self.count))
        step = max(1, int(_CHUNK_SAMPLES / (filled * self.samples.shape[2])))
        runs = np.split(np.arange(items), range(step, items, step))
        return np.concatenate(list(self.mapper(work, runs)))


def sum_rows(values: Floats, group: Ints, groups: int) -> Floats:
    """Add up the rows of ``values`` that share a ``group``.

    >>> sum_rows(np.array([[1.0], [2.0], [4.0]]), np.array([1, 0, 1]), 2).ravel()
    array([2., 5.])
    """
    rows = len(group)
    ones = np.ones(rows, values.dtype)
    total: Floats = sparse.csc_array((ones, group, np.arange(rows + 1)), (groups, rows)) @ values
    return total
