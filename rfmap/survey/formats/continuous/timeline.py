"""Cut windows of time from segments, across files, overlaps and changes of sample rate."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from rfmap.arrays import Bools, Complexes, Floats, Ints
from rfmap.errors import InputError
from rfmap.survey.defects import find_defects
from rfmap.survey.formats.continuous.contents import Coding, Segments, ends, mapped
from rfmap.survey.formats.continuous.knet import knet_samples
from rfmap.survey.formats.continuous.miniseed import read_miniseed
from rfmap.survey.formats.obspy_files import read_with_obspy
from rfmap.survey.records import Defect

_IN_STEP = 0.01
"""Of a sample: a smaller shift is the rounding of time stamps."""
_SAME_RATE = 1e-7


@dataclass(frozen=True)
class Cut:
    """One row for each window."""

    samples: Floats
    """float32. NaN where nothing was recorded."""
    clipped: Bools
    """Seen before resampling, which would hide it."""


@dataclass(frozen=True)
class Timeline:
    """Segments in order of channel and start. Its size does not depend on their lengths."""

    paths: tuple[Path, ...]
    segments: Segments

    def overlapping(self, channel: Ints, first: Floats, last: Floats) -> tuple[Ints, Ints]:
        """Every pair of a window and a segment that meet, by window; the fullest segment first."""
        starts, reaches = self._keys
        low = np.searchsorted(reaches, channel + 1j * first)
        counts = np.maximum(np.searchsorted(starts, channel + 1j * last, "right") - low, 0)
        window = np.repeat(np.arange(len(channel)), counts)
        segment = np.arange(len(window)) + np.repeat(low - counts.cumsum() + counts, counts)
        found = self.segments[segment]
        shared = np.minimum(ends(found), last[window]) - np.maximum(found["start"], first[window])
        order = np.lexsort((-shared, window))
        order = order[shared[order] >= 0]
        return window[order], segment[order]

    def fullest(self, channel: Ints, first: Floats, last: Floats) -> Ints:
        """The segment that holds the most of each window, or -1."""
        window, segment = self.overlapping(channel, first, last)
        found = np.full(len(channel), -1)
        found[window[::-1]] = segment[::-1]
        return found

    def on_a_sample(self, channel: Ints, first: Floats, last: Floats) -> Floats:
        """The time nearest ``first`` at which the channel is sampled: it needs no interpolation."""
        row = self.fullest(channel, first, last)
        if not len(self.segments):
            return first
        start, interval = self.segments["start"][row], self.segments["interval"][row]
        return np.where(row >= 0, start + np.rint((first - start) / interval) * interval, first)

    def only(self, channel: Ints, first: Floats, last: Floats) -> "Timeline":
        """As much of it as these windows need."""
        segments = self.segments[np.unique(self.overlapping(channel, first, last)[1])]
        files, segments["file"] = np.unique(segments["file"], return_inverse=True)
        return Timeline(tuple(self.paths[file] for file in files), segments)

    def cut(self, channel: Ints, first: Floats, count: Ints | int, interval: float) -> Cut:
        """``count`` samples of each channel (-1 for none), at ``first`` + k × ``interval``."""
        counts = np.broadcast_to(count, len(channel))
        width = int(counts.max(initial=1))
        out = Cut(np.full((len(channel), width), np.nan, np.float32), np.zeros(len(channel), bool))
        last = first + (counts - 0.5) * interval
        window, segment = self.overlapping(channel, first - interval / 2, last)
        rates = self.segments["interval"][segment]
        for step in np.unique(rates):
            at_rate = rates == step
            rows, start, member = np.unique(window[at_rate], return_index=True, return_inverse=True)
            found = self.segments[segment[at_rate]]
            place = (first[rows] - found["start"][start]) / step
            shift = place - np.rint(place)
            plain = (np.abs(shift) < _IN_STEP) & (abs(step / interval - 1) < _SAME_RATE)
            if plain.all() and len(rows) == len(channel) and at_rate.all():
                self._assemble(found, member, first, counts, out.samples)
                continue
            for group in filter(np.any, (plain, ~plain)):
                own, chosen = rows[group], group[member]
                parts = found[chosen], (group.cumsum() - 1)[member[chosen]]
                if group is plain:
                    traces = np.full((len(own), width), np.nan, np.float32)
                    self._assemble(*parts, first[own], counts[own], traces)
                else:
                    grid = first[own], shift[group], counts[own], interval, width
                    traces, out.clipped[own] = self._resampled(parts[0], parts[1], *grid)
                out.samples[own] = np.where(np.isnan(traces), out.samples[own], traces)
        return out

    @cached_property
    def _keys(self) -> tuple[Complexes, Complexes]:
        """Channel and time as one number that sorts by both: starts, and the latest end so far."""
        channel = self.segments["channel"]
        reach = np.maximum.accumulate(channel + 1j * ends(self.segments))
        return channel + 1j * self.segments["start"], reach

    def __getstate__(self) -> dict[str, object]:
        return {"paths": self.paths, "segments": self.segments}

    def _resampled(
        self,
        segments: Segments,
        row: Ints,
        first: Floats,
        shift: Floats,
        count: Ints,
        interval: float,
        width: int,
    ) -> tuple[Floats, Bools]:
        from rfmap.survey.formats.continuous.resampling import REACH, interpolated

        step = float(segments["interval"][0])
        margin = int(REACH * max(interval / step, 1)) + 2
        needed = np.ceil(count * interval / step).astype(int) + 2 * margin
        native = np.full((len(first), needed.max()), np.nan, np.float32)
        self._assemble(segments, row, first - (shift + margin) * step, needed, native)
        traces = interpolated(native, shift + margin, interval / step, width)
        traces[np.arange(width) >= count[:, None]] = np.nan
        return traces, find_defects(np.nan_to_num(native)) == Defect.CLIPPED

    def _assemble(
        self, segments: Segments, row: Ints, first: Floats, count: Ints, out: Floats
    ) -> None:
        """Fill ``out`` from segments of one rate, each row's in the order in which they come."""
        turn = np.arange(len(row)) - np.searchsorted(row, row)
        sample = np.rint((first[row] - segments["start"]) / segments["interval"]).astype(np.int64)
        for number in range(turn.max() + 1):
            now = turn == number
            rows = row[now]
            if number == 0:
                self._read(segments[now], rows, sample[now], count[rows], out)
                continue
            more = np.full((len(rows), out.shape[1]), np.nan, np.float32)
            self._read(segments[now], np.arange(len(rows)), sample[now], count[rows], more)
            out[rows] = _spliced(out[rows], more)

    def _read(self, segments: Segments, row: Ints, first: Ints, count: Ints, out: Floats) -> None:
        order = np.argsort(segments["file"], kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(segments["file"][order])) + 1):
            part = segments[own]
            read = read_miniseed if part["coding"][0] == Coding.MINISEED else _read_plain
            read(self.paths[part["file"][0]], part, row[own], first[own], count[own], out)


