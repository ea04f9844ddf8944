"""Fetch the samples of SEG-Y traces and turn them into float32."""

import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rfmap.arrays import Floats, Ints
from rfmap.errors import InputError
from rfmap.survey.paths import reading

ENCODINGS = {
    1: "ibm", 2: "int32", 3: "int16", 5: "float32", 6: "float64", 7: "int24", 8: "int8",
    9: "int64", 10: "uint32", 11: "uint16", 12: "uint64", 15: "uint24", 16: "uint8",
}  # fmt: skip
"""By the format code of the binary header."""

# An IBM float is its 24-bit fraction times a factor that its first byte, sign and exponent, gives.
_IBM_FACTORS = np.minimum(16.0 ** (np.arange(128) - 64) / 2**24, np.finfo(np.float32).max)
_IBM_FACTORS = np.concatenate([_IBM_FACTORS, -_IBM_FACTORS]).astype(np.float32)
_WEIGHT_BYTE = 168


@dataclass(frozen=True)
class SegyStore:
    """The traces of one length in one file. An address is the byte offset of a trace header."""

    path: Path
    samples: int
    interval: float
    order: str
    encoding: str
    header_bytes: int
    size: int
    """Of the file, when it was indexed."""

    def load(self, addresses: Ints, count: int) -> Floats:
        """The first ``count`` samples of each trace."""
        with mapped(self.path, self.size) as data:
            raw = gather(data, addresses + self.header_bytes, count * sample_bytes(self.encoding))
            if "int" not in self.encoding:
                return decode(raw, self.encoding, self.order)
            weight = gather(data, addresses + _WEIGHT_BYTE, 2).view(f"{self.order}i2")
        values = decode(raw, self.encoding, self.order)
        if self.encoding.startswith("u"):
            values -= values.mean(axis=1, keepdims=True)
        # The last bit of an integer trace is worth 2 ** -weight.
        values *= np.exp2(-np.where((weight > 0) & (weight < 64), weight, 0), dtype=np.float32)
        return values


@contextmanager
def mapped(path: Path, size: int) -> Iterator[mmap.mmap]:
    """Map a file that must still have ``size`` bytes. Leaving gives its pages back."""
    with reading(path), path.open("rb") as file:
        if path.stat().st_size != size:
            raise InputError.at(
                path, "the file changed during the run.", "Run again when it is whole."
            )
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            yield data


def gather(data: mmap.mmap, offsets: Ints, length: int) -> NDArray[np.uint8]:
    """Copy ``length`` bytes from each offset, as one row each."""
    windows = np.ndarray(len(data) - length + 1, f"V{length}", data, strides=(1,))
    rows: NDArray[np.uint8] = windows[offsets].view(np.uint8).reshape(len(offsets), length)
    return rows


def sample_bytes(encoding: str) -> int:
    """The size of one sample."""
    return 4 if encoding == "ibm" else int(encoding.lstrip("uintfloa")) // 8


def ordered(kind: str, order: str) -> np.dtype[Any]:
    """The NumPy type ``kind`` in the byte order "<" or ">"."""
    return np.dtype(order + np.dtype(kind).str[1:])


def decode(raw: NDArray[np.uint8], encoding: str, order: str) -> Floats:
    """Rows of bytes as rows of float32. Values too large for that become infinite.

    >>> decode(np.array([[0xC2, 0x76, 0xA0, 0x00]], np.uint8), "ibm", ">").tolist()
    [[-118.625]]
    """
    with np.errstate(over="ignore", invalid="ignore"):
        if encoding == "ibm":
            values = (raw.view(f"{order}i4") & 0xFFFFFF).astype(np.float32)
            values *= _IBM_FACTORS.take(raw[:, 0 if order == ">" else 3 :: 4])
            return np.asarray(values)
        if encoding.endswith("24"):
            triples = raw.reshape(len(raw), -1, 3)[..., :: 1 if order == ">" else -1]
            top = triples[..., 0].view(np.uint8 if encoding == "uint24" else np.int8)
            whole = top * np.float32(65536) + triples[..., 1] * np.float32(256) + triples[..., 2]
            return whole.astype(np.float32)
        return raw.view(ordered(encoding, order)).astype(np.float32)


def float_encoding(raw: NDArray[np.uint8], declared: str, order: str) -> str:
    """Whether 4-byte samples are "ibm" or "float32", which headers get wrong.

    The fraction of an IBM float starts with a hexadecimal digit other than 0, where about one
    IEEE float in twelve has a 0. And a waveform is smoother when it is decoded rightly.
    """
    words = np.unique(raw.view(f"{order}u4") & 0x7FFFFFFF)
    if len(words) < 200:
        return declared
    leading_zeros = np.mean((words[1:] & 0xF00000) == 0)
    ibm, ieee = (_roughness(decode(raw, encoding, order)) for encoding in ("ibm", "float32"))
    if declared == "ibm":
        return "float32" if leading_zeros > 0.01 and ieee < 1.05 * ibm else "ibm"
    return "ibm" if leading_zeros == 0 and ibm < ieee else "float32"


def _roughness(traces: Floats) -> float:
    """The energy of the steps between samples over that of the samples, for a typical trace."""
    with np.errstate(all="ignore"):
        values = traces.astype(float)
        values -= values.mean(axis=1, keepdims=True)
        ratio = (np.diff(values) ** 2).sum(axis=1) / (values**2).sum(axis=1)
    ratio = ratio[np.isfinite(ratio)]
    return float(np.median(ratio)) if len(ratio) else np.inf
