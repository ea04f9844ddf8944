"""Keys that steer the fit of a layered model."""

from typing import Annotated, Literal

from pydantic import Field

from rfmap.survey.settings.base import Section, SurveyPath

MOST_LAYERS = 12


class ProfileSettings(Section):
    """``[profiles]``: the fit needs none of these."""

    layers: Annotated[int, Field(ge=0, le=MOST_LAYERS)] | None = None
    """Layers above the half-space. By default the data choose; 0 turns the fit off."""
    start: SurveyPath | None = None
    """Your own starting model: ``thickness_m``, ``vp_mps``, ``vs_mps``, and perhaps ``station``."""
    site_classes: Literal["nehrp", "eurocode8"] = "nehrp"
    """The building code that ``site_class`` follows."""
