"""Go back from finished receiver functions to sums, so that they can be picked like any others."""

import numpy as np

from rfmap.arrays import Floats
from rfmap.rf.lags import Lags, Stations, measure_lags
from rfmap.rf.moveout import Rays
from rfmap.rf.plan import CLASSES, Plan
from rfmap.rf.products import StationTraces
from rfmap.rf.rotation import Sensors
from rfmap.rf.sums import empty_sums
from rfmap.survey.settings.rf import RfSettings


def plan_of(traces: StationTraces) -> Plan:
    """The plan that made these traces, from their sampling. Its low corner is the default one."""
    period = 16 * traces.hodogram_interval
    unit = Plan(RfSettings(), period, (0.0, 0.0), (0.0, 1.0), np.zeros(CLASSES - 1))
    top = unit.interval / traces.interval
    # Half a sample short of the last one, which the plan rounds up to.
    longest = float(traces.times[-1]) - traces.interval / 2 - 1.5 * period
    return Plan(unit.settings, period, (0.0, longest), (0.2 / period, top), unit.offset_edges)


def pick_traces(plan: Plan, gather: Floats, count: Floats, rays: Rays, window: Floats) -> Lags:
    """Stack and pick ``gather`` (stations, classes, 3, samples), whose classes hold ``count``."""
    stations, times = len(gather), plan.times[: gather.shape[-1]]
    spectra = plan.spectra(np.nan_to_num(gather), plan.interval, float(times[0])) / plan.band_pass
    sums, weight = empty_sums(stations, plan), count[..., None]
    bundles = sums.bundles
    bundles.count[..., 0] = bundles.weight[..., 0] = count
    bundles.vertical[:, :, 0] = weight * spectra[:, :, 0].real
    # For a sensor that points north and a wave that travels north, inline is radial.
    bundles.horizontal[:, :, 0, ::2] = weight[..., None] * spectra[:, :, 1:]
    ones = np.ones(stations)
    return measure_lags(plan, Stations(sums, Sensors(0 * ones, ones, ones), rays, window))
