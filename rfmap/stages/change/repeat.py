"""Measure the change of lag at repeated stations from their receiver functions."""

from functools import partial

import numpy as np
import pandas as pd

from rfmap.arrays import Bools, Ints, join_rows, take_rows
from rfmap.change.matching import Pairs
from rfmap.results import VintageResult
from rfmap.rf.lags import Stations
from rfmap.rf.plan import Plan
from rfmap.rf.timelapse import Visit, measure_change, moved_as_one
from rfmap.running.runner import Runner
from rfmap.stages.change.layered import fit_change
from rfmap.stages.lags import BLOCK, stations_of
from rfmap.stages.vintage import Processed
from rfmap.stations import from_si, in_si


def correlate_vintages(
    runner: Runner, baseline: Processed, monitor: Processed, pairs: Pairs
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
    found = join_rows(runner.map_kept(task, "change", measure, keys, visits))
    return pd.DataFrame(
        {
            **from_si(d_lag_ms=found.change, d_lag_sd_ms=found.sd),
            "rf_correlation": found.correlation,
            **from_si(calibration_time_ms=found.calibration.time),
            "calibration_gain": found.calibration.gain,
            "calibration_phase_deg": found.calibration.phase,
            "comparable": _same_arrival(baseline.result, monitor.result, pairs, baseline.scan.plan),
        }
    )


def measure_repeats(
    runner: Runner, baseline: Processed, monitor: Processed, pairs: Pairs, shallow_m: float | None
) -> pd.DataFrame | None:
    """As `correlate_vintages`, with the joint fit of the profiles wherever there is one."""
    measured = correlate_vintages(runner, baseline, monitor, pairs)
    if measured is None or not (baseline.judged and monitor.judged and shallow_m):
        return measured
    tables = baseline.result.stations, monitor.result.stations
    joint = fit_change(runner, (baseline.judged, monitor.judged), tables, pairs, shallow_m)
    return joint.astype(float).combine_first(measured.astype(float))


def _same_arrival(
    baseline: VintageResult, monitor: VintageResult, pairs: Pairs, plan: Plan
) -> Bools:
    """A lag that the user set is taken to be of the right arrival."""
    stacks, lags, users = [], [], np.zeros(len(pairs.baseline), bool)
    for vintage, rows in ((baseline, pairs.baseline), (monitor, pairs.monitor)):
        assert vintage.traces
        stacks.append(np.nan_to_num(vintage.traces.stack[rows, 1]))
        lags.append(in_si(vintage.stations, "lag_ms")[rows])
        users |= (vintage.stations["lag_source"] == "override").to_numpy()[rows]
    return users | moved_as_one(stacks[0], stacks[1], lags[0], lags[1], plan)


def _visit(vintage: Processed) -> Visit | None:
    if not (vintage.scan and vintage.measured and vintage.result.traces):
        return None
    # A lag that the user set or rejected must not be measured over again.
    lag, source = vintage.measured.lags.lag, vintage.result.stations["lag_source"]
    kept = (source == "pick").to_numpy()
    if judged := vintage.judged:
        plain = judged.verdict.same_arrival & (judged.summary.layers == 1)
        kept = kept | (judged.spread(plain) & (source == "profile").to_numpy())
    stations = stations_of(vintage.scan, vintage.measured)
    return Visit(stations, np.where(kept, lag, np.nan), vintage.result.traces.gather_used)


def _settings(visit: Visit, rows: Ints) -> object:
    """All that the comparison of ``rows`` depends on, beside the scan."""
    stations: Stations = visit.stations
    sensors, rays = take_rows(stations.sensors, rows), take_rows(stations.rays, rows)
    return sensors, rays, visit.lag[rows], visit.used[rows]
