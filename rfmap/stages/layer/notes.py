"""Say, for each station, where its layer came from and why a value is missing."""

import numpy as np

from rfmap.arrays import Bools, Texts
from rfmap.nearsurface.station_layer import Known, Lags, Route, StationLayer

_THICKNESS = {
    Route.NONE: "",
    Route.GIVEN: "thickness given",
    Route.GIVEN_VP_VS: "thickness from the lag and the given Vp/Vs",
    Route.FITTED_VP_VS: "thickness from the lag and Vp/Vs fitted to the known depths",
    Route.DELAY_TIME: "thickness from first breaks",
    Route.PPPS: "thickness from Ps and PpPs",
}


def sources(known: Known, lags: Lags, found: StationLayer, vp_source: Texts) -> list[str]:
    """Where each station's thickness, Vp and statics came from."""
    has_vs, has_s_static = (np.isfinite(found.quantities[key].value) for key in ("vs", "s_static"))
    no_ray = np.isnan(lags.slowness) & np.isnan(known.refractor_vp.value)
    return _joined(
        np.array([_THICKNESS[route] for route in Route])[found.route],
        vp_source,
        _where(has_vs & no_ray, "rays taken as vertical"),
        _where(np.isfinite(known.p_static.value), "P static given"),
        _where(has_s_static & found.s_static_from_p, "S static is the P static plus the lag"),
    )


def reasons(known: Known, lags: Lags, found: StationLayer, no_elevation: Bools) -> list[str]:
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
    return list(np.select(list(causes.values()), list(causes), "").tolist())


def _where(applies: Bools, clause: str) -> Texts:
    return np.where(applies, clause, "")


def _joined(*clauses: Texts) -> list[str]:
    rows = zip(*(column.tolist() for column in clauses), strict=True)
    return ["; ".join(filter(None, row)) for row in rows]
