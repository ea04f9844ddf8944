"""Read SPS geometry files, revision 0 or 2.1: receivers (R), sources (S) and relations (X)."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.arrays import Texts
from rfmap.errors import InputError
from rfmap.survey.formats.listing import UNITS
from rfmap.survey.names import number_names, plain_name
from rfmap.survey.tables.points import check_station_count
from rfmap.survey.text import read_text
from rfmap.survey.units import METRES

# The first and last column of each field, counted from 1: in revision 0, then in 2.1.
_POINT = {
    "line_name": ((2, 17), (2, 11)), "point": ((18, 25), (12, 21)), "turn": ((26, 26), (24, 24)),
    "depth": ((33, 36), (31, 34)), "x": ((47, 55), (47, 55)), "y": ((56, 65), (56, 65)),
    "elevation": ((66, 71), (66, 71)),
}  # fmt: skip
_RELATION = {
    "record": ((8, 11), (8, 15)), "source_line_name": ((14, 29), (18, 27)),
    "source_point": ((30, 37), (28, 37)), "source_turn": ((38, 38), (38, 38)),
    "first_channel": ((39, 42), (39, 43)), "last_channel": ((43, 46), (44, 48)),
    "increment": ((47, 47), (49, 49)), "line_name": ((48, 63), (50, 59)),
    "first_point": ((64, 71), (60, 69)), "last_point": ((72, 79), (70, 79)),
    "turn": ((80, 80), (80, 80)),
}  # fmt: skip
_STATIC_COLUMN = (29, 27)
_RECORD = 80  # columns
_USUAL = 0.75  # of the records; with fewer of one length, the writer keeps none
_DEFAULTS = {"turn": 1, "source_turn": 1, "increment": 1, "depth": np.nan, "elevation": np.nan}
_KINDS = {"R": "receiver", "S": "source", "X": "relation"}
POINT_KEY = ["line_name", "point", "turn"]
"""What names a point. The turn is SPS's point index, which rises when a point is occupied again."""


@dataclass(frozen=True)
class Sps:
    """The records of a set of SPS files. Points are sorted by line, turn and number.

    A point's ``stamps`` are columns 72 on of each of its records: the day and the time.
    """

    receivers: pd.DataFrame
    sources: pd.DataFrame
    relations: pd.DataFrame
    receiver_file: Path
    source_file: Path
    relation_file: Path


@dataclass(frozen=True)
class ReceiverRecords:
    """Receiver records as they were written, to be written again."""

    header: tuple[str, ...]
    records: pd.DataFrame
    """In their order, with the ``text`` of each and the offset ``static_at`` of its static."""


def read_receivers(paths: Sequence[Path]) -> ReceiverRecords:
    """The R records of the files, under the header records of the first that has any."""
    files = [(header, tables["R"]) for header, tables in map(_read_file, paths) if "R" in tables]
    if not files:
        raise InputError.at(paths[0], "there are no receiver (R) records.", "Give the R file.")
    records = pd.concat([table for _, table in files]).drop_duplicates(POINT_KEY)
    return ReceiverRecords(files[0][0], records)


def read_sps(paths: Sequence[Path], unit: str | None = None, *, need: str = "RS") -> Sps:
    """Read the files, whatever their names. ``unit`` replaces that of their headers.

    They must have the kinds of record in ``need``. Other points may be an empty table.
    """
    tables: dict[str, list[pd.DataFrame]] = {kind: [] for kind in _KINDS}
    files: dict[str, Path] = {}
    for path in paths:
        for kind, table in _read_file(path, unit)[1].items():
            tables[kind].append(table)
            files.setdefault(kind, path)
    for kind in need:
        if kind not in files:
            raise InputError.at(
                paths[0],
                f"the SPS files have no {_KINDS[kind]} ({kind}) records.",
                "List the R, S and X files under sps.",
            )
    none = next(iter(tables["R"] + tables["S"])).iloc[:0]
    files = dict.fromkeys(_KINDS, paths[0]) | files
    receivers, sources = (_points(pd.concat(tables[kind] or [none]), files[kind]) for kind in "RS")
    check_station_count(len(receivers), files["R"])
    relations = pd.concat(tables["X"], ignore_index=True) if tables["X"] else pd.DataFrame()
    return Sps(receivers, sources, relations, files["R"], files["S"], files["X"])


