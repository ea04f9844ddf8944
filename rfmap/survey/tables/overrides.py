"""Read the table in which a user overrules picks."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.errors import InputError
from rfmap.survey.names import match_names, plain_name, some
from rfmap.survey.paths import overrides_beside
from rfmap.survey.possible import LAG_MS
from rfmap.survey.settings import Survey
from rfmap.survey.tables.numbers import BLANKS
from rfmap.survey.tables.reader import read_table, refuse_impossible, refuse_rows

_LOG = logging.getLogger(__name__)
_NUMBERS = ("lag_ms", "lag_sd_ms", "lag_min_ms", "lag_max_ms", "inline_azimuth_deg")
_YES = ("reject", "rejected", "true", "yes", "y", "x", "1", "1.0", "wahr", "vrai")
_NO = ("false", "no", "n", "0", "0.0", "falsch", "faux", *BLANKS)
_OTHER_ACTIONS = ("lag", "pick", "set", "window", "azimuth", "keep")


def read_overrides(survey: Survey) -> pd.DataFrame:
    """One row for each vintage and station that is overruled, indexed by line in the file.

    The columns are vintage (as the survey spells it), station (as the file does), the numbers
    (NaN where not given), reject and note. A row with no vintage is repeated for each. Where
    rows meet, one for the vintage wins over one for all, and a later one over an earlier one.
    """
    path = survey.overrides_path
    if survey.overrides is None:
        _warn_of_near_misses(survey.path, path)
    if survey.overrides is None and not path.exists():
        texts = {name: pd.Series(dtype=str) for name in ("vintage", "station", "note")}
        numbers = {name: pd.Series(dtype=float) for name in _NUMBERS}
        return pd.DataFrame(texts | numbers | {"reject": pd.Series(dtype=bool)})
    table = _read(path)
    _check(table, path)
    names = [vintage.name for vintage in survey.vintage]
    for_all = table.vintage.isin(["", "*"])
    row = match_names(table.vintage, names, file=path)
    refuse_rows(
        path,
        ~for_all & (row < 0),
        "the survey has no such vintage.",
        f"Use one of {some(names, 12)}, or leave the cell empty for all of them.",
    )
    named = table.assign(vintage=np.array(names)[row])[~for_all]
    return _merged(pd.concat([*(table[for_all].assign(vintage=name) for name in names), named]))


def _warn_of_near_misses(survey_file: Path, path: Path) -> None:
    for other in overrides_beside(survey_file):
        if not (path.exists() and other.samefile(path)):
            _LOG.warning(
                f"{other} is not read. The overrides of this survey are in {path.name}. Move its "
                f'rows there, or add to {survey_file.name}: overrides = "{other.name}"'
            )


def _read(path: Path) -> pd.DataFrame:
    texts = ("vintage", "station", "note", "reject", "action")
    optional = [name for name in (*texts, *_NUMBERS) if name != "station"]
    words = read_table(path, texts=[*texts, *_NUMBERS], optional=optional)
    if not set(words.attrs["found"]) & {*_NUMBERS, "reject", "action"}:
        raise InputError.at(
            path,
            "no column says what to do with the stations.",
            "Add lag_ms, lag_min_ms and lag_max_ms, inline_azimuth_deg or reject.",
        )
    if unused := [name for name in words.attrs["unused"] if name not in ("x", "y")]:
        _LOG.warning(
            f"{path}: these columns are not used: {some(map(repr, unused))}. Overrides go in "
            f"{', '.join(_NUMBERS)} and reject."
        )
    reject, action = words.reject.str.lower(), words.action.str.lower()
    refuse_rows(
        path,
        ~reject.isin([*_YES, *_NO]) | ~action.isin(["reject", *_OTHER_ACTIONS, *BLANKS]),
        "it is not clear whether the station is to be rejected.",
        'Write "reject" or leave the cell empty.',
    )
    table = read_table(path, texts=texts, numbers=_NUMBERS, optional=optional, blanks=["reject"])
    rejected = reject.isin(_YES) | (action == "reject") | (words.lag_ms.str.lower() == "reject")
    refuse_rows(path, words.station == "", "the row names no station.", "Name one.")
    return table.assign(reject=rejected).drop(columns="action")


def _check(table: pd.DataFrame, path: Path) -> None:
    refuse_rows(
        path,
        (table.lag_ms <= 0) | (table.lag_sd_ms <= 0) | (table.lag_min_ms < 0),
        "lags and their standard deviations are positive.",
        "Correct the value, or leave the cell empty.",
    )
    refuse_impossible(path, table, "inline_azimuth_deg")
    for name in ("lag_ms", "lag_max_ms"):
        refuse_rows(
            path,
            (table[name] > 0) & ((table[name] < LAG_MS[0]) | (table[name] > LAG_MS[1])),
            f"{name} is not between {LAG_MS[0]:g} and {LAG_MS[1]:g}. It may be in seconds or µs.",
            "Give it in ms.",
        )
    refuse_rows(
        path,
        (table.lag_min_ms >= table.lag_max_ms) | (table.lag_max_ms <= 0),
        "the search window is empty.",
        "Make lag_min_ms smaller than lag_max_ms.",
    )


def _merged(table: pd.DataFrame) -> pd.DataFrame:
    """Join the rows of a station. Its last word on the lag holds, and its last azimuth."""
    keys = [table.vintage.to_numpy(), table.station.map(plain_name).to_numpy()]
    on_lag = table.reject | table[["lag_ms", "lag_min_ms", "lag_max_ms"]].notna().any(axis=1)
    table = table.assign(
        inline_azimuth_deg=table.inline_azimuth_deg.groupby(keys).transform("last").to_numpy()
    )
    order = np.argsort(on_lag.to_numpy(), kind="stable")
    superseded = pd.MultiIndex.from_arrays(keys)[order].duplicated(keep="last")
    return table.iloc[order[~superseded]].sort_index(kind="stable")
