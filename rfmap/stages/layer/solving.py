"""The layer under each station: from the user's model, the first breaks and the lags."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Floats, Texts
from rfmap.estimates import Estimate
from rfmap.nearsurface.layer import (
    LagEquation,
    layer_delay,
    thickness_from_delay,
    vertical_slowness,
)
from rfmap.nearsurface.refraction.delay_times import Arrivals
from rfmap.nearsurface.refraction.known_depths import vp_from_depths, with_delays
from rfmap.nearsurface.refraction.model import Refraction, solve_refraction
from rfmap.nearsurface.refraction.shots import at_shots
from rfmap.nearsurface.station_layer import Known, LayerLags, Reference, Route, describe_layer
from rfmap.rf.products import FirstBreaks
from rfmap.running.cache import Cache
from rfmap.stages.layer.notes import reasons, sources
from rfmap.stations import estimate_in_si, from_si, in_si, numbers
from rfmap.survey.records import Geometry
from rfmap.survey.settings.near_surface import NearSurface
from rfmap.survey.settings.statics import Statics
from rfmap.units import ms

_LOG = logging.getLogger(__name__)
_REPLACEMENT_VP_VS = 2.0
_POOR_FIT_SDS = 5
_UNSTATED_PICK_SD = 0.001
"""In seconds, where no first break has an sd: about one sample."""


@dataclass(frozen=True)
class Layer:
    """The P-wave layer, before any lag is measured. Metres, seconds and m/s; unknown is NaN."""

    known: Known
    given: Known
    """The part of `known` that is the user's word."""
    vp_source: Texts
    reference: Reference
    shot_static: Floats
    """Each shot's vertical P delay, against a source on the surface or on the datum."""
    in_force: dict[str, Any]

    @property
    def vp(self) -> Floats:
        """By station."""
        return self.known.vp.value

    @property
    def refractor_vp(self) -> Floats:
        """By station."""
        return self.known.refractor_vp.value

    @property
    def thickness(self) -> Floats:
        """By station: as given, or else from the delay time."""
        return _p_wave_thickness(self.known)


def solve_layer(
    cache: Cache,
    settings: NearSurface,
    statics: Statics,
    given: Known,
    geometry: Geometry | None,
    first_breaks: FirstBreaks | None,
    *,
    fitted: bool = False,
) -> Layer:
    """Take what the user gives, and solve the first breaks for the rest.

    If profiles are to be ``fitted``, what the first breaks leave open is no cause for a warning.
    """
    known = given
    vp_source = np.where(np.isfinite(given.vp.value), "Vp given", "")
    whole = np.isfinite([given.thickness.value, given.vp.value, given.refractor_vp.value]).all()
    refraction = None
    if geometry and first_breaks and not whole:
        held = _median(given.vp.value), _median(given.refractor_vp.value)
        inputs = geometry, first_breaks, *held, settings.refractor_offsets_m
        refraction = cache.remember("refraction", inputs, lambda: _refraction(*inputs))
    if geometry and first_breaks and not fitted and not _can_find_thickness(given, refraction):
        _LOG.warning(
            "The first breaks give no delay times, so no thickness comes from them. They need a "
            "head wave on three stations or more, and a wavelet that starts at the shot time. "
            "Give [near_surface] thickness_m or vp_vs."
        )
    if refraction:
        known, how = _completed(given, refraction, fitted)
        if _is_impossible(known, refraction.offsets[1]):
            known, refraction = given, None
        vp_source = np.where(np.isfinite(known.vp.value) & np.isnan(given.vp.value), how, vp_source)
    reference = _reference(statics, known)
    shot_static = _shot_statics(geometry, known, refraction, reference) if geometry else np.empty(0)
    return Layer(
        known, given, vp_source, reference, shot_static, _in_force(known, refraction, reference)
    )


