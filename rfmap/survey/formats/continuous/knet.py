"""Read the text files of K-NET and KiK-net, Japan's strong-motion networks."""

import math
import re
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np

from rfmap.arrays import Floats
from rfmap.errors import InputError
from rfmap.survey.formats.continuous.contents import (
    Channel,
    Coding,
    Contents,
    Mounting,
    new_segments,
)
from rfmap.survey.paths import reading

_HEADER_LINES, _LABEL_WIDTH = 17, 18
_JAPAN = timezone(timedelta(hours=9))
_BEFORE_TRIGGER = 15.0
"""Seconds by which the first sample precedes the header's Record Time."""
_KIKNET = dict(zip("123456", ("NS1", "EW1", "UD1", "NS2", "EW2", "UD2"), strict=True))
"""By the header's Dir.: 1 is the sensor down the borehole, and 2 the one at the surface."""
_NUMBER = re.compile(r"[-+]?\d+\.?\d*")
_COUNTS = re.compile(rb"(?:\s*-?\d{1,10}(?=\s))*+")


def scan_knet(path: Path) -> Contents:
    """The one trace of the file. Its origin time is to the minute, and so is not given."""
    lines, body = _parts(path)
    header = {line[:_LABEL_WIDTH].strip(): line[_LABEL_WIDTH:].strip() for line in lines}
    try:
        counts, gal = _numbers(header["Scale Factor"])[::-1]
        rate, duration = (_numbers(header[k])[0] for k in ("Sampling Freq(Hz)", "Duration Time(s)"))
        when = datetime(*map(int, re.split("[/: ]+", header["Record Time"])), tzinfo=_JAPAN)  # type: ignore[misc, arg-type]
        code = _KIKNET.get(header["Dir."], header["Dir."].replace("-", ""))
        channel = Channel("BO", header["Station Code"], "", code)
        mounting = Mounting(
            latitude=float(header["Station Lat."]),
            longitude=float(header["Station Long."]),
            elevation=next(iter(_numbers(header["Station Height(m)"])), None),
            gain=counts / gal,
        )
        place = [float(header[key]) for key in ("Lat.", "Long.", "Depth. (km)")]
        interval = 1 / rate
    except (LookupError, ValueError, TypeError, ArithmeticError):
        raise _unreadable(path, "its header is not that of a K-NET or KiK-net file.") from None
    if not (samples := len(body.split())):
        raise _unreadable(path, "it holds no samples.")
    start, stated = when.timestamp() - _BEFORE_TRIGGER, round(rate * duration)
    event = dict.fromkeys(("baz", "gcarc", "user1", "o", "a", "s"), math.nan)
    return Contents(
        (channel,),
        (mounting,),
        new_segments(1, start=start, interval=interval, samples=samples, coding=Coding.KNET),
        f"only the first {samples:,} of its {stated:,} samples can be read." * (samples < stated),
        event | dict(zip(("evla", "evlo", "evdp"), place, strict=True)),
        sample_format="text",
    )


def knet_samples(path: Path) -> Floats:
    """In counts."""
    return np.array(_parts(path)[1].split(), np.float32)


def _parts(path: Path) -> tuple[list[str], bytes]:
    """The header, and the samples up to any damage. A number that ends the file may be cut."""
    with reading(path):
        *lines, body = path.read_bytes().removeprefix(b"\xef\xbb\xbf").split(b"\n", _HEADER_LINES)
    sound = _COUNTS.match(body)
    return [line.decode("latin-1") for line in lines], sound[0] if sound else b""


def _numbers(text: str) -> list[float]:
    return [float(number) for number in _NUMBER.findall(text)]


def _unreadable(path: Path, problem: str) -> InputError:
    return InputError.at(path, problem, "Download it again, or leave it out.")
