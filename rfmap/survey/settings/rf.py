"""Keys that steer the receiver functions."""

from rfmap.survey.settings.base import Section


class RfSettings(Section):
    """``[rf]``: whatever is left out comes from the data's own band and sampling."""

    lag_range_ms: tuple[float, float] | None = None