def add_layer(stations: GeoDataFrame, layer: Layer, equation: LagEquation) -> GeoDataFrame:
    """The station table with the layer, the statics and their standard deviations."""
    known, elevation = layer.known, numbers(stations, "elevation_m")
    lags = LayerLags(
        ps=estimate_in_si(stations, "lag_ms"),
        ppps=estimate_in_si(stations, "ppps_ms"),
        slowness=in_si(stations, "slowness_spkm"),
        trusted=(stations["status"] == "ok").to_numpy(),
    )
    found = describe_layer(known, lags, elevation, layer.reference, equation)
    of = found.quantities
    columns = from_si(
        thickness_m=of["thickness"],
        vp_mps=known.vp,
        refractor_vp_mps=known.refractor_vp,
        vs_mps=of["vs"],
        vs_vp=of["vs_vp"],
        s_time_ms=of["s_time"],
        p_time_ms=of["p_time"],
        p_static_ms=of["p_static"],
        s_static_rf_ms=of["s_static"],
        s_static_ms=of["s_static"],
    )
    if np.isfinite(known.delay.value).any():
        columns |= from_si(delay_time_ms=known.delay)
    if np.isfinite(of["thickness_hk"].value).any():
        columns |= from_si(thickness_hk_m=of["thickness_hk"], vs_vp_hk=of["vs_vp_hk"])
    if (by_fit := found.route == Route.FITTED_VP_VS).any():
        _LOG.warning(
            "The thickness of %d stations comes from Vp/Vs = %.2f ± %.2f, fitted to known depths.",
            *(by_fit.sum(), found.fitted_vp_vs.value[0], found.fitted_vp_vs.sd[0]),
        )
    no_elevation = np.isnan(layer.reference.above_datum(elevation))
    return stations.assign(
        **columns,
        thickness_source=np.array([route.source for route in Route], object)[found.route],
        layer_source=sources(known, lags, found, layer.vp_source),
        layer_reason=reasons(known, lags, found, no_elevation),
    )


def _refraction(
    geometry: Geometry,
    picks: FirstBreaks,
    vp: float | None,
    refractor_vp: float | None,
    offsets: tuple[float, float] | None,
) -> Refraction | None:
    offset, time = geometry.offsets(picks.shot, picks.station), picks.time.astype(float)
    sd = np.where(picks.sd > 0, picks.sd, _median(picks.sd) or _UNSTATED_PICK_SD).astype(float)
    arrivals = Arrivals(picks.shot.astype(np.intp), picks.station.astype(np.intp), offset, time, sd)
    arrivals = arrivals.where(np.isfinite(offset + time))
    found = solve_refraction(arrivals, geometry, vp=vp, refractor_vp=refractor_vp, offsets=offsets)
    if found is None:
        return None
    if found.hidden_layer:
        _LOG.warning(
            "First breaks show a further layer above the refractor at %.0f m/s, so a thickness "
            "from them is too small. Choose the refractor with [near_surface] refractor_offsets_m.",
            _median(found.refractor_vp.value),
        )
    direct = found.direct
    if direct and -direct.intercept > _POOR_FIT_SDS * np.hypot(np.median(sd), direct.intercept_sd):
        _LOG.warning(
            "The direct wave starts %.1f ms before the shot, as it does after a late trigger. The "
            "delay times allow for that, with a wider sd. Check recording_delay_ms and shot times.",
            ms(-direct.intercept),
        )
    if found.misfit > _POOR_FIT_SDS * np.median(sd):
        _LOG.warning(
            "One refractor fits the first breaks only to %.1f ms. Check the geometry, or narrow "
            "[near_surface] refractor_offsets_m.",
            ms(found.misfit),
        )
    return found


def _can_find_thickness(given: Known, refraction: Refraction | None) -> bool:
    ways = [
        given.thickness,
        given.vp_vs,
        given.p_static,
        *([refraction.delay] if refraction else []),
    ]
    return any(np.isfinite(way.value).any() for way in ways)


