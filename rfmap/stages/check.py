"""Try a survey before a long run: all of its settings and headers, and a few of its records."""

import logging

import numpy as np
from geopandas import GeoDataFrame, points_from_xy

from rfmap.arrays import Floats, Ints
from rfmap.firstbreaks.picking import first_break_period, pick_first_breaks
from rfmap.stages.layer.table import read_known
from rfmap.stages.maps.survey import plan_maps
from rfmap.stages.overrides import overrides_for
from rfmap.stations import positions
from rfmap.survey.defects import defect_warnings
from rfmap.survey.geometry.checks import check_first_breaks
from rfmap.survey.index.source import open_source
from rfmap.survey.preview import Preview
from rfmap.survey.records import Points, Source
from rfmap.survey.settings import Survey, Vintage
from rfmap.survey.tables.lags import read_lags

_LOG = logging.getLogger(__name__)
_SAMPLED_BATCHES = 6


def check_survey(survey: Survey) -> list[Preview]:
    """Raise or warn of whatever a run would, as far as it shows without reading all records."""
    previews: list[Preview] = []
    crs = None
    for vintage in survey.vintage:
        if vintage.table:
            preview = Preview(vintage.name, read_lags(survey, vintage, crs))
        else:
            preview = _preview(vintage, open_source(survey, vintage, crs))
        names = preview.stations["station"].to_numpy(str)
        overrides_for(survey, vintage.name, names)
        read_known(survey, names, preview.source.geometry if preview.source else None)
        crs = preview.stations.crs and preview.stations.crs.srs
        previews.append(preview)
    plan_maps(survey, [positions(preview.stations) for preview in previews], crs)
    return previews


def _preview(vintage: Vintage, source: Source) -> Preview:
    geometry = source.geometry
    station = np.concatenate([batch.station for batch in source.batches])
    shot = np.concatenate([batch.shot for batch in source.batches])
    offset, time = _first_breaks(vintage, source)
    return Preview(
        name=vintage.name,
        stations=_layer("station", geometry.stations, station, geometry.crs),
        shots=None if source.earthquakes else _layer("shot", geometry.shots, shot, geometry.crs),
        source=source,
        offset=offset,
        time=time,
    )


def _layer(key: str, points: Points, of_record: Ints, crs: str | None) -> GeoDataFrame:
    columns = {
        key: points.name,
        "n_records": np.bincount(of_record, minlength=len(points)),
        "elevation_m": points.elevation,
    }
    return GeoDataFrame(columns, geometry=points_from_xy(points.x, points.y), crs=crs)


def _first_breaks(vintage: Vintage, source: Source) -> tuple[Floats, Floats]:
    """Offsets and first-break times, from batches all through the vintage."""
    chosen = np.unique(np.linspace(0, len(source.batches) - 1, _SAMPLED_BATCHES).round())
    parts = []
    for row in chosen.astype(int):
        records = source.batches[row].read()
        time = records.onset
        if not source.earthquakes:
            time = pick_first_breaks(records, source.geometry, first_break_period(records)).time
        parts.append((records.shot, records.station, records.offset, time, records.defect))
    shot, station, offset, time, defect = map(np.concatenate, zip(*parts, strict=True))
    used = defect if source.has_horizontals else defect[:, 0]
    for warning in defect_warnings(used):
        _LOG.warning(f"vintage {vintage.name}: {warning}")
    if source.earthquakes:
        return offset[:0], time[:0]
    if np.isfinite(time).mean() < 0.5:
        _LOG.warning(
            f"vintage {vintage.name}: only {np.isfinite(time).sum():,} of {len(time):,} sampled "
            "records have a clear first break. Check the vertical, and the length of the records."
        )
    check_first_breaks(source.geometry, shot, station, time)
    return offset, time
