"""What the ground can be: the one check of values, where they enter and where results leave.

A value outside these bounds is in another unit, or is some program's code for no value. The
bounds are wide on purpose. They tell what cannot be true, and not what is unusual.
"""

import logging
import re
from os import PathLike
from typing import TypeVar

import numpy as np
import pandas as pd

from rfmap.arrays import Bools, Floats

Table = TypeVar("Table", bound=pd.DataFrame)

_LOG = logging.getLogger(__name__)

ELEVATION_M = (-11_000.0, 8_850.0)  # from the deepest trench to the highest summit
P_VELOCITY_MPS = (50.0, 10_000.0)  # from under that of dry sand to over the upper mantle's
S_VELOCITY_MPS = (10.0, 6_000.0)  # from peat to the upper mantle
LAG_MS = (0.5, 15_000.0)  # from a little topsoil to the thickest crust
_STATIC_MS = (-20_000.0, 20_000.0)  # S waves take no longer through the thickest crust
_FARTHEST_DATUM_M = 3_000.0  # more than the relief of any survey
_FAR_DATUM_M = 1_000.0  # from the nearest station, it makes an S static of about a second
_NEAR_DATUM_M = 30.0  # a datum is laid about this close to the ground

BOUNDS = {
    "elevation_m": ELEVATION_M,
    "thickness_m": (0.0, 100_000.0),
    "vp_mps": P_VELOCITY_MPS,
    "refractor_vp_mps": P_VELOCITY_MPS,
    "vs_mps": S_VELOCITY_MPS,
    "vs30_mps": S_VELOCITY_MPS,
    "vp_vs": (1.15, 200.0),  # from a bulk modulus of zero to mud under water
    "vs_vp": (1 / 200, 1 / 1.15),
    "inline_azimuth_deg": (-360.0, 360.0),
    "lag_ms": (0.0, LAG_MS[1]),
    "p_static_ms": _STATIC_MS,
    "s_static_ms": _STATIC_MS,
    "s_static_rf_ms": _STATIC_MS,
}
"""By the name of a column."""

_OTHER_UNITS = {
    "m": {"centimetres": 0.01, "millimetres": 0.001},
    "ms": {"seconds": 1000.0, "microseconds": 0.001},
    "mps": {"km/s": 1000.0, "ft/s": 0.3048, "cm/s": 0.01},
}
_STATICS = ("p_static_ms", "s_static_ms", "s_static_rf_ms")
_LAYER = ("thickness_m", "vp_mps", "refractor_vp_mps", "vs_mps", "vs_vp")

_SURE_CODES = (-999.25,)  # of LAS well logs
_INTEGER_ENDS = (2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1)
_FLOAT_END = 1e20  # Surfer writes 1.70141e38, GDAL -3.4e38 and netCDF 9.97e36
_REPEATED_DIGIT = re.compile(r"9{2,}(\.9+)?|9\.9{2,}|([78])\2{2,}")
_FEWEST_OTHERS = 5
_FEWEST_REPEATS = 3  # two stations on one anomaly may well be rounded to the same value
_FAR_SPANS = 5.0


def likely_cause(name: str, value: float, bounds: tuple[float, float] | None = None) -> str:
    """Why the quantity ``name`` may hold the impossible ``value``, as a sentence.

    >>> likely_cause("vp_mps", 1.8), likely_cause("vp_vs", 0.3)
    ('It looks like km/s.', 'It looks like the inverse ratio.')
    """
    low, high = bounds or BOUNDS[name]
    if looks_like_code(value):
        return "It looks like a code for no value."
    if name in ("vp_vs", "vs_vp") and value > 0 and low <= 1 / value <= high:
        return "It looks like the inverse ratio."
    for unit, factor in _OTHER_UNITS.get(name.rpartition("_")[2], {}).items():
        if low <= value * factor <= high:
            return f"It looks like {unit}."
    return "Check its unit and its sign."


