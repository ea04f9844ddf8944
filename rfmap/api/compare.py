"""`rfmap.compare`, and the folder that ``rfmap compare`` writes."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from threadpoolctl import threadpool_limits

from rfmap.api._arguments import settings_of, wrong_kind
from rfmap.api._points import as_points, crs_name, number_column
from rfmap.api.open_results import open_results
from rfmap.errors import InputError
from rfmap.export.report.finding import findings
from rfmap.mapping.products import Change
from rfmap.progress import Progress, silent
from rfmap.results import Result, VintageResult
from rfmap.running.cache import Cache
from rfmap.running.workers import start_workers
from rfmap.stages.change.compare import Finished, compare_runs
from rfmap.stages.change.pairing import match_vintages
from rfmap.stages.change.vintages import ChangeRules, compare_vintages
from rfmap.survey.names import some
from rfmap.survey.possible import LAG_MS, likely_cause
from rfmap.survey.settings.maps import ChangeSettings, MapSettings

_STATUSES = ("ok", "low_confidence", "no_data")


def compare(baseline: Any, monitor: Any, **settings: Any) -> Change:
    """Subtract two vintages' lags, and test each station for change beyond the survey-wide shift.

    Stations are paired by name and place. Where they do not repeat, the monitor is kriged to the
    baseline's. A run's own `Result.change` is more precise, since it compares the waveforms.

    Parameters
    ----------
    baseline, monitor
        Tables with positions, ``lag_ms``, and if known ``lag_sd_ms``, ``station`` and ``status``,
        such as those of `pick_lags` and `Result.stations`. Or `Profiles` or `ReceiverFunctions`.
        A `Result`, or its folder, stands for its first vintage as a baseline and for its last as a
        monitor.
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
    before = _vintage("baseline", baseline, 0, None)
    after = _vintage("monitor", monitor, -1, crs := crs_name(before.stations))
    if before.name == after.name:
        before, after = (
            VintageResult(name, own.stations, ())
            for name, own in (("baseline", before), ("monitor", after))
        )
    rules, pairs = (
        ChangeRules(keys, MapSettings(), "exact", crs),
        match_vintages(keys, before, after),
    )
    with threadpool_limits(1):
        return compare_vintages(Cache(None), rules, before, after, pairs)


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


def _vintage(role: str, given: Any, default: int, crs: str | None) -> VintageResult:
    given = open_results(given) if isinstance(given, str | PathLike) else given
    given = given.vintages[default] if isinstance(given, Result) else given
    table = given if isinstance(given, pd.DataFrame) else getattr(given, "stations", None)
    if not isinstance(table, pd.DataFrame):
        raise wrong_kind(role, given, "a table of lags, a Result or the folder of one")
    name = given.name if isinstance(given, VintageResult) else table.attrs.get("vintage", role)
    return VintageResult(name, _checked(role, as_points(role, table, crs)), ())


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
