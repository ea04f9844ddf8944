"""Keys that steer the kriging and the test for change."""

from pydantic import PositiveFloat

from rfmap.survey.settings.base import Section


class MapSettings(Section):
    """``[map]``: whatever is left out comes from the stations' spacing and values."""

    cell_m: PositiveFloat | None = None


class ChangeSettings(Section):
    """``[change]``: how monitors are compared with the baseline."""

    false_discovery_rate: float = 0.05