def _completed(given: Known, refraction: Refraction, fitted: bool) -> tuple[Known, str]:
    """Fill the gaps in the user's model, and say where the missing Vp came from."""
    if refraction.direct:
        vp = Estimate.of(refraction.direct.vp, refraction.direct.vp_sd)
        how = "Vp from direct arrivals"
    else:
        vp, how = vp_from_depths(given, refraction), "Vp from delay times at the known depths"
    known = replace(
        given,
        vp=given.vp.otherwise(vp),
        refractor_vp=given.refractor_vp.otherwise(refraction.refractor_vp),
    )
    if np.isnan(known.vp.value).all() and np.isnan(known.p_static.value).all():
        outcome = (
            "depths rest on the amplitudes of the receiver functions, and have wide errors"
            if fitted
            else "there is no thickness, Vs or static"
        )
        _LOG.warning(
            f"No direct arrivals show the layer's Vp, so {outcome}. Give [near_surface] vp_mps."
        )
    elif not (refraction.direct or np.isfinite([given.thickness.value, given.vp_vs.value]).any()):
        _LOG.warning(
            "No direct arrival or known depth checks the level of the delay times. A thickness "
            "from first breaks is wrong, beyond its sd, if the wavelet is zero phase (vibroseis) "
            "or the shot time is off. To fix the level, give thickness_m at a few stations."
        )
    return with_delays(known, refraction), how


def _is_impossible(known: Known, farthest: float) -> bool:
    """There is no head wave short of the critical distance, 2 h tan θ = 2 delay Vr tan² θ."""
    vp, refractor_vp = known.vp.value, known.refractor_vp.value
    room = np.where(refractor_vp > vp, refractor_vp**2 - vp**2, np.nan)
    critical = _median(2 * known.delay.value * refractor_vp * vp**2 / room)
    if critical is None or critical <= farthest:
        return False
    _LOG.warning(
        f"The first breaks are too late for a layer of this Vp: its head wave would begin at "
        f"{critical:,.0f} m, and they end at {farthest:,.0f} m. No layer comes from them. "
        "Check the time of the shots, recording_delay_ms and vp_mps."
    )
    return True


def _reference(statics: Statics, known: Known) -> Reference:
    vp = statics.replacement_vp_mps or _median(known.refractor_vp.value) or np.nan
    return Reference(vp, statics.replacement_vs_mps or vp / _REPLACEMENT_VP_VS, statics.datum_m)


def _p_wave_thickness(known: Known) -> Floats:
    solved = thickness_from_delay(known.delay.value, known.vp.value, 1 / known.refractor_vp.value)
    return np.where(np.isfinite(known.thickness.value), known.thickness.value, solved)


def _shot_statics(
    geometry: Geometry, known: Known, refraction: Refraction | None, reference: Reference
) -> Floats:
    depth = np.nan_to_num(geometry.shot_depth)
    vp, _ = at_shots(geometry, known.vp.value)
    below = at_shots(geometry, _p_wave_thickness(known))[0] - depth
    if refraction and np.isnan(known.thickness.value).all():
        refractor_vp, _ = at_shots(geometry, known.refractor_vp.value)
        own = refraction.shot_delay / vertical_slowness(vp, 1 / refractor_vp)
        below = np.where(np.isfinite(own), own, below)
    height = reference.above_datum(geometry.shots.elevation) - depth
    return layer_delay(np.maximum(below, 0), vp, reference.vp) + height / reference.vp


def _in_force(known: Known, refraction: Refraction | None, reference: Reference) -> dict[str, Any]:
    values: dict[str, Any] = {
        "vp_mps": _median(known.vp.value),
        "refractor_vp_mps": _median(known.refractor_vp.value),
        "replacement_vp_mps": _median(np.array([reference.vp])),
        "replacement_vs_mps": _median(np.array([reference.vs])),
        "datum_m": reference.datum,
    }
    if refraction:
        values["refractor_offsets_m"] = [round(end, 1) for end in refraction.offsets]
        values["refraction_picks"] = refraction.picks
        values["refraction_misfit_ms"] = round(ms(refraction.misfit), 3)
    return values


def _median(values: Floats) -> float | None:
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else None
