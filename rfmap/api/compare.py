"""`rfmap.compare`, and the folder that ``rfmap compare`` writes."""

import logging
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy
from threadpoolctl import threadpool_limits

from rfmap.api._arguments import settings_of, wrong_kind
from rfmap.api._points import as_points, crs_name, has_positions, number_column, station_names
from rfmap.api.open_results import open_results
from rfmap.errors import InputError
from rfmap.export.report.finding import findings
from rfmap.mapping.products import Change
from rfmap.progress import Progress, silent
from rfmap.results import Result, VintageResult
from rfmap.running.cache import Cache
from rfmap.running.workers import start_workers
from rfmap.stages.change.compare import Finished as Finished
from rfmap.stages.change.compare import compare_runs
from rfmap.stages.change.pairing import match_vintages
from rfmap.stages.change.vintages import ChangeRules, compare_vintages
from rfmap.survey.names import match_names, some
from rfmap.survey.possible import LAG_MS, likely_cause
from rfmap.survey.settings.maps import ChangeSettings, MapSettings

_LOG = logging.getLogger(__name__)
_STATUSES = ("ok", "low_confidence", "no_data")
_IN_A_ROW_M = 100.0
"""Between stations of unknown place. If those in a row are no true neighbours, more of the scatter
may be put down to noise, so the test only grows more cautious."""
_FEW_NAMESAKES = (
    "compare: too few stations have the same name in both tables.\n"
    "Name them alike in the column station, or give both tables positions."
)


def compare(baseline: Any, monitor: Any, *, crs: Any = None, **settings: Any) -> Change:
    """Subtract two vintages' lags, and test each station for change beyond the survey-wide shift.

    Stations are paired by name and place. Where they do not repeat, the monitor is kriged to the
    baseline's. A run's own `Result.change` is more precise, since it compares the waveforms.

    Parameters
    ----------
    baseline, monitor
        Tables with ``lag_ms``, and if known ``lag_sd_ms``, ``station``, ``status`` and positions,
        such as those of `pick_lags` and `Result.stations`. Or `Profiles` or `ReceiverFunctions`.
        A `Result`, or its folder, stands for its first vintage as a baseline and for its last as a
        monitor. With no positions, stations are paired by name alone, and there are no zones.
    crs
        As for `krige`.
    **settings
        Keys of ``[change]``, such as ``false_discovery_rate=0.01`` or ``match_distance_m=5``.

    Examples
    --------
    >>> import numpy as np, pandas as pd, rfmap
    >>> x, y = np.mgrid[0:500:50, 0:500:50].reshape(2, -1)
    >>> noise = np.random.default_rng(0).normal(0, 0.2, (2, 100))
    >>> before = pd.DataFrame({"x": x, "y": y, "lag_ms": 35 + noise[0], "lag_sd_ms": 0.2})
    >>> after = before.assign(lag_ms=35 + noise[1] - 3 * (x == 200))
    >>> change = rfmap.compare(before, after)
    >>> bool(change["significant"][x == 200].all())
    True
    """
    keys = settings_of(ChangeSettings, settings, "compare")
    if unused := some(key for key in ("shallow_m", "dates") if key in settings):
        raise InputError(f"compare: {unused} has no meaning for two tables of lags.\nSee run.")
    (first, before), (second, after) = (
        _table("baseline", baseline, 0),
        _table("monitor", monitor, -1),
    )
    names = ("baseline", "monitor") if first == second else (first, second)
    by_name, placed = not (has_positions(before) and has_positions(after)), True
    if not has_positions(before):
        placed = has_positions(after)
        before = _at_namesakes(before, as_points("monitor", after, stated=crs) if placed else None)
    before = _checked("baseline", as_points("baseline", before, stated=crs))
    after = after if has_positions(after) else _at_namesakes(after, before)
    after = _checked("monitor", as_points("monitor", after, crs_name(before), crs))
    if not placed and keys.stable_area:
        raise InputError("compare: stable_area needs the stations' positions.\nGive x and y.")
    both = VintageResult(names[0], before, ()), VintageResult(names[1], after, ())
    if not (pairs := match_vintages(keys, *both)).repeated and by_name:
        raise InputError(_FEW_NAMESAKES)
    rules = ChangeRules(keys, MapSettings(), "exact", crs_name(before))
    with threadpool_limits(1):
        change = compare_vintages(Cache(None), rules, *both, pairs)
    if placed:
        return change
    stations = pd.DataFrame(change.stations.drop(columns=["geometry", "zone"]))
    return replace(change, stations=stations, zones=change.zones[:0])


def write_comparison(
    baseline: Finished,
    monitor: Finished,
    out: Path,
    *,
    workers: int | None = None,
    progress: Progress = silent,
) -> tuple[Result, str]:
    """Compare and map two vintages of finished runs into ``out``. Also gives the finding."""
    with start_workers(workers) as pool:
        result = compare_runs(baseline, monitor, out, pool, progress)
    return result, findings(result)[0].headline


def _table(role: str, given: Any, default: int) -> tuple[str, pd.DataFrame]:
    """The name of a vintage, and its stations."""
    given = open_results(given) if isinstance(given, str | PathLike) else given
    given = given.vintages[default] if isinstance(given, Result) else given
    table = given if isinstance(given, pd.DataFrame) else getattr(given, "stations", None)
    if not isinstance(table, pd.DataFrame):
        raise wrong_kind(role, given, "a table of lags, a Result or the folder of one")
    return given.name if isinstance(given, VintageResult) else table.attrs.get(
        "vintage", role
    ), table


def _at_namesakes(table: pd.DataFrame, other: GeoDataFrame | None) -> GeoDataFrame:
    """Those of its stations that ``other`` has too, at their places. With no other, in a row."""
    if other is None:
        along = _IN_A_ROW_M * np.arange(len(table))
        return GeoDataFrame(table, geometry=points_from_xy(along, 0 * along))
    rows = match_names(names := station_names(table), other["station"], file="compare")
    if (rows < 0).all():
        raise InputError(_FEW_NAMESAKES)
    if (rows < 0).any():
        _LOG.warning(f"Stations that only one table has are left out: {some(names[rows < 0])}.")
    return GeoDataFrame(table[rows >= 0], geometry=other.geometry.array[rows[rows >= 0]])


def _checked(role: str, table: GeoDataFrame) -> GeoDataFrame:
    lag = number_column(role, table, "lag_ms")
    sd = number_column(role, table, "lag_sd_ms") if "lag_sd_ms" in table else np.nan * lag
    problem = mend = ""
    if np.isnan(lag).all():
        problem, mend = "no row has a lag", "Fill the column lag_ms."
    elif (lag <= 0).any() or (sd < 0).any():
        problem, mend = "a lag is not positive, or its sd is negative", "Use NaN for no value."
    elif not LAG_MS[0] < (usual := float(np.nanmedian(lag))) < LAG_MS[1]:
        problem = f"the usual lag is {usual:g} ms"
        mend = f"{likely_cause('lag_ms', usual, LAG_MS)} Give lag_ms in ms."
    elif (again := table["station"].duplicated()).any():
        problem = f"some stations come twice: {some(table['station'][again].unique())}"
        mend = "Keep one row for each."
    elif odd := set(table["status"]) - set(_STATUSES):
        problem, mend = f"status holds {some(map(repr, sorted(odd)))}", f"Use {some(_STATUSES)}."
    if problem:
        raise InputError(f"{role}: {problem}.\n{mend}")
    status = np.where(np.isnan(lag), "no_data", table["status"])
    return table.assign(lag_ms=lag, lag_sd_ms=sd, status=status)
