"""Parse a SEG-2 file: its blocks of keywords, and where the samples of each trace lie.

ObsPy refuses a whole file over a date that it cannot parse, or a decimal comma. Here every value
stays text until it is needed. The tests use ObsPy as a peer.
"""

import struct
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from rfmap.arrays import Floats
from rfmap.errors import InputError
from rfmap.survey.limits import MAX_SAMPLES
from rfmap.survey.paths import reading

_FIXED_BYTES = 32  # at the start of the file's block, and of each trace's
_TRACE_BLOCK = 0x4422
_PACKED = "20-bit floats"
_ENCODINGS = {1: "int16", 2: "int32", 3: _PACKED, 4: "float32", 5: "float64"}


@dataclass(frozen=True)
class Seg2Trace:
    """One trace, with the keywords of the file under its own."""

    keywords: dict[str, str]
    samples: int
    encoding: str
    order: str
    raw: memoryview

    def decoded(self) -> Floats:
        """The samples as they are stored, with no gain taken out."""
        if self.encoding != _PACKED:
            with np.errstate(invalid="ignore"):
                kind = np.dtype(self.encoding).newbyteorder("<" if self.order == "<" else ">")
                return np.frombuffer(self.raw, kind).astype(float)
        # A word of four exponents leads four mantissas in one's complement.
        groups = np.frombuffer(self.raw, f"{self.order}i2").reshape(-1, 5).astype(int)
        exponent, mantissa = (groups[:, :1] >> 4 * np.arange(4)) & 15, groups[:, 1:]
        values: Floats = ((mantissa + (mantissa < 0)) * 2.0**exponent).ravel()[: self.samples]
        return values


@dataclass(frozen=True)
class Seg2File:
    """The whole traces of a file, and a warning if there should be more."""

    traces: list[Seg2Trace]
    warnings: tuple[str, ...]


def read_seg2(path: Path) -> Seg2File:
    """Read a file, up to the first trace that is damaged or cut short."""
    with reading(path):
        data = memoryview(path.read_bytes())
    order = "<" if bytes(data[:1]) == b"\x55" else ">"
    traces: list[Seg2Trace] = []
    try:
        pointer_bytes, count = struct.unpack_from(f"{order}HH", data, 4)
        pointers = struct.unpack_from(f"{order}{count}I", data, _FIXED_BYTES)
    except struct.error:
        pointer_bytes, count, pointers = 0, 0, ()
    shared = _keywords(data[_FIXED_BYTES + pointer_bytes : min(pointers, default=0)], order)
    starts = sorted({*pointers, len(data)})
    ends = dict(pairwise(starts))
    for pointer in pointers:
        # Each trace has its own stretch of the file, so no header can claim more than there is.
        if (trace := _trace(data[pointer : ends.pop(pointer, 0)], order, shared)) is None:
            break
        traces.append(trace)
    # A trace that has lost bytes shows it only by the next one, which is not where it should be.
    following = data[pointers[len(traces)] :][:2] if 0 < len(traces) < count else b""
    if len(following) == 2 and bytes(following) != struct.pack(f"{order}H", _TRACE_BLOCK):
        traces.pop()
    problem = f"the file is damaged or cut short at trace {len(traces) + 1:,} of {count:,}."
    if not traces:
        mend = "Export or copy it again, or leave it out."
        raise InputError.at(path, f"this cannot be read as SEG-2: {problem}", mend)
    used = f"{problem} The {len(traces):,} before it are used."
    return Seg2File(traces, (used,) * (len(traces) < count))


def _trace(block: memoryview, order: str, shared: dict[str, str]) -> Seg2Trace | None:
    if len(block) < _FIXED_BYTES:
        return None
    mark, header_bytes, _, samples, code = struct.unpack_from(f"{order}HHIIB", block)
    if mark != _TRACE_BLOCK or code not in _ENCODINGS or not 0 < samples <= MAX_SAMPLES:
        return None
    encoding = _ENCODINGS[code]
    size = -(-samples // 4) * 10 if encoding == _PACKED else samples * np.dtype(encoding).itemsize
    if not _FIXED_BYTES <= header_bytes <= len(block) - size:
        return None
    keywords = shared | _keywords(block[_FIXED_BYTES:header_bytes], order)
    return Seg2Trace(keywords, samples, encoding, order, block[header_bytes : header_bytes + size])


def _keywords(block: memoryview, order: str) -> dict[str, str]:
    """Each string is led by its length, and is a keyword and then its value."""
    found, at = {}, 0
    while at + 2 < len(block) and (size := struct.unpack_from(f"{order}H", block, at)[0]) > 2:
        text = bytes(block[at + 2 : at + size]).decode("latin-1")
        if words := "".join(c if c.isprintable() else " " for c in text).split():
            found[words[0].upper()] = " ".join(words[1:])
        at += size
    return found
