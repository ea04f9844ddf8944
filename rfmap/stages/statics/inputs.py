"""What the converted-wave methods start from: the statics known already, and the RF solution."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Floats, Texts
from rfmap.errors import InputError
from rfmap.estimates import Estimate
from rfmap.results import VintageResult
from rfmap.rf.products import FirstBreaks
from rfmap.rf.rotation import Sensors
from rfmap.stages.layer.solving import Layer
from rfmap.stages.statics.joint import rf_statics
from rfmap.stations import in_si
from rfmap.survey.names import match_names, some
from rfmap.survey.records import Points, Source
from rfmap.survey.settings.statics import Statics
from rfmap.survey.tables.reader import read_table, refuse_rows

_LOG = logging.getLogger(__name__)
_MUTE_PICKS = 20_000
_LARGEST_STATIC_MS = 5000


@dataclass(frozen=True)
class Delays:
    """Seconds that are taken from the traces first. They refer to the median surface."""

    shot: Floats
    p_station: Floats
    s_station: Floats
    """Elevation, and the survey's median S static: the methods measure the rest."""
    to_datum: Floats
    """The part of each station's S static that takes it from the surface to ``datum_m``."""


@dataclass(frozen=True)
class Inputs:
    """Everything that the measurement depends on, and so its key in the cache."""

    name: str
    file: str
    """The survey file, for messages. As a path, each edit of it would change the key."""
    source: Source
    settings: Statics
    sensors: Sensors
    delays: Delays
    first_breaks: FirstBreaks | None
    rf: Estimate | None
    datum_station: int | None

    @property
    def position(self) -> Floats:
        """(stations, 2)."""
        return self.source.geometry.stations.xy


def gather_inputs(
    settings: Statics,
    file: Path,
    source: Source,
    vintage: VintageResult,
    layer: Layer,
    sensors: Sensors,
    stations: GeoDataFrame,
) -> Inputs:
    """Collect the inputs of one vintage, and read the user's tables of statics."""
    picks = vintage.first_breaks
    if picks is not None:
        every = len(picks.time) // _MUTE_PICKS + 1
        picks = FirstBreaks(*(values[::every] for values in vars(picks).values()))
    return Inputs(
        vintage.name,
        str(file),
        source,
        settings.model_copy(update={"point_digits": None}),
        sensors,
        _delays(settings, source, layer, stations, vintage.name),
        picks,
        rf_statics(stations) if "rf" in settings.methods else None,
        _datum_station(settings.datum_station, file, source.geometry.stations.name),
    )


def _delays(
    settings: Statics, source: Source, layer: Layer, stations: GeoDataFrame, vintage: str
) -> Delays:
    geometry, reference = source.geometry, layer.reference
    surface = _median(geometry.stations.elevation)

    def to_datum(points: Points, velocity: float) -> Floats:
        return np.nan_to_num(reference.above_datum(points.elevation) / velocity)

    def to_surface(points: Points, velocity: float) -> Floats:
        return np.nan_to_num((points.elevation - surface) / velocity)

    def at_surface(static: Floats, points: Points, velocity: float) -> Floats:
        in_layer = static - to_datum(points, velocity)
        return np.nan_to_num(in_layer, nan=_median(in_layer)) + to_surface(points, velocity)

    p_static, s_static = in_si(stations, "p_static_ms"), in_si(stations, "s_static_rf_ms")
    shot = at_surface(layer.shot_static, geometry.shots, reference.vp)
    if settings.shot_statics:
        shot = _users(settings.shot_statics, "shot", geometry.shots.name, vintage) + _median(shot)
    elif np.isnan(layer.shot_static).all() and source.has_horizontals and not source.earthquakes:
        _LOG.warning(
            "%s: no shot statics are known, so the converted-wave stacks are made without. "
            "Give [statics] shot_statics, or a model of the layer.",
            vintage,
        )
    elevation = to_surface(geometry.stations, reference.vs)
    if settings.elevation_statics:
        elevation = _users(settings.elevation_statics, "station", geometry.stations.name, vintage)
    s_to_datum = to_datum(geometry.stations, reference.vs)
    p_station = at_surface(p_static, geometry.stations, reference.vp)
    return Delays(shot, p_station, elevation + _median(s_static - s_to_datum), s_to_datum)


def _users(path: Path, key: str, names: Texts, vintage: str) -> Floats:
    """The user's delays about their median: a constant would only move time zero."""
    table = read_table(path, texts=[key, "vintage"], numbers=["delay_ms"], optional=["vintage"])
    refuse_rows(
        path,
        table["delay_ms"].abs() > _LARGEST_STATIC_MS,
        f"delay_ms is beyond ±{_LARGEST_STATIC_MS}.",
        "Check its unit, or leave the cell empty where there is no value.",
    )
    table = table[table["vintage"].isin(["", vintage])].drop_duplicates([key, "delay_ms"])
    rows = match_names(names, table[key], file=path)
    delay = np.append(in_si(table, "delay_ms"), np.nan)[rows]
    if np.isnan(delay).all():
        raise InputError.at(
            path,
            f"it has no delay_ms for any {key} of vintage {vintage!r} ({some(names, 3)}).",
            f"Name each {key} as the survey does, and the vintage too if there is such a column.",
        )
    if (missing := np.isnan(delay)).any():
        _LOG.warning(
            "%s lacks the %ss %s: they get its median.", path.name, key, some(names[missing])
        )
    return np.asarray(np.nan_to_num(delay - _median(delay)))


def _datum_station(name: str | None, file: Path, names: Texts) -> int | None:
    if name is None:
        return None
    if (row := int(match_names([name], names, file=file)[0])) < 0:
        raise InputError.at(
            file,
            f"there is no station {name!r}.",
            f"Name one of {some(names)}, or leave the key out.",
            place="[statics] datum_station",
        )
    return row


def _median(values: Floats) -> float:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else 0.0
