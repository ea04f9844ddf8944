"""Open a table of any format as rows of text, beginning at its header."""

import csv
import logging
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

from rfmap.errors import InputError, LimitError
from rfmap.survey.limits import MAX_TABLE_BYTES
from rfmap.survey.names import some
from rfmap.survey.paths import reading
from rfmap.survey.tables.layers import layer_sources, read_layers
from rfmap.survey.text import normalized, read_text

Row: TypeAlias = tuple[int, Sequence[str]]
"""A line number and the cells on that line."""

Score: TypeAlias = Callable[[Sequence[str]], tuple[bool, int]]
"""Whether a row names all the required columns, and how many of the wanted ones."""

_LOG = logging.getLogger(__name__)
_CELL_ERROR = r"N/A|N[VB]\b|DIV/0!|[^\W\d_]{3,7}[!?]([,;|\t]|$)"  # as #VALUE!, in any language
_COMMENT = re.compile(r"\s*(#(?!" + _CELL_ERROR + r")|//|[%!]\s|[-=_+:]{3,}[-=_+:|,;\s]*$)")
_LINES_PAST_HEADER = 12  # a title may name the required columns too
_HEADER_SEARCH_LINES = 500
_DELIMITERS = ("\t", ";", ",", "|", " ", "  ")
# "lag (ms)" is one word, and "(m) (ms)" two.
_WORD = re.compile(r'"([^"]*)"|([(\[]\S*|\S+(?: [(\[][^\s)\]]*[)\]])?)')
_PHRASE = re.compile(r"\S+(?: \S+)*")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    """A text file, a sheet of a workbook or a layer."""

    name: str
    header: Sequence[str]
    rows: Iterable[Row]
    delimiter: str = ""
    guessed_encoding: bool = False


def open_sheets(path: Path, score: Score, crs: str | None) -> list[Sheet]:
    """Every table in a file. The header of each is the row that scores best."""
    with reading(path), path.open("rb") as file:
        magic = file.read(64)
    if sources := layer_sources(path, magic):
        return [_layer(name, frame) for name, frame in read_layers(path, sources, crs)]
    if magic.startswith(b"PK\x03\x04"):
        return _worksheets(path, score)
    if magic.startswith(_OLD_EXCEL):
        raise InputError.at(
            path, "this is an old or encrypted Excel file.", "Save it as .xlsx or as CSV."
        )
    return [_text_sheet(path, score)]


def _text_sheet(path: Path, score: Score) -> Sheet:
    text = read_text(path)
    lines = text.content.split("\n")
    number, delimiter, header = _find_header(path, lines, score)
    if len(header) == 1 and ";" not in text.content:
        delimiter = "\t"  # one column: a comma in it is a decimal comma
    elif delimiter in " \t" and _has_row_names(lines[number - 1 : number + 1], delimiter):
        header = ["", *header]
    rows = _split_rows(path, lines, number, delimiter)
    return Sheet("", header, rows, delimiter, text.guessed)


def _has_row_names(lines: list[str], delimiter: str) -> bool:
    """R starts each row with a quoted name, which has no heading."""
    counts = [len(_split_header(line, delimiter)) for line in lines if line.startswith('"')]
    return len(counts) == 2 and counts[1] == counts[0] + 1


def _find_header(path: Path, lines: list[str], score: Score) -> tuple[int, str, list[str]]:
    """The line number, the delimiter and the cells of the likeliest header."""
    candidates = []
    last = _HEADER_SEARCH_LINES
    for number, line in enumerate(lines, 1):
        for delimiter in _DELIMITERS if line.strip() else ():
            header, is_comment = _split_header(line, delimiter), bool(_COMMENT.match(line))
            fits, count = score(header)
            is_delimited = " " not in delimiter and len(header) > 1
            candidates.append(
                ((fits, count, not is_comment, is_delimited), number, delimiter, header)
            )
            if fits and not is_comment:
                last = min(last, number + _LINES_PAST_HEADER)
        if number >= last:
            break
    if not candidates:
        raise InputError.at(path, "the file is empty.", "Give it a header line and rows.")
    return max(candidates, key=lambda candidate: candidate[0])[1:]


