"""Numbers as a reader wants them: no more digits than their error allows, and a dash if unknown."""

import math

import pandas as pd

UNKNOWN = "–"


def number(
    value: float, decimals: int | None = None, *, digits: int = 3, signed: bool = False
) -> str:
    """With ``decimals``, or else to ``digits`` significant digits.

    >>> number(1966.4), number(-0.03127), number(-0.004, 1, signed=True), number(math.nan)
    ('1,966', '−0.0313', '0.0', '–')
    """
    if not math.isfinite(value):
        return UNKNOWN
    decimals = decimals_for(value, digits) if decimals is None else decimals
    value = round(value, decimals) + 0.0
    return f"{value:{'+' if signed and value else ''},.{decimals}f}".replace("-", "−")


def plus_minus(value: float, sd: float, unit: str = "", *, signed: bool = False) -> str:
    """A value and its standard deviation, to two digits of the latter, or one past hundredths.

    >>> plus_minus(-3.2468, 0.137, "ms"), plus_minus(612.3, 41.0), plus_minus(2.5, math.nan, "%")
    ('−3.25 ± 0.14 ms', '612 ± 41', '2.50%')
    """
    if not math.isfinite(value):
        return UNKNOWN
    if not 0 < sd < math.inf:
        return with_unit(number(value, signed=signed), unit)
    decimals = min(decimals_for(sd, 2), max(decimals_for(sd, 1), 2))
    return with_unit(f"{number(value, decimals, signed=signed)} ± {number(sd, decimals)}", unit)


def with_unit(text: str, unit: str) -> str:
    """Join a number and its unit."""
    return text + unit if unit in ("", "%", "°") else f"{text} {unit}"


def percent(share: float) -> str:
    """A share in whole per cent, which is never rounded to none or to all.

    >>> percent(0.947), percent(0.998), percent(0.001)
    ('95%', '>99%', '<1%')
    """
    if not math.isfinite(share):
        return UNKNOWN
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def area(square_metres: float) -> str:
    """In m², hectares or km², whichever reads best.

    >>> area(640.0), area(183_000.0), area(2.5e6)
    ('640 m²', '18.3 ha', '2.50 km²')
    """
    for size, unit in ((1e6, "km²"), (1e4, "ha")):
        if square_metres >= size:
            return f"{number(square_metres / size)} {unit}"
    return f"{number(square_metres, 0)} m²"


def listed(items: list[str]) -> str:
    """Join with commas and a last "and".

    >>> listed(["2019", "2021", "2023"])
    '2019, 2021 and 2023'
    """
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def texts(table: pd.DataFrame, column: str) -> pd.Series:
    """A column of text: empty where it is unknown, and all empty if the table lacks it."""
    return table.reindex(columns=[column])[column].astype("string").fillna("")


def decimals_for(value: float, digits: int) -> int:
    """The decimals that show ``digits`` significant digits of ``value``."""
    return max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
