"""Know a row of units under a header, and hold it against the units that the columns must have."""

import re
from collections.abc import Sequence

from rfmap.survey.tables.numbers import BLANKS

_SPELLINGS = {
    "m": "[mм]|m[eè]t(er|re|ro)s?|m ?a\\.?s\\.?l\\.?|m ?(amsl|bgl|[en])",
    "ft": "(us ?_?)?(survey )?(ft|feet|foot)( ?us)?",
    "km": "km|kilomet(er|re)s?",
    "cm": "cm",
    "mm": "mm",
    "ms": "ms|msecs?|milliseconds?",
    "s": "s|secs?|seconds?",
    "us": "[uµμ]s|microseconds?",
    "mps": "m/s(ec)?|mps|m ?s\\^?-1",
    "kmps": "km/s(ec)?",
    "ftps": "ft/s(ec)?|fps",
    "deg": "°[nesw]?|deg(rees?)?(_?(north|east))?|dd|decimal degrees",
    "rad": "rad(ians?)?",
    "other": "%|pct|hz|db|pp[mb]|n?t|mgal|ohm.?m|°c|[kmµμ]?g/(kg|l|cm3|cc|m3)|[km]?pa|1",
}


def unit_of(cell: str) -> str | None:
    """The unit that a cell names, as the names of columns spell it.

    >>> unit_of("[m/s]"), unit_of("Feet"), unit_of("north")
    ('mps', 'ft', None)
    """
    text = cell.strip("()[] ").casefold()
    return next((unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, text)), None)


def are_units(cells: Sequence[str]) -> bool:
    """Whether the cells under numeric headings name units, and hold no number.

    >>> are_units(["m", "m", "mS/m"]), are_units(["m", "2.5"]), are_units(["NA", ""])
    (True, False, False)
    """
    words = [cell for cell in cells if cell.lower() not in BLANKS]
    is_named = any(unit_of(word) and word != "1" for word in words) or set(cells) == {"-"}
    return is_named and not any(re.match(r"[-+.,]?\d", word) and word != "1" for word in words)


def are_words(cells: Sequence[str]) -> bool:
    """Whether the cells hold text, and nothing like a number: units in any language, or remarks.

    >>> are_words(["UTM east", "", "m u. GOK"]), are_words(["N49.5", "x"]), are_words(["NA", ""])
    (True, False, False)
    """
    words = [cell for cell in cells if cell.lower() not in BLANKS]
    return bool(words) and not any(re.match(r"#|\W*[NSEW]? ?\d", word) for word in words)


def unit_in_heading(heading: str) -> str | None:
    """The unit of length that ends the heading of a coordinate.

    >>> unit_in_heading("East (ft)"), unit_in_heading("x_km"), unit_in_heading("utm")
    ('ft', 'km', None)
    """
    unit = unit_of(re.split(r"[_ (\[]", heading.strip())[-1])
    return unit if unit in ("ft", "km") else None


def other_unit(name: str, cell: str, crs_unit: str | None) -> str | None:
    """The unit that the column ``name`` must have, if ``cell`` names another.

    >>> other_unit("lag_ms", "s", "m"), other_unit("x", "ft", "m"), other_unit("depth", "ft", "m")
    ('ms', 'm', None)
    """
    stem, _, ending = name.rpartition("_")
    wanted = crs_unit if name in ("x", "y") else ending if stem else None
    return wanted if wanted in _SPELLINGS and unit_of(cell) not in (wanted, "other", None) else None
