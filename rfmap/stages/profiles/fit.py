"""From a vintage's records to the models that fit each station, and what they say."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from rfmap.arrays import Floats, Ints, join_rows, replace_rows, take_rows
from rfmap.profiles.azimuths import Patterns, find_patterns
from rfmap.profiles.campaign import QuestRunner, fit_survey, search_stations
from rfmap.profiles.fitting import Candidates, Soundings, best_of
from rfmap.profiles.knowledge import what_is_known
from rfmap.profiles.neighbours import lent_by, persuaded
from rfmap.profiles.ratios import Ratios, measure_ratios
from rfmap.profiles.search import MOST_CHOSEN, THOROUGH, Quest, Space, search
from rfmap.profiles.spectra import Spectra, Tiling, make_tiling, trimmed, turned
from rfmap.profiles.summary import Brief, Summary, summarize
from rfmap.rf.moveout import SLOWER, Rays
from rfmap.running.runner import Runner
from rfmap.stages.lags import BLOCK, Measured
from rfmap.stages.layer.solving import Layer
from rfmap.stages.profiles.records import Reading, gather_spectra
from rfmap.stages.profiles.start import starting_models
from rfmap.stages.records import Scan
from rfmap.stations import in_si
from rfmap.survey.settings.profiles import ProfileSettings

FEWEST_RECORDS = 3
"""With fewer, the noise of a ratio cannot be told."""
_STEEP = 1 / 8000
"""For earthquakes that state no slowness: that of a P wave along the top of the mantle."""


@dataclass(frozen=True)
class Fit:
    """The fit of a vintage. Arrays have a row for each station, but for the finalists."""

    name: str
    space: Space
    positions: Floats
    spectra: Spectra
    slowness: Floats
    """(stations, classes)."""
    soundings: Soundings
    patterns: Patterns
    finalists: Candidates
    window: Floats
    """(stations, 2): the lags among which the reported boundary must be."""

    @property
    def records(self) -> Floats:
        """In each station's spectra."""
        return np.asarray(self.spectra.by_class.records.sum(axis=1))

    def quest_runner(self, runner: Runner) -> QuestRunner:
        """Does further searches on the workers of ``runner``."""
        return partial(run_quests, runner, self.name, self.space)


def fit_vintage(
    runner: Runner,
    settings: ProfileSettings,
    name: str,
    scan: Scan,
    measured: Measured,
    layer: Layer,
    baseline: Fit | None,
) -> Fit | None:
    """Fit every station, with no help from the overrides. None if there is nothing to fit."""
    source, rays = scan.source, rays_from_below(measured.rays, layer)
    enough = scan.sums.bundles.count.sum(axis=(1, 2)) >= FEWEST_RECORDS
    timed = source.earthquakes or np.isfinite(rays.reference).all()
    if settings.layers == 0 or not (source.has_horizontals and enough.any() and timed):
        return None
    if baseline and baseline.space.tiling.coda != source.earthquakes:
        baseline = None
    tiling = baseline.space.tiling if baseline else make_tiling(scan.plan, source.earthquakes)
    sensors = measured.orientation.sensors
    reading = Reading(scan.plan, tiling, sensors, source.rotated, rays.through_the_base())
    spectra = gather_spectra(runner, name, scan, reading)
    if not spectra.by_class.zz.any():
        return None
    if not baseline:
        tiling, spectra = trimmed(tiling, spectra)
    space = Space(tiling, settings.layers, max(settings.layers or 0, MOST_CHOSEN))
    slowness, reference = ray_slownesses(spectra, rays, tiling)
    key, positions = (scan.key, reading, slowness), source.geometry.stations.xy
    ratios, patterns = runner.cache.remember(
        "ratios", key, lambda: station_ratios(runner, name, spectra, slowness, tiling)
    )
    known = what_is_known(layer.known, layer.given, reference, tiling, repeat=baseline is not None)
    soundings = Soundings(ratios, reference, known)
    starts = starting_models(settings.start, source.geometry.stations.name, space)
    if baseline:
        starts = join_rows([starts, lent_by(baseline.finalists, baseline.positions, positions)])

    def find() -> Candidates:
        found = fit_survey(
            space, soundings, positions, starts, partial(run_quests, runner, name, space)
        )
        return persuaded(found, reference, positions)

    finalists = runner.cache.remember("profiles", (key, space, reference, known, starts), find)
    asked = scan.plan.lag_range if scan.plan.settings.lag_range_ms else (0, np.inf)
    window = np.tile(np.array(asked, float), (len(positions), 1))
    return Fit(name, space, positions, spectra, slowness, soundings, patterns, finalists, window)


