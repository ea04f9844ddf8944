"""Keys that describe the weathered layer."""

from pydantic import PositiveFloat

from rfmap.survey.settings.base import Section, SurveyPath


class NearSurface(Section):
    """``[near_surface]``: a table by station, or the same keys as constants."""

    table: SurveyPath | None = None
    thickness_m: PositiveFloat | None = None
    vp_mps: PositiveFloat | None = None
    refractor_vp_mps: PositiveFloat | None = None
    vp_vs: PositiveFloat | None = None
