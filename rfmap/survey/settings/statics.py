"""Keys that steer the statics."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, ValidationInfo, field_validator, model_validator

from rfmap.survey.possible import BOUNDS, impossible, likely_cause
from rfmap.survey.settings.base import Section, SurveyPath

Velocity = Annotated[float, Field(ge=50, le=10_000)]
VelocityFunction = Velocity | Annotated[tuple[tuple[float, Velocity], ...], Field(min_length=1)]


class Statics(Section):
    """``[statics]``: which methods to run, and the datum that they refer to."""

    methods: tuple[Literal["rf", "crs", "crg"], ...] = Field(default=("rf",), min_length=1)
    """Any of "rf" (receiver functions), "crs" (receiver stacks) and "crg" (receiver gathers)."""
    replacement_vp_mps: PositiveFloat | None = None
    """P velocity that replaces the layer."""
    replacement_vs_mps: PositiveFloat | None = None
    """S velocity that replaces the layer."""
    datum_m: float | None = None
    """Elevation of a flat datum. Without one, statics refer to the surface."""
    shot_statics: SurveyPath | None = None
    """Table of ``shot``, ``delay_ms`` and optionally ``vintage``, in place of the layer's."""
    elevation_statics: SurveyPath | None = None
    """Table of ``station``, ``delay_ms``: S-wave elevation statics, in place of the datum's."""
    band_hz: tuple[PositiveFloat, PositiveFloat] | None = None
    """Pass band for the reflections. Its low end should lie above the ground roll."""
    max_offset_m: PositiveFloat | None = None
    """Longer offsets are left out of the stacks and gathers."""
    max_time_ms: PositiveFloat | None = None
    """Later samples are not read."""
    vc_mps: VelocityFunction | None = None
    """Converted-wave stacking velocity: a number, or pairs ``[PS time in ms, m/s]``."""
    stacking_vp_mps: VelocityFunction | None = None
    """P-wave stacking velocity: a number, or pairs ``[PP time in ms, m/s]``."""
    gamma: float = Field(default=2.0, gt=1.0, le=10.0)
    """Vp/Vs down to the reflectors, for binning and for Vc from `stacking_vp_mps`."""
    horizons_ms: tuple[PositiveFloat, ...] = ()
    """PS times of the events that CRS tracks, on the receiver stack after statics."""
    horizon_pairs_ms: tuple[tuple[PositiveFloat, PositiveFloat], ...] = ()
    """Pairs ``[PP time, PS time]`` of the same reflector, for Vp/Vs."""
    structure_wavelength_m: PositiveFloat | None = None
    """CRS takes half of a wave this long for structure, and more of a longer one."""
    outlier_sd: PositiveFloat = 1.0
    """CRS drops an event's residual this many standard deviations from a receiver's mean."""
    max_step_ms: PositiveFloat = 20.0
    """The largest difference in static between neighbouring receivers that is believed."""
    datum_station: str | None = Field(default=None, coerce_numbers_to_str=True)
    """The station at which the CRG static is zero."""
    point_digits: int | None = Field(default=None, ge=1, le=9)
    """The last digits of a station number that are its point; the rest are its line."""

    @field_validator("replacement_vp_mps", "replacement_vs_mps", "datum_m")
    @classmethod
    def _can_be_true(cls, value: float | None, info: ValidationInfo) -> float | None:
        name = str(info.field_name).removeprefix("replacement_").replace("datum", "elevation")
        if value is not None and impossible(name, np.array(value)):
            (low, high), cause = BOUNDS[name], likely_cause(name, value)
            raise ValueError(f"this must lie between {low:g} and {high:g}. {cause}")
        return value

    @field_validator("vc_mps", "stacking_vp_mps")
    @classmethod
    def _times_ascend(cls, function: VelocityFunction | None) -> VelocityFunction | None:
        if isinstance(function, tuple) and not _ascending([time for time, _ in function]):
            raise ValueError("give pairs [time in ms, velocity in m/s], with the times ascending")
        return function

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.elevation_statics and self.datum_m is not None:
            raise ValueError("give elevation_statics or datum_m, not both")
        vp, vs = self.replacement_vp_mps, self.replacement_vs_mps
        if vp and vs and vs >= vp:
            raise ValueError("replacement_vs_mps must be below replacement_vp_mps")
        if self.band_hz and not _ascending(list(self.band_hz)):
            raise ValueError("band_hz must be [low, high]")
        pp, ps = ([pair[i] for pair in sorted(self.horizon_pairs_ms)] for i in (0, 1))
        if not (_ascending(pp) and _ascending(ps)):
            raise ValueError("in horizon_pairs_ms, a later PP time must have a later PS time")
        if any(late <= early for early, late in self.horizon_pairs_ms):
            raise ValueError("horizon_pairs_ms takes [PP time, PS time], and PS is the later")
        return self


def _ascending(values: list[float]) -> bool:
    return values == sorted(set(values))