def rays_from_below(rays: Rays, layer: Layer) -> Rays:
    """Referred to the refractor that most records come from, unless the user named another.

    The first breaks' own model stops at the shallowest, which under soil is one of the layers.
    """
    usual = np.median(rays.slowness, axis=1)
    deeper = np.isnan(layer.given.refractor_vp.value) & (rays.reference > SLOWER * usual)
    return replace(rays, reference=np.where(deeper & rays.head_waves, usual, rays.reference))


def steer_fit(runner: Runner, fit: Fit, overrides: pd.DataFrame, turn: Floats) -> Fit:
    """Take the user's search windows, and fit again the sensors that they gave a ``turn``."""
    every = overrides.reindex(range(len(turn)))
    given = np.column_stack([in_si(every, "lag_min_ms"), in_si(every, "lag_max_ms")])
    fit = replace(fit, window=np.where(np.isfinite(given), given, fit.window))
    rows = np.flatnonzero((turn != 0) & (fit.records >= FEWEST_RECORDS))
    if not len(rows):
        return fit
    fit = turn_fit(fit, rows, turn[rows])
    old, run = fit.finalists, fit.quest_runner(runner)
    found = [take_rows(old, ~np.isin(old.station, rows))]
    for row in rows:  # one by one, so that no override changes another's answer
        found += search_stations(
            "Searching", fit.soundings, np.array([row]), THOROUGH, old.moved(old.station), run
        )
    finalists = join_rows(found)
    return replace(fit, finalists=best_of(finalists, len(finalists)))


def turn_fit(fit: Fit, rows: Ints, degrees: Floats) -> Fit:
    """With the data of sensors whose azimuth is larger by ``degrees``. The models are as before."""
    spectra = turned(take_rows(fit.spectra, rows), degrees)
    ratios, patterns = _block_ratios(fit.space.tiling, (spectra, fit.slowness[rows]))
    return replace(
        fit,
        spectra=replace_rows(fit.spectra, rows, spectra),
        soundings=replace(fit.soundings, ratios=replace_rows(fit.soundings.ratios, rows, ratios)),
        patterns=replace_rows(fit.patterns, rows, patterns),
    )


def summarize_fit(runner: Runner, fit: Fit, replacement: tuple[float, float]) -> Summary | None:
    """What the models say at each station that has one."""
    station = fit.finalists.station
    blocks = [
        np.unique(rows) for rows in np.split(station, np.flatnonzero(np.diff(station // BLOCK)) + 1)
    ]
    if not len(station):
        return None

    def brief(rows: Ints) -> Brief:
        own = take_rows(fit.finalists, slice(*np.searchsorted(station, [rows[0], rows[-1] + 1])))
        own = replace(own, station=np.searchsorted(rows, own.station))
        return Brief(
            take_rows(fit.soundings, rows),
            take_rows(fit.patterns, rows),
            own,
            fit.window[rows],
            replacement,
        )

    briefs = [brief(rows) for rows in blocks]
    keys = [(fit.space, each) for each in briefs]
    parts = runner.map_kept(
        f"Weighing {fit.name}", "summary", partial(summarize, fit.space), keys, briefs.__getitem__
    )
    return replace(join_rows(parts), station=np.concatenate(blocks))


def run_quests(
    runner: Runner, name: str, space: Space, step: str, quests: Sequence[Quest]
) -> list[Candidates]:
    keys = [(space, quest) for quest in quests]
    return runner.map_kept(
        f"{step} {name}", "search", partial(search, space), keys, quests.__getitem__
    )


def ray_slownesses(spectra: Spectra, rays: Rays, tiling: Tiling) -> tuple[Floats, Floats]:
    """Of each class, and the one that lags refer to."""
    if not tiling.coda:
        return rays.slowness, rays.reference
    sums = spectra.by_class
    usual = sums.slowness.sum() / sums.stated.sum() if sums.stated.any() else _STEEP
    slowness = np.where(sums.stated > 0, sums.slowness / np.maximum(sums.stated, 1), usual)
    return slowness, np.where(rays.reference > 0, rays.reference, usual)


def station_ratios(
    runner: Runner, name: str, spectra: Spectra, slowness: Floats, tiling: Tiling
) -> tuple[Ratios, Patterns]:
    blocks = [slice(at, at + BLOCK) for at in range(0, len(slowness), BLOCK)]
    items = [(take_rows(spectra, block), slowness[block]) for block in blocks]
    ratios, patterns = zip(
        *runner.map(f"Ratios of {name}", partial(_block_ratios, tiling), items), strict=True
    )
    return join_rows(ratios), join_rows(patterns)


def _block_ratios(tiling: Tiling, item: tuple[Spectra, Floats]) -> tuple[Ratios, Patterns]:
    spectra, slowness = item
    patterns = find_patterns(spectra, tiling.coda)
    ratios = measure_ratios(spectra.by_class, patterns, slowness, tiling.coda)
    enough = spectra.by_class.records.sum(axis=1, keepdims=True) >= FEWEST_RECORDS
    return replace(ratios, slowness=ratios.slowness * enough), patterns
