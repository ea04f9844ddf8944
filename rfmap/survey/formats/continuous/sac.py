"""Read the header of a binary SAC file."""

import calendar
import math
import os
import struct
from pathlib import Path

from rfmap.errors import InputError
from rfmap.survey.formats.continuous.contents import (
    LONGEST_INTERVAL,
    SHORTEST_INTERVAL,
    Channel,
    Coding,
    Contents,
    Mounting,
    known,
    new_segments,
)
from rfmap.survey.paths import reading

_HEADER = 632
_UNSET = -12345
_FLOATS = {
    "delta": 0, "b": 5, "o": 7, "a": 8, **{f"t{n}": 10 + n for n in range(10)},
    "stla": 31, "stlo": 32, "stel": 33, "stdp": 34, "evla": 35, "evlo": 36, "evdp": 38,
    "user1": 41, "baz": 52, "gcarc": 53, "cmpaz": 57, "cmpinc": 58,
}  # fmt: skip
_FOOTER = {"delta": 0, "b": 1, "o": 3, "a": 4, **{f"t{n}": 5 + n for n in range(10)}}
"""Version 7 repeats the times after the samples, in double precision."""
_FOOTER_BYTES = 176
_TEXTS = {"network": 608, "station": 440, "location": 464, "code": 600}
_PICK_LABELS = 488
_PHASES = {"a": ("P", "PG", "PN"), "s": ("S", "SG", "SN")}
_FLOAT32_ERROR = 3e-7


def scan_sac(path: Path) -> Contents:
    """The one trace of the file, and what its header says of the earthquake."""
    with reading(path), path.open("rb") as file:
        head, size = file.read(_HEADER), os.fstat(file.fileno()).st_size
        order = "<" if head[304:305] in (b"\6", b"\7") else ">"
        whole = struct.unpack_from(f"{order}10i", head.ljust(_HEADER), 280)
        version, stated = whole[6], whole[9]
        if len(head) < _HEADER or version not in (6, 7) or stated < 1 or size < _HEADER + 4:
            problem = "this cannot be read as SAC; it may be damaged or cut short."
            raise InputError.at(path, problem, "Export or copy it again, or leave it out.")
        floats = struct.unpack_from(f"{order}70f", head)
        value = {key: floats[word] for key, word in _FLOATS.items()}
        if version == 7 and size >= _HEADER + 4 * stated + _FOOTER_BYTES:
            file.seek(_HEADER + 4 * stated)
            doubles = struct.unpack(f"{order}22d", file.read(_FOOTER_BYTES))
            value |= {key: doubles[word] for key, word in _FOOTER.items()}
    value = {key: v if v != _UNSET and abs(v) < 1e10 else math.nan for key, v in value.items()}
    if not SHORTEST_INTERVAL <= value["delta"] <= LONGEST_INTERVAL:
        raise InputError.at(path, "it has no sample interval.", "Set delta in its header.")
    reference, samples = _reference(*whole[:6]), min(stated, (size - _HEADER) // 4)
    segment = new_segments(
        1,
        start=reference + (value["b"] if math.isfinite(value["b"]) else 0),
        interval=_meant(value["delta"]),
        samples=samples,
        coding=Coding.BIG_FLOATS if order == ">" else Coding.LITTLE_FLOATS,
        offset=_HEADER,
        block_samples=samples,
    )
    mounting = Mounting(
        latitude=known(value["stla"]),
        longitude=known(value["stlo"]),
        elevation=known(value["stel"]),
        depth=known(value["stdp"]),
        azimuth=known(value["cmpaz"]),
        dip=known(value["cmpinc"] - 90),
    )
    return Contents(
        (Channel(*(_text(head, at) for at in _TEXTS.values())),),  # type: ignore[arg-type]
        (mounting,),
        segment,
        f"it is cut short: {samples:,} of its {stated:,} samples are there." * (samples < stated),
        _earthquake(head, value, reference),
    )


def _earthquake(head: bytes, value: dict[str, float], reference: float) -> dict[str, float]:
    times = {"o": value["o"], "a": value["a"], "s": math.nan}
    if value["a"] == 0 and not value["b"] < 0:  # never set: no record opens with its onset
        times["a"] = math.nan
    picks = [(value[f"t{n}"], n) for n in range(10) if math.isfinite(value[f"t{n}"])]
    for time, number in sorted(picks):
        label = _text(head, _PICK_LABELS + 8 * number).upper()
        for key, phases in _PHASES.items():
            if label in phases and math.isnan(times[key]):
                times[key] = time
    event = {key: value[key] for key in ("evla", "evlo", "evdp", "baz", "gcarc", "user1")}
    return event | {key: reference + time for key, time in times.items()}


def _reference(year: int, day: int, hour: int, minute: int, second: int, milli: int) -> float:
    """A file with no date counts from 1970, as it does in ObsPy."""
    year += 1900 * (0 <= year < 100)
    if not (1800 <= year <= 2200 and 0 <= day <= 366) or _UNSET in (hour, minute, second):
        return 0.0
    return calendar.timegm((year, 1, day, hour, minute, second)) + max(milli, 0) / 1e3


def _meant(delta: float) -> float:
    """The interval that a 32-bit float stands for. Over a day, its rounding is many samples.

    >>> _meant(0.199999988), _meant(0.0033333334) == 1 / 300, _meant(0.00300000003)
    (0.2, True, 0.003)
    """
    if (rate := round(1 / delta)) and abs(rate * delta - 1) < _FLOAT32_ERROR:
        return 1 / rate
    return float(f"{delta:.7g}")


def _text(head: bytes, at: int) -> str:
    text = head[at : at + 8].partition(b"\0")[0].decode("ascii", "replace").strip()
    return "" if text == str(_UNSET) else text
