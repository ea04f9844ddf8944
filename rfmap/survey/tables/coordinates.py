"""Hold what a table's headings say of its coordinates against the CRS."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rfmap.arrays import Floats
from rfmap.errors import InputError
from rfmap.survey.crs import from_any_degrees, metres_per_unit, parse_crs
from rfmap.survey.tables.columns import plain_heading
from rfmap.survey.tables.unit_rows import unit_in_heading

_ANGLE_HEADING = re.compile(r"(lon|long|longitude|lng|stlo|lat|latitude|stla)(deg|dd|wgs84)?")
_WORDS = {"m": "metres", "ft": "feet", "km": "kilometres", "deg": "degrees"}


def crs_unit(crs: str | None) -> str | None:
    """The unit of a CRS, as the names of columns spell it."""
    if not crs:
        return None
    metres = metres_per_unit(crs)
    return "deg" if metres is None else {0.3: "ft", 1: "m", 1000: "km"}.get(round(metres, 2))


def in_crs(path: Path, headings: Sequence[str], xy: Floats, crs: str) -> Floats:
    """The coordinates under ``headings``, projected if they are longitude and latitude."""
    columns, own = " and ".join(headings), crs_unit(crs)
    for unit in map(unit_in_heading, headings):
        if unit and own and unit != own:
            problem = f'{columns} are in {_WORDS[unit]}, but the crs "{crs}" is in {_WORDS[own]}.'
            raise InputError.at(path, problem, "Convert them, or give the crs that they are in.")
    named = [bool(_ANGLE_HEADING.fullmatch(plain_heading(heading))) for heading in headings]
    if own == "deg" or not any(named) or np.isnan(xy).all() or (np.abs(xy) > 360).any():
        return xy
    if parse_crs(crs) is None:
        raise InputError.at(
            path,
            f'the columns {columns} hold degrees, but the crs "local" is a grid in metres.',
            'Give their crs, such as "EPSG:4326". If they are metres, name them x and y.',
        )
    projected = from_any_degrees(xy[:, 0], xy[:, 1], crs) if named == [True, True] else None
    return xy if projected is None else projected
