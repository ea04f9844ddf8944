"""Open every vintage before the long work starts, so that bad input is refused at once."""

from pyproj import CRS

from rfmap.running.job import Job
from rfmap.stages.layer.table import read_known
from rfmap.stages.maps.survey import plan_maps
from rfmap.stages.overrides import overrides_for
from rfmap.stages.records import index_vintage
from rfmap.stations import positions
from rfmap.survey.index.source import input_files
from rfmap.survey.tables.lags import read_lags


def refuse_bad_input(job: Job) -> None:
    """Raise whatever the headers, the tables and the map settings would raise later."""
    survey = job.survey
    files = [input_files(survey, vintage) for vintage in survey.vintage]
    # Without the overrides: when only they change, nothing long is left to do.
    inputs = survey.model_copy(update={"overrides": None}), files
    if not job.cache.load("preflight", inputs):
        _open_all(job)
        job.cache.store("preflight", inputs, True)


def _open_all(job: Job) -> None:
    survey, crs, layouts = job.survey, None, []
    for done, vintage in enumerate(survey.vintage):
        job.progress("Checking the input", done, len(survey.vintage))
        if vintage.table:
            table, geometry = read_lags(survey, vintage, crs), None
            names, xy, own_crs = table["station"].to_numpy(str), positions(table), table.crs
        else:
            geometry = index_vintage(job, vintage, crs)[1].geometry
            names, xy, own_crs = geometry.stations.name, geometry.stations.xy, geometry.crs
        overrides_for(survey, vintage.name, names)
        read_known(survey, names, geometry)
        crs = crs or (own_crs and CRS(own_crs).to_string())
        layouts.append(xy)
    plan_maps(survey, layouts, crs)
    job.progress("Checking the input", len(layouts), len(layouts))
