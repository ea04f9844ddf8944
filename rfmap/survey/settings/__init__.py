"""The keys of the survey file, one module for each part of the job."""

from pathlib import Path

from pydantic import Field

from rfmap.survey.settings.base import Section, SurveyPath
from rfmap.survey.settings.inputs import Headers, Vintage
from rfmap.survey.settings.maps import ChangeSettings, MapSettings
from rfmap.survey.settings.near_surface import NearSurface
from rfmap.survey.settings.rf import RfSettings
from rfmap.survey.settings.statics import Statics
from rfmap.version import FORMAT_VERSION

__all__ = ["Survey", "Vintage"]


class Survey(Section):
    """A whole survey file."""

    format_version: int = FORMAT_VERSION
    name: str
    crs: str
    overrides: SurveyPath | None = None
    headers: Headers = Headers()
    near_surface: NearSurface = NearSurface()
    rf: RfSettings = RfSettings()
    statics: Statics = Statics()
    map: MapSettings = MapSettings()
    change: ChangeSettings = ChangeSettings()
    vintage: tuple[Vintage, ...]

    path: Path = Field(default=Path("survey.toml"), exclude=True)
    """The file that these settings came from. Not a key."""

    @property
    def overrides_path(self) -> Path:
        """The overrides file, whether or not it exists yet."""
        return self.overrides or self.path.with_name(f"{self.path.stem}.overrides.csv")
