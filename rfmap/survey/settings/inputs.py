"""Keys that say where the records are and how to read them."""

from rfmap.survey.settings.base import Section, SurveyPath


class Headers(Section):
    """``[headers]``: the first byte of any non-standard SEG-Y field."""

    station: int | None = None


class Vintage(Section):
    """``[[vintage]]``: one acquisition, as records or as a table of lags."""

    name: str
    files: list[SurveyPath] | dict[str, SurveyPath] | None = None
    table: SurveyPath | None = None
    inline_azimuth_deg: float | None = None
    first_breaks: SurveyPath | None = None
