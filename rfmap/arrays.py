"""Names for the arrays that pass between modules, and row operations on dataclasses of them."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.str_]

Table = TypeVar("Table")
"""A dataclass whose arrays, and those of the dataclasses in it, share their first axis."""


def take_rows(table: Table, rows: Ints | Bools | slice) -> Table:
    """The chosen rows of every array."""
    return _each_array(lambda array: array[rows], table)


def join_rows(tables: Sequence[Table]) -> Table:
    """The rows of all the tables, one after another."""
    return _each_array(lambda *arrays: np.concatenate(arrays), *tables)


def replace_rows(table: Table, rows: Ints, new: Table) -> Table:
    """A copy of ``table`` with the rows of ``new`` in place of ``rows``."""

    def replaced(array: NDArray[Any], values: NDArray[Any]) -> NDArray[Any]:
        copy = array.astype(np.result_type(array, values))
        copy[rows] = values
        return copy

    return _each_array(replaced, table, new)


def even_rows(count: int, most: int) -> Ints:
    """Up to ``most`` of ``count`` rows, spread evenly from the first to the last.

    >>> even_rows(9, 3).tolist(), even_rows(2, 3).tolist()
    ([0, 4, 8], [0, 1])
    """
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def _each_array(function: Callable[..., NDArray[Any]], *tables: Table) -> Table:
    first: Any = tables[0]
    changes = {}
    for field in dataclasses.fields(first):
        values = [getattr(table, field.name) for table in tables]
        if isinstance(values[0], np.ndarray):
            changes[field.name] = function(*values)
        elif dataclasses.is_dataclass(values[0]):
            changes[field.name] = _each_array(function, *values)
    changed: Table = dataclasses.replace(first, **changes)
    return changed
