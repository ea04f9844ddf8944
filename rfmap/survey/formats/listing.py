"""The traces of a vintage as their headers list them, before they are joined into records.

Headers repeat themselves, so each trace only points to a *sighting*: one distinct description of
a shot or of a station. A station whose position jitters has many sightings.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol, Self, get_args

import numpy as np
import pandas as pd

from rfmap.arrays import Bools, Floats, Ints
from rfmap.survey.settings.inputs import CoordinateUnit

UNITS: tuple[str, ...] = ("", *get_args(CoordinateUnit))
"""The column ``unit`` of a sighting is a position in this. The first is for none stated."""

SHOT_COLUMNS = ("number", "point", "x", "y", "elevation", "depth", "unit")
STATION_COLUMNS = ("line", "point", "x", "y", "elevation", "unit")

KILLED_CODES = (2, 3)
"""The trace codes for dead and dummy."""

_PER_TRACE = ("store", "address", "start", "code", "killed", "channel", "shot", "station")


class Store(Protocol):
    """Traces of one length and one sample interval, in one file."""

    @property
    def path(self) -> Path: ...
    @property
    def samples(self) -> int: ...
    @property
    def interval(self) -> float: ...

    def load(self, addresses: Ints, count: int) -> Floats:
        """The first ``count`` samples of the traces at ``addresses``, as float32."""


@dataclass(frozen=True)
class Listing:
    """Arrays with one row for each trace, in the order of the files, and what they point to."""

    stores: tuple[Store, ...]
    shots: Floats
    stations: Floats
    """Sightings, in `SHOT_COLUMNS` and `STATION_COLUMNS`. Unknown is NaN; heights are metres."""
    store: Ints
    address: Ints
    start: Floats
    code: Ints
    """The value of the component field."""
    killed: Bools
    """The trace code says dead or dummy, whichever field holds the component."""
    channel: Ints
    shot: Ints
    station: Ints
    vertical_down: bool = False
    codes_are_zne: bool = False
    """Trace codes 15, 16 and 17 are known to mean vertical, north and east."""

    def __len__(self) -> int:
        return len(self.address)

    @property
    def path(self) -> Path:
        """The file to name in a message about all of them."""
        return self.stores[0].path

    def only(self, keep: Bools) -> Self:
        """The listing of some of the traces."""
        if keep.all():
            return self
        return replace(self, **{name: getattr(self, name)[keep] for name in _PER_TRACE})


def joined(parts: Sequence[Listing]) -> Listing:
    """One listing of the traces in ``parts``."""
    if len(parts) == 1:
        return parts[0]
    stores = {store: None for part in parts for store in part.stores}
    store_row = {store: row for row, store in enumerate(stores)}

    def merged(table: str, column: str) -> tuple[Floats, Ints]:
        tables = [getattr(part, table) for part in parts]
        sightings, row = distinct_rows(np.concatenate(tables))
        rows = np.split(row, np.cumsum([len(table) for table in tables])[:-1])
        return sightings, _pointers(rows, (getattr(part, column) for part in parts))

    shots, shot = merged("shots", "shot")
    stations, station = merged("stations", "station")
    rows = [compact(np.array([store_row[store] for store in part.stores])) for part in parts]
    store = _pointers(rows, (part.store for part in parts))
    plain = ("address", "start", "code", "killed", "channel")
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in plain
    }
    return replace(
        parts[0], stores=tuple(stores), shots=shots, stations=stations, store=store,
        shot=shot, station=station, **columns,
    )  # fmt: skip


def sightings(columns: Sequence[str], **values: Floats | float) -> tuple[Floats, Ints]:
    """The distinct rows of ``values``, one to a trace, and each trace's row among them."""
    given = np.broadcast_arrays(*(values.get(name, np.nan) for name in columns))
    table = np.array(given, dtype=float)
    # Neighbouring traces mostly share their shot or their station: look only where that changes.
    bits = table.view(np.uint64)
    changes = np.r_[True, (bits[:, 1:] != bits[:, :-1]).any(axis=0)]
    distinct, row = distinct_rows(table[:, changes].T)
    return distinct, row[changes.cumsum() - 1]


def distinct_rows(table: Floats) -> tuple[Floats, Ints]:
    """The distinct rows in order of appearance, and where each row is among them.

    Rows are told apart by a 64-bit hash, which is ten times faster than sorting them.

    >>> distinct_rows(np.array([[5.0, np.nan], [1.0, 2.0], [5.0, np.nan]]))[1].tolist()
    [0, 1, 0]
    """
    digest = np.zeros(len(table), np.uint64)
    for column in table.T:
        digest = pd.util.hash_array(digest ^ column.view(np.uint64))
    row, found = pd.factorize(digest, size_hint=1024)
    distinct = np.empty((len(found), table.shape[1]))
    distinct[row] = table
    return distinct, compact(row)


def compact(values: Ints | Floats) -> Ints:
    """Whole numbers in the smallest signed type that holds them, to keep an index small."""
    largest = max(values.max(initial=0), -values.min(initial=0))
    return values.astype(np.min_scalar_type(-int(largest) - 1))


def count_skipped(skipped: dict[str, int], counts: Mapping[str, int | np.integer]) -> None:
    """Add to the tally of traces left out."""
    for reason, count in counts.items():
        if count:
            skipped[reason] = skipped.get(reason, 0) + int(count)


def _pointers(rows: Iterable[Ints], pointers: Iterable[Ints]) -> Ints:
    return np.concatenate([row[pointer] for row, pointer in zip(rows, pointers, strict=True)])
