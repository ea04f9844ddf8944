"""Keys that say where the records are and how to read them."""

import datetime
import re
import unicodedata
import zoneinfo
from collections.abc import Collection
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from rfmap.survey.limits import MAX_NAME_LENGTH
from rfmap.survey.settings.base import Section, SurveyPath

Component: TypeAlias = Literal[
    "vertical", "inline", "crossline", "north", "east", "radial", "transverse"
]
CoordinateUnit: TypeAlias = Literal["m", "ft", "us_ft", "degrees", "arc_seconds", "dms"]

_PAIRS = ({"inline", "crossline"}, {"north", "east"}, {"radial", "transverse"})


def as_list(value: object) -> object:
    """Let one item stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def _name(value: object) -> object:
    if isinstance(value, int | datetime.date) and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, str):
        return value
    if not 0 < len(name := value.strip()) <= MAX_NAME_LENGTH:
        raise ValueError(f"a name has 1 to {MAX_NAME_LENGTH} characters")
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Cn", "Zl", "Zp") for letter in name):
        raise ValueError("a name cannot hold control characters or line breaks")
    return name


def _epsg_code(value: object) -> object:
    return f"EPSG:{value}" if str(value).isdecimal() else value


def _zone(name: str) -> str:
    if not re.fullmatch(r"(?i)utc|gmt|(utc|gmt)?[-+](0?\d|1[0-4])(:?[0-5]\d)?", name):
        try:
            zoneinfo.ZoneInfo(name)
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError('give a zone such as "UTC", "America/Denver" or "-06:00"') from None
    return name


def _field(value: object) -> object:
    return value if isinstance(value, dict | HeaderField) else {"byte": value}


def _files(value: object) -> object:
    return value if isinstance(value, dict) else as_list(value)


class HeaderField(Section):
    """A field of the trace header. The survey file may give just its first byte."""

    byte: Annotated[int, Field(ge=1, le=24_000)]
    """The first byte, counted from 1. Extended trace headers follow on from 241."""
    type: Literal["int8", "int16", "int32", "int64", "float32", "float64", "ibm"] | None = None
    """By default that of the standard field at this byte, or else "int32"."""


Name = Annotated[str, BeforeValidator(_name)]
CrsName = Annotated[str, BeforeValidator(_epsg_code)]
_At = Annotated[HeaderField, BeforeValidator(_field)]
_Paths = Annotated[list[SurveyPath], BeforeValidator(as_list)]


class Headers(Section):
    """``[headers]``: the first byte of any non-standard SEG-Y field."""

    station: _At | None = None
    """The receiver station. Without it, stations are found from receiver coordinates."""
    station_line: _At | None = None
    """The receiver line, where station numbers repeat on each line. Names become ``line-point``."""
    shot: _At | None = None
    """The shot number. By default the field record (9) or the source point (17)."""
    channel: _At | None = None
    """The channel number, which SPS relations refer to (13)."""
    component: _At | None = None
    """The field that tells the components apart (29)."""
    source_x: _At | None = None
    """Easting or longitude of the shot (73)."""
    source_y: _At | None = None
    """Northing or latitude of the shot (77)."""
    source_elevation: _At | None = None
    """Elevation of the surface at the shot (45)."""
    source_depth: _At | None = None
    """Depth of the shot below the surface (49)."""
    receiver_x: _At | None = None
    """Easting or longitude of the station (81)."""
    receiver_y: _At | None = None
    """Northing or latitude of the station (85)."""
    receiver_elevation: _At | None = None
    """Elevation of the station (41)."""


class Vintage(Section):
    """``[[vintage]]``: one acquisition, as records or as a table of lags."""

    name: Name
    """Ends the names of this vintage's layers and files."""
    files: Annotated[list[SurveyPath] | dict[Component, _Paths], BeforeValidator(_files)] | None = (
        None
    )
    """Paths or globs of the records, or ``{ vertical = ..., inline = ..., crossline = ... }``."""
    table: SurveyPath | None = None
    """Instead of records, a table of lags."""
    crs: CrsName | None = None
    """The CRS of this vintage's coordinates, where it differs from the survey's."""
    inline_azimuth_deg: Annotated[float, Field(ge=-360, le=360)] | None = None
    """Nominal direction of the inline component, clockwise from grid north."""
    first_breaks: SurveyPath | None = None
    """A table of first breaks to use instead of picking them."""
    stations: SurveyPath | None = None
    """A table of station positions, or StationXML for earthquake records."""
    shots: SurveyPath | None = None
    """A table of shot positions."""
    sps: _Paths | None = None
    """Paths or globs of the SPS files: R, S and X."""
    events: SurveyPath | None = None
    """The earthquakes, as a table or as QuakeML."""
    headers: Headers = Headers()
    """Keys of ``[headers]`` that differ in this vintage."""
    component_order: tuple[Component | Literal["skip"], ...] | None = None
    """What the traces of one shot on one station are, in order, where no header says."""
    component_codes: dict[Component, int] | None = None
    """The value of the component field for each component, where it is not the standard code."""
    channel_codes: dict[Component, Annotated[str, BeforeValidator(_name)]] | None = None
    """The channel code of each component, or its last letter, where no header tells."""
    vertical_positive: Literal["up", "down"] | None = None
    """The motion that a positive vertical sample means. By default up, unless the file says."""
    sample_interval_ms: Annotated[float, Field(ge=1e-4, le=1e4)] | None = None
    """The sample interval, where the headers lack it or disagree."""
    sample_format: Literal["ibm", "ieee", "float64", "int8", "int16", "int24", "int32"] | None = (
        None
    )
    """The kind of sample, where the header is wrong."""
    recording_delay_ms: Annotated[float, Field(ge=-1e6, le=1e6)] | None = None
    """Time of the first sample after the shot, where the headers are wrong."""
    coordinate_unit: CoordinateUnit | None = None
    """The unit of coordinates in headers and SPS files, where they are wrong about it."""
    coordinate_scalar: float | None = None
    """Replaces bytes 71-72: a negative value divides the coordinates, a positive one multiplies."""
    elevation_scalar: float | None = None
    """Replaces bytes 69-70: a negative value divides the heights, a positive one multiplies."""
    applied_statics: Literal["added", "subtracted", "ignore"] | None = None
    """Undo bytes 103-104, which were added to trace times or subtracted; or ignore them."""
    time_zone: Annotated[str, AfterValidator(_zone)] | None = None
    """The zone of times in tables that name none, as "America/Denver" or "-06:00". Default: UTC."""
    clock_offset_s: Annotated[float, Field(ge=-2e9, le=2e9)] | None = None
    """Added to the shot times to put them on the clock of continuous records."""
    shot_times: Literal["exact", "nominal"] | None = None
    """Whether the shot times are the records' time zero. By default the first arrivals decide."""
    record_length_ms: Annotated[float, Field(gt=0, le=1e6)] | None = None
    """How much to cut from continuous records for each shot. By default it follows the offsets."""
    max_offset_m: Annotated[float, Field(gt=0)] | None = None
    """Cut no record from continuous ones for a station further than this from the shot."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.files) == bool(self.table):
            raise ValueError("give either files (records) or table (lags), and not both")
        if self.sps and self.stations and self.shots:
            raise ValueError("give the geometry either as sps or as stations and shots")
        by_file = self.files if isinstance(self.files, dict) else None
        ways = by_file, self.component_order, self.component_codes, self.channel_codes
        if len(given := [way for way in ways if way]) > 1:
            raise ValueError(
                "give only one of files by component, component_order, component_codes and "
                "channel_codes"
            )
        for components in given:
            _check_components([name for name in components if name != "skip"])
        for key in ("component_codes", "channel_codes"):
            codes = list((getattr(self, key) or {}).values())
            if len(set(codes)) < len(codes):
                raise ValueError(f"{key} gives two components the same value")
        return self


def _check_components(names: Collection[str]) -> None:
    horizontals = set(names) - {"vertical"}
    if "vertical" not in names or len(set(names)) < len(names):
        raise ValueError("the components must include the vertical, and name none twice")
    if not any(horizontals <= pair for pair in _PAIRS):
        raise ValueError(
            "the horizontals are inline and crossline, north and east, or radial and transverse"
        )