def looks_like_code(value: float) -> bool:
    """Whether a number is one that programs and people write for no value.

    >>> [looks_like_code(value) for value in (-99, 9999.9, -32768, 1e30, 98, 1000)]
    [True, True, True, True, False, False]
    """
    size = abs(value)
    is_extreme = size in _INTEGER_ENDS or size >= _FLOAT_END
    return is_extreme or value in _SURE_CODES or bool(_REPEATED_DIGIT.fullmatch(f"{size:.12g}"))


def no_value_codes(values: Floats, *, any_repeat: bool = True) -> list[float]:
    """The numbers among ``values`` that stand for no value.

    A well-known code is one where it lies clear of all other values. With ``any_repeat``, so is
    any number that repeats exactly and lies far outside them.

    >>> [no_value_codes(np.array(values)) for values in ([21.9, -99, 18.7], [-99, -120, -80])]
    [[-99.0], []]
    """
    codes = _outermost_codes(values, any_repeat)
    if not codes:
        return codes
    # One code may hide another that lies beside it, as -98 does -99.
    return sorted({*codes, *_outermost_codes(values[~np.isin(values, codes)], any_repeat)})


def _outermost_codes(values: Floats, any_repeat: bool) -> list[float]:
    distinct, count = np.unique(values[np.isfinite(values)], return_counts=True)
    distinct = distinct.astype(float)
    ends = np.unique(np.r_[0:3, -3:0] % len(distinct)) if len(distinct) else np.empty(0, int)
    known = [end for end in ends if looks_like_code(float(distinct[end]))]
    others, other_count = np.delete(distinct, known), np.delete(count, known)
    codes = [distinct[end] for end in known if _stands_clear(distinct[end], count[end], others)]
    if any_repeat and len(others) > _FEWEST_OTHERS:
        for end, rest in ((0, others[1:]), (-1, others[:-1])):
            spans = _gap(others[end], rest) / np.ptp(rest)
            is_repeated = _FEWEST_REPEATS <= other_count[end] < other_count.sum() / 2
            is_flag = others[end] in (-1, -9) and other_count[end] > 1 and rest[0] > 0
            if (is_repeated and spans > _FAR_SPANS) or (is_flag and spans > 1):
                codes.append(others[end])
    return sorted({*map(float, codes), *(code for code in _SURE_CODES if code in distinct)})


def zeros_stand_apart(values: Floats) -> bool:
    """Whether zero repeats, and lies further from all other values than they from each other.

    Ground that thins out to an outcrop gives values all the way down to it.

    >>> [zeros_stand_apart(np.r_[0, 0, 0, np.arange(low, 28.0)]) for low in (16, 2)]
    [True, False]
    """
    others = np.unique(values[np.isfinite(values) & (values != 0)])
    is_repeated = _FEWEST_REPEATS <= np.count_nonzero(values == 0) < len(values) / 2
    return bool(is_repeated and len(others) > _FEWEST_OTHERS and _gap(0, others) > np.ptp(others))


def _stands_clear(code: float, count: int, others: Floats) -> bool:
    if abs(code) >= _FLOAT_END:
        return not (np.abs(others) > _FLOAT_END / 1e6).any()
    if not len(others):
        return code <= -999
    if code <= -999:  # real among values of its own size, as on the sea floor
        return not ((others < code / 2) & (others > code * 2)).any()
    if code < 0 <= others[0]:
        return True
    if abs(code) < 100 and (count < 2 or len(others) < _FEWEST_OTHERS):
        return False
    return bool(_gap(code, others) > max(np.ptp(others), np.abs(others).max() / 2))


def _gap(value: float, ascending: Floats) -> float:
    return float(max(ascending[0] - value, value - ascending[-1], 0))


def impossible(name: str, values: Floats) -> Bools:
    """Where the quantity ``name`` is outside its bounds. A name with no bounds never is."""
    low, high = BOUNDS.get(name, (-np.inf, np.inf))
    return (values < low) | (values > high)