def _split_header(line: str, delimiter: str) -> list[str]:
    line = line.lstrip("#/%! ")
    if " " in delimiter:
        return _words(line, delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


def _words(line: str, delimiter: str) -> list[str]:
    if delimiter == "  ":
        return _PHRASE.findall(line)
    return [quoted or word for quoted, word in _WORD.findall(line)]


def _uncommented(path: Path, lines: list[str], header: int, delimiter: str) -> Iterator[str]:
    """The lines under the header, with comments and ruled lines made empty."""
    marks = lines[header - 1].count(delimiter) if " " not in delimiter else 0
    hidden = []
    for number, line in enumerate(islice(lines, header, None), header + 1):
        is_comment = not line[:1].isalnum() and _COMMENT.match(line)
        if is_comment and re.match(r"#\w", line) and line.count(delimiter) == marks > 0:
            hidden.append(number)
        yield "\n" if is_comment else line.rstrip(" ") + "\n"
    if hidden:
        _LOG.warning(
            f"{path}: rows that start with # are taken for comments (line {some(hidden)}). "
            "If the # is part of a name, put the name in quotes."
        )


def _split_rows(path: Path, lines: list[str], header: int, delimiter: str) -> Iterator[Row]:
    body = _uncommented(path, lines, header, delimiter)
    if " " in delimiter:
        for number, line in enumerate(body, header + 1):
            yield number, _words(re.sub(r"\s#\s.*", "", line), delimiter)
        return
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    number = header + 1
    try:
        for cells in reader:
            if header + reader.line_num > number and _swallows_rows(cells, delimiter):
                raise csv.Error
            yield number, cells
            number = header + reader.line_num + 1
    except csv.Error:
        raise InputError.at(
            path,
            "a quotation mark opens a cell that runs on over the next rows.",
            "Close it or remove it.",
            place=f"line {number}",
        ) from None


def _swallows_rows(cells: Sequence[str], delimiter: str) -> bool:
    """Whether a cell of several lines holds what look like rows, rather than a long note."""
    later_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line.count(delimiter) >= max(len(cells) - 1, 1) for line in later_lines)


def _worksheets(path: Path, score: Score) -> list[Sheet]:
    import zipfile

    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > MAX_TABLE_BYTES:
                raise LimitError.at(path, "the workbook unpacks to over 1 GB.", "Save it as CSV.")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            return [_worksheet(sheet, score) for sheet in book.worksheets]
    except LimitError:
        raise
    except Exception as error:  # a damaged workbook fails anywhere in zipfile, XML or openpyxl
        raise InputError.at(
            path, f"this is not a readable .xlsx workbook ({error}).", "Save it as .xlsx or CSV."
        ) from None


def _worksheet(sheet: Any, score: Score) -> Sheet:
    sheet.reset_dimensions()  # some writers state a size that is too small
    cells = ([_cell(value) for value in row] for row in sheet.iter_rows(values_only=True))
    rows = [(number, row) for number, row in enumerate(cells, 1) if any(row)]
    if not rows:
        return Sheet(sheet.title, [], [])
    first = max(range(min(len(rows), _HEADER_SEARCH_LINES)), key=lambda row: score(rows[row][1]))
    body = [(number, row) for number, row in rows[first + 1 :] if not row[0].startswith("# ")]
    return Sheet(sheet.title, rows[first][1], body)


def _layer(name: str, frame: Any) -> Sheet:
    texts = [
        [_cell(value) for value in cells.astype(object).where(cells.notna(), None)]
        for _, cells in frame.items()
    ]
    return Sheet(name, list(frame.columns), list(enumerate(zip(*texts, strict=True), 1)))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else normalized(str(value))
