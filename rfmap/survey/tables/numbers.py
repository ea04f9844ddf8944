"""Turn the cells of a table into numbers, in whichever convention they were written."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from rfmap.arrays import Floats

BLANKS = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", "-", "--", "\\n"]
) | {"n.d.", "no data", "nodata"}
"""What people and programs write for no value, in lower case."""

_GROUPING_SPACE = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_SURELY_GROUPED = re.compile(r"\d[.,]\d{3}[.,]\d")
_SWAP_MARKS = str.maketrans(".,", ",.")


class CellError(ValueError):
    """A cell that is not a number, or that could be either of two."""

    def __init__(self, row: int, problem: str, mend: str) -> None:
        super().__init__(problem)
        self.row, self.problem, self.mend = row, problem, mend


def decimal_mark(columns: Iterable[Sequence[str]], delimiter: str) -> str | None:
    """The decimal mark of a table: "." or ",". None if its numbers read well either way.

    >>> decimal_mark([["1,234", "2,5"]], "\\t"), decimal_mark([["1,234"]], "\\t")
    (',', None)
    """
    columns = list(columns)
    if not any("," in "".join(cells) for cells in columns):
        return "."
    votes = [mark for cells in columns for cell in cells if (mark := _evident_mark(cell))]
    if votes:
        return max(".,", key=votes.count)
    return "," if delimiter == ";" else None


def shows_groups(columns: Iterable[Sequence[str]]) -> bool:
    """Whether some number surely has a thousands separator, as 1,966.5 and 5.478.002 have."""
    return any(_SURELY_GROUPED.search("\n".join(cells)) for cells in columns)


def parse_numbers(cells: Sequence[str], mark: str | None, *, in_thousands: bool = False) -> Floats:
    """The numbers in a column, NaN where it has none.

    With a decimal point, 1,966 is a whole number only where ``in_thousands`` makes that likely.

    >>> parse_numbers(["1.966,5", "NA", "−2,5"], ",").tolist()
    [1966.5, nan, -2.5]
    """
    values = _plain_numbers(cells) if mark == "." else None
    if values is None:
        # Beside 950,5 a cell of 1.966 may have been typed by somebody else, in the other style.
        bare_groups = (
            in_thousands
            and mark is not None
            and not any(mark in cell and _other(mark) not in cell for cell in cells)
        )
        values = np.array([_number(row, cell, mark, bare_groups) for row, cell in enumerate(cells)])
    if (infinite := np.isinf(values)).any():
        row = int(infinite.argmax())
        raise CellError(row, f"{cells[row]!r} is not finite.", "Correct it, or leave it empty.")
    return values


def _plain_numbers(cells: Sequence[str]) -> Floats | None:
    if "_" in "".join(cells):  # Python would read 1_2 as 12
        return None
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return None


def _evident_mark(cell: str) -> str | None:
    last = max(".,", key=cell.rfind)
    if last not in cell or _EITHER_WAY.fullmatch(cell) or cell.lower() in BLANKS:
        return None
    return last if cell.count(last) == 1 else _other(last)


def _other(mark: str) -> str:
    return mark.translate(_SWAP_MARKS)


def _number(row: int, cell: str, mark: str | None, bare_groups: bool) -> float:
    if cell.lower() in BLANKS:
        return np.nan
    text = _GROUPING_SPACE.sub("", unicodedata.normalize("NFKC", cell))
    text = text.replace("−", "-").replace("–", "-").removeprefix("'")
    if mark == ",":
        text = text.translate(_SWAP_MARKS)
    if _EITHER_WAY.fullmatch(text) and (mark is None or ("," in text and not bare_groups)):
        raise CellError(
            row,
            f"in {cell!r} the mark could separate decimals or thousands.",
            "Write the numbers with a decimal point and no thousands separator.",
        )
    if _GROUPED.fullmatch(text):
        text = text.replace(",", "")
    elif text.count(",") == 1 and "." not in text:
        text = text.replace(",", ".")  # the other mark, where it cannot be one of thousands
    if not _PLAIN.fullmatch(text):
        raise CellError(
            row, f"{cell[:40]!r} is not a number.", "Correct it, or leave the cell empty."
        )
    return float(text.lower().replace("d", "e"))  # Fortran writes 1.5D+02
