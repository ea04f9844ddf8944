"""Take a user's array or stream, and what they say of each record, as a `RecordSet`."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfmap.api._arguments import as_numbers, wrong_kind
from rfmap.api._points import as_names
from rfmap.api._streams import is_stream, sort_stream
from rfmap.arrays import Floats, Ints
from rfmap.errors import InputError
from rfmap.results.record_set import RecordSet
from rfmap.survey.formats.continuous.contents import LONGEST_INTERVAL, SHORTEST_INTERVAL
from rfmap.survey.index.earthquakes.windows import AFTER_P, BEFORE_P, conditioned, unbroken
from rfmap.units import ms, seconds

_LOG = logging.getLogger(__name__)
_SHAPE = "an array of (records, 3, samples), with the vertical first; or an ObsPy Stream"
_FEWEST_SAMPLES = 32
_NUMBERS = (
    *("offset_m", "azimuth_deg", "inline_azimuth_deg"),
    *("start_ms", "onset_ms", "slowness_spkm", "s_delay_ms"),
)
_MEANINGS = {
    "station": "the name of each record's station",
    "offset_m": "the distance from shot to station; or for earthquakes, onset_ms",
    "azimuth_deg": "the direction from each record's source to its station, clockwise from north",
    "onset_ms": "the time of each earthquake's P wave, after the first sample",
}
_STEEPEST_SPKM, _FLATTEST_SPKM = 0.005, 7.0
"""From a wave through the inner core to one along the driest soil."""
_FLATTEST_EARTHQUAKE_SPKM = 0.5
_FINEST_SHOT_MS = 0.01
"""No seismograph samples faster. An interval below this is in seconds."""


def as_record_set(
    samples: Any, interval_ms: float | None, given: Mapping[str, Any], earthquakes: bool | None
) -> RecordSet:
    """``given`` has columns of `RecordSet.table`, which win over what the headers say."""
    given = {name: value for name, value in given.items() if value is not None}
    if isinstance(samples, RecordSet):
        _same_interval(interval_ms, samples.interval_ms)
        table = _table(samples.table.reset_index(drop=True), given, len(samples.samples))
        is_quake = samples.earthquakes if earthquakes is None else earthquakes
        return _checked(replace(samples, table=table, earthquakes=is_quake))
    if isinstance(samples, list | tuple) and samples and all(map(is_stream, samples)):
        samples = [trace for stream in samples for trace in stream]
    if is_stream(samples):
        found = sort_stream(samples)
        _same_interval(interval_ms, interval_ms := ms(found.interval))
        pieces, rotated = found.samples, found.rotated
        table = _table(found.table, given, len(pieces), found.vertical, len(samples))
    else:
        pieces, rotated = [_unpadded(piece) for piece in _as_pieces(samples)], False
        table = _table(pd.DataFrame(), given, len(pieces))
    if earthquakes is None:
        earthquakes = table["onset_ms"].notna().any() and "offset_m" not in given
    interval_ms, positions = _interval(interval_ms), None
    if "longitude" in table and table[["longitude", "latitude"]].notna().all(axis=None):
        positions = table[["station", "longitude", "latitude"]].drop_duplicates("station")
    records = RecordSet(np.empty(0), interval_ms, table, positions, bool(earthquakes), rotated)
    records = _checked(records)
    if earthquakes:
        pieces, table = _round_the_onsets(pieces, seconds(interval_ms), records.table)
    return replace(records, samples=_padded(pieces), table=table)


def _as_pieces(samples: Any) -> list[Floats]:
    """(3, samples) each. Those of a list may differ in length."""
    if isinstance(samples, list | tuple):
        shapes = {getattr(piece, "shape", ()) for piece in samples}
        if len(shapes) > 1 and {shape[:-1] for shape in shapes} == {(3,)}:
            return [_as_array(piece)[0] for piece in samples]
    return list(_as_array(samples))


def _unpadded(piece: Floats) -> Floats:
    """NaN at the end of all three components only fills a shorter record up."""
    held = np.flatnonzero(~np.isnan(piece).all(axis=0))
    return piece[:, : held[-1] + 1] if len(held) else piece


def _as_array(samples: Any) -> Floats:
    if isinstance(samples, str | Mapping) or hasattr(samples, "__fspath__") or samples is None:
        raise wrong_kind("samples", samples, f"{_SHAPE}. For files, see read_records")
    if hasattr(samples, "stats"):
        raise wrong_kind("samples", samples, "a Stream with all three components")
    array = as_numbers("samples", samples)
    array = array[None] if array.ndim == 2 and len(array) == 3 else array
    if array.ndim == 3 and array.shape[1] == 3 and len(array) and array.shape[2] >= _FEWEST_SAMPLES:
        return array
    hint = ""
    if array.ndim == 3 and array.shape[1] == 3 and len(array):
        hint = f" A trace needs {_FEWEST_SAMPLES} samples or more."
    elif array.ndim == 3 and array.shape[1] != 3 and 3 in array.shape:
        hint = f" Perhaps: np.moveaxis(samples, {array.shape.index(3)}, 1)"
    elif array.ndim == 2 and len(array) and not len(array) % 3:
        hint = f" If the traces come in threes: samples.reshape(-1, 3, {array.shape[1]})"
    raise InputError(f"samples: its shape is {array.shape}.\nGive {_SHAPE}.{hint}")


def _interval(interval_ms: float | None) -> float:
    if interval_ms is None:
        raise InputError("interval_ms is missing.\nGive the sample interval, in ms.")
    value, *others = np.unique(as_numbers("interval_ms", interval_ms)).tolist() or [np.nan]
    if others or not max(_FINEST_SHOT_MS, ms(SHORTEST_INTERVAL)) <= value <= LONGEST_INTERVAL:
        hint = " It looks like seconds." * bool(0 < value < _FINEST_SHOT_MS)
        raise InputError(
            f"interval_ms: {interval_ms!r:.40} cannot be used.{hint}\nGive one, in ms."
        )
    return float(value)


def _same_interval(given: float | None, stated: float) -> None:
    if given is not None and not np.isclose(_interval(given), stated, rtol=1e-4):
        raise InputError(
            f"interval_ms is {given}, but the records are sampled at {stated:g} ms.\nLeave it out."
        )


def _table(
    stated: pd.DataFrame,
    given: Mapping[str, Any],
    count: int,
    vertical: Ints | None = None,
    traces: int = 0,
) -> pd.DataFrame:
    """Each value is one for all, one for each record, or one for each of a stream's traces."""
    if len(stated) not in (0, count):
        raise InputError(f"samples: it has {count:,} records, and its table {len(stated):,} rows.")
    table = stated.reindex(range(count))
    for name, value in given.items():
        values = as_names(value) if name == "station" else as_numbers(name, value).ravel()
        if vertical is not None and len(values) == traces != count:
            values = values[vertical]
        if values.shape not in ((1,), (count,)):
            raise InputError(
                f"{name}: it has {values.size:,} values, and there are {count:,} records.\n"
                "Give one for each record, or one for all."
            )
        table[name] = np.broadcast_to(values, count).copy()
    table = table.reindex(columns=list(dict.fromkeys(["station", *_NUMBERS, *table.columns])))
    if "inline_azimuth_deg" not in given and vertical is None and stated.empty:
        table["inline_azimuth_deg"] = 0.0
    return table.assign(station=as_names(table["station"]), start_ms=table["start_ms"].fillna(0))


