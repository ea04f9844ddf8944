"""Read SPS geometry files, revision 0 or 2.1: receivers (R), sources (S) and relations (X)."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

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
_DEFAULTS = {"turn": 1, "source_turn": 1, "increment": 1, "depth": np.nan, "elevation": np.nan}
_KINDS = {"R": "receiver", "S": "source", "X": "relation"}
POINT_KEY = ["line_name", "point", "turn"]
"""What names a point. The turn is SPS's point index, which rises when a point is occupied again."""


@dataclass(frozen=True)
class Sps:
    """The records of a set of SPS files. Points are sorted by line, turn and number."""

    receivers: pd.DataFrame
    sources: pd.DataFrame
    relations: pd.DataFrame
    receiver_file: Path
    source_file: Path
    relation_file: Path


def read_sps(paths: Sequence[Path], unit: str | None = None) -> Sps:
    """Read the files, whatever their names. ``unit`` replaces that of their headers."""
    tables: dict[str, list[pd.DataFrame]] = {kind: [] for kind in _KINDS}
    files: dict[str, Path] = {}
    for path in paths:
        for kind, table in _read_file(path, unit).items():
            tables[kind].append(table)
            files.setdefault(kind, path)
    for kind in "RS":
        if kind not in files:
            raise InputError.at(
                paths[0],
                f"the SPS files have no {_KINDS[kind]} ({kind}) records.",
                "List the R, S and X files under sps.",
            )
    receivers, sources = (_points(pd.concat(tables[kind]), files[kind]) for kind in "RS")
    check_station_count(len(receivers), files["R"])
    relations = pd.concat(tables["X"], ignore_index=True) if tables["X"] else pd.DataFrame()
    return Sps(receivers, sources, relations, files["R"], files["S"], files.get("X", paths[0]))


def _read_file(path: Path, unit: str | None) -> dict[str, pd.DataFrame]:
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
    unit = unit or _unit(header)
    tables = {kind: _records(path, kind, rows) for kind, rows in found.items() if len(rows)}
    for table in (tables[kind] for kind in "RS" if kind in tables):
        table["unit"] = UNITS.index(unit)
        table[["depth", "elevation"]] *= METRES.get(unit, 1.0)
    return tables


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
    if "last_channel" in table:
        bad["last_channel"] |= table.last_channel < table.first_channel
    return table, bad


def _points(table: pd.DataFrame, file: Path) -> pd.DataFrame:
    table = table.drop_duplicates([*POINT_KEY, "x", "y"])
    if (again := table.duplicated(POINT_KEY)).any():
        raise InputError.at(
            file,
            "this point is listed before, at another position.",
            "Remove one, or give the later one a higher point index.",
            place=f"line {again.idxmax()}",
        )
    table = table.sort_values(["line_name", "turn", "point"], ignore_index=True)
    name = pd.Series(number_names(table.point), dtype=str)
    if table.duplicated(["point", "turn"]).any():
        name = table.line_name + "-" + name
    again = table.duplicated(["line_name", "point"])
    name = name.where(~again, name + "-" + number_names(table.turn))
    return table.assign(name=name, line=pd.to_numeric(table.line_name, errors="coerce"))
