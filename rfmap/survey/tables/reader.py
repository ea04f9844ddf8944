"""The one reader of users' tables: CSV, TSV, spaced text, xlsx and GIS layers."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.arrays import Floats
from rfmap.errors import InputError
from rfmap.survey.names import some
from rfmap.survey.possible import BOUNDS, impossible, likely_cause, no_value_codes
from rfmap.survey.tables.columns import find_columns, look_alike
from rfmap.survey.tables.coordinates import crs_unit, in_crs
from rfmap.survey.tables.layers import LAYER_SUFFIXES
from rfmap.survey.tables.numbers import CellError, decimal_mark, parse_numbers, shows_groups
from rfmap.survey.tables.sheets import Row, Sheet, open_sheets
from rfmap.survey.tables.unit_rows import are_units, are_words, other_unit
from rfmap.survey.text import warn_of_code_page

_LOG = logging.getLogger(__name__)
_GUARDED_FORMULA = re.compile(r"^'(?='*[=+\-@\t\r])")
_TYPED_UNITS = {"m": "m", "ms": "ms", "km": "km", "mps": "m/s", "deg": "°"}
_SUMMARY = re.compile(r"(?i)(grand )?(totals?|sum|mean|average):?")
_TEXT_FORMULA = re.compile(r'^="(.*)"$')
_FAR_EXTENTS = 20  # of a survey; the origin of a local grid may lie some way off
_ROWS_OF_UNITS = 3  # a logger writes a remark, a unit and a statistic under each heading
_SET_BY_HAND = re.compile(r".*(_sd|_min|_max|_deg)(_\w+)?|sd")
"""Columns in which one far value may well be typed into several rows."""


def read_table(
    path: Path,
    *,
    numbers: Sequence[str] = (),
    texts: Sequence[str] = (),
    optional: Sequence[str] = (),
    crs: str | None = None,
    blanks: Sequence[str] = (),
    positions: Sequence[str] = ("x", "y", "longitude", "latitude"),
) -> pd.DataFrame:
    """Read the named columns, indexed by line number in the file.

    Columns that are also in ``optional`` may be absent, and then hold NaN or "". One that is in
    ``optional`` alone is a number. ``attrs["found"]`` names those that the file has, and
    ``attrs["unused"]`` its other headings. The points of a GIS layer are its columns x and y,
    converted to ``crs`` if that is given. ``blanks`` are further words, in lower case, that stand
    for no number. Codes for no value become NaN, with a warning. In the columns
    ``positions`` only the large ones do, since a line may lie at any round coordinate.
    """
    path = Path(path)
    wanted = list(dict.fromkeys([*texts, *numbers, *optional]))
    required = [name for name in wanted if name not in optional]
    labels = [name for name in texts if not name.endswith(("_ms", "_deg"))]
    sheet, places = _find_table(path, wanted, required, crs)
    lines, cells = _collect(path, sheet, places, max((places[n] for n in required), default=0) + 1)
    axes = [name for name in positions if name in places and name not in texts]
    for _ in range(min(len(lines), _ROWS_OF_UNITS)):
        first = [column[0] for name, column in cells.items() if name not in labels]
        # A row with words for its position and no number is no point of the survey.
        if not (are_units(first) or (len(axes) == 2 and len(lines) > 1 and are_words(first))):
            break
        if not are_units(first):
            _LOG.warning(f"{path}: line {lines[0]} holds words and no number, and is passed over.")
        _check_units(path, lines.pop(0), {name: each.pop(0) for name, each in cells.items()}, crs)
    numeric = {name: column for name, column in cells.items() if name not in texts}
    for name, column in numeric.items():
        column[:] = _bare(column, name, blanks)
    mark = decimal_mark(numeric.values(), sheet.delimiter)
    is_grouped = shows_groups(numeric.values())
    table = pd.DataFrame(index=pd.Index(lines, dtype=int, name="line"))
    for name in wanted:
        if name in texts:
            column = _unguarded(cells.get(name, [""] * len(lines)))
            table[name] = pd.Series(column, table.index, dtype=str)
            if sheet.guessed_encoding:
                warn_of_code_page(path, column)
        else:
            read = partial(parse_numbers, in_thousands=is_grouped or name.endswith("_mps"))
            try:
                table[name] = read(cells[name], mark) if name in cells else np.nan
            except CellError as error:
                place = f"line {lines[error.row]}, column {name}"
                raise InputError.at(path, error.problem, error.mend, place=place) from None
            table[name] = _without_codes(path, table[name], is_position=name in positions)
    if len(axes) == 2:
        table.loc[_at_the_origin(path, table[axes]), axes] = np.nan
    if crs and axes:
        headings = [sheet.header[places[name]].strip() for name in axes]
        table[axes] = in_crs(path, headings, table[axes].to_numpy(), crs)
    table.attrs["found"] = tuple(places)
    table.attrs["unused"] = tuple(_unused(sheet, places))
    return table


def refuse_rows(path: Path, bad: pd.Series, problem: str, mend: str) -> None:
    """Raise an error that names the first line of a table at which ``bad`` is true."""
    if bad.any():
        more = f" (and {bad.sum() - 1:,} more)" if bad.sum() > 1 else ""
        raise InputError.at(path, problem, mend, place=f"line {bad.idxmax()}{more}")


def refuse_impossible(path: Path, table: pd.DataFrame, name: str) -> None:
    """Raise an error at the first value of a column that its quantity cannot have."""
    if name in table and (bad := impossible(name, table[name].to_numpy())).any():
        (low, high), cause = BOUNDS[name], likely_cause(name, table[name][bad].iloc[0])
        problem = f"{name} must lie between {low:g} and {high:g}. {cause}"
        mend = "Correct it, or leave the cell empty where there is no value."
        refuse_rows(path, pd.Series(bad, table.index), problem, mend)


def _find_table(
    path: Path, wanted: Sequence[str], required: Sequence[str], crs: str | None
) -> tuple[Sheet, dict[str, int]]:
    """The one sheet or layer that has the columns, and where each of them is."""
    unit = {"ft": "ft", "deg": "deg"}.get(crs_unit(crs) or "", "m")
    shortened = path.suffix.lower() in (".shp", ".zip")
    locate = partial(find_columns, wanted, shortened=shortened, unit=unit)

    def score(header: Sequence[str]) -> tuple[bool, int]:
        found = locate(header)
        return all(name in found for name in required), len(found)

    sheets = open_sheets(path, score, crs)
    fitting = [sheet for sheet in sheets if score(sheet.header)[0]]
    if len(fitting) > 1:
        raise InputError.at(
            path,
            f"several sheets or layers have the columns: {some(sheet.name for sheet in fitting)}.",
            "Save the one that you mean as a file of its own.",
        )
    if not fitting:
        header = max((s.header for s in sheets), key=score, default=[])
        raise _missing(path, [name for name in required if name not in locate(header)], header)
    found = locate(fitting[0].header)
    for name, places in found.items():
        if len(places) > 1:
            raise InputError.at(path, f"{len(places)} columns are named {name}.", "Keep one.")
    first = {name: places[0] for name, places in found.items()}
    unused = _unused(fitting[0], first)
    for name in wanted:
        if name not in found and (heading := look_alike(name, unused)):
            _LOG.warning(f"{path}: the column {heading!r} is not used. {_rename('it', name)}")
    return fitting[0], first


def _unused(sheet: Sheet, places: Mapping[str, int]) -> list[str]:
    others = (text for place, text in enumerate(sheet.header) if place not in places.values())
    return [text.strip() for text in others if text.strip()]


def _missing(path: Path, names: Sequence[str], header: Sequence[str]) -> InputError:
    headings = [heading.strip()[:40] for heading in header if heading.strip()]
    mend = "The table needs a header line that names its columns."
    if path.suffix.lower() in LAYER_SUFFIXES and "x" in names:
        mend = "A layer must hold points, and not lines or polygons."
    if names and (heading := look_alike(names[0], headings)):
        mend = _rename(repr(heading), names[0])
    problem = f"there is no column {' or '.join(names)}. Found: {some(headings, 12) or 'nothing'}."
    return InputError.at(path, problem, mend)


def _rename(column: str, name: str) -> str:
    unit = "the unit of the crs" if name in ("x", "y") else "that unit"
    return f"If {column} is {name}, in {unit}, give it that name."


def _collect(
    path: Path, sheet: Sheet, places: Mapping[str, int], least: int
) -> tuple[list[int], dict[str, list[str]]]:
    """The line numbers of the rows that hold data, and the wanted cells of those rows."""
    headings = [sheet.header[place].strip() for place in places.values()]
    lines: list[int] = []
    kept: list[str] = []
    for line, row in _full_rows(path, sheet, least):
        cells = [row[place].strip() for place in places.values()]
        is_remark = lines and _SUMMARY.fullmatch(row[0])
        if any(cells) and cells != headings and not is_remark:
            lines.append(line)
            kept += cells
    return lines, {name: kept[place :: len(places)] for place, name in enumerate(places)}


def _full_rows(path: Path, sheet: Sheet, least: int) -> Iterator[Row]:
    """Rows with a cell under each heading. One of under ``least`` cells lacks a required one."""
    width = max((place for place, text in enumerate(sheet.header, 1) if text.strip()), default=0)
    short = []
    for line, row in sheet.rows:
        if len(row) == width:
            yield line, row
        elif any(cell.strip() for cell in row):
            if _is_ragged(row, sheet, width):
                raise _ragged(path, line, len(row), width, sheet.delimiter)
            if len(row) < least and sheet.delimiter:
                short.append(line)
            yield line, [*row, *[""] * width]
    if short:
        _LOG.warning(
            f"{path}: some rows have fewer cells than the header (line {some(short)}). "
            "Their last columns are taken as empty."
        )


def _is_ragged(row: Sequence[str], sheet: Sheet, width: int) -> bool:
    """Whether the cells of a row may have slipped from under their headings."""
    if not sheet.delimiter or " " in sheet.delimiter:
        return bool(sheet.delimiter)
    # Under a blank heading there may be a note. Digits there are more likely decimals.
    unnamed, beyond = row[width : len(sheet.header)], row[len(sheet.header) :]
    decimals = sheet.delimiter == "," and any(cell.isdigit() for cell in unnamed[:1])
    return decimals or any(cell.strip() for cell in beyond)


def _check_units(path: Path, line: int, units: Mapping[str, str], crs: str | None) -> None:
    for name, cell in units.items():
        if wanted := other_unit(name, cell, crs_unit(crs)):
            is_position = name in ("x", "y")
            raise InputError.at(
                path,
                f"{cell!r} is not a number, nor the unit of "
                f"{f'the crs {crs}' if is_position else name}: {_TYPED_UNITS.get(wanted, wanted)}.",
                "Convert the column" + (", or give the crs that it is in." if is_position else "."),
                place=f"line {line}, column {name}",
            )


def _without_codes(path: Path, column: pd.Series, *, is_position: bool) -> Floats:
    is_measured = not (is_position or _SET_BY_HAND.fullmatch(str(column.name)))
    codes = no_value_codes(column.to_numpy(), any_repeat=is_measured)
    if is_position:
        codes = [code for code in codes if not -999 < code < 9999]
    for code in codes:
        lines = column.index[column == code]
        _LOG.warning(
            f"{path}: {column.name} is {code:.10g} in line {some(lines)}, far outside its other "
            "values. That is taken as a code for no value."
        )
    return np.where(column.isin(codes), np.nan, column)


def _at_the_origin(path: Path, xy: pd.DataFrame) -> pd.Series:
    """Rows at (0, 0), as a receiver with no fix writes, if the survey lies far from there."""
    zero = (xy == 0).all(axis=1)
    others = xy[~zero].dropna().to_numpy()
    if not zero.any() or len(others) < 3:
        return zero & False
    if np.hypot(*others.T).min() <= _FAR_EXTENTS * np.hypot(*np.ptp(others, axis=0)):
        return zero & False
    _LOG.warning(
        f"{path}: the position is (0, 0) in line {some(xy.index[zero])}, far from all the others. "
        "That is taken as a code for no position."
    )
    return zero


def _ragged(path: Path, line: int, count: int, width: int, delimiter: str) -> InputError:
    mend = {
        ",": "With decimal commas, separate the columns by semicolons. Quote text that has commas.",
        " ": "In a table separated by spaces, write NA for no value and quote text with spaces.",
    }.get(delimiter[:1], "Give every column a heading.")
    problem = f"the row has {count} cells, but the header has {width}."
    return InputError.at(path, problem, mend, place=f"line {line}")


def _bare(cells: list[str], name: str, blanks: Sequence[str]) -> list[str]:
    """The cells without the words for no number, and without the column's own unit."""
    if blanks:
        cells = ["" if cell.lower() in blanks else cell for cell in cells]
    unit = _TYPED_UNITS.get(name.rpartition("_")[2])
    if unit and unit in "".join(cells):
        return [cell.removesuffix(unit).rstrip() or cell for cell in cells]
    return cells


def _unguarded(cells: Sequence[str]) -> list[str]:
    """Undo the two ways of making a spreadsheet show text as text: ``'=a`` and ``="007"``."""
    plain = {cell: _GUARDED_FORMULA.sub("", _TEXT_FORMULA.sub(r"\1", cell)) for cell in set(cells)}
    return [plain[cell] for cell in cells]
