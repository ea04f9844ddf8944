"""Find where the traces of a SEG-Y or SU file lie, trusting no header that the file contradicts."""

import mmap
import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rfmap.arrays import Ints
from rfmap.errors import InputError, LimitError
from rfmap.survey.formats.segy.file_header import (
    FILE_HEADER_BYTES,
    TRACE_HEADER_BYTES,
    FileHeader,
    read_file_header,
)
from rfmap.survey.formats.segy.samples import float_encoding, gather, mapped, sample_bytes
from rfmap.survey.limits import MAX_SAMPLES
from rfmap.survey.paths import reading

_SAMPLING_BYTE = 114  # the count of samples, then their interval
_PROBES = 64
_BLOCK_TRACES = 8192  # their headers fit the processor's cache


@dataclass(frozen=True)
class Layout:
    """The whole traces of one file."""

    path: Path
    size: int
    header: FileHeader
    traces: int
    samples: int
    """Of the longest trace."""
    offsets: Ints | None = None
    """Where traces vary in length, the start of each and the end of the last."""
    trace_interval_us: int = 0
    """The usual sample interval of the trace headers."""
    warnings: tuple[str, ...] = ()

    @property
    def is_su(self) -> bool:
        """A Seismic Unix file has traces and nothing else."""
        return self.header.first_byte == 0

    def addresses(self, traces: Ints) -> Ints:
        """The byte offsets of the headers of ``traces``, which count from 0."""
        if self.offsets is not None:
            return self.offsets[traces]
        return self.header.first_byte + traces.astype(np.int64) * _stride(self.header, self.samples)

    def lengths(self, traces: Ints) -> Ints:
        """The number of samples in each of ``traces``."""
        size = self.addresses(traces + 1) - self.addresses(traces) - self.header.header_bytes
        return size // sample_bytes(self.header.encoding)

    def header_blocks(self, most: int | None = None) -> Iterator[tuple[Ints, NDArray[np.uint8]]]:
        """The numbers and raw headers of all traces, or of the first ``most``, block by block."""
        count = min(self.traces, most or self.traces)
        for first in range(0, count, _BLOCK_TRACES):
            traces = np.arange(first, min(first + _BLOCK_TRACES, count))
            with mapped(self.path, self.size) as data:
                block = gather(data, self.addresses(traces), self.header.header_bytes)
            yield traces, block

    def intervals_us(self) -> list[float]:
        """The sample intervals that the headers give: one, unless they lack it or disagree."""
        stated = [self.header.interval_us, self.trace_interval_us]
        if self.header.interval_is_exact:
            return stated[:1]
        # Past 32,767 the field holds either a long interval, which is round, or a negative one.
        return [us for us in dict.fromkeys(stated) if us and (us < 2**15 or us % 100 == 0)]


def read_layout(path: Path, sample_format: str | None = None) -> Layout:
    """Work out a file's layout, or say what is wrong with it.

    ``sample_format``, "ibm" or "ieee", overrules both the header and the look of the samples.
    """
    with reading(path):
        size = path.stat().st_size
    if size <= TRACE_HEADER_BYTES:
        raise _not_segy(path, f"it has only {size} bytes" if size else "it is empty")
    encoding = {"ibm": "ibm", "ieee": "float32", None: None}[sample_format]
    with mapped(path, size) as data:
        named_su = path.suffix.lower() == ".su"
        layout = (_su_layout(path, data) if named_su else None) or _segy_layout(
            path, data, encoding
        )
        probes = _spread(layout.traces)
        intervals = _sampling(data, layout.addresses(probes), layout.header.order)[:, 1]
        layout = replace(
            layout, trace_interval_us=int(np.bincount(intervals, intervals > 0).argmax())
        )
        return layout if encoding else _with_true_encoding(layout, data, probes)


def _segy_layout(path: Path, data: mmap.mmap, encoding: str | None) -> Layout:
    if (header := read_file_header(path, data, encoding)) is None:
        if layout := _su_layout(path, data):
            return layout
        if len(data) < FILE_HEADER_BYTES:
            raise _not_segy(path, f"it is shorter than the {FILE_HEADER_BYTES}-byte file header")
        code = int.from_bytes(data[3224:3226], "big")
        raise _not_segy(path, f"bytes 3225-3226 hold {code}, which is no sample format code")
    room = len(data) - header.trailer_bytes - header.first_byte
    if room <= header.header_bytes:
        problem = "is cut short in its first trace" if room else "has headers but no traces"
        raise InputError.at(path, f"the file {problem}.", "Export or copy it again.")
    if header.samples > MAX_SAMPLES:
        raise LimitError.at(
            path,
            f"{header.samples:,} samples a trace are past the limit of {MAX_SAMPLES:,}.",
            "Cut the records shorter. If they are short, the binary header is corrupt.",
        )
    layout = _fixed(path, data, header, 1.0) or _varying(path, data, header)
    # A few damaged headers in a file of fixed length stop a walk from header to header.
    if layout is None or layout.warnings:
        layout = _fixed(path, data, header, 0.75) or layout
    if layout is None:
        stated = _sampling(data, np.array([header.first_byte]), header.order)[0, 0]
        raise InputError.at(
            path,
            f"the traces do not fit the file. The binary header gives {header.samples:,} samples "
            f"of {header.encoding}, and the first trace header {stated:,}; {room:,} bytes follow "
            "the file header.",
            "The file is cut short or its headers are corrupt. Export or copy it again.",
        )
    return layout


