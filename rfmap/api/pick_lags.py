"""`rfmap.pick_lags`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rfmap.api._arguments import settings_of, wrong_kind
from rfmap.api._traces import pick_columns
from rfmap.errors import InputError
from rfmap.results.receiver_functions import ReceiverFunctions
from rfmap.rf.from_traces import pick_traces, plan_of
from rfmap.rf.moveout import Rays
from rfmap.rf.plan import CLASSES
from rfmap.stations import in_si
from rfmap.survey.settings.rf import RfSettings
from rfmap.units import ms, seconds


def pick_lags(
    rfs: ReceiverFunctions, *, lag_range_ms: tuple[float, float] | None = None
) -> pd.DataFrame:
    """Each station's lag of Ps behind P, as picked on its stacked receiver function.

    Under several layers the largest peak may not be Ps from their base. `invert` tells them apart.

    Parameters
    ----------
    rfs
        From `receiver_functions`, `model_receiver_function` or `Result.receiver_functions`.
    lag_range_ms
        Pick again, between these two times in ms. By default the picks are those that were made
        with the receiver functions.

    Returns
    -------
    DataFrame
        A row for each station: ``station``, ``status``, ``reason``, ``lag_ms``, ``lag_sd_ms`` and
        more. It is a GeoDataFrame where the positions are known.

    Examples
    --------
    >>> import rfmap
    >>> ground = rfmap.LayeredModel([26], vp_mps=[1800, 2400], vs_mps=[560, 1150])
    >>> lags = rfmap.pick_lags(rfmap.model_receiver_function(ground, 0.4, band_hz=(8, 80)))
    >>> round(lags["lag_ms"][0]), round(ground.lags_ms(0.4)[0])
    (35, 35)
    """
    if not isinstance(rfs, ReceiverFunctions):
        raise wrong_kind("rfs", rfs, "what receiver_functions returns")
    settings = settings_of(RfSettings, {"lag_range_ms": lag_range_ms}, "pick_lags")
    table, traces = rfs.stations, rfs.traces
    if settings.lag_range_ms is None:
        return table.copy()
    plan, asked = (
        replace(plan_of(traces), settings=settings),
        seconds(np.array(settings.lag_range_ms)),
    )
    if asked[0] >= plan.lag_range[1]:
        raise InputError(
            f"lag_range_ms: these traces hold lags up to {ms(plan.lag_range[1]):.0f} ms.\n"
            "Give lag_range_ms to receiver_functions, which then makes longer ones."
        )
    slowness, unknown = in_si(table, "slowness_spkm"), np.full(len(table), np.nan)
    rays = Rays(np.repeat(slowness[:, None], CLASSES, 1), slowness, unknown, unknown, False)
    window, count = np.tile(asked, (len(table), 1)), traces.gather_count * traces.gather_used
    picks = pick_columns(
        pick_traces(plan, traces.gather, count.astype(float), rays, window), window, plan
    )
    doubt, empty = rfs.sensor_doubt, ~count.any(axis=1)
    picks.loc[doubt != "", "status"], picks.loc[doubt != "", "reason"] = (
        "low_confidence",
        doubt[doubt != ""],
    )
    picks.loc[empty, ["status", "reason"]] = table.loc[empty, ["status", "reason"]]
    return table.drop(columns="peak_snr", errors="ignore").assign(**picks)