def warn_of_impossible(name: str, values: Floats, file: str | PathLike[str]) -> None:
    """Warn of a column that has the name of one of our quantities, but cannot be that."""
    if (bad := impossible(name, values)).any():
        low, high = BOUNDS[name]
        _LOG.warning(
            f"{file}: {bad.sum():,} values of {name}, such as {values[bad][0]:g}, are not between "
            f"{low:g} and {high:g}. {likely_cause(name, values[bad][0])}"
        )


def warn_of_seconds(name: str, delays_ms: Floats, file: str | PathLike[str]) -> None:
    """Warn of statics so small that they would move no trace."""
    if 0 < (largest := np.nanmax(np.abs(delays_ms), initial=0)) < LAG_MS[0] / 2:
        _LOG.warning(f"{file}: {name} is {largest:g} at the most. It looks like seconds, not ms.")


def warn_of_far_datum(elevation: Floats, datum: float | None, file: str | PathLike[str]) -> None:
    """Warn where the elevations and the datum of the statics seem to be in different units."""
    if datum is None or np.isnan(elevation).all():
        return
    usual = float(np.nanmedian(elevation))
    small, large = sorted((usual, datum), key=abs)
    factors = {
        "be in centimetres": 100,
        "be in decimetres": 10,
        "be in feet": 1 / 0.3048,
        "have the wrong sign": -1,
    }
    misfit = {cause: abs(large / factor - small) for cause, factor in factors.items()}
    cause = min(misfit, key=misfit.__getitem__)
    # Sea level is a datum in any unit, and so explains nothing.
    fits = datum != 0 and misfit[cause] < max(0.1 * abs(small), _NEAR_DATUM_M)
    away = np.nanmin(np.abs(elevation - datum))
    if away > _FAR_DATUM_M or (fits and away > _FARTHEST_DATUM_M / 10):
        cause = cause if fits else "be in another unit"
        _LOG.warning(
            f"{file}: the stations lie near an elevation of {usual:,.0f} m, and datum_m is "
            f"{datum:,.0f}. One of the two may {cause}. For SEG-Y, check "
            "bytes 69-70, which elevation_scalar in the vintage replaces."
        )


def possible_results(stations: Table, datum: float | None = None) -> Table:
    """A station table with NULL for what cannot be true, and for what follows from that.

    The cause goes into ``layer_reason``, and into a warning.
    """
    stations = stations.copy()

    def column(name: str) -> Floats:
        return np.asarray(stations.get(name, np.full(len(stations), np.nan)), float)

    def withdraw(bad: Bools, names: tuple[str, ...], reason: str, cause: str) -> None:
        twins = [re.sub(r"(_m|_ms|_mps)?$", r"_sd\1", name, count=1) for name in names]
        stations.loc[bad, stations.columns.intersection([*names, *twins])] = np.nan
        stations.loc[bad, "layer_reason"] = reason
        _LOG.warning(f"At {bad.sum():,} stations {reason}, so it is left empty. {cause}")

    if datum is not None:
        far = np.abs(column("elevation_m") - datum) > _FARTHEST_DATUM_M
        if (far := far & np.isfinite([column(name) for name in _STATICS]).any(axis=0)).any():
            reason = f"the static would span over {_FARTHEST_DATUM_M:,.0f} m to the datum"
            withdraw(far, _STATICS, reason, "Check the unit of the elevations and of datum_m.")
    for name in (*_LAYER, "vs30_mps", *_STATICS):
        if (bad := impossible(name, column(name))).any():
            follows = _LAYER if name in _LAYER[:3] else ("vs_mps", "vs_vp") * (name in _LAYER)
            statics = _STATICS if name in _LAYER[:3] else _STATICS[1:] * (name in _LAYER)
            cause = (
                f"One value was {column(name)[bad][0]:.4g}. Check the sample interval, the unit "
                "of the coordinates, and [near_surface]."
            )
            withdraw(bad, (name, *follows, *statics), f"{name} is beyond any ground's", cause)
    return stations
