"""Open every vintage before the long work starts, so that bad input is refused at once."""

from collections.abc import Iterator

import numpy as np
from geopandas import GeoDataFrame, points_from_xy

from rfmap.running.job import Job
from rfmap.running.runner import Runner
from rfmap.stages.layer.table import read_known
from rfmap.stages.maps.survey import plan_maps
from rfmap.stages.overrides import overrides_for
from rfmap.stages.records import index_vintage
from rfmap.stations import positions
from rfmap.survey.index.source import input_files
from rfmap.survey.preview import Preview
from rfmap.survey.records import Points, Source
from rfmap.survey.settings import Survey, Vintage
from rfmap.survey.tables.lags import read_lags


def refuse_bad_input(job: Job) -> None:
    """Raise whatever the headers, the tables and the map settings would raise later."""
    survey = job.survey
    files = [input_files(survey, vintage) for vintage in survey.vintage]
    # Without the overrides: when only they change, nothing long is left to do.
    inputs = survey.model_copy(update={"overrides": None}), files
    if not job.cache.load("preflight", inputs):
        for _ in open_vintages(job.runner, survey):
            pass  # one index at a time: they are large
        job.cache.store("preflight", inputs, True)


def open_vintages(runner: Runner, survey: Survey) -> Iterator[Preview]:
    """Each vintage's geometry, once its headers and tables pass. The maps are checked last."""
    crs, layouts = None, []
    for done, vintage in enumerate(survey.vintage):
        runner.progress("Checking the input", done, len(survey.vintage))
        if vintage.table:
            preview = Preview(vintage.name, read_lags(survey, vintage, crs))
        else:
            preview = _preview(vintage, index_vintage(runner.cache, survey, vintage, crs)[1])
        stations, source = preview.stations, preview.source
        names = stations["station"].to_numpy(str)
        overrides_for(survey, vintage.name, names)
        read_known(survey, names, source.geometry if source else None)
        crs = crs or (stations.crs and stations.crs.to_string())
        layouts.append(positions(stations))
        yield preview
    plan_maps(survey, layouts, crs)
    runner.progress("Checking the input", len(layouts), len(layouts))


def _preview(vintage: Vintage, source: Source) -> Preview:
    geometry = source.geometry

    def layer(key: str, points: Points) -> GeoDataFrame:
        of_record = np.concatenate([getattr(batch, key) for batch in source.batches])
        columns = {
            key: points.name,
            "n_records": np.bincount(of_record, minlength=len(points)),
            "elevation_m": points.elevation,
        }
        return GeoDataFrame(columns, geometry=points_from_xy(points.x, points.y), crs=geometry.crs)

    shots = None if source.earthquakes else layer("shot", geometry.shots)
    return Preview(vintage.name, layer("station", geometry.stations), shots, source)
