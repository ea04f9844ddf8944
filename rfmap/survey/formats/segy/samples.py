"""Fetch the traces of a SEG-Y or SU file, as they were recorded."""

import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rfmap.arrays import Floats, Ints
from rfmap.errors import InputError
from rfmap.survey.formats.segy.encoding import ENCODINGS, decode, ordered, sample_bytes
from rfmap.survey.formats.segy.file_header import TRACE_HEADER_BYTES
from rfmap.survey.formats.segy.times import MUTE_END, TOTAL_APPLIED, Clock, Processing
from rfmap.survey.paths import reading

__all__ = [
    "ENCODINGS",
    "SegyStore",
    "decode",
    "gather",
    "mapped",
    "ordered",
    "sample_bytes",
    "shifted",
]

_WEIGHT_BYTE = 168
_BLOCK_TRACES = 8192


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
    clock: Clock | None = None
    processing: Processing = Processing(0)  # noqa: RUF009 (a flag never changes)
    applied_sign: int = 0
    """1 or -1 to undo statics that were added to the trace times, or subtracted from them."""

    def load(self, addresses: Ints, count: int) -> Floats:
        """The first ``count`` samples of each trace."""
        if not (self.applied_sign and Processing.APPLIED in self.processing):
            return self._as_stored(addresses, count)
        traces = self._as_stored(addresses, self.samples)
        later = -self.applied_sign * self.applied_ms(addresses) / 1e3 / self.interval
        # A flat trace stays as it is, to be known as dead.
        moves = (later != 0) & np.isfinite(traces).all(axis=1) & (traces != traces[:, :1]).any(1)
        if moves.any():
            with np.errstate(over="ignore", invalid="ignore"):
                traces[moves] = shifted(traces[moves], later[moves])
        return np.ascontiguousarray(traces[:, :count])

    def applied_ms(self, addresses: Ints) -> Floats:
        """The total static that has been applied to each trace, by its header."""
        return self._times_ms(addresses, TOTAL_APPLIED, Processing.APPLIED)

    def mute_end_ms(self, addresses: Ints) -> Floats:
        """The time after the shot at which each trace's mute ends, by its header; or 0."""
        return self._times_ms(addresses, MUTE_END, Processing.MUTE)

    def _times_ms(self, addresses: Ints, byte: int, flag: Processing) -> Floats:
        times = np.zeros(len(addresses))
        if self.clock and flag in self.processing:
            for first in range(0, len(addresses), _BLOCK_TRACES):
                rows = slice(first, first + _BLOCK_TRACES)
                with mapped(self.path, self.size) as data:
                    headers = gather(data, addresses[rows], TRACE_HEADER_BYTES)
                times[rows] = self.clock.read_ms(headers, byte)
        return times

    def _as_stored(self, addresses: Ints, count: int) -> Floats:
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


def shifted(traces: Floats, samples_later: Floats) -> Floats:
    """Move each trace later by any part of a sample. Zeros enter at the end that is left.

    >>> shifted(np.array([[0.0, 0, 1, 0]]), np.array([-1.0])).round(9) + 0
    array([[0., 1., 0., 0.]])
    """
    from scipy import fft

    length = traces.shape[1]
    later = np.clip(samples_later, -length, length)[:, None]
    size = fft.next_fast_len(2 * length, real=True)
    # A ramp from the last sample round to the first leaves no step to ring.
    ramp = np.linspace(traces[:, -1], traces[:, 0], size - length, axis=1)
    spectra = fft.rfft(np.hstack([traces, ramp])) * np.exp(-2j * np.pi * later * fft.rfftfreq(size))
    source = np.arange(length) - later
    return np.where((source > -1) & (source < length), fft.irfft(spectra, size)[:, :length], 0)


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
