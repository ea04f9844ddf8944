"""Read a vintage's records once, and keep only its first breaks and each station's sums."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rfmap.arrays import Ints, even_rows, join_rows, take_rows
from rfmap.errors import InputError, LimitError
from rfmap.rf.pilot import Pilot, look_at, pooled
from rfmap.rf.plan import MAX_PERIODS, Plan, make_plan
from rfmap.rf.products import FirstBreaks
from rfmap.rf.scan import REJECTIONS, Scanned, Scanner, scan_records
from rfmap.rf.sums import Sums, accumulate, empty_sums
from rfmap.running.cache import Cache, fingerprint
from rfmap.running.runner import Runner
from rfmap.survey.geometry.checks import (
    check_first_breaks,
    check_layer_velocity,
    warn_of_unheard_shots,
)
from rfmap.survey.index.earthquakes.windows import WindowBatch
from rfmap.survey.index.source import input_files, open_source
from rfmap.survey.records import Batch, Geometry, Source
from rfmap.survey.settings import Survey, Vintage
from rfmap.survey.settings.rf import RfSettings
from rfmap.units import ms

if TYPE_CHECKING:
    from rfmap.survey.index.nodes.spread import Clocks, Spread

_LOG = logging.getLogger(__name__)
_PILOT_BATCHES = 5
_FEW_MUTED = 0.02
_PICKS_FOR_A_VELOCITY = 10_000
_FEWEST_ONSETS, _FEW_CLEAR = 5, 0.05
_CYCLES_NEEDED = 4
_LOWEST_TOP = 0.2
"""Of a band, over the frequency of a shot's first arrivals: the default band starts there."""


@dataclass(frozen=True)
class Scan:
    """All that is known of a vintage's records once they have been read."""

    key: str
    """Stands for everything that the scan depends on, in the keys of later stages."""
    source: Source
    plan: Plan
    period: float
    sums: Sums
    first_breaks: FirstBreaks
    rejected: Ints
    """(stations, reasons): counts of records, by their place in `REJECTIONS`."""

    @property
    def head_waves(self) -> FirstBreaks | None:
        """The first breaks that are travel times from a shot, if any are."""
        untimed = self.source.untimed
        if self.source.earthquakes or (untimed is not None and untimed.all()):
            return None
        if untimed is None:
            return self.first_breaks
        return take_rows(self.first_breaks, ~untimed[self.first_breaks.station])


@dataclass
class _Tally:
    """The running total."""

    sums: Sums
    rejected: Ints
    first_breaks: list[FirstBreaks] = field(default_factory=list)

    def add(self, batch: Scanned) -> None:
        if batch.contribution:
            accumulate(self.sums, batch.contribution)
        np.add.at(self.rejected, (batch.rejected_station, batch.rejected_reason), 1)
        self.first_breaks.append(batch.first_breaks)


def index_vintage(
    cache: Cache, survey: Survey, vintage: Vintage, crs: str | None
) -> tuple[str, Source]:
    """A key that stands for the files of ``vintage`` and how they are read, and their index."""
    key = fingerprint((input_files(survey, vintage), survey.crs, survey.headers, vintage, crs))
    # Under a key that outlasts changes to the tables and settings, and to some of the files.
    kept = cache.load("files", vintage.name) or {}

    def index() -> Source:
        source = open_source(survey, vintage, crs, kept=kept, find_clocks=_find_clocks)
        if kept:
            cache.store("files", vintage.name, kept)
        return source

    return key, cache.remember("index", key, index)


def _find_clocks(spread: "Spread") -> "Clocks":
    from rfmap.stages.clocks.nodes import find_clocks

    return find_clocks(spread)


def scan_vintage(
    runner: Runner, survey: Survey, vintage: Vintage, crs: str | None, plan: Plan | None
) -> Scan:
    """Scan the records of ``vintage``. A monitor takes the baseline's ``crs`` and ``plan``."""
    files, source = index_vintage(runner.cache, survey, vintage, crs)
    own_picks = vintage.first_breaks is not None
    scan = scan_source(runner, survey.rf, survey.path, vintage.name, files, source, plan, own_picks)
    if (picks := scan.head_waves) and len(picks.time):
        few = take_rows(picks, even_rows(len(picks.time), _PICKS_FOR_A_VELOCITY))
        offset = source.geometry.offsets(few.shot, few.station)
        check_layer_velocity(survey.near_surface.vp_mps, offset, few.time)
    return scan


