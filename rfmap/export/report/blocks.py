"""The parts that a report is made of. Plain text in them is escaped when the page is filled."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from markupsafe import Markup

from rfmap.export.figures.colours import png_address
from rfmap.export.figures.svg import tag
from rfmap.running.cache import Cache

MOST_ROWS = 40
"""A longer table is cut short, and says where the rest is."""
_MOST_COLUMNS = 5


@dataclass(frozen=True)
class Figure:
    """Pictures in rows of ``across``, under one caption."""

    panels: Sequence[Markup]
    caption: str
    across: int = 2


@dataclass(frozen=True)
class Table:
    """Text in cells. The first ``words`` columns are set to the left, the rest to the right."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: int = 1


@dataclass(frozen=True)
class Bullets:
    """A list under a few words."""

    title: str
    items: Sequence[str]


Block: TypeAlias = Figure | Table | Bullets | str


@dataclass(frozen=True)
class Chapter:
    """Blocks under a heading. One with no blocks is left out."""

    title: str
    blocks: Sequence[Block]


class Picture(Protocol):
    """A dataclass that holds all that one of matplotlib's figures shows."""

    @property
    def title(self) -> str: ...

    def draw(self) -> bytes: ...


def kept(picture: Picture, cache: Cache) -> Markup:
    """A panel from the cache if it is there, so that an update seldom has to import matplotlib."""
    address = png_address(cache.remember("figure", picture, picture.draw))
    return tag("img", src=address, alt=picture.title)


def side_by_side(
    caption: str,
    heading: str,
    columns: Mapping[str, Mapping[str, str]],
    *,
    blank: str,
    words: int = 1,
) -> Iterator[Table]:
    """Columns of cells by row name, in as many tables as it takes to fit the page."""
    names = list(columns)
    for first in range(0, len(names), _MOST_COLUMNS):
        shown = names[first : first + _MOST_COLUMNS]
        keys = dict.fromkeys(key for name in shown for key in columns[name])
        rows = [(key, *(columns[name].get(key, blank) for name in shown)) for key in keys]
        if rows:
            yield Table(caption, (heading, *shown), rows, words)


def across_for(panels: int) -> int:
    """How many panels to a row leave the fewest gaps.

    >>> [across_for(panels) for panels in range(1, 7)]
    [2, 2, 3, 2, 3, 3]
    """
    return 2 if panels in (1, 2, 4) else 3


def rest_in(count: int, place: str) -> str:
    """For the caption of a table that shows `MOST_ROWS` of ``count`` rows."""
    return f" These are the first {MOST_ROWS} of {count:,}; see {place}." * (count > MOST_ROWS)
