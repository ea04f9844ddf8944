"""Read a vintage's records once, and keep only its first breaks and each station's sums."""

import time
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from rfmap.arrays import Ints, join_rows
from rfmap.errors import InputError, LimitError
from rfmap.rf.pilot import Pilot, look_at, pooled
from rfmap.rf.plan import MAX_PERIODS, Plan, make_plan
from rfmap.rf.products import FirstBreaks
from rfmap.rf.scan import REJECTIONS, Scanned, Scanner, scan_records
from rfmap.rf.sums import Sums, accumulate, empty_sums
from rfmap.running.cache import fingerprint
from rfmap.running.job import Job
from rfmap.survey.geometry.checks import check_first_breaks
from rfmap.survey.index.source import input_files, open_source
from rfmap.survey.records import Batch, Geometry, Source
from rfmap.survey.settings import Survey, Vintage

_PILOT_BATCHES = 5
_CHECKPOINT_SECONDS = 5.0
_CHECKPOINT_SHARE = 0.03
"""Of the time that may go on saving progress."""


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


@dataclass
class _Tally:
    """The running total, after ``done`` batches."""

    sums: Sums
    rejected: Ints
    first_breaks: list[FirstBreaks] = field(default_factory=list)
    done: int = 0

    def add(self, batch: Scanned) -> None:
        if batch.contribution:
            accumulate(self.sums, batch.contribution)
        np.add.at(self.rejected, (batch.rejected_station, batch.rejected_reason), 1)
        self.first_breaks.append(batch.first_breaks)
        self.done += 1


def index_vintage(job: Job, vintage: Vintage, crs: str | None) -> tuple[str, Source]:
    """A key that stands for the files of ``vintage`` and how they are read, and their index."""
    survey = job.survey
    key = fingerprint((input_files(survey, vintage), survey.crs, survey.headers, vintage, crs))
    return key, job.cache.remember("index", key, lambda: open_source(survey, vintage, crs=crs))


def scan_vintage(job: Job, vintage: Vintage, crs: str | None, plan: Plan | None) -> Scan:
    """Scan the records of ``vintage``. A monitor takes the baseline's ``crs`` and ``plan``."""
    survey, cache = job.survey, job.cache
    files, source = index_vintage(job, vintage, crs)
    pilot = cache.remember("pilot", files, lambda: _fly_pilot(job, source, vintage.name))
    plan = plan or _checked_plan(survey, pilot, source)
    own_picks = vintage.first_breaks is not None
    scanner = Scanner(plan, source.geometry, pilot.period, source.rotated, own_picks)
    key = fingerprint((files, plan))
    tally = cache.remember("records", key, lambda: _scan(job, source, scanner, pilot, key, vintage))
    picks = tally.first_breaks[0]
    return Scan(key, source, plan, pilot.period, tally.sums, picks, tally.rejected)


def _scan(
    job: Job, source: Source, scanner: Scanner, pilot: Pilot, key: str, vintage: Vintage
) -> _Tally:
    stations = len(source.geometry.stations)
    tally: _Tally = job.cache.load("progress", key) or _Tally(
        empty_sums(stations, scanner.plan), np.zeros((stations, len(REJECTIONS)), int)
    )
    known = np.isfinite(pilot.latest) and not (scanner.own_picks or source.earthquakes)
    until = pilot.latest + scanner.plan.length if known else None
    task = partial(_scan_batch, scanner, until)
    due = time.monotonic() + _CHECKPOINT_SECONDS
    for batch in job.map(f"Reading {vintage.name}", task, source.batches[tally.done :]):
        tally.add(batch)
        if (now := time.monotonic()) >= due:
            job.cache.store("progress", key, tally)
            cost = time.monotonic() - now
            due = now + max(_CHECKPOINT_SECONDS, cost / _CHECKPOINT_SHARE)
    job.cache.forget("progress", key)
    tally.first_breaks = [picks := join_rows(tally.first_breaks)]
    if not source.earthquakes:
        check_first_breaks(source.geometry, picks.shot, picks.station, picks.time)
    return tally


def _scan_batch(scanner: Scanner, until: float | None, batch: Batch) -> Scanned:
    return scan_records(scanner, batch.read(until))


def _fly_pilot(job: Job, source: Source, name: str) -> Pilot:
    chosen = np.unique(np.linspace(0, len(source.batches) - 1, _PILOT_BATCHES).round().astype(int))
    task = partial(_look, source.geometry, float(source.offset_quantiles[-1]))
    return pooled(list(job.map(f"Sampling {name}", task, [source.batches[row] for row in chosen])))


def _look(geometry: Geometry, farthest: float, batch: Batch) -> Pilot:
    return look_at(batch.read(), geometry, farthest)


def _checked_plan(survey: Survey, pilot: Pilot, source: Source) -> Plan:
    settings, nyquist = survey.rf, 0.5 / pilot.interval
    plan = make_plan(settings, pilot.period, pilot.interval, source.offset_quantiles, pilot.lag)
    if settings.band_hz and not 0.2 / pilot.period < settings.band_hz[1] <= nyquist:
        raise InputError.at(
            survey.path,
            f"the first arrivals are near {1 / pilot.period:.3g} Hz, and the records hold nothing "
            f"above {nyquist:.4g} Hz, so the band cannot end at {settings.band_hz[1]:g} Hz.",
            "Give a band round the first arrivals' frequency, or leave the key out.",
            place="[rf] band_hz",
        )
    if plan.lag_range[1] * plan.band[1] > MAX_PERIODS:
        raise LimitError.at(
            survey.path,
            f"a lag of {1000 * plan.lag_range[1]:g} ms is over {MAX_PERIODS} periods at the top of "
            f"the band, {plan.band[1]:.3g} Hz.",
            f"End the range by {1000 * MAX_PERIODS / plan.band[1]:.0f} ms, or lower band_hz.",
            place="[rf] lag_range_ms",
        )
    return plan