def _spliced(held: Floats, more: Floats) -> Floats:
    """Fill gaps and zero padding, unless the two contradict each other where both have samples."""
    contradicts = ((held != more) & (np.abs(held) > 0) & (np.abs(more) > 0)).any(axis=1)
    wanted = np.isnan(held) | ((held == 0) & ~np.isnan(more))
    joined = np.where(wanted & ~contradicts[:, None], more, held)
    # A clock that is set right between two segments can leave one sample out.
    inner, between = joined[:, 1:-1], (joined[:, :-2] + joined[:, 2:]) / 2
    np.copyto(inner, between, where=np.isnan(inner))
    return joined


def _read_plain(
    path: Path, segments: Segments, rows: Ints, first: Ints, count: Ints, out: Floats
) -> None:
    """As `read_miniseed`, for samples whose place in the file follows from their number."""
    coding = segments["coding"][0]
    low, high = np.maximum(first, 0), np.minimum(first + count, segments["samples"])
    wanted = zip(segments, rows, low, high, low - first, strict=True)
    windows = [(s, out[row, at : at + b - a], a) for s, row, a, b, at in wanted if b > a]
    if coding in (Coding.KNET, Coding.BY_OBSPY):
        whole = [knet_samples(path)] if coding == Coding.KNET else _obspy_samples(path)
        for segment, target, start in windows:
            target[:] = whole[segment["offset"]][start : start + len(target)]
        return
    kind = ">f4" if coding == Coding.BIG_FLOATS else "<f4"
    with mapped(path) as data:
        for segment, target, start in windows:
            done, size = 0, int(segment["block_samples"])
            while done < len(target):
                block, skip = divmod(int(start) + done, size)
                at = int(segment["offset"] + block * segment["stride"]) + 4 * skip
                taken = min(size - skip, len(target) - done)
                if at + 4 * taken > len(data):
                    raise InputError.at(path, "it has shrunk since it was listed.", "Run again.")
                target[done : done + taken] = data[at : at + 4 * taken].view(kind)
                done += taken


def _obspy_samples(path: Path) -> list[Floats]:
    return [trace.data for trace in read_with_obspy(path, "miniSEED", format="MSEED")]