def _read_file(
    path: Path, unit: str | None = None
) -> tuple[tuple[str, ...], dict[str, pd.DataFrame]]:
    """The header records, and the fields of each kind of record."""
    lines = pd.Series(read_text(path).content.split("\n"), dtype=str).str.lstrip()
    lines.index += 1
    header = lines[lines.str.startswith("H")]
    found = {kind: lines[lines.str.match(rf"{kind}.{{45}}")] for kind in _KINDS}
    cut = lines.str.match(r"[RSX][ \d]") & (lines.str.len() < 46)
    if cut.any() or not any(len(records) for records in found.values()):
        raise InputError.at(
            path,
            "this is not a whole SPS record." if cut.any() else "there are no R, S or X records.",
            "SPS has fixed columns. Give any other kind of table as stations or shots.",
            place=f"line {cut.idxmax()}" if cut.any() else "",
        )
    _refuse_broken_lines(path, lines, found)
    unit = unit or _unit(header)
    tables = {kind: _records(path, kind, rows) for kind, rows in found.items() if len(rows)}
    for table in (tables[kind] for kind in "RS" if kind in tables):
        table["unit"] = UNITS.index(unit)
        table[["depth", "elevation"]] *= METRES.get(unit, 1.0)
    return tuple(header.str.rstrip()), tables


def _refuse_broken_lines(path: Path, lines: pd.Series, found: Mapping[str, pd.Series]) -> None:
    """Refuse a record that has lost or gained bytes: its fields may still read as numbers."""
    problems = {"two records run together": lines.str.match(r"[RSX].{64,}[RSX][ \d.]{16}")}
    for kind, records in found.items():
        if len(records) > 4:
            problems[f"this {_KINDS[kind]} record is cut short, or its fields have slipped"] = (
                _slipped(records, kind)
            )
    for problem, bad in problems.items():
        if bad.any():
            mend = "Keep one record on each line, with each field in its columns."
            raise InputError.at(path, f"{problem}.", mend, place=f"line {bad.idxmax()}")


def _slipped(records: pd.Series, kind: str) -> pd.Series:
    """The records that differ from the rest in length, and not by whole optional fields."""
    length = records.str.rstrip().str.len()
    odd = length != (usual := length.mode().iloc[0])
    if not odd.any() or odd.mean() > 1 - _USUAL:
        return odd & False
    remarked = records.str[_RECORD:].str.contains("[A-Za-z#;]")
    bad = odd & (length > _RECORD) & (usual <= _RECORD) & ~remarked
    if kind == "X":
        return bad | (odd & (length < _RECORD) & (usual == _RECORD))
    (_, y_end), (first, last) = _POINT["y"][0], _POINT["elevation"][0]
    rest, own = (_characters(some, last) for some in (records[~odd].iloc[:2000], records[odd]))
    # Numbers that end at the right of their field give every record one of a few lengths.
    ends_early = length.between(first, last - 1) & (rest[:, first - 1] == " ").all()
    bad |= odd & (usual >= last) & (ends_early | (length < y_end))
    bad |= (usual == last) & length.between(last + 1, _RECORD - 1)  # too short for a day and time
    blank = own == " "
    is_empty = blank & np.roll(blank, 1, axis=1) & np.roll(blank, -1, axis=1)
    no_point = (rest == ".").all(axis=0) & (own != ".")
    no_digit = np.char.isdigit(rest).all(axis=0) & ~np.char.isdigit(own)
    bad[odd] |= ((no_point | no_digit) & ~is_empty)[:, :y_end].any(axis=1)
    return bad


def _characters(records: pd.Series, columns: int) -> Texts:
    padded = records.str[:columns].str.ljust(columns).to_numpy(f"U{columns}")
    return np.asarray(padded).view("U1").reshape(len(records), columns)


