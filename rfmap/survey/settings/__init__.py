"""The keys of the survey file, one module for each part of the job."""

from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field

from rfmap.survey.settings.base import Section, SurveyPath
from rfmap.survey.settings.inputs import Headers, Name, Vintage, as_list
from rfmap.survey.settings.maps import ChangeSettings, MapSettings
from rfmap.survey.settings.near_surface import NearSurface
from rfmap.survey.settings.rf import RfSettings
from rfmap.survey.settings.statics import Statics
from rfmap.version import FORMAT_VERSION

__all__ = ["Survey", "Vintage"]


def _epsg_code(value: object) -> object:
    return f"EPSG:{value}" if str(value).isdecimal() else value


class Survey(Section):
    """A whole survey file."""

    format_version: int = FORMAT_VERSION
    """The version of this file's format."""
    name: Name
    """Names the GeoPackage and the QGIS project."""
    crs: Annotated[str, BeforeValidator(_epsg_code)]
    """The CRS of the coordinates given, such as "EPSG:26913"; "local" for an unreferenced grid."""
    overrides: SurveyPath | None = None
    """A table of the user's own picks. By default ``<survey file>.overrides.csv``, if it exists."""
    headers: Headers = Headers()
    near_surface: NearSurface = NearSurface()
    rf: RfSettings = RfSettings()
    statics: Statics = Statics()
    map: MapSettings = MapSettings()
    change: ChangeSettings = ChangeSettings()
    vintage: Annotated[tuple[Vintage, ...], BeforeValidator(as_list)]

    path: Path = Field(default=Path("survey.toml"), exclude=True)
    """The file that these settings came from. Not a key."""

    @property
    def overrides_path(self) -> Path:
        """The overrides file, whether or not it exists yet."""
        return self.overrides or self.path.with_name(f"{self.path.stem}.overrides.csv")
