"""Measure the change of lag at repeated stations from their receiver functions."""

from functools import partial

import numpy as np
import pandas as pd

from rfmap.arrays import Ints, join_rows, take_rows
from rfmap.mapping.matching import Pairs
from rfmap.rf.lags import Stations
from rfmap.rf.plan import Plan
from rfmap.rf.timelapse import LagChange, Visit, measure_change
from rfmap.stages.job import Job
from rfmap.stages.lags import BLOCK, stations_of
from rfmap.stages.vintage import Processed

_BLOCKS_AT_ONCE = 4
"""Blocks are copies of the sums, so only a few are made at a time."""


def correlate_vintages(
    job: Job, baseline: Processed, monitor: Processed, pairs: Pairs
) -> pd.DataFrame | None:
    """For each pair: the lag change, and the calibration. None unless both have records."""
    before, after = _visit(baseline), _visit(monitor)
    if not (baseline.scan and monitor.scan and before and after and pairs.repeated):
        return None
    plan, keys = baseline.scan.plan, (baseline.scan.key, monitor.scan.key)
    task, parts = f"Comparing {monitor.result.name}", []
    size = BLOCK * _BLOCKS_AT_ONCE
    for at in range(0, len(pairs.baseline), size):
        job.progress(task, at, len(pairs.baseline))
        rows = pairs.baseline[at : at + size], pairs.monitor[at : at + size]
        inputs = keys, rows, _settings(before, rows[0]), _settings(after, rows[1])
        measure = partial(_measure, job, plan, before, after, *rows)
        parts.append(job.cache.remember("change", inputs, measure))
    job.progress(task, 1, 1)
    found = join_rows(parts)
    return pd.DataFrame(
        {
            "d_lag_ms": 1000 * found.change,
            "d_lag_sd_ms": 1000 * found.sd,
            "rf_correlation": found.correlation,
            "calibration_time_ms": 1000 * found.calibration.time,
            "calibration_gain": found.calibration.gain,
            "calibration_phase_deg": found.calibration.phase,
        }
    )


def _visit(vintage: Processed) -> Visit | None:
    if not (vintage.scan and vintage.measured and vintage.result.traces):
        return None
    # A lag that the user set or rejected must not be measured over again.
    lag = vintage.measured.lags.lag
    kept = np.isclose(vintage.result.stations["lag_ms"], 1000 * lag, rtol=0, atol=1e-9)
    stations = stations_of(vintage.scan, vintage.measured)
    return Visit(stations, np.where(kept, lag, np.nan), vintage.result.traces.gather_used)


def _settings(visit: Visit, rows: Ints) -> object:
    """All that the comparison of ``rows`` depends on, beside the scan."""
    stations: Stations = visit.stations
    sensors, rays = take_rows(stations.sensors, rows), take_rows(stations.rays, rows)
    return sensors, rays, visit.lag[rows], visit.used[rows]


def _measure(
    job: Job, plan: Plan, before: Visit, after: Visit, first: Ints, second: Ints
) -> LagChange:
    blocks = [
        (take_rows(before, first[at : at + BLOCK]), take_rows(after, second[at : at + BLOCK]))
        for at in range(0, len(first), BLOCK)
    ]
    return join_rows(list(job.workers.map(partial(measure_change, plan), blocks)))