def _unit(header: pd.Series) -> str:
    """H201 gives the factor to metres, and H20 the unit in words."""
    for value in header[header.str.startswith("H201")].str[32:]:
        if factor := re.search(r"\d*\.?\d+", value):
            unit = min(METRES, key=lambda unit: abs(METRES[unit] - float(factor[0])))
            if abs(METRES[unit] - float(factor[0])) < 1e-4:
                return unit
    words = " ".join(header[header.str.match(r"H20\D")].str[32:]).lower()
    if re.search("f(ee|oo)?t", words):
        return "us_ft" if re.search(r"\bu\.?s\b|survey|americ", words) else "ft"
    return "m" if "met" in words else ""


def _records(path: Path, kind: str, lines: pd.Series) -> pd.DataFrame:
    """Parse by the revision whose columns the records fit. Headers often name the wrong one."""
    fields = _RELATION if kind == "X" else _POINT
    readings = [_parse(lines, fields, revision) for revision in (1, 0)]
    if kind != "X" and lines.str[21:23].str.strip().any():  # 2.1 leaves these columns blank
        readings.reverse()
    table, bad = min(readings, key=lambda reading: _misfit(*reading))
    if bad.any(axis=None):
        line = bad.any(axis=1).idxmax()
        field = bad.loc[line].idxmax().replace("turn", "index").replace("_", " ")
        raise InputError.at(
            path,
            f"the {field} of this {_KINDS[kind]} record is missing or not a number.",
            "Keep each field in its columns, as SPS revision 0 or 2.1 gives them.",
            place=f"line {line}",
        )
    return table


def _misfit(table: pd.DataFrame, bad: pd.DataFrame) -> tuple[int, int]:
    """A line may have no name, but more likely its name is in the other revision's columns."""
    return bad.any(axis=1).sum(), (table.filter(like="line_name") == "").to_numpy().sum()


def _parse(
    lines: pd.Series, fields: Mapping[str, Sequence[tuple[int, int]]], revision: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The fields of each line, and which of them make no sense."""
    table, bad = pd.DataFrame(index=lines.index), pd.DataFrame(index=lines.index)
    for name, columns in fields.items():
        first, last = columns[revision]
        text = lines.str[first - 1 : last].str.strip()
        if name.endswith("line_name"):
            table[name] = text.map({line: plain_name(line) for line in text.unique()})
            bad[name] = text.str.fullmatch(r"[\d.]+\s+[\d.]+")  # it has run into the next field
            continue
        values = pd.to_numeric(text, errors="coerce").astype(float)
        values = values.where(values.abs() < 1e10)
        bad[name] = values.isna() & ((text != "") | (name not in _DEFAULTS))
        if name.endswith("turn") or name == "increment":
            values = values.where(values > 0)
        table[name] = values.fillna(_DEFAULTS.get(name, np.nan))
    if "x" in table:
        table["text"], table["static_at"] = lines.str.rstrip(), _STATIC_COLUMN[revision] - 1
    if "last_channel" in table:
        bad["last_channel"] |= table.last_channel < table.first_channel
    return table, bad


def _points(table: pd.DataFrame, file: Path) -> pd.DataFrame:
    stamps = defaultdict(list)
    for *key, text in table[[*POINT_KEY, "text"]].itertuples(index=False):
        stamps[tuple(key)].append(text[_POINT["elevation"][0][1] :])
    table = table.drop_duplicates([*POINT_KEY, "x", "y"])
    keys = table[POINT_KEY].itertuples(index=False, name=None)
    table = table.assign(stamps=[tuple(dict.fromkeys(stamps[key])) for key in keys])
    if (again := table.duplicated(POINT_KEY)).any():
        raise InputError.at(
            file,
            "this point is listed before, at another position.",
            "Remove one, or give the later one a higher point index.",
            place=f"line {again.idxmax()}",
        )
    table = table.sort_values(["line_name", "turn", "point"], ignore_index=True)
    name = pd.Series(number_names(table.point), dtype=str)
    if table.drop_duplicates(["line_name", "point"]).duplicated("point").any():
        name = table.line_name + "-" + name
    again = table.duplicated(["line_name", "point"])
    name = name.where(~again, name + "-" + number_names(table.turn))
    return table.assign(name=name, line=pd.to_numeric(table.line_name, errors="coerce"))
