"""Let the fit correct the sensors whose sign the first arrivals got wrong."""

from dataclasses import replace

import numpy as np

from rfmap.arrays import Bools, join_rows, take_rows
from rfmap.profiles.campaign import search_stations
from rfmap.profiles.fitting import Candidates, best_of
from rfmap.profiles.neighbours import NEIGHBOURS, lent, persuaded
from rfmap.profiles.search import NARROW
from rfmap.profiles.signs import fit_mirrored, is_proof, sign_evidence
from rfmap.rf.orientation import as_read
from rfmap.running.runner import Runner
from rfmap.stages.lags import Measured, measure_vintage
from rfmap.stages.layer.solving import Layer
from rfmap.stages.profiles.fit import Fit, turn_fit
from rfmap.stages.records import Scan
from rfmap.survey.settings import Vintage


def settle_signs(
    runner: Runner, vintage: Vintage, scan: Scan, layer: Layer, measured: Measured, fit: Fit
) -> tuple[Measured, Fit]:
    """Turn over the radials that fit far better so, and doubt those that fit a little better.

    An earthquake's sensors stand as their metadata say, and so do those that were not checked.
    """
    was = measured.orientation
    if scan.source.earthquakes or not (was.checked and len(fit.finalists)):
        return measured, fit
    inputs = fit.space, fit.soundings, fit.positions, fit.finalists
    mirrored = runner.cache.remember(
        "mirrored", inputs, lambda: fit_mirrored(*inputs, fit.quest_runner(runner))
    )
    evidence = sign_evidence(fit.finalists, mirrored, len(fit.positions))
    proof, azimuth = is_proof(evidence), as_read(was.sensors)
    if (proof & ((evidence < 0) | was.sign_in_doubt)).any():
        proven = np.where(proof, azimuth + 180 * (evidence < 0), np.nan)
        measured = measure_vintage(runner, vintage, scan, layer, proven)
    now = measured.orientation
    over = np.cos(np.radians(as_read(now.sensors) - azimuth)) < 0
    doubt = now.sign_in_doubt | (np.where(over, -evidence, evidence) < 0)
    measured = replace(measured, orientation=replace(now, sign_in_doubt=doubt))
    return measured, _turned_over(runner, fit, over, mirrored)


def _turned_over(runner: Runner, fit: Fit, over: Bools, mirrored: Candidates) -> Fit:
    rows = np.unique(mirrored.station[over[mirrored.station]])
    if not len(rows):
        return fit
    fit = turn_fit(fit, rows, np.full(len(rows), 180))
    kept = take_rows(fit.finalists, ~over[fit.finalists.station])
    own = take_rows(mirrored, over[mirrored.station])
    starts = join_rows([own, lent(join_rows([kept, own]), rows, fit.positions, NEIGHBOURS, 1)])
    run = fit.quest_runner(runner)
    found = join_rows([kept, *search_stations("Fitting", fit.soundings, rows, NARROW, starts, run)])
    swayed = persuaded(found, fit.soundings.reference, fit.positions)
    found = join_rows([kept, take_rows(swayed, over[swayed.station])])
    return replace(fit, finalists=best_of(found, len(found)))
