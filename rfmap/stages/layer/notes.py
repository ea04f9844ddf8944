"""Say, for each station, where its layer came from and why a value is missing."""

import numpy as np

from rfmap.arrays import Bools, Texts
from rfmap.nearsurface.station_layer import Known, LayerLags, Route, StationLayer
from rfmap.stations import all_reasons, first_reason, joined

_THICKNESS = {
    Route.NONE: "",
    Route.GIVEN: "thickness given",
    Route.GIVEN_VP_VS: "thickness from the lag and the given Vp/Vs",
    Route.FITTED_VP_VS: "thickness from the lag and Vp/Vs fitted to the known depths",
    Route.DELAY_TIME: "thickness from first breaks",
    Route.PPPS: "thickness from Ps and PpPs",
}


def sources(known: Known, lags: LayerLags, found: StationLayer, vp_source: Texts) -> Texts:
    """Where each station's thickness, Vp and statics came from."""
    has_vs, has_s_static = (np.isfinite(found.quantities[key].value) for key in ("vs", "s_static"))
    no_ray = np.isnan(lags.slowness) & np.isnan(known.refractor_vp.value)
    caveats = {
        "rays taken as vertical": has_vs & no_ray,
        "P static given": np.isfinite(known.p_static.value),
        "S static is the P static plus the lag": has_s_static & found.s_static_from_p,
    }
    thickness = np.array([_THICKNESS[route] for route in Route])[found.route]
    return joined(thickness, vp_source, all_reasons(caveats))


def reasons(known: Known, lags: LayerLags, found: StationLayer, no_elevation: Bools) -> Texts:
    """The first thing that each station lacks for a whole layer and its statics."""
    missing = {name: np.isnan(estimate.value) for name, estimate in found.quantities.items()}
    no_static = missing["s_static"] | missing["p_static"]
    vp, own_p_statics = known.vp.value, np.isfinite(known.p_static.value).any()
    causes = {
        "no Vp of the layer: give vp_mps": np.isnan(vp),
        "Vp of the layer is not below the velocity of the first arrivals": missing["vs"]
        & ((vp * lags.slowness >= 1) | (vp >= known.refractor_vp.value)),
        "no thickness: give thickness_m or vp_vs": missing["thickness"]
        & np.isnan(known.vp_vs.value),
        "no lag": np.isnan(lags.ps.value),
        "the layer has no thickness here": found.quantities["thickness"].value == 0,
        "the lag is too short for a layer of this thickness": missing["vs"],
        "no P static in the table": missing["p_static"] & own_p_statics,
        "no elevation to refer to the datum": no_static & no_elevation,
        "no replacement velocity: give refractor_vp_mps or replacement_vp_mps": no_static,
    }
    return first_reason(causes)
