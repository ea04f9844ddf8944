"""Calls of earlier releases that rfmap itself no longer makes, in terms of today's.

Nothing imports this module. `rfmap.aliases` serves its names under their former paths.
"""

import sys
from collections.abc import Callable, Sequence
from enum import StrEnum
from pathlib import Path
from typing import Any

import numpy as np
from geopandas import GeoDataFrame
from markupsafe import Markup
from scipy.spatial import KDTree

from rfmap import pipeline
from rfmap.arrays import Bools, Complexes, Floats, Texts
from rfmap.cli._console import show_progress
from rfmap.cli._running import summarize
from rfmap.export.figures.charts import Curve
from rfmap.export.figures.svg import PAGE_WIDTH, SvgAxes, span
from rfmap.export.figures.wording import texts
from rfmap.export.geopackage.reader import vintages_with
from rfmap.mapping.products import Change, Grid, Surface
from rfmap.nearsurface.layer import Values, ps_lag, vertical_slowness
from rfmap.results import Result, VintageResult
from rfmap.rf.products import FirstBreaks
from rfmap.rf.rotation import Sensors
from rfmap.running.job import Job
from rfmap.stages.change import differences, vintages
from rfmap.stages.layer import solving
from rfmap.stages.layer.table import read_known
from rfmap.stages.maps import survey as maps
from rfmap.stages.statics import converted
from rfmap.stages.statics.inputs import gather_inputs
from rfmap.survey.formats.description import Description
from rfmap.survey.formats.inspection import describe
from rfmap.survey.formats.kinds import Format
from rfmap.survey.formats.segy.encoding import true_encoding
from rfmap.survey.records import Geometry, Source
from rfmap.synthetic.response import Medium, layered_response

Form = StrEnum("Form", {"CSV": "csv", "XY": "xy", "LINE_POINT": "line-point", "SPS": "sps"})
Wave = StrEnum("Wave", ["S", "P"])
OBSPY_FORMATS = {Format.SAC: "SAC", Format.MINISEED: "MSEED"}


def call_with_job(step: Callable[..., Any], /, job: Job, *rest: Any, **named: Any) -> Any:
    """Call a step that once took the whole job, with the parts of it that it takes now."""
    name, survey = step.__name__, job.survey
    if reordered := globals().get(name):
        return reordered(job, *rest, **named)
    parts = {
        "compare_vintages": (job.cache, vintages.ChangeRules.of(survey)),
        "design_reader": (),
        "fit_trend": (survey.change, survey.path),
        "index_vintage": (job.cache, survey),
        "kriged_differences": (job.cache, survey.map),
        "match_vintages": (survey.change,),
        "scan_vintage": (job.runner, survey),
    }
    return step(*parts.get(name, (job.runner,)), *rest, **named)


def solve_layer(
    job: Job, names: Texts, geometry: Geometry | None, first_breaks: FirstBreaks | None
) -> solving.Layer:
    survey, given = job.survey, read_known(job.survey, np.asarray(names), geometry)
    settings = survey.near_surface, survey.statics
    return solving.solve_layer(job.cache, *settings, given, geometry, first_breaks)


def add_layer(job: Job, stations: GeoDataFrame, layer: solving.Layer) -> GeoDataFrame:
    return solving.add_layer(stations, layer, job.survey.near_surface.equation)


def add_layer_change(job: Job, table: GeoDataFrame, baseline: GeoDataFrame) -> GeoDataFrame:
    return differences.add_layer_change(table, baseline, job.survey.near_surface.equation)


def add_converted_statics(
    job: Job,
    source: Source,
    vintage: VintageResult,
    layer: solving.Layer,
    sensors: Sensors,
    unedited: GeoDataFrame,
) -> VintageResult:
    settings, file = job.survey.statics, job.survey.path
    inputs = gather_inputs(settings, file, source, vintage, layer, sensors, unedited)
    return converted.add_converted_statics(job.runner, inputs, vintage)


def map_survey(
    job: Job,
    vintages: Sequence[VintageResult],
    changes: Sequence[Change],
    trend: GeoDataFrame | None,
) -> tuple[Grid | None, tuple[Surface, ...], tuple[Change, ...]]:
    unmapped = Result(job.survey, tuple(vintages), tuple(changes), None, (), trend)
    result = maps.map_survey(job.runner, unmapped)
    return result.grid, result.surfaces, result.changes


def run_and_summarize(
    survey: Path, out: Path, workers: int | None = None, scheduler: str | None = None
) -> None:
    with show_progress() as progress:
        result = pipeline.run(survey, out, workers=workers, scheduler=scheduler, progress=progress)
    summarize(result, out)


def show_error(error: Exception) -> None:
    print(f"error: {error}", file=sys.stderr)


def ppp_lag(thickness: Values, vp: Values, slowness: Values) -> Floats:
    return 2 * thickness * vertical_slowness(vp, slowness)


def ppps_lag(thickness: Values, vp: Values, vs: Values, slowness: Values) -> Floats:
    return ps_lag(thickness, vp, vs, slowness) + ppp_lag(thickness, vp, slowness)


def surface_response(
    thickness: Floats | float, layer: Medium, below: Medium, slowness: float, frequency: Floats
) -> tuple[Complexes, Complexes]:
    return layered_response([thickness], [layer, below], slowness, frequency)


def has_traces(path: Path, vintage: str) -> bool:
    return vintage in vintages_with(path, "traces")


def overridden(stations: GeoDataFrame) -> Bools:
    return np.asarray(texts(stations, "override") != "", bool)


def describe_with_obspy(path: Path, kind: Format) -> Description:
    return describe(path)


def float_encoding(raw: Any, declared: str, order: str) -> str:
    found = true_encoding(raw, declared, order, stated=True)
    return declared if found == "int32" else found


def spikes_at(targets: Floats, xy: Floats, heights: Floats, radius: float) -> tuple[Floats, Floats]:
    distance, row = KDTree(xy).query(targets)
    share = np.maximum(1 - (distance / radius) ** 2, 0) ** 2
    return share * heights[row], share * (1 - share) * heights[row] ** 2


def waveforms(title: str, picked: Sequence[tuple[Curve, float]], label: str) -> Markup:
    x_range = span(*(curve.at for curve, _ in picked), margin=0)
    y_range = span(*(curve.value for curve, _ in picked), margin=0.1)
    axes = SvgAxes(title, x_range, y_range, PAGE_WIDTH, 170)
    for curve, pick in picked:
        axes.line(curve.at, curve.value, curve.colour, stroke_width=1.4)
        axes.line([pick, pick], y_range, curve.colour, stroke_dasharray="4 3")
    axes.scales(label, "Amplitude")
    axes.key([(curve.name, curve.colour) for curve, _ in picked])
    return axes.svg()
