"""Walk the traces of a SEG-D file, never out of step, and join those that follow on in time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from rfmap.survey.formats.continuous.contents import (
    Channel,
    Coding,
    Contents,
    HeaderShot,
    Mounting,
    Segments,
    mapped,
    new_segments,
)
from rfmap.survey.formats.segd.headers import (
    BLOCK,
    LABEL,
    RecordHeader,
    damaged_header,
    label_size,
    read_record_header,
    starts_record,
)
from rfmap.survey.formats.segd.makers import DIALECTS, TRACE_HEADER

_SHAPE = [2, 9, 27, 28, 29]
"""Bytes that a run of traces shares: scan type, number of extensions and number of samples."""
_TRACES_AT_ONCE = 16_384
_TIMES = (6e8, 4.1e9)
"""POSIX seconds, 1989 to 2099: a time outside them is damage."""
_STAMP = 2e-6
"""Seconds: the rounding of two time stamps."""
_EDIT, _ZEROED = 11, (1, 2)
"""The byte that marks a trace as dead, and its values."""


@dataclass(frozen=True)
class TraceRun:
    """Whole traces of one shape that follow each other in the file."""

    record: RecordHeader
    offset: int
    stride: int
    samples: int
    heads: NDArray[np.uint8]
    """(traces, bytes)."""


@dataclass
class _Found:
    described: dict[tuple[Channel, Mounting], int] = field(default_factory=dict)
    segments: list[Segments] = field(default_factory=list)
    shots: dict[float, HeaderShot] = field(default_factory=dict)
    holes: list[tuple[int, int]] = field(default_factory=list)


def scan_segd(path: Path) -> Contents:
    """Read the header of every trace, and no samples."""
    found = _Found()
    with mapped(path) as data:
        for run in trace_runs(path, data, found.holes):
            _add(path, run, found)
    if not any(map(len, found.segments)):
        raise damaged_header(path)
    damage = ""
    if found.holes:
        lost = sum(stop - start for start, stop in found.holes)
        damage = f"{lost:,} bytes, from byte {min(found.holes)[0]:,} on, are damaged or cut short."
    channels, mountings = zip(*found.described, strict=True)
    segments, shots = np.concatenate(found.segments), tuple(found.shots.values())
    return Contents(channels, mountings, segments, damage, shots=shots)


def trace_runs(
    path: Path, data: NDArray[np.uint8], holes: list[tuple[int, int]]
) -> Iterator[TraceRun]:
    """The sound traces. The spans of bytes that are passed over are added to ``holes``."""
    at = label_size(bytes(data[:LABEL]))
    record = read_record_header(path, data.data, at)
    at, usual = at + record.size, b""
    while at < len(data):
        if starts_record(bytes(data[at : at + 2 * BLOCK])):  # files joined end to end
            record = read_record_header(path, data.data, at)
            at += record.size
            continue
        if run := _run_at(data, at, record):
            yield run
            at, usual = at + len(run.heads) * run.stride, bytes(run.heads[0, _SHAPE])
            continue
        following = _next_trace(data, at, record, usual)
        holes.append((at, following))
        at = following


def _run_at(data: NDArray[np.uint8], at: int, record: RecordHeader) -> TraceRun | None:
    """A trace is whole if the next starts where it ends, or the file ends there."""
    if not (stride := _trace_size(data, at, record)) or at + stride > len(data):
        return None
    size = TRACE_HEADER + BLOCK * int(data[at + 9])
    count = min((len(data) - at) // stride, _TRACES_AT_ONCE)
    heads = as_strided(data[at:], (count, size), (stride, 1), writeable=False)
    shapes = heads[:, _SHAPE]
    count = int(np.r_[(shapes == shapes[0]).all(axis=1), False].argmin())
    end = at + count * stride
    rest = bytes(data[end : end + 2 * BLOCK])
    # Too little may be left of a file that was cut short to tell. Then its start has to do.
    cut_short = len(rest) < 2 * BLOCK and rest[:3] == bytes(heads[-1, :3])[: len(rest)]
    if not (cut_short or starts_record(rest) or _trace_size(data, end, record)):
        count -= 1
    return TraceRun(record, at, stride, (stride - size) // 4, heads[:count]) if count else None


def _trace_size(data: NDArray[np.uint8], at: int, record: RecordHeader) -> int:
    """The bytes of the trace whose header is at ``at``, or 0 if that is not one."""
    head = bytes(data[at : at + TRACE_HEADER + BLOCK])
    if len(head) < TRACE_HEADER + BLOCK or head[2] != 1 or not any(head[27:30]):
        return 0
    if not DIALECTS[record.maker].extensions <= head[9] <= 15 or head[_EDIT] > 3:
        return 0
    size = TRACE_HEADER + BLOCK * head[9]
    if at + size <= len(data):
        time = DIALECTS[record.maker].times(data[None, at : at + size])[0]
        if not _TIMES[0] < time < _TIMES[1]:
            return 0
    return size + 4 * int.from_bytes(head[27:30])


def _next_trace(data: NDArray[np.uint8], at: int, record: RecordHeader, usual: bytes) -> int:
    shape = (b"\1", rb"[\x06-\x0f]", b"...")
    if usual:
        shape = (re.escape(usual[:1]), re.escape(usual[1:2]), re.escape(usual[2:]))
    pattern = re.compile(b"%b(?=.{6}%b.{17}%b)" % shape, re.DOTALL)
    starts = (match.start() - 2 for match in pattern.finditer(data.data, at + 3))
    return next((start for start in starts if _trace_size(data, start, record)), len(data))


def _add(path: Path, run: TraceRun, found: _Found) -> None:
    dialect, record = DIALECTS[run.record.maker], run.record
    times = dialect.times(run.heads)
    offsets = run.offset + run.stride * np.arange(len(times))
    dated = (times > _TIMES[0]) & (times < _TIMES[1])
    found.holes += [(at, at + run.stride) for at in offsets[~dated].tolist()]
    rows = np.flatnonzero(dated & ~np.isin(run.heads[:, _EDIT], _ZEROED))
    identity = np.ascontiguousarray(run.heads[:, dialect.identity][rows])
    labels = identity.view(f"V{identity.shape[1]}")[:, 0]
    _, examples, member = np.unique(labels, return_index=True, return_inverse=True)
    order = rows[np.argsort(member, kind="stable")]
    groups = np.split(order, np.bincount(member).cumsum()[:-1]) if len(rows) else []
    for example, own in zip(rows[examples], groups, strict=True):
        description = dialect.describe(bytes(run.heads[example]), record, path)
        segments = _joined(run, offsets[own], times[own])
        segments["channel"] = found.described.setdefault(description, len(found.described))
        found.segments.append(segments)
    if not record.continuous:
        for row in rows[np.unique(times[rows], return_index=True)[1]]:
            found.shots[times[row]] = dialect.shot(bytes(run.heads[row]), record, float(times[row]))


def _joined(run: TraceRun, offsets: NDArray[np.intp], times: NDArray[np.floating]) -> Segments:
    """One channel's traces as segments. Some exports repeat a trace's last sample in the next."""
    interval, steps, strides = run.record.interval, np.diff(times), np.diff(offsets)
    block, stride = run.samples, int(np.median(strides)) if len(strides) else run.stride
    if len(steps) and block > 1 and abs(np.median(steps) - (block - 1) * interval) < _STAMP:
        block -= 1
    follows = (np.abs(steps - block * interval) < _STAMP) & (strides == stride)
    first = np.flatnonzero(np.r_[True, ~(follows & run.record.continuous)])
    blocks = np.diff(np.r_[first, len(times)])
    return new_segments(
        len(first),
        start=times[first],
        interval=interval,
        samples=blocks * block,
        coding=Coding.BIG_FLOATS,
        offset=offsets[first] + run.heads.shape[1],
        stride=stride,
        blocks=blocks,
        block_samples=block,
    )
