"""Find where the traces of a SEG-Y or SU file lie, trusting no header that the file contradicts."""

import mmap
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rfmap.arrays import Ints
from rfmap.errors import InputError, LimitError
from rfmap.survey.formats.segy.encoding import sample_bytes, true_encoding
from rfmap.survey.formats.segy.file_header import (
    FILE_HEADER_BYTES,
    TRACE_HEADER_BYTES,
    FileHeader,
    is_text,
    read_file_header,
)
from rfmap.survey.formats.segy.samples import gather, mapped
from rfmap.survey.formats.segy.shapes import is_anchored, likely_shapes, stated_count, varying_shape
from rfmap.survey.formats.segy.walk import SAMPLING_BYTE, Shape, resembles, walk
from rfmap.survey.limits import MAX_SAMPLES
from rfmap.survey.paths import reading

_PROBES = 64
_CARD_BYTES = 80
_MARK_PROBES = 4096  # of a file with more traces, the headers between them are in step too
_BLOCK_TRACES = 8192  # their headers fit the processor's cache
_WORDS = {"ibm": "IBM floats", "float32": "IEEE floats", "float64": "8-byte floats"}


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
    counts: Ints | None = None
    """Where traces are not evenly spaced, the start of each and its number of samples."""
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
        stride = self.header.header_bytes + self.samples * sample_bytes(self.header.encoding)
        return self.header.first_byte + traces.astype(np.int64) * stride

    def lengths(self, traces: Ints) -> Ints:
        """The number of samples in each of ``traces``."""
        return np.full(len(traces), self.samples) if self.counts is None else self.counts[traces]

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

    ``sample_format`` overrules both the header and the look of the samples.
    """
    with reading(path):
        size = path.stat().st_size
    if size <= TRACE_HEADER_BYTES:
        raise _not_segy(path, f"it has only {size} bytes" if size else "it is empty")
    encoding = "float32" if sample_format == "ieee" else sample_format
    with mapped(path, size) as data:
        named_su = path.suffix.lower() == ".su"
        layout = (_su_layout(path, data) if named_su else None) or _segy_layout(
            path, data, encoding
        )
        probes = _spread(layout.traces, _PROBES)
        stated = gather(data, layout.addresses(probes) + SAMPLING_BYTE + 2, 2)
        intervals = stated.view(f"{layout.header.order}u2")[:, 0]
        layout = replace(
            layout, trace_interval_us=int(np.bincount(intervals, intervals > 0).argmax())
        )
        return layout if encoding or layout.is_su else _with_true_encoding(layout, data, probes)


def _segy_layout(path: Path, data: mmap.mmap, encoding: str | None) -> Layout:
    if (header := read_file_header(path, data, encoding)) is None:
        if layout := _su_layout(path, data) or _uncoded_layout(path, data):
            return layout
        if len(data) < FILE_HEADER_BYTES:
            raise _not_segy(path, f"it is shorter than the {FILE_HEADER_BYTES}-byte file header")
        code = int.from_bytes(data[3224:3226], "big")
        if _opens_with_cards(data):
            raise InputError.at(
                path,
                "the file opens as SEG-Y, but is damaged before trace 1: bytes 3225-3226 hold "
                f"{code}, which is no sample format code. Bytes may have been lost or added, as "
                "are line ends by a text editor, or the markers of tape or Fortran records.",
                "Export it again as plain SEG-Y, and copy it in binary mode. If only the code is "
                "missing, set sample_format in the vintage.",
            )
        raise _not_segy(path, f"bytes 3225-3226 hold {code}, which is no sample format code")
    end = len(data) - header.trailer_bytes
    # A trailer is text. A count of them in a file that has none would cut off its last traces.
    if not is_text(data[end : end + TRACE_HEADER_BYTES]):
        header = replace(header, trailer_bytes=0)
    room = len(data) - header.trailer_bytes - header.first_byte
    if room <= TRACE_HEADER_BYTES:
        problem = "is cut short in its first trace" if room else "has headers but no traces"
        raise InputError.at(path, f"the file {problem}.", "Export or copy it again.")
    if header.samples > MAX_SAMPLES:
        raise LimitError.at(
            path,
            f"{header.samples:,} samples a trace are past the limit of {MAX_SAMPLES:,}.",
            "Cut the records shorter. If they are short, the binary header is corrupt.",
        )
    if (layout := _best_layout(path, data, header)) is None:
        raise InputError.at(
            path,
            f"the traces do not fit the file, from trace 1 on. Bytes 3221-3226 give "
            f"{header.samples:,} samples of {header.encoding}, and the first trace header "
            f"{stated_count(data, header):,} samples; {room:,} bytes follow the file header.",
            "If the format code is wrong, set sample_format in the vintage. Otherwise the file is "
            "cut short or its headers are corrupt: export or copy it again.",
        )
    return layout


def _opens_with_cards(data: mmap.mmap) -> bool:
    """Whether the first card of a text header, ``C 1``, is at or near the start."""
    start = data[:_CARD_BYTES]
    return any(re.search(r"C( 1|01|1)\b", start.decode(codec)) for codec in ("latin-1", "cp037"))


def _uncoded_layout(path: Path, data: mmap.mmap) -> Layout | None:
    """A file with no format code is SEG-Y if its trace headers line up with its binary header."""
    header = None
    with suppress(InputError):  # a fault in a header that is only supposed proves nothing
        header = read_file_header(path, data, "float32")
    if header is None or len(data) <= header.first_byte + TRACE_HEADER_BYTES:
        return None
    if not 0 < header.samples == stated_count(data, header):
        return None
    layout = _best_layout(path, data, replace(header, encoding_is_given=False))
    return layout if layout and layout.traces > 2 else None


def _su_layout(path: Path, data: mmap.mmap) -> Layout | None:
    headers = [FileHeader(order, encoding_is_given=True) for order in "<>"]
    shapes = [shape for h in headers for shape in likely_shapes(data, h, may_mend=False)[:1]]
    found = [layout for shape in shapes if (layout := _even(path, data, shape))]
    if path.suffix.lower() != ".su":  # then only a run of like headers shows that it is SU
        found = [layout for layout in found if layout.traces > 2]
    elif not found and not is_text(data[:TRACE_HEADER_BYTES]):
        found = [layout for h in headers if (layout := _best_layout(path, data, h))]
    # A count such as 257 reads the same both ways. Headers hold small numbers the right way.
    return min(found, key=lambda layout: _su_merit(layout, data), default=None)


def _su_merit(layout: Layout, data: mmap.mmap) -> tuple[int, float]:
    numbers = np.frombuffer(data[:28], f"{layout.header.order}i4").astype(float)
    return -layout.traces, np.log1p(np.abs(numbers)).sum()


def _best_layout(path: Path, data: mmap.mmap, header: FileHeader) -> Layout | None:
    """Traces that fill the file evenly or, failing that, the most that a walk finds whole."""
    shapes = likely_shapes(data, header, may_mend=header.first_byte > 0)
    for shape in shapes:
        if layout := _even(path, data, shape):
            return layout
    shapes = [*shapes[:2], varying_shape(data, header)]
    walks = [_walked(path, data, shape) for shape in shapes]
    return max(filter(None, walks), key=lambda layout: layout.traces, default=None)


def _even(path: Path, data: mmap.mmap, shape: Shape) -> Layout | None:
    """Traces of one length, if they fill the file and put like headers where headers should be."""
    header, mark = shape.header, shape.mark
    traces, rest = divmod(len(data) - header.trailer_bytes - header.first_byte, shape.size())
    if rest or not traces or (traces == 1 and _has_second_header(data, shape)):
        return None
    notes = (shape.note,) if shape.note else ()
    layout = Layout(path, len(data), header, traces, shape.samples or 0, warnings=notes)
    marks = gather(data, layout.addresses(_spread(traces, _MARK_PROBES)) + mark.at, len(mark.value))
    return layout if (marks == list(mark.value)).all() else None


def _has_second_header(data: mmap.mmap, shape: Shape) -> bool:
    """Whether what would be the samples of a file's only trace hold another header."""
    first = shape.header.first_byte
    others = shape.mark.headers(data, first + TRACE_HEADER_BYTES, len(data))
    sound = data[first : first + TRACE_HEADER_BYTES]
    return any(resembles(data[at : at + len(sound)], sound) for at in islice(others, _PROBES))


