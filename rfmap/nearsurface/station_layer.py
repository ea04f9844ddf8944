"""Join each station's lags to what is known of its layer: thickness, Vs and statics."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from rfmap.arrays import Bools, Floats, Ints
from rfmap.estimates import Estimate, propagate
from rfmap.nearsurface.layer import (
    LagEquation,
    layer_delay,
    thickness_from_delay,
    thickness_from_lag,
    thickness_from_ppps,
    vertical_slowness,
    vs_from_lag,
)

_HIGHEST_VS_VP = 0.5**0.5
"""Above this, Poisson's ratio would be negative."""
_PPPS_SD_FLOOR = 0.01
"""PpPs bounces some way from the station, where the layer is a little different."""
_VP_VS_SPREAD = 0.15
"""How far Vp/Vs is taken to vary from place to place, until the known depths show it."""


class Route(IntEnum):
    """Where a station's thickness comes from."""

    NONE = 0
    GIVEN = 1
    GIVEN_VP_VS = 2
    FITTED_VP_VS = 3
    DELAY_TIME = 4
    PPPS = 5

    @property
    def source(self) -> str | None:
        """Its value in the column ``thickness_source``."""
        return self.name.lower() if self else None


@dataclass(frozen=True)
class Known:
    """What the user and the first breaks say of the layer, by station. Metres, seconds, m/s."""

    thickness: Estimate
    vp: Estimate
    refractor_vp: Estimate
    vp_vs: Estimate
    p_static: Estimate
    delay: Estimate
    """The head wave's delay time, h qp."""
    anchor: float = 0.0
    """The typical known depth that the delays were tied to. An error in Vp pivots about it."""


@dataclass(frozen=True)
class LayerLags:
    """What the receiver functions say, by station."""

    ps: Estimate
    ppps: Estimate
    slowness: Floats
    """That the lags refer to. NaN stands for the head wave's or, failing that, for zero."""
    trusted: Bools


@dataclass(frozen=True)
class Reference:
    """What statics are measured against. Unknown velocities are NaN."""

    vp: float
    vs: float
    datum: float | None

    def above_datum(self, elevation: Floats) -> Floats:
        """Metres from the datum up to the surface; with no datum, the surface is it."""
        return np.zeros(len(elevation)) if self.datum is None else elevation - self.datum


@dataclass(frozen=True)
class StationLayer:
    """The layer under each station."""

    quantities: Mapping[str, Estimate]
    """thickness, vs, vs_vp, the two times and statics, and from PpPs thickness_hk and vs_vp_hk."""
    route: Ints
    fitted_vp_vs: Estimate
    s_static_from_p: bool
    """The S static is the user's P static plus the lag."""


def describe_layer(
    known: Known, lags: LayerLags, elevation: Floats, reference: Reference, equation: LagEquation
) -> StationLayer:
    """Take each station's thickness from its best source, and derive the rest from that."""
    q = vertical_slowness(known.vp.value, 1 / known.refractor_vp.value)
    ground = _Ground(lags.slowness, equation, known.anchor, q)
    ppps = Estimate(lags.ppps.value, np.hypot(lags.ppps.sd, _PPPS_SD_FLOOR * lags.ppps.value))
    inputs = {name: part for name, part in vars(known).items() if isinstance(part, Estimate)}
    inputs |= {"lag": lags.ps, "ppps": ppps}
    inputs["fitted_vp_vs"] = fitted = _fit_vp_vs(ground, inputs, lags.trusted)
    route = _choose_routes(propagate(ground.thicknesses, inputs), known)
    own_p_statics = bool(np.isfinite(known.p_static.value).any())
    own_model = np.isin(route, (Route.GIVEN, Route.GIVEN_VP_VS)).any()
    from_p = own_p_statics and not own_model
    height = reference.above_datum(elevation)

    def equations(x: Mapping[str, Floats]) -> dict[str, Floats]:
        choices = ground.thicknesses(x)
        h = np.select([route == Route[name] for name in choices], list(choices.values()), np.nan)
        vs, by_ppps = ground.vs(x, h), choices[Route.PPPS.name]
        p_static = layer_delay(h, x["vp"], reference.vp) + height / reference.vp
        s_static = layer_delay(h, vs, reference.vs) + height / reference.vs
        return {
            "thickness": h,
            "vs": vs,
            "vs_vp": vs / x["vp"],
            "s_time": h / vs,
            "p_time": h / x["vp"],
            "p_static": x["p_static"] if own_p_statics else p_static,
            "s_static": x["p_static"] + x["lag"] if from_p else s_static,
            "thickness_hk": by_ppps,
            "vs_vp_hk": ground.vs(x, by_ppps) / x["vp"],
        }

    return StationLayer(propagate(equations, inputs), route, fitted, from_p)


