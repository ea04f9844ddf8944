"""Record picks and rejections in the overrides file.

The user may keep that file by hand or in a spreadsheet, so its encoding, delimiter, comments and
other rows stay as they are. Of two rows for one station, rfmap obeys the later.
"""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from qgis.PyQt.QtCore import QIODevice, QSaveFile

from ..errors import PluginError

NEW_FILE = "vintage,station,lag_ms,lag_min_ms,lag_max_ms,inline_azimuth_deg,reject,note\n"
ON_THE_LAG = ("lag_ms", "lag_sd_ms", "lag_min_ms", "lag_max_ms", "reject", "action")
ENCODINGS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# A spreadsheet would take such a name for a formula. rfmap drops the quote put before it.
FORMULA = re.compile(r"'*[=+\-@\t\r]")


@dataclass(frozen=True)
class Edit:
    """What the user says of one station's lag in one vintage."""

    lag_ms: float | None = None
    reject: bool = False


def read_edit(path: Path, vintage: str, station: str) -> Edit | None:
    """The pick or rejection on record for a station, if any."""
    if not path.exists():
        return None
    table = _Table.load(path)
    edits = [_edit_in(table.named(row)) for row in table.rows_of(vintage, station)]
    return next((edit for edit in reversed(edits) if edit), None)


def write_edit(path: Path, vintage: str, station: str, edit: Edit | None) -> None:
    """Replace what the file says of a station's lag; with None, withdraw it. An azimuth stays."""
    table = _Table.load(path)
    for row in table.rows_of(vintage, station):
        table.blank(row, ON_THE_LAG)
    if edit is not None:
        said = {"reject": "yes"} if edit.reject else {"lag_ms": table.number(edit.lag_ms or 0.0)}
        table.append({"vintage": _guarded(vintage), "station": _guarded(station), **said})
    table.save(path)


def _edit_in(cells: dict[str, str]) -> Edit | None:
    lag = cells.get("lag_ms", "").lower()
    said_yes = cells.get("reject", "").lower() in ("yes", "y", "x", "1", "true", "reject")
    if said_yes or "reject" in (lag, cells.get("action", "").lower()):
        return Edit(reject=True)
    return Edit(float(lag.replace(",", "."))) if re.fullmatch(r"\d+([.,]\d*)?", lag) else None


def _guarded(name: str) -> str:
    return f"'{name}" if FORMULA.match(name) else name


@cache
def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


@dataclass(eq=False)
class _Row:
    cells: list[str]
    text: str | None = None
    """As it stands in the file; None once it has been changed."""


@dataclass
class _Table:
    preamble: str
    header: _Row
    rows: list[_Row]
    delimiter: str
    newline: str
    encoding: str

    @classmethod
    def load(cls, path: Path) -> _Table:
        text, encoding = _read(path)
        mark = "\ufeff" * text.startswith("\ufeff")
        text = text.removeprefix(mark) if text.strip("\ufeff \r\n") else NEW_FILE
        newline = "\r\n" if "\r\n" in text else "\n"
        lines = io.StringIO(text.rstrip("\r\n") + newline, newline="").readlines()
        start, delimiter = _find_header(lines, path)
        header, *rows = _rows(lines[start:], delimiter)
        return cls(mark + "".join(lines[:start]), header, rows, delimiter, newline, encoding)

    def named(self, row: _Row) -> dict[str, str]:
        places = {name: self._place(name) for name in ("vintage", "station", *ON_THE_LAG)}
        return {
            name: row.cells[place].strip()
            for name, place in places.items()
            if place is not None and place < len(row.cells)
        }

    def rows_of(self, vintage: str, station: str) -> list[_Row]:
        def is_wanted(cells: dict[str, str]) -> bool:
            wanted = {"vintage": vintage, "station": station}
            return all(cells.get(key) in (name, _guarded(name)) for key, name in wanted.items())

        return [row for row in self.rows if is_wanted(self.named(row))]

    def blank(self, row: _Row, names: tuple[str, ...]) -> None:
        """Empty these cells, and drop the row if it then says nothing."""
        places = {self._place(name) for name in names}
        row.cells = ["" if place in places else cell for place, cell in enumerate(row.cells)]
        row.text = None
        if sum(bool(cell.strip()) for cell in row.cells) <= len(("vintage", "station")):
            self.rows.remove(row)

    def append(self, cells: dict[str, str]) -> None:
        if missing := [name for name in cells if self._place(name) is None]:
            self.header = _Row([*self.header.cells, *missing])
        by_place = {self._place(name): cell for name, cell in cells.items()}
        self.rows.append(_Row([by_place.get(place, "") for place in range(len(self.header.cells))]))

    def number(self, value: float) -> str:
        """Two decimals, which no reader can take for a group of thousands."""
        cells = (cell.strip() for row in self.rows for cell in row.cells)
        comma = any(re.fullmatch(r"-?\d+,\d+", cell) for cell in cells)
        return f"{value:.2f}".replace(".", "," if comma else ".")

    def save(self, path: Path) -> None:
        text = self.preamble + "".join(map(self._text, [self.header, *self.rows]))
        try:
            _write(path, text.encode(self.encoding))
        except UnicodeEncodeError:
            mend = "Save it as CSV UTF-8, then try again."
            raise PluginError(f"{path}: its encoding cannot hold this name.\n{mend}") from None

    def _place(self, name: str) -> int | None:
        headings = [_plain(heading) for heading in self.header.cells]
        return headings.index(_plain(name)) if _plain(name) in headings else None

    def _text(self, row: _Row) -> str:
        if row.text is not None:
            return row.text
        text = io.StringIO()
        csv.writer(text, delimiter=self.delimiter, lineterminator=self.newline).writerow(row.cells)
        return text.getvalue()


def _find_header(lines: list[str], path: Path) -> tuple[int, str]:
    for number, line in enumerate(lines):
        for delimiter in "\t;,":
            headings = [_plain(heading) for heading in line.split(delimiter)]
            if "station" in headings and len(headings) > 1 and not line.startswith("#"):
                return number, delimiter
    raise PluginError(
        f"{path}: the plugin can only add to a CSV file that has a column named station.\n"
        "Save it as CSV, and name that file as 'overrides' in the survey file."
    )


def _rows(lines: list[str], delimiter: str) -> Iterator[_Row]:
    # A quote in a comment must not open a quoted cell.
    uncommented = ("\n" if line.startswith("# ") else line for line in lines)
    reader = csv.reader(uncommented, delimiter=delimiter, skipinitialspace=True)
    start = 0
    for cells in reader:
        yield _Row(cells, "".join(lines[start : reader.line_num]))
        start = reader.line_num


def _read(path: Path) -> tuple[str, str]:
    try:
        data = path.read_bytes() if path.exists() else b""
    except OSError as error:
        raise PluginError(f"{path} cannot be read: {error.strerror}.") from error
    marked = [encoding for mark, encoding in ENCODINGS.items() if data.startswith(mark)]
    for encoding in [*marked, "utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text, encoding
    raise PluginError(
        f"{path}: the plugin can only add to a CSV file.\n"
        "Save it as CSV UTF-8, and name that file as 'overrides' in the survey file."
    )


def _write(path: Path, data: bytes) -> None:
    file = QSaveFile(str(path))  # takes the place of the old file only when whole
    if not (
        file.open(QIODevice.OpenModeFlag.WriteOnly) and file.write(data) >= 0 and file.commit()
    ):
        raise PluginError(
            f"{path} cannot be written: {file.errorString()}.\n"
            "Close it in any spreadsheet, and check that you may write in its folder."
        )
