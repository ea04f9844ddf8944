"""Write tables as CSV that a spreadsheet shows as it is, and never runs as formulas."""

import re
from pathlib import Path

from pandas import DataFrame

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_csv(frame: DataFrame, path: Path) -> None:
    """Write UTF-8 with a header row and no index. NaN is an empty cell."""
    shown = DataFrame(frame).rename(columns=as_text)
    for name in shown.columns:
        if shown[name].dtype.kind not in "biuf":
            shown[name] = shown[name].map(as_text, na_action="ignore")
    with path.open("w", encoding="utf-8", newline="") as file:
        shown.to_csv(file, index=False, lineterminator="\n", float_format="%.12g")


def as_text(value: object) -> str:
    """Put an apostrophe before what a spreadsheet would take for a formula.

    >>> as_text("=1+1"), as_text("-12.5"), as_text("A1")
    ("'=1+1", '-12.5', 'A1')
    """
    text = re.sub(r"\r\n?", "\n", str(value))  # the csv module leaves a lone return unquoted
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
