"""The keys of the survey file, one module for each part of the job."""

from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Never, Self

from pydantic import BeforeValidator, Field

from rfmap.errors import InputError
from rfmap.survey.paths import default_overrides
from rfmap.survey.settings.base import Section, SurveyPath
from rfmap.survey.settings.inputs import CrsName, Headers, Name, Vintage, as_list
from rfmap.survey.settings.maps import ChangeSettings, MapSettings
from rfmap.survey.settings.near_surface import NearSurface
from rfmap.survey.settings.profiles import ProfileSettings
from rfmap.survey.settings.rf import RfSettings
from rfmap.survey.settings.statics import Statics
from rfmap.version import FORMAT_VERSION

__all__ = ["Survey", "Vintage"]


class Survey(Section):
    """The settings of a survey: its files, and how to process them. It cannot be changed in place.

    Parameters
    ----------
    **keys
        The keys of a survey file. A section is a dict, and ``vintage`` a list of dicts. Relative
        paths start at the working folder.

    Examples
    --------
    >>> import rfmap
    >>> survey = rfmap.Survey(
    ...     name="site", crs="EPSG:26913", vintage=[{"name": "2019", "files": "2019/*.sgy"}]
    ... )
    >>> survey
    <Survey site, EPSG:26913: vintage 2019>
    >>> path = survey.replace(rf={"band_hz": (5, 60)}).save("site.toml")
    >>> rfmap.read_survey(path).rf.band_hz
    (5.0, 60.0)
    """

    format_version: int = FORMAT_VERSION
    """The version of this file's format."""
    name: Name
    """Names the GeoPackage and the QGIS project."""
    crs: CrsName
    """The CRS of the coordinates given, such as "EPSG:26913"; "local" for an unreferenced grid."""
    overrides: SurveyPath | None = None
    """The user's own picks. By default ``survey.overrides.csv``, beside ``survey.toml``."""
    headers: Headers = Headers()
    near_surface: NearSurface = NearSurface()
    rf: RfSettings = RfSettings()
    profiles: ProfileSettings = ProfileSettings()
    statics: Statics = Statics()
    map: MapSettings = MapSettings()
    change: ChangeSettings = ChangeSettings()
    vintage: Annotated[tuple[Vintage, ...], BeforeValidator(as_list)]

    path: Path = Field(default=Path("survey.toml"), exclude=True)
    """The file that these settings came from. Not a key."""

    @property
    def overrides_path(self) -> Path:
        """The overrides file, whether or not it exists yet."""
        return self.overrides or default_overrides(self.path)

    def __init__(self, /, *unnamed: Never, **keys: Any) -> None:
        from rfmap.survey.editing import validated

        if unnamed:
            raise InputError("Survey takes its keys by name.\nTo read a file, use read_survey.")
        self.__setstate__(validated(type(self), keys, "Survey").__getstate__())

    # Keeps model_validate from calling the method above, which would lose its context.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    def replace(self, **keys: Any) -> Self:
        """A copy with other ``keys``. A dict changes only the keys that it names; None resets one.

        The overrides still apply. ``rfmap update`` cannot repeat a run of the copy, which no file
        holds: `save` it and read it again for that.
        """
        from rfmap.survey.editing import merged, validated

        changed = validated(type(self), merged(self, keys), "Survey.replace")
        values = dict(changed) | {"path": self.path}
        return self.model_construct(changed.model_fields_set - {"path"}, **values)

    def save(self, path: str | PathLike[str]) -> Path:
        """Write a survey file, with paths relative to it, in place of any that is there."""
        from rfmap.survey.editing import merged, write_toml

        if not isinstance(path, str | PathLike):
            raise InputError(f'Survey.save: {path!r:.40} is no path.\nGive one, as "survey.toml".')
        path, own = Path(path).expanduser(), self.overrides_path
        strays = own.exists() and own.resolve() != default_overrides(path).resolve()
        keys = merged(self, {"overrides": own} if strays else {})
        write_toml({"format_version": FORMAT_VERSION} | keys, path)
        return path

    def __setattr__(self, name: str, value: object) -> None:
        raise InputError(f"A Survey cannot be changed.\nUse survey = survey.replace({name}=...).")

    def __repr__(self) -> str:
        names = ", ".join(vintage.name for vintage in self.vintage) or "none"
        return (
            f"<Survey {self.name}, {self.crs:.40}: vintage{'s' * (len(self.vintage) > 1)} {names}>"
        )

    __str__ = __repr__
