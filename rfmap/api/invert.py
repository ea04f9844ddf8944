"""`rfmap.invert`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from rfmap.api._arguments import PathName, as_path, settings_of, worker_count, wrong_kind
from rfmap.api._files import as_near_surface
from rfmap.api._points import as_names, number_column
from rfmap.api._source import far_apart
from rfmap.arrays import Texts
from rfmap.errors import InputError
from rfmap.profiles.campaign import fit_survey
from rfmap.profiles.equivalent import StationSpectra, spectra_of_traces
from rfmap.profiles.fitting import Candidates, Soundings
from rfmap.profiles.knowledge import what_is_known
from rfmap.profiles.neighbours import persuaded
from rfmap.profiles.objective import BELOW
from rfmap.profiles.search import MOST_CHOSEN, Space
from rfmap.results.choosing import choose
from rfmap.results.layered_model import RANGES, LayeredModel
from rfmap.results.profiles import Profiles
from rfmap.results.receiver_functions import ReceiverFunctions
from rfmap.rf.from_traces import plan_of
from rfmap.running.job import Job
from rfmap.running.workers import start_workers
from rfmap.stages.layer.solving import Layer, add_layer, solve_layer
from rfmap.stages.layer.table import read_known
from rfmap.stages.profiles.columns import with_profile_lags, with_profile_layer
from rfmap.stages.profiles.fit import FEWEST_RECORDS, Fit, run_quests, station_ratios
from rfmap.stages.profiles.judging import judge_fit
from rfmap.stages.profiles.site import station_profiles, with_site
from rfmap.stages.profiles.start import by_station, candidates_of, starting_models
from rfmap.stations import estimate_in_si, estimate_of, in_si, positions
from rfmap.survey.possible import possible_results
from rfmap.survey.settings import Survey
from rfmap.survey.settings.profiles import ProfileSettings
from rfmap.units import seconds

_OF_A_LAG = ["status", "reason", "lag_ms", "lag_sd_ms", "lag_source"]
"""Where the user overruled a run, these stand over the fit as they did there."""
_ANY_ROCK = (np.log(1000), 1.0)
"""The logarithm of the half-space's Vs, and one over its sd, where no slowness hints at it."""


def invert(
    rfs: ReceiverFunctions,
    start: LayeredModel | pd.DataFrame | PathName | None = None,
    *,
    layers: int | None = None,
    near_surface: Mapping[str, Any] | pd.DataFrame | None = None,
    site_classes: Literal["nehrp", "eurocode8"] = "nehrp",
    workers: int | None = None,
) -> Profiles:
    """Fit flat layers to each station's receiver function, with all conversions and multiples.

    The times through the layers are fixed well. Depths and velocities rest on amplitudes, and so
    have wide errors, unless ``near_surface`` gives a depth or a Vp. Receiver functions that come
    from a `Result` are fitted in the narrower band that their traces hold: the run's own
    `Result.profiles` are better.

    Parameters
    ----------
    rfs
        From `receiver_functions`, `model_receiver_function` or `Result.receiver_functions`.
    start
        A model to try first, such as a borehole log. It starts the search and does not bind it.
        A table or a file has ``thickness_m``, ``vp_mps``, ``vs_mps`` and perhaps ``station``.
    layers
        The number above the half-space. By default the data choose.
    near_surface
        What you know of all the layers together, as keys of ``[near_surface]``:
        ``{"thickness_m": 28, "thickness_sd_m": 1}``, or ``{"table": "refraction_model.csv"}``.
        A DataFrame serves as that table. The default is what ``rfs`` were made with.
    site_classes
        The building code that ``site_class`` follows.
    workers
        Cores to use. Default: all.

    Examples
    --------
    >>> import rfmap
    >>> ground = rfmap.LayeredModel([20], vp_mps=[1200, 2400], vs_mps=[400, 1150])
    >>> found = rfmap.invert(rfmap.model_receiver_function(ground, 0.4, band_hz=(8, 60)))
    >>> round(found.layers["lag_ms"][0]), round(ground.lags_ms(0.4)[0])
    (35, 35)
    """
    if not isinstance(rfs, ReceiverFunctions):
        raise wrong_kind("rfs", rfs, "what receiver_functions returns")
    settings = settings_of(
        ProfileSettings, {"layers": layers, "site_classes": site_classes}, "invert"
    )
    if settings.layers == 0:
        raise InputError("layers: with 0 there is nothing to fit.\nGive 1 or more, or None.")
    if not (rfs.traces.gather_count > 0).any():
        raise _too_few_records()
    told = rfs.near_surface if near_surface is None else near_surface
    with as_near_surface(told) as known, start_workers(worker_count(workers)) as pool:
        keys = {"near_surface": known, "profiles": settings, "path": Path("invert")}
        survey = Survey(name="invert", crs="local", vintage=(), **keys)
        job, table, spectra = Job(survey, workers=pool), rfs.stations, _spectra(rfs)
        layer = _layer(job, table)
        fit = _fit(job, rfs, spectra, layer, start)
        width = plan_of(rfs.traces).pulse_width
        judged = judge_fit(job.runner, fit, layer, table, rfs.sensor_doubt, width)
    if judged is None:
        raise _too_few_records()
    table, users = with_profile_lags(table, judged), table["lag_source"] == "override"
    table.loc[users, _OF_A_LAG] = rfs.stations.loc[users, _OF_A_LAG]
    table = add_layer(table, layer, known.equation)
    table = with_site(with_profile_layer(table, judged, layer), judged, settings)
    table = possible_results(table, None)
    return Profiles(table, station_profiles(table, judged))


