"""Keys that steer the receiver functions."""

from typing import Annotated, Literal, TypeAlias

from pydantic import AfterValidator, Field, NonNegativeFloat

from rfmap.survey.settings.base import Section

Deconvolution: TypeAlias = Literal["spiking", "water_level", "iterative", "least_squares"]
Rotation: TypeAlias = Literal["geometric", "polarization"]


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("give the smaller value first, then a larger one")
    return pair


_Range = Annotated[tuple[NonNegativeFloat, NonNegativeFloat], AfterValidator(_rising)]


class RfSettings(Section):
    """``[rf]``: whatever is left out comes from the data's own band and sampling."""

    lag_range_ms: _Range | None = None
    """Where to look for Ps. By default up to 8 periods, or to twice the usual lag if longer."""
    deconvolution: Deconvolution = "spiking"
    """How the vertical is taken out of the horizontals."""
    rotation: Rotation = "geometric"
    """Rotate towards the shot, or into each record's measured P direction."""
    band_hz: _Range | None = None
    """Where the band-pass halves the amplitude. By default 0.2 and 1.4 times the main frequency."""
    damping: Annotated[float, Field(gt=0, le=1)] = 0.005
    """The water level or prewhitening, as a share of the vertical's peak power."""
    offset_range_m: _Range | None = None
    """Use only these offsets. Within them, each station still chooses its own good range."""
