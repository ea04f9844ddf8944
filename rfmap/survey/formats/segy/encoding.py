"""The encodings of SEG-Y samples, and how to tell them by their look, since headers err."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rfmap.arrays import Floats

ENCODINGS = {
    1: "ibm", 2: "int32", 3: "int16", 5: "float32", 6: "float64", 7: "int24", 8: "int8",
    9: "int64", 10: "uint32", 11: "uint16", 12: "uint64", 15: "uint24", 16: "uint8",
}  # fmt: skip
"""By the format code of the binary header."""

# An IBM float is its 24-bit fraction times a factor that its first byte, sign and exponent, gives.
_IBM_FACTORS = np.minimum(16.0 ** (np.arange(128) - 64) / 2**24, np.finfo(np.float32).max)
_IBM_FACTORS = np.concatenate([_IBM_FACTORS, -_IBM_FACTORS]).astype(np.float32)
_FEWEST_WORDS = 200  # to overrule a header between the two kinds of float
_FEWEST_FOR_INTEGERS = 30  # floats and integers differ far more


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


def true_encoding(raw: NDArray[np.uint8], declared: str, order: str, *, stated: bool) -> str:
    """Whether 4-byte samples are "ibm", "float32" or "int32". In doubt, they are ``declared``.

    Unless that is ``stated`` by the file, it is a mere guess, and weaker signs overrule it.
    """
    words = np.unique(raw.view(f"{order}u4"))
    if len(words) < _FEWEST_FOR_INTEGERS:
        return declared
    # A waveform crosses zero. There integers have a first byte near 00 or FF, which floats have
    # only when they are under 1e-29, or are over 1e29 and negative.
    first = words >> 24
    if declared == "int32":
        if np.mean((first < 0x10) | (first >= 0xF0)) > 0.01:
            return declared
    elif np.mean(first >= 0xF0) > 0.1 or np.mean(first == 0) > 0.99:
        return "int32"
    is_guess = declared == "int32" or not stated
    if len(words) < _FEWEST_WORDS and not is_guess:
        return declared
    # The fraction of an IBM float starts with a hexadecimal digit other than 0, where about one
    # IEEE float in twelve has a 0. And a waveform is smoother when it is decoded rightly.
    leading_zeros = np.mean((words[(words & 0x7FFFFFFF) > 0] & 0xF00000) == 0)
    ibm, ieee = (_roughness(decode(raw, encoding, order)) for encoding in ("ibm", "float32"))
    if declared == "int32" and _roughness(decode(raw, declared, order)) < min(ibm, ieee):
        return declared
    if declared == "ibm" and not is_guess:
        return "float32" if leading_zeros > 0.01 and ieee < 1.05 * ibm else "ibm"
    return "ibm" if leading_zeros == 0 and (is_guess or ibm < ieee) else "float32"


def are_floats(samples: bytes, order: str) -> bool:
    """Whether bytes are 4-byte floats, whose exponents lie together far from both ends."""
    words = np.frombuffer(samples, f"{order}u4", len(samples) // 4)
    exponent = (words[words != 0] >> 24) & 0x7F
    is_usual = (exponent >= 0x28) & (exponent < 0x58)
    # The second half of an 8-byte float may be zero.
    counts = (np.count_nonzero(words[half::2]) for half in (0, 1))
    return bool(min(counts) >= _FEWEST_FOR_INTEGERS and is_usual.mean() > 0.9)


def _roughness(traces: Floats) -> float:
    """The energy of the steps between samples over that of the samples, for a typical trace."""
    with np.errstate(all="ignore"):
        values = traces.astype(float)
        values -= values.mean(axis=1, keepdims=True)
        ratio = (np.diff(values) ** 2).sum(axis=1) / (values**2).sum(axis=1)
    ratio = ratio[np.isfinite(ratio)]
    return float(np.median(ratio)) if len(ratio) else np.inf
