"""Decide how far each method is believed, and make the joint solution."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Floats
from rfmap.estimates import Estimate, robust_sd
from rfmap.nearsurface.products import ReflectionStatics
from rfmap.statics.joint import Joint, solve_joint
from rfmap.stations import in_si

UNSEEN_ERROR = 1 / 80
"""In periods: what no scatter shows, since waves do not cross the layer as vertical rays."""
_DOUBTFUL_LAG = 5.0
"""The error of a lag that is not ok counts this many times over."""
_SPOILED = 0.7


def rf_statics(stations: GeoDataFrame) -> Estimate:
    """The RF statics in seconds, with doubtful lags given little weight."""
    value, sd = in_si(stations, "s_static_rf_ms"), in_si(stations, "s_static_rf_sd_ms")
    doubt = np.where(stations["status"] == "ok", 1, _DOUBTFUL_LAG)
    return Estimate(value, np.where(np.isfinite(value), doubt * np.nan_to_num(sd), np.nan))


def refuted_methods(gain: Mapping[str, float]) -> tuple[str, ...]:
    """The methods that the gains in stack power speak against.

    >>> refuted_methods({"rf": 1.5, "crs": 0.9, "crg": 1.4, "joint": 1.5})
    ('crs',)
    >>> refuted_methods({"rf": 1.5, "crs": 2.1, "crg": 4.4, "joint": 2.0})
    ('rf',)
    """
    reflections = {name: gain[name] for name in ("crs", "crg") if name in gain}
    weakening = tuple(name for name, own in reflections.items() if own < 1)
    best = max(reflections.values(), default=0)
    spoils = "rf" in gain and best >= 1 and max(gain["rf"], gain["joint"]) < _SPOILED * best
    return ("rf", *weakening) if spoils else weakening


def joint_statics(position: Floats, rf: Estimate | None, found: ReflectionStatics) -> Joint:
    """The joint solution, with the errors that its parts share allowed for."""
    methods = found.trusted
    if not methods:
        return Joint(rf or Estimate.of(count=len(position)), {})
    if rf is None or np.isnan(rf.value).all():
        return _without_rf(position, methods, found.period)
    rf = replace(rf, sd=np.maximum(rf.sd, UNSEEN_ERROR * found.period))
    if "rf" in found.refuted:
        joint = _without_rf(position, methods, found.period)
        # The joint static's mean is zero, which stands in where it has no value.
        gap = (rf.value - np.nan_to_num(joint.static.value))[np.isfinite(rf.value)]
        level = float(np.median(gap))
        return replace(joint, static=joint.static.shifted(level).widened(robust_sd(gap - level)))
    joint = solve_joint(position, {"rf": rf, **_station_errors(methods)}, found.period)
    # An error of the layer model or of the wavelet is common to many stations and never averages
    # out. The level rests on RF, so it stays as uncertain as a good RF static.
    return replace(joint, static=joint.static.widened(float(np.nanquantile(rf.sd, 0.25))))


def _without_rf(position: Floats, methods: Mapping[str, Estimate], period: float) -> Joint:
    return solve_joint(position, _station_errors(methods) if len(methods) > 1 else methods, period)


def _station_errors(methods: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """The errors that neighbouring stations do not share."""
    errors = {name: own.sd for name, own in methods.items()}
    if "crg" in errors:
        # Far from the datum station its error is mostly drift, which the solution finds itself.
        errors["crg"] = np.minimum(errors["crg"], np.nanquantile(errors["crg"], 0.1))
    # CRS and CRG read the same records, so together they count as one.
    return {
        name: replace(own, sd=errors[name] * len(methods) ** 0.5) for name, own in methods.items()
    }
