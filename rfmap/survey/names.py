"""Match the names of stations and shots between files that spell them differently."""

import re
from collections import defaultdict
from collections.abc import Iterable
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from rfmap.arrays import Ints, Texts
from rfmap.errors import InputError

_NUMBER = re.compile(r"(?:\+|(-))?0*([0-9]+?)(?:[.,]([0-9]*?)0*)?")
_THOUSANDS_MARK = re.compile(r"(?<=\d)[., ](?=\d{3}(?!\d))")  # a spreadsheet shows 101,001
_LONGEST_NUMBER = 40


def plain_name(name: str) -> str:
    """The spelling that all forms of one name share.

    >>> [plain_name(name) for name in ("0101", "101.0", "101.50", " a7", "1000")]
    ['101', '101', '101.5', 'a7', '1000']
    """
    name = name.strip()
    if len(name) <= _LONGEST_NUMBER and (number := _NUMBER.fullmatch(name)):
        sign, whole, fraction = number.groups()
        return f"{sign or ''}{whole}{'.' + fraction if fraction else ''}"
    return name.casefold()


def match_names(
    wanted: Iterable[object], known: Iterable[object], *, file: str | PathLike[str]
) -> Ints:
    """The row in ``known`` of each name in ``wanted``, or -1.

    An exact match wins. Otherwise leading zeros, a zero fraction and case do not count, as long
    as that leaves one candidate. ``file`` is named in the error where it leaves several.

    >>> match_names(["101.0", "7", "0102"], ["102", "101"], file="lags.csv").tolist()
    [1, -1, 0]
    """
    names = [str(name) for name in known]
    exact: defaultdict[str, list[int]] = defaultdict(list)
    loose: defaultdict[str, list[int]] = defaultdict(list)
    for row, name in enumerate(names):
        exact[name].append(row)
        for spelling in _readings(name):
            loose[spelling].append(row)
    asked = [str(name) for name in wanted]

    def find(name: str) -> int:
        rows = exact.get(name)
        if rows is None:
            rows = sorted({row for spelling in _readings(name) for row in loose.get(spelling, ())})
        if len(rows) > 1:
            raise _ambiguous(name, [names[row] for row in rows], file)
        return rows[0] if rows else -1

    found = {name: find(name) for name in dict.fromkeys(asked)}
    return np.array([found[name] for name in asked], dtype=np.intp)


def _readings(name: str) -> set[str]:
    """1,000 could be 1 or a thousand."""
    return {plain_name(name), plain_name(_THOUSANDS_MARK.sub("", name))}


def number_names(numbers: ArrayLike) -> Texts:
    """Numbers from headers as names. NaN has none.

    >>> number_names([101.0, 101.5, np.nan]).tolist()
    ['101', '101.5', '']
    """
    distinct, row = np.unique(np.asarray(numbers, dtype=float), return_inverse=True)
    names = ["" if np.isnan(number) else f"{number + 0:.15g}" for number in distinct]
    return np.array(names, dtype=str)[row]


def some(names: Iterable[object], most: int = 5) -> str:
    """A few of ``names``, for a message.

    >>> some(range(8), 3)
    '0, 1, 2 and 5 more'
    """
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "shot"), counted(1200, "shot")
    ('1 shot', '1,200 shots')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _ambiguous(name: str, candidates: list[str], file: str | PathLike[str]) -> InputError:
    if len(set(candidates)) == 1:
        return InputError.at(
            file, f"{candidates[0]!r} is listed {len(candidates)} times.", "Keep one row for it."
        )
    return InputError.at(
        file,
        f"{name!r} could mean any of {some(map(repr, candidates))}.",
        "Spell the name exactly as in the other file.",
    )
