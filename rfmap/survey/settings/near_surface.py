"""Keys that describe the weathered layer."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from rfmap.survey.settings.base import Section, SurveyPath

LAYER_RANGES = {
    "thickness_m": (0.0, 100_000.0),
    "vp_mps": (50.0, 10_000.0),
    "refractor_vp_mps": (50.0, 10_000.0),
    "vp_vs": (1.2, 50.0),
    "p_static_ms": (-10_000.0, 10_000.0),
}
"""What ground can have. A value outside is in another unit, or is Vs/Vp in place of Vp/Vs."""

_Velocity = Annotated[float, Field(ge=LAYER_RANGES["vp_mps"][0], le=LAYER_RANGES["vp_mps"][1])]
_Ratio = Annotated[float, Field(ge=LAYER_RANGES["vp_vs"][0], le=LAYER_RANGES["vp_vs"][1])]


class NearSurface(Section):
    """``[near_surface]``: a table by station, or the same keys as constants."""

    table: SurveyPath | None = None
    """Table of ``station`` and any of the values below, or ``p_static_ms``. Constants fill gaps."""
    thickness_m: Annotated[float, Field(gt=0, le=LAYER_RANGES["thickness_m"][1])] | None = None
    """Thickness of the layer."""
    thickness_sd_m: NonNegativeFloat | None = None
    """Its standard deviation. A value without one is taken as exact."""
    vp_mps: _Velocity | None = None
    """P velocity of the layer. By default it comes from the direct arrivals."""
    vp_sd_mps: NonNegativeFloat | None = None
    """Its standard deviation."""
    refractor_vp_mps: _Velocity | None = None
    """P velocity below the layer. By default it comes from the first breaks."""
    refractor_vp_sd_mps: NonNegativeFloat | None = None
    """Its standard deviation."""
    vp_vs: _Ratio | None = None
    """Vp/Vs of the layer, which turns lags into thickness where that is not given."""
    vp_vs_sd: NonNegativeFloat | None = None
    """Its standard deviation."""
    refractor_offsets_m: tuple[NonNegativeFloat, PositiveFloat] | None = None
    """The offsets whose first breaks come from the base of the layer. By default they are found."""
    equation: Literal["exact", "weyburn", "vertical"] = "exact"
    """How the lag relates to the layer: "exact", or the approximation "weyburn" or "vertical"."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.vp_mps and self.refractor_vp_mps and self.vp_mps >= self.refractor_vp_mps:
            raise ValueError("refractor_vp_mps must be above vp_mps, or there is no head wave")
        if (offsets := self.refractor_offsets_m) and offsets[0] >= offsets[1]:
            raise ValueError("refractor_offsets_m must be [nearest, farthest]")
        return self
