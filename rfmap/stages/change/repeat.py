"""Measure the change of lag at repeated stations from their receiver functions."""

from functools import partial

import numpy as np
import pandas as pd

from rfmap.arrays import Ints, join_rows, take_rows
from rfmap.change.matching import Pairs
from rfmap.rf.lags import Stations
from rfmap.rf.timelapse import Visit, measure_change
from rfmap.running.job import Job
from rfmap.stages.lags import BLOCK, stations_of
from rfmap.stages.vintage import Processed


def correlate_vintages(
    job: Job, baseline: Processed, monitor: Processed, pairs: Pairs
) -> pd.DataFrame | None:
    """For each pair: the lag change, and the calibration. None unless both have records."""
    before, after = _visit(baseline), _visit(monitor)
    if not (baseline.scan and monitor.scan and before and after and pairs.repeated):
        return None
    scans, edges = (baseline.scan.key, monitor.scan.key), range(BLOCK, len(pairs.baseline), BLOCK)
    blocks = list(zip(np.split(pairs.baseline, edges), np.split(pairs.monitor, edges), strict=True))
    keys = [(scans, rows, _settings(before, rows[0]), _settings(after, rows[1])) for rows in blocks]

    def visits(block: int) -> tuple[Visit, Visit]:
        return take_rows(before, blocks[block][0]), take_rows(after, blocks[block][1])

    task, measure = f"Comparing {monitor.result.name}", partial(measure_change, baseline.scan.plan)
    found = join_rows(job.map_kept(task, "change", measure, keys, visits))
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
