"""Each station's rate of change, over three vintages or more."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Floats
from rfmap.change.significance import discoveries, p_values
from rfmap.change.trend import date_in_name, fit_rates, years_since_first
from rfmap.errors import InputError
from rfmap.mapping.products import Change
from rfmap.results import VintageResult
from rfmap.stations import numbers
from rfmap.survey.names import some
from rfmap.survey.settings.maps import ChangeSettings

_LOG = logging.getLogger(__name__)


def fit_trend(
    settings: ChangeSettings,
    file: Path,
    vintages: Sequence[VintageResult],
    changes: Sequence[Change],
) -> GeoDataFrame | None:
    """Each baseline station's rate of lag change, net of survey-wide shifts. None for two vintages.

    The rate is per year where the vintages have dates, and else per vintage. ``file`` is
    where the settings stand, for messages.
    """
    if len(changes) < 2:
        return None
    times, unit = _times(settings, file, [vintage.name for vintage in vintages])
    tables = [change.stations.where(change.stations["p_value"].notna()) for change in changes]
    local = np.column_stack([numbers(table, "d_lag_local_ms") for table in tables])
    sd = np.column_stack([numbers(table, "d_lag_sd_ms") for table in tables])
    rate, rate_sd = fit_rates(times, local, sd)
    known, significant = np.isfinite(rate), np.zeros(len(rate), bool)
    p_value = p_values(rate[known] / rate_sd[known])
    significant[known] = discoveries(p_value, settings.false_discovery_rate)
    stations = vintages[0].stations
    columns = {
        "station": stations["station"],
        "status": np.where(known, "ok", "no_data"),
        "reason": np.where(known, "", "a sure lag in fewer than three vintages"),
        f"lag_trend_{unit}": rate,
        f"lag_trend_sd_{unit}": rate_sd,
        "significant": significant,
    }
    return GeoDataFrame(columns, geometry=stations.geometry)


def _times(settings: ChangeSettings, file: Path, names: list[str]) -> tuple[Floats, str]:
    """The time of each vintage, and the ending of a rate's name."""
    given = settings.dates or {}
    if unknown := [name for name in given if name not in names]:
        problem = f"there is no vintage {some(map(repr, unknown))}."
        mend = f"Give dates for {some(map(repr, names))}."
        raise InputError.at(file, problem, mend, place="[change] dates")
    dates = [date for name in names if (date := given.get(name) or date_in_name(name))]
    if len(set(dates)) == len(names):
        return years_since_first(dates), "mspyr"
    _LOG.warning(
        "The vintages' names hold no distinct dates, so the trend is per vintage, in their order. "
        "For a trend per year, set dates under [change]."
    )
    return np.arange(float(len(names))), "ms"