def scan_source(
    runner: Runner,
    settings: RfSettings,
    file: Path | str,
    name: str,
    files: str,
    source: Source,
    plan: Plan | None = None,
    own_picks: bool = False,
) -> Scan:
    """Scan any records. The key ``files`` stands for them, and ``file`` is named in messages."""
    pilot = runner.cache.remember("pilot", files, lambda: _fly_pilot(runner, source, name))
    warn_of_mutes(name, pilot.muted)
    plan = plan or _checked_plan(settings, file, pilot, source)
    scanner = Scanner(plan, source.geometry, pilot.period, source.rotated, own_picks)
    key = fingerprint((files, plan))
    known = np.isfinite(pilot.latest) and not (own_picks or source.earthquakes)
    stations = len(source.geometry.stations)
    tally = runner.fold(
        f"Reading {name}",
        "records",
        key,
        partial(_scan_batch, scanner, pilot.latest + plan.length if known else None),
        lambda: source.batches,
        lambda: _Tally(empty_sums(stations, plan), np.zeros((stations, len(REJECTIONS)), int)),
        _Tally.add,
    )
    picks = join_rows(tally.first_breaks)
    if not source.earthquakes:
        check_first_breaks(source.geometry, picks.shot, picks.station, picks.time)
        recorded = np.concatenate([batch.shot for batch in source.batches])
        warn_of_unheard_shots(source.geometry, recorded, picks.shot)
    return Scan(key, source, plan, pilot.period, tally.sums, picks, tally.rejected)


def warn_of_mutes(name: str, share: float) -> None:
    """Say that a ``share`` of the sampled records has lost its first arrival, unless it is tiny."""
    if share > _FEW_MUTED:
        _LOG.warning(
            f"In vintage {name}, the first arrivals of {share:.0%} of the sampled records are "
            "muted: the traces begin with zeros, and then start in the middle of a wave. They give "
            "no lag and no first break. Use the records as they were before the mute."
        )


def warn_of_no_onsets(name: str, batches: Sequence[Batch]) -> None:
    """Say so if hardly any of these earthquakes arrives when it should."""
    looked = [batch.clear_onsets() for batch in batches if isinstance(batch, WindowBatch)]
    clear = np.concatenate([np.zeros(0, bool), *looked])
    if len(clear) >= _FEWEST_ONSETS and clear.mean() < _FEW_CLEAR:
        _LOG.warning(
            f"In vintage {name}, {clear.sum():,} of {len(clear):,} sampled records have a clear P "
            "onset where it is expected, so they may hold only noise. Check the origin times and "
            "their time_zone, and the signs of the longitudes; or leave out the small earthquakes."
        )


def _scan_batch(scanner: Scanner, until: float | None, batch: Batch) -> Scanned:
    return scan_records(scanner, batch.read(until))


def _fly_pilot(runner: Runner, source: Source, name: str) -> Pilot:
    chosen = [source.batches[row] for row in even_rows(len(source.batches), _PILOT_BATCHES)]
    warn_of_no_onsets(name, chosen)
    task = partial(_look, source.geometry, float(source.offset_quantiles[-1]))
    return pooled(list(runner.map(f"Sampling {name}", task, chosen)))


def _look(geometry: Geometry, farthest: float, batch: Batch) -> Pilot:
    return look_at(batch.read(), geometry, farthest)


def _checked_plan(settings: RfSettings, file: Path | str, pilot: Pilot, source: Source) -> Plan:
    nyquist = 0.5 / pilot.interval
    seen = pilot.period, pilot.interval, source.offset_quantiles, pilot.lag
    plan = make_plan(settings, *seen, broadband=source.earthquakes)
    low, high = plan.band
    problem = ""
    if high > nyquist:
        problem = f"the records hold nothing above {nyquist:.4g} Hz"
    elif settings.band_hz and high * plan.period <= _LOWEST_TOP:
        problem = "it would pass nothing of the first arrivals"
    elif plan.period > pilot.period and _CYCLES_NEEDED * plan.period > pilot.room:
        problem = (
            f"the records end {pilot.room:.2g} s after the first breaks, which is under "
            f"{_CYCLES_NEEDED} cycles"
        )
    if problem:
        own = make_plan(settings.model_copy(update={"band_hz": None}), *seen)
        raise InputError.at(
            file,
            f"the band cannot end at {high:g} Hz: {problem}.",
            f"The first arrivals are near {1 / pilot.period:.3g} Hz. Give a band such as "
            f"[{own.band[0]:.2g}, {own.band[1]:.2g}], or leave the key out.",
            place="[rf] band_hz",
        )
    if settings.lag_range_ms and plan.lag_range[1] * high > MAX_PERIODS:
        top = float(f"{0.95 * MAX_PERIODS / plan.lag_range[1]:.2g}")
        raise LimitError.at(
            file,
            f"a lag of {ms(plan.lag_range[1]):g} ms is over {MAX_PERIODS} periods at the top of "
            f"the band, {high:.3g} Hz.",
            f"End the range by {ms(MAX_PERIODS / high):.0f} ms, or set band_hz = "
            f"[{min(low, top / 7):.2g}, {top:g}].",
            place="[rf] lag_range_ms",
        )
    return plan