def _su_layout(path: Path, data: mmap.mmap) -> Layout | None:
    found = [layout for order in "<>" if (layout := _fixed(path, data, FileHeader(order), 1.0))]
    if path.suffix.lower() != ".su":  # then only a run of like headers shows that it is SU
        found = [layout for layout in found if layout.traces > 2 and not layout.warnings]
    # A count such as 257 reads the same both ways. Headers hold small numbers the right way.
    return min(found, key=lambda layout: _su_merit(layout, data), default=None)


def _su_merit(layout: Layout, data: mmap.mmap) -> tuple[int, int, float]:
    numbers = np.frombuffer(data[:28], f"{layout.header.order}i4").astype(float)
    return len(layout.warnings), -layout.traces, np.log1p(np.abs(numbers)).sum()


def _fixed(path: Path, data: mmap.mmap, header: FileHeader, agreement: float) -> Layout | None:
    """Traces of one length, if that puts like headers where headers should be."""
    room = len(data) - header.trailer_bytes - header.first_byte
    stated = int(_sampling(data, np.array([header.first_byte]), header.order)[0, 0])
    fits = []
    for samples in filter(None, dict.fromkeys([stated, header.samples])):
        traces, rest = divmod(room, _stride(header, samples))
        layout = Layout(path, len(data), header, traces, samples)
        # The header of a trace that is cut short is evidence too.
        probes = _spread(traces + (rest >= TRACE_HEADER_BYTES))
        if traces and _alike(_sampling(data, layout.addresses(probes), header.order), agreement):
            fits.append(replace(layout, warnings=_cut_short(traces, rest)))
    return min(fits, key=lambda layout: len(layout.warnings), default=None)


def _alike(sampling: Ints, agreement: float) -> bool:
    counts = sampling[:, 0]
    return bool(np.bincount(counts).max() >= agreement * len(counts))


def _varying(path: Path, data: mmap.mmap, header: FileHeader) -> Layout | None:
    """Walk from each header to the next. None unless that gets through half of the file."""
    end, width = len(data) - header.trailer_bytes, sample_bytes(header.encoding)
    sampling = struct.Struct(f"{header.order}HH").unpack_from
    offsets = array("q", [at := header.first_byte])
    interval = sampling(data, at + _SAMPLING_BYTE)[1]
    longest, sound = 0, True
    while at + header.header_bytes <= end:
        samples, step = sampling(data, at + _SAMPLING_BYTE)
        sound = samples > 0 and step == interval
        if not sound or at + header.header_bytes + samples * width > end:
            break
        offsets.append(at := at + header.header_bytes + samples * width)
        longest = max(longest, samples)
    traces = len(offsets) - 1
    if 2 * (at - header.first_byte) < end - header.first_byte or (traces < 2 and at < end):
        return None
    damage = (
        f"the header of trace {traces + 1:,} is damaged, and the last {end - at:,} bytes cannot "
        f"be read. The {traces:,} whole traces before it are used."
    )
    warnings = _cut_short(traces, end - at) if sound else (damage,)
    return Layout(path, len(data), header, traces, longest, np.array(offsets), warnings=warnings)


def _with_true_encoding(layout: Layout, data: mmap.mmap, probes: Ints) -> Layout:
    declared, order = layout.header.encoding, layout.header.order
    if declared not in ("ibm", "float32") or layout.is_su:
        return layout
    count = min(int(layout.lengths(probes).min()), 1000)
    raw = gather(data, layout.addresses(probes) + layout.header.header_bytes, 4 * count)
    if (found := float_encoding(raw, declared, order)) == declared:
        return layout
    said, seen = ("IBM", "IEEE") if declared == "ibm" else ("IEEE", "IBM")
    warning = (
        f"the header says {said} floats, but the samples are {seen} and are read as such. "
        f'To overrule this, set sample_format = "{said.lower()}" in the vintage.'
    )
    header = replace(layout.header, encoding=found)
    return replace(layout, header=header, warnings=(*layout.warnings, warning))


def _stride(header: FileHeader, samples: int) -> int:
    return header.header_bytes + samples * sample_bytes(header.encoding)


def _spread(traces: int) -> Ints:
    return np.unique(np.linspace(0, max(traces - 1, 0), _PROBES).round().astype(np.int64))


def _sampling(data: mmap.mmap, addresses: Ints, order: str) -> Ints:
    return gather(data, addresses + _SAMPLING_BYTE, 4).view(f"{order}u2").astype(np.int64)


def _cut_short(traces: int, rest: int) -> tuple[str, ...]:
    message = (
        f"the file is cut short: it ends {rest:,} bytes into trace {traces + 1:,}. "
        f"The {traces:,} whole traces are used."
    )
    return (message,) if rest else ()


def _not_segy(path: Path, reason: str) -> InputError:
    return InputError.at(
        path,
        f"this is not SEG-Y: {reason}.",
        "Give records as SEG-Y, SU, SEG-2, SAC or miniSEED, and a table of lags as table = ...; "
        "if it is SEG-Y with no format code, set sample_format in the vintage.",
    )