@dataclass(frozen=True)
class _Ground:
    """The layer equations, applied to a mapping of the stations' values."""

    slowness: Floats
    equation: LagEquation
    anchor: float
    anchor_q: Floats

    def thicknesses(self, x: Mapping[str, Floats]) -> dict[str, Floats]:
        """The thickness by each route."""
        lag, vp, p = x["lag"], x["vp"], self._slowness(x)
        given, fitted = (
            thickness_from_lag(lag, vp, vp / x[ratio], p, self.equation)
            for ratio in ("vp_vs", "fitted_vp_vs")
        )
        of_p = 0.0 if self.equation == "vertical" else p
        by_ppps = thickness_from_ppps(lag, x["ppps"], vp, of_p)
        head_wave = 1 / x["refractor_vp"]
        delay = x["delay"] + self.anchor * (vertical_slowness(vp, head_wave) - self.anchor_q)
        return {
            Route.GIVEN.name: x["thickness"],
            Route.GIVEN_VP_VS.name: given,
            Route.FITTED_VP_VS.name: fitted,
            Route.DELAY_TIME.name: thickness_from_delay(delay, vp, head_wave),
            Route.PPPS.name: np.where(np.isfinite(self.vs(x, by_ppps)), by_ppps, np.nan),
        }

    def vs(self, x: Mapping[str, Floats], thickness: Floats) -> Floats:
        """NaN where the lag is too short for any real ground of that thickness."""
        vs = vs_from_lag(x["lag"], thickness, x["vp"], self._slowness(x), self.equation)
        highest = np.fmax(_HIGHEST_VS_VP, 1.001 / x["vp_vs"])
        return np.where(vs < highest * x["vp"], vs, np.nan)

    def _slowness(self, x: Mapping[str, Floats]) -> Floats:
        head_wave = np.nan_to_num(1 / x["refractor_vp"])
        return np.where(np.isfinite(self.slowness), self.slowness, head_wave)


def _fit_vp_vs(ground: _Ground, inputs: Mapping[str, Estimate], trusted: Bools) -> Estimate:
    """One Vp/Vs for the stations of known depth. Its deviation is that at any other station."""
    x = {name: estimate.value for name, estimate in inputs.items()}
    ratio = np.log(x["vp"] / ground.vs(x, x["thickness"]))
    ratio = ratio[trusted & np.isfinite(ratio)]
    if not len(ratio) or np.isfinite(x["thickness"]).all():
        return Estimate.of()
    # A few depths can agree by chance, so the usual spread counts as half an observation.
    squares = np.sum((ratio - ratio.mean()) ** 2) + _VP_VS_SPREAD**2 / 2
    spread = np.sqrt(squares / (len(ratio) - 0.5) * (1 + 1 / len(ratio)))
    middle = float(np.exp(np.median(ratio)))
    return Estimate.of(middle, middle * spread)


def _choose_routes(choices: Mapping[str, Estimate], known: Known) -> Ints:
    """The user's word stands. Otherwise the measure with the smallest error wins."""
    measured = (Route.FITTED_VP_VS, Route.DELAY_TIME, Route.PPPS)
    errors = np.array([choices[route.name].sd for route in measured])
    exists = np.isfinite([choices[route.name].value for route in measured])
    best = np.where(exists, np.nan_to_num(errors, nan=1e30), np.inf).argmin(axis=0)
    route = np.where(exists.any(axis=0), np.array(measured)[best], Route.NONE)
    by_ratio = np.isfinite(choices[Route.GIVEN_VP_VS.name].value)
    if by_ratio.any():
        route[np.isfinite(known.vp_vs.value)] = Route.NONE
        route[by_ratio] = Route.GIVEN_VP_VS
    route[np.isfinite(known.thickness.value)] = Route.GIVEN
    return route
