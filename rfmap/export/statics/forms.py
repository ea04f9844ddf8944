"""The text forms in which processing packages import receiver statics."""

import re

import numpy as np
from pandas import DataFrame

from rfmap.export.names import file_name
from rfmap.export.statics.sps import KEY_COLUMNS, fixed_width, with_statics
from rfmap.survey.geometry.sps import ReceiverRecords
from rfmap.version import FORMAT_VERSION, __version__

SIGN = "Positive delay is late. Correction is minus delay: add it to trace times."
SUFFIXES = {"xy": "_xy.txt", "line-point": "_line_point.txt", "sps": ".rps"}

_NUMBER = r"\d{1,15}(?:\.\d+)?"
_LINE_AND_POINT = re.compile(rf"({_NUMBER})-({_NUMBER})")
_STATIC_IS = "static is a correction in ms: add it to trace times"
_NEGATIVE_IS = "a late station has a negative static, which moves its traces earlier"
_IN_SU = "Seismic Unix subtracts statics: give sustatic sign=-1"


def table_name(vintage: str) -> str:
    """The name of a vintage's table of statics, in the output folder."""
    return file_name(f"statics_{vintage}") + ".csv"


def form_name(vintage: str, form: str) -> str:
    """The path of one of a vintage's other forms, from the output folder."""
    return f"statics/{file_name(vintage)}{SUFFIXES[form]}"


def form_bytes(text: str) -> bytes:
    """One byte for each character, which fixed columns need."""
    return text.encode("latin-1", errors="replace")


def form_text(
    table: DataFrame,
    form: str,
    wave: str,
    point_digits: int | None = None,
    receivers: ReceiverRecords | None = None,
) -> str:
    """A table of statics as ``xy``, ``line-point`` or ``sps``, for the ``wave`` "s" or "p".

    The survey's own SPS ``receivers`` are written again, if the table says which point is which.
    """
    static = table[f"{wave}_correction_ms"]
    notes = [
        f"{wave.upper()}-wave receiver statics from rfmap {__version__}, format {FORMAT_VERSION}",
        _STATIC_IS,
        _NEGATIVE_IS,
        _IN_SU,
        f"{static.notna().sum()} of {len(static)} stations have a static",
    ]
    if form == "xy":
        rows = DataFrame({"x": table["x"], "y": table["y"], "static": static})
        return _columns(rows.map("{:.3f}".format)[static.notna()], notes)
    is_keyed = set(KEY_COLUMNS) <= set(table.columns)
    if is_keyed and form == "sps" and receivers:
        return with_statics(receivers, table.assign(static=static), notes)
    if is_keyed and form == "line-point":
        rows = table[["line", "point"]].assign(static=static.round(3))
        rows["line"] = rows["line"].str.replace(" ", "_").replace("", "1")
        rule = "line and point as in the SPS; a point occupied twice has two rows"
        return _columns(rows[static.notna()].astype(str), [*notes, rule])
    numbers, rule = line_and_point(list(table["station"]), point_digits)
    numbers.index = table.index
    if form == "sps":
        return _sps(
            numbers.join(table[["x", "y", "elevation_m"]]).assign(static=static), [*notes, rule]
        )
    rows = numbers[["line", "point"]].map("{:.15g}".format).assign(static=static.round(3))
    return _columns(rows[static.notna()].astype(str), [*notes, rule])


def line_and_point(names: list[str], point_digits: int | None) -> tuple[DataFrame, str]:
    """The ``line`` and ``point`` of each station, and the rule that gave them.

    >>> line_and_point(["101001", "101002", "102001", "102002"], None)[1]
    'the last 3 digits of a station are its point, and the rest its line'
    """
    pairs = [match for name in names if (match := _LINE_AND_POINT.fullmatch(name))]
    if len(pairs) == len(names):
        rows = [(float(pair[1]), float(pair[2])) for pair in pairs]
        return DataFrame(rows, columns=["line", "point"]), "line and point as named"
    if not all(re.fullmatch(_NUMBER, name) for name in names):
        number = np.arange(1.0, len(names) + 1)
        rule = "stations are not numbered, so a point is its row in the table"
        return DataFrame({"line": 1.0, "point": number}), rule
    number = np.array(names, float)
    if (digits := point_digits or _point_digits(number)) is None:
        return DataFrame({"line": 1.0, "point": number}), "line 1, point = station"
    line, point = np.divmod(number, 10**digits)
    rule = f"the last {digits} digits of a station are its point, and the rest its line"
    return DataFrame({"line": line, "point": point}), rule


def _point_digits(number: np.ndarray) -> int | None:
    """The most digits that leave points repeating from line to line. None for a single line."""
    for digits in (5, 4, 3, 2):
        line, point = np.divmod(np.unique(number), 10**digits)
        runs_on = (np.diff(line) == 1) & (np.diff(point) == 1 - 10**digits)
        if len(np.unique(point)) <= 0.75 * len(point) and line.min() > 0 and not runs_on.any():
            return digits
    return None


def _columns(rows: DataFrame, notes: list[str]) -> str:
    lines = [f"# {note}" for note in (*notes, " ".join(rows.columns))]
    return "\n".join(lines + [" ".join(row) for row in rows.to_numpy()]) + "\n"


def _sps(rows: DataFrame, notes: list[str]) -> str:
    """Receiver records of SPS revision 2.1, whose static is a whole number of milliseconds."""
    lines = ["H00 SPS format version num.     SPS2.1;", *(f"H26 {note}" for note in notes)]
    records = rows[["line", "point", "static", "x", "y", "elevation_m"]].to_numpy(float)
    for line, point, static, x, y, elevation in records:
        key = f"R{fixed_width(line, 10, 2)}{fixed_width(point, 10, 2)}  1"
        place = fixed_width(x, 9, 1) + fixed_width(y, 10, 1) + fixed_width(elevation, 6, 1)
        lines.append(f"{key}  {fixed_width(static, 4, 0)}{'':16}{place}")
    return "".join(f"{line:<80}\n" for line in lines)