def _checked(records: RecordSet) -> RecordSet:
    table, is_quake = records.table, records.earthquakes
    needed = ["station", "onset_ms" if is_quake else "offset_m"]
    for name in needed + ["azimuth_deg"] * (not records.rotated):
        lacking = table[name] == "" if name == "station" else ~np.isfinite(table[name])
        if lacking.all():
            raise InputError(f"{name} is missing.\nGive {_MEANINGS[name]}.")
        if name != "onset_ms":
            _refuse(lacking, name, "it has no value", "Give one, or leave the record out.")
    _refuse(
        table["offset_m"] < 0,
        "offset_m",
        "it is negative",
        "Give abs(offset): the azimuth tells the side.",
    )
    azimuth, slowness = table["azimuth_deg"], table["slowness_spkm"]
    _refuse(azimuth.abs() > 720, "azimuth_deg", "it is no angle", "Give degrees.")
    flattest = _FLATTEST_EARTHQUAKE_SPKM if is_quake else _FLATTEST_SPKM
    mend = "Give s/km: s/m times 1000, or s/degree over 111.2."
    odd = (slowness < _STEEPEST_SPKM) | (slowness > flattest)
    _refuse(odd, "slowness_spkm", "no such P wave has it", mend)
    if azimuth.abs().max() <= 2 * np.pi and np.ptp(azimuth) > np.pi / 2 and (azimuth % 1).any():
        _LOG.warning("azimuth_deg: no value is above 6.3. If they are radians, give degrees.")
    return records


def _refuse(bad: pd.Series, name: str, problem: str, mend: str) -> None:
    if bad.any():
        more = f" (and {bad.sum() - 1:,} more)" * bool(bad.sum() > 1)
        raise InputError(f"{name}, record {bad.idxmax()}{more}: {problem}.\n{mend}")


def _round_the_onsets(
    pieces: list[Floats], interval: float, table: pd.DataFrame
) -> tuple[list[Floats], pd.DataFrame]:
    """Cut, detrend and fade each earthquake's record, as is done to those from files."""
    cut, starts = [], []
    rows = seconds(table[["start_ms", "onset_ms", "s_delay_ms"]].to_numpy())
    for piece, (start, onset, s_delay) in zip(pieces, rows, strict=True):
        times = start - onset + interval * np.arange(piece.shape[1])
        near = (times >= -BEFORE_P) & (times <= AFTER_P)
        traces, times = piece[:, near].astype(np.float32), times[near]
        held = unbroken(traces, times, np.count_nonzero(np.nan_to_num(traces), axis=1) > 0)
        cut.append(conditioned(traces[:, held], times[held], s_delay)[0])
        starts.append(ms(BEFORE_P + (times[held][0] if cut[-1].size else 0)))
    if not any(piece.size for piece in cut):
        raise InputError(
            "onset_ms: no record holds the seconds round its onset.\n"
            f"Give {_MEANINGS['onset_ms']}, in ms."
        )
    return cut, table.assign(start_ms=starts, onset_ms=ms(BEFORE_P))


def _padded(pieces: list[Floats]) -> Floats:
    """At a size that float32 can square, whatever the unit of the samples."""
    samples = np.zeros((len(pieces), 3, max(piece.shape[1] for piece in pieces)), np.float32)
    for record, piece in zip(samples, pieces, strict=True):
        peak = np.abs(piece[np.isfinite(piece)]).max(initial=0)
        record[:, : piece.shape[1]] = np.ldexp(piece, -np.frexp(peak)[1])
    return samples