def _too_few_records() -> InputError:
    return InputError(
        f"rfs: no station has the {FEWEST_RECORDS} usable records that a fit needs.\n"
        "See the columns n_records and reason of pick_lags."
    )


def _spectra(rfs: ReceiverFunctions) -> StationSpectra:
    spectra, table = rfs.spectra, rfs.stations
    if spectra is None:
        lags, slowness = seconds(table["lag_ms"].dropna()), in_si(table, "slowness_spkm")
        usual = float(lags.median()) if len(lags) else 0.0
        spectra = spectra_of_traces(
            rfs.traces, plan_of(rfs.traces), slowness, usual, rfs.earthquakes
        )
    if not (known := spectra.reference > 0).any():
        raise InputError(
            "rfs: the slowness of the first arrivals is not known, since their times do not "
            "rise with offset as a P wave's do.\n"
            "Give slowness_spkm to receiver_functions: 1000 over the refractor's Vp in m/s."
        )
    reference = np.where(known, spectra.reference, np.median(spectra.reference[known]))
    slowness = np.where(spectra.slowness > 0, spectra.slowness, reference[:, None])
    return replace(spectra, slowness=slowness, reference=reference)


def _layer(job: Job, table: pd.DataFrame) -> Layer:
    """What the user gives, and what the first breaks said when the traces were made."""
    survey, given = job.survey, read_known(job.survey, table["station"].to_numpy(str), None)
    layer = solve_layer(job.cache, survey.near_surface, survey.statics, given, None, None)
    known = replace(
        layer.known,
        delay=estimate_in_si(table, "delay_time_ms"),
        refractor_vp=layer.known.refractor_vp.otherwise(estimate_of(table, "refractor_vp_mps")),
    )
    if np.isfinite(refractor := known.refractor_vp.value).any():
        vp = float(np.nanmedian(refractor))
        layer = replace(layer, reference=replace(layer.reference, vp=vp, vs=vp / 2))
    return replace(layer, known=known)


def _fit(
    job: Job, rfs: ReceiverFunctions, spectra: StationSpectra, layer: Layer, start: object
) -> Fit:
    tiling, reference, layers = spectra.tiling, spectra.reference, job.survey.profiles.layers
    space = Space(tiling, layers, max(layers or 0, MOST_CHOSEN))
    starts = _starts(start, rfs.stations["station"].to_numpy(str), space)
    placed = isinstance(rfs.stations, GeoDataFrame)
    xy = positions(rfs.stations) if placed else far_apart(len(rfs))
    ratios, patterns = station_ratios(job.runner, "", spectra.sums, spectra.slowness, tiling)
    known = what_is_known(layer.known, layer.given, reference, tiling, repeat=False)
    if spectra.modelled:
        known[:, BELOW] = _ANY_ROCK
    soundings = Soundings(ratios, reference, known)
    found = fit_survey(space, soundings, xy, starts, partial(run_quests, job.runner, "", space))
    found = persuaded(found, reference, xy) if placed else found
    window = np.tile(np.array(rfs.lag_range or (0, np.inf), float), (len(xy), 1))
    return Fit("", space, xy, spectra.sums, spectra.slowness, soundings, patterns, found, window)


def _starts(start: object, names: Texts, space: Space) -> Candidates:
    if isinstance(start, LayeredModel):
        return candidates_of({"": start}, names, space, "start")
    if not isinstance(start, pd.DataFrame):
        wanted = "a LayeredModel, a table of layers or its file"
        path = None if start is None else as_path("start", start, wanted)
        return starting_models(path, names, space)
    if start.empty:
        raise InputError("start: the table has no rows.\nGive a row for each layer, or None.")
    table = pd.DataFrame({column: number_column("start", start, column) for column in RANGES})
    owner = as_names(start["station"]) if "station" in start else ""
    models = by_station(table.assign(station=owner))
    for station in filter(None, models):
        choose("station", station, list(names))
    return candidates_of(models, names, space, "start")
