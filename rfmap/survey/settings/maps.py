"""Keys that steer the kriging and the test for change."""

import datetime
import math
import re
from typing import Annotated, Literal

from pydantic import Field, field_validator

from rfmap.survey.settings.base import Section, SurveyPath

VARIOGRAM_MODELS = ("spherical", "exponential", "gaussian", "matern")
MOST_NEIGHBOURS = 256

_Distance = Annotated[float, Field(gt=0, le=1e7)]
_EXAMPLE = "spherical:nugget=0.05,psill=0.6,range=900"
_PARAMETER_LIMITS = {
    "nugget": (0.0, 1e100),
    "psill": (0.0, 1e100),
    "range": (1e-6, 1e12),
    "azimuth": (-360.0, 360.0),
    "ratio": (1e-3, 1.0),
    "smoothness": (0.1, 10.0),
    "independent": (0.0, 1.0),
}


def parse_variogram(text: str) -> tuple[str, dict[str, float]]:
    """The model and the parameters that ``text`` names. With no parameters, they are to be fitted.

    >>> parse_variogram("Matérn: psill=2, range=300")
    ('matern', {'psill': 2.0, 'range': 300.0})
    """
    model, _, listed = "".join(text.lower().replace("é", "e").split()).partition(":")
    if model not in VARIOGRAM_MODELS:
        raise ValueError(
            f"'{model}' is not a variogram model. Use one of {', '.join(VARIOGRAM_MODELS)}, "
            f"alone or with parameters: {_EXAMPLE}"
        )
    pairs = [_parameter(item) for item in listed.split(",") if item]
    parameters = dict(pairs)
    if len(parameters) < len(pairs):
        raise ValueError("a parameter is given twice. Give each once")
    if parameters and not {"psill", "range"} <= parameters.keys():
        raise ValueError(f"a fixed variogram needs psill and range. For example: {_EXAMPLE}")
    if parameters and parameters["psill"] + parameters.get("nugget", 0) == 0:
        raise ValueError("psill and nugget are both 0. Make one of them positive")
    if "smoothness" in parameters and model != "matern":
        raise ValueError("only the matern model has a smoothness. Leave it out")
    return model, parameters


def _parameter(item: str) -> tuple[str, float]:
    name, _, number = item.partition("=")
    if name not in _PARAMETER_LIMITS:
        raise ValueError(
            f"'{item}' is not one of {', '.join(_PARAMETER_LIMITS)}. "
            f"Write them with decimal points, like this: {_EXAMPLE}"
        )
    try:
        value = float(number)
    except ValueError:
        value = math.nan
    low, high = _PARAMETER_LIMITS[name]
    if not low <= value <= high:
        raise ValueError(f"{name} is '{number}'. Give a number from {low:g} to {high:g}")
    return name, value


class MapSettings(Section):
    """``[map]``: whatever is left out comes from the stations' spacing and values."""

    cell_m: _Distance | None = None
    """Side of a grid cell."""
    variogram: str | dict[str, str] | None = None
    """A model to fit, a fixed variogram of the lag, or a table of either by column."""
    neighbours: int | Literal["all"] | None = None
    """Stations in each kriging system. Default: all of up to 500, else 144 from all sides."""
    trend: Literal["none", "linear"] = "none"
    """Whether the values vary about a constant or about a plane."""
    boundary: SurveyPath | None = None
    """A file of polygons. Nothing is mapped outside them."""
    max_distance_m: _Distance | None = None
    """Map every cell within this distance of a station, and no other."""
    backend: Literal["scipy", "pykrige"] = "scipy"
    """The kriging solver. PyKrige gives all stations the same measurement error."""
    keep_outliers: bool = False
    """Map also the spikes that neither a neighbour nor a small error of their own bears out."""
    keep_low_confidence: bool = False
    """Map also the stations whose status is ``low_confidence``."""
    base_map: str | None = None
    """The web map's tiles: an address with {z}, {x} and {y}, or "none". Default: OpenTopoMap."""
    base_map_credit: str | None = None
    """The line of credit that the owner of those tiles asks for. Default: the server's name."""

    @field_validator("base_map")
    @classmethod
    def _tile_address(cls, given: str | None) -> str | None:
        if given is None or given == "none":
            return given
        fields = set(re.findall(r"\{([^{}]*)\}", given))
        if unknown := sorted(fields - {"z", "x", "y", "-y", "s", "r"}):
            raise ValueError(f"write the value of {{{unknown[0]}}} into the address itself")
        if not ({"z", "x"} <= fields and fields & {"y", "-y"}):
            example = "https://example.org/{z}/{x}/{y}.png"
            raise ValueError(f'give an address such as "{example}", or "none"')
        return given

    @field_validator("variogram")
    @classmethod
    def _readable(cls, given: str | dict[str, str] | None) -> str | dict[str, str] | None:
        for text in [given] if isinstance(given, str) else (given or {}).values():
            parse_variogram(text)
        return given

    @field_validator("neighbours", mode="before")
    @classmethod
    def _countable(cls, given: object) -> object:
        if given in (None, "all") or (isinstance(given, int) and 3 <= given <= MOST_NEIGHBOURS):
            return given
        raise ValueError(f'give a whole number from 3 to {MOST_NEIGHBOURS}, or "all"')


class ChangeSettings(Section):
    """``[change]``: how monitors are compared with the baseline."""

    false_discovery_rate: Annotated[float, Field(gt=0, le=0.5)] = 0.05
    """The expected share of false alarms among the stations called significant."""
    stable_area: SurveyPath | None = None
    """A file of polygons where the ground did not change. The survey-wide shift is found there."""
    match_distance_m: _Distance | None = None
    """Stations this close are at the same place. Default: a fifth of the station spacing."""
    dates: dict[str, datetime.date] | None = None
    """The date of each vintage, by name, for the trend. Default: the year in each name."""
    shallow_m: _Distance | None = None
    """The depth that parts shallow change from deep change. Default: from the profiles."""