def _walked(path: Path, data: mmap.mmap, shape: Shape) -> Layout | None:
    found = walk(data, shape, partial(_joined_header, path, data, shape.header))
    # With a mark of zeros, damage shows but its extent does not. And one fit may be chance.
    is_vague = not any(shape.mark.value) or len(found.starts) == 1
    if not found.starts or (found.is_damaged and is_vague):
        return None
    if found.faults and not is_anchored(data, shape):
        return None
    starts, counts = np.array(found.starts), np.array(found.counts)
    warnings = (*filter(None, [shape.note]), *found.warnings)
    longest = int(counts.max())
    return Layout(path, len(data), shape.header, len(starts), longest, starts, counts, 0, warnings)


def _joined_header(path: Path, data: mmap.mmap, first: FileHeader, at: int) -> FileHeader | None:
    """The header of another file that begins at this byte."""
    start = data[at : at + TRACE_HEADER_BYTES]
    is_blank = not any(data[at : at + FILE_HEADER_BYTES - 400])
    with suppress(InputError):
        if first.first_byte and (is_text(start) or is_blank):
            header = read_file_header(path, data, None, at)
            if header and 0 < header.samples <= MAX_SAMPLES:
                return replace(header, encoding=first.encoding)
    return None


def _with_true_encoding(layout: Layout, data: mmap.mmap, probes: Ints) -> Layout:
    header = layout.header
    said, found = header.stated_encoding, header.encoding
    if found in ("ibm", "float32", "int32"):
        count = min(int(layout.lengths(probes).min()), 1000)
        raw = gather(data, layout.addresses(probes) + header.header_bytes, 4 * count)
        found = true_encoding(raw, found, header.order, stated=said == found)
    if found == said:
        return layout
    words = (_WORDS.get(name, name) or "nothing" for name in (said, found))
    warning = (
        "the format code (bytes 3225-3226) says {}, but the samples are {} and are read as such. "
        "To overrule this, set sample_format in the vintage.".format(*words)
    )
    header = replace(header, encoding=found)
    return replace(layout, header=header, warnings=(*layout.warnings, warning))


def _spread(traces: int, count: int) -> Ints:
    return np.unique(np.linspace(0, max(traces - 1, 0), count).round().astype(np.int64))


def _not_segy(path: Path, reason: str) -> InputError:
    return InputError.at(
        path,
        f"this is not SEG-Y: {reason}.",
        "Give records as SEG-Y, SU, SEG-2, SAC or miniSEED, and a table of lags as table = ...; "
        "if it is SEG-Y with no format code, set sample_format in the vintage.",
    )
