"""Bring coordinates from the unit that a file states into the unit of the survey's CRS."""

import logging
from pathlib import Path

import numpy as np

from rfmap.arrays import Floats
from rfmap.errors import InputError
from rfmap.survey.crs import fits_area, metres_per_unit, parse_crs, to_map

METRES = {"m": 1.0, "ft": 0.3048, "us_ft": 1200 / 3937}

_LOG = logging.getLogger(__name__)


def to_crs_unit(
    x: Floats, y: Floats, unit: str, crs: str, *, certain: bool, file: Path
) -> tuple[Floats, Floats]:
    """Coordinates in ``unit`` ("" if none is stated) as coordinates of ``crs``.

    A unit that the user gave is ``certain``. One from a header may be only a writer's default.
    """
    if unit and unit not in METRES:
        return _from_angles(_degrees(x, unit), _degrees(y, unit), unit, crs, file)
    if (crs_metres := metres_per_unit(crs)) is None:
        if (certain and unit) or np.nanmedian(np.abs(y)) > 90:
            return _refuse_lengths(x, y, crs, file)
        return x, y
    factor = METRES[unit] / crs_metres if unit else 1.0
    if factor == 1 or (not certain and abs(factor - 1) < 1e-5):  # headers know only one foot
        return x, y
    if not certain:
        as_stated, as_given = fits_area(x * factor, y * factor, crs), fits_area(x, y, crs)
        if (as_given and not as_stated) or (as_given and unit == "m"):
            other = "m" if unit != "m" else "ft" if crs_metres == METRES["ft"] else "us_ft"
            raise InputError.at(
                file,
                f"the header says that lengths are in {_word(unit)}, but the coordinates fit "
                f"{crs} as they are, in {_word(other)}.",
                f'Say which is right in the vintage: coordinate_unit = "{other}" or "{unit}".',
            )
        _LOG.warning(
            f"{file}: the header says that lengths are in {_word(unit)}, so they are converted."
            + (' For US survey feet, set coordinate_unit = "us_ft".' if unit == "ft" else "")
        )
    return x * factor, y * factor


def _word(unit: str) -> str:
    return "metres" if unit == "m" else "feet"


def _degrees(values: Floats, unit: str) -> Floats:
    """
    >>> _degrees(np.array([-1033030.0]), "dms").round(4).tolist()
    [-103.5083]
    """
    if unit == "dms":
        degrees, rest = np.divmod(np.abs(values), 10_000)
        minutes, seconds = np.divmod(rest, 100)
        return np.sign(values) * (degrees + minutes / 60 + seconds / 3600)
    return values / 3600 if unit == "arc_seconds" else values


def _from_angles(x: Floats, y: Floats, unit: str, crs: str, file: Path) -> tuple[Floats, Floats]:
    mend = 'If they are lengths, set coordinate_unit = "m" or "ft" in the vintage.'
    said = f"the coordinates are said to be in {unit.replace('_', ' ')}"
    if np.nanmedian(np.abs(x)) > 360 or np.nanmedian(np.abs(y)) > 180:
        raise InputError.at(file, f"{said}, but are too large for that.", mend)
    if (parsed := parse_crs(crs)) is None:
        raise InputError.at(
            file,
            f"{said}, which a local grid cannot hold.",
            f'Set crs, such as "EPSG:4326". {mend}',
        )
    if parsed.is_geographic or parsed.geodetic_crs is None:
        return x, y
    return to_map(x, y, parsed.geodetic_crs.to_wkt(), crs)


def _refuse_lengths(x: Floats, y: Floats, crs: str, file: Path) -> tuple[Floats, Floats]:
    """Let swapped longitudes and latitudes through, for the check that can name them."""
    if np.nanmedian(np.abs(x)) <= 90 and np.nanmedian(np.abs(y)) <= 360:
        return x, y
    raise InputError.at(
        file,
        f"the crs {crs} is in degrees, but coordinates such as x = {np.nanmedian(x):.10g}, "
        f"y = {np.nanmedian(y):.10g} are not.",
        "Give the projected crs that they are in or, in the vintage, set "
        'coordinate_unit = "arc_seconds" or "dms", or the right coordinate_scalar.',
    )
