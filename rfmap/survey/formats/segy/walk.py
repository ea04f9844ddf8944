"""Walk from trace header to trace header, and find the headers again after damage.

SEG-Y has no sync word, but the headers of a file share some bytes: their *mark*. A trace is whole
only where the next header, or the end of the file, follows just where it should; or where the
damage is seen to begin after it. So no trace is ever read out of step, and none whose samples have
lost or gained bytes.
"""

import mmap
import struct
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, takewhile

import numpy as np

from rfmap.survey.formats.segy.encoding import decode, sample_bytes
from rfmap.survey.formats.segy.file_header import (
    FILE_HEADER_BYTES,
    TRACE_HEADER_BYTES,
    FileHeader,
    is_text,
)
from rfmap.survey.formats.segy.splices import are_spliced

SAMPLING_BYTE = 114  # the count of samples, then their interval
_FALSE_MARKS = 50_000  # that are tried in one file, which bounds the time on any input
_COUNTER_BYTES = 28  # trace, record and channel numbers lead a header
_FEWEST_ZEROS = 0.1  # of the bytes of a header, whose numbers are mostly small
_WITNESSES = 4  # headers that show what a sound one is like
_STRAY_RUN = 32  # headers in a row that may lack the mark, as those of auxiliary channels do
_STRAY_BYTES = 4  # at the end of a file: a line end, or the marker of a tape record
_NAMED_FAULTS = 3


@dataclass(frozen=True)
class Mark:
    """Bytes that all trace headers of a file have, and where in the header."""

    at: int
    value: bytes

    def is_at(self, data: mmap.mmap, header: int) -> bool:
        """Whether a header that starts at this byte has the mark."""
        return data[header + self.at : header + self.at + len(self.value)] == self.value

    def headers(self, data: mmap.mmap, start: int, end: int) -> Iterator[int]:
        """Wherever a header with the mark may start. A mark of zeros shows none."""
        while any(self.value) and (found := data.find(self.value, start + self.at, end)) >= 0:
            yield found - self.at
            start = found - self.at + 1


@dataclass(frozen=True)
class Shape:
    """One way to cut a file into traces."""

    header: FileHeader
    mark: Mark
    samples: int | None
    """In each trace. None where each header gives its own count."""
    note: str = ""
    """Which header field this takes to be wrong."""

    def size(self, samples: int | None = None) -> int:
        """The bytes of a trace with its headers."""
        width = sample_bytes(self.header.encoding)
        return self.header.header_bytes + width * (samples or self.samples or 0)


@dataclass
class Walked:
    """The whole traces of a file, and what was wrong between them."""

    starts: "array[int]" = field(default_factory=lambda: array("q"))
    counts: "array[int]" = field(default_factory=lambda: array("q"))
    faults: list[str] = field(default_factory=list)
    is_damaged: bool = False
    """Somewhere a header is not where it should be."""
    joins: list[int] = field(default_factory=list)
    """The traces, counted from 1, before which another file's header stands."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a user should know."""
        said = []
        if self.joins:
            said.append(
                f"this is {len(self.joins) + 1} files joined end to end, the second from trace "
                f"{self.joins[0]:,}. Their file headers are passed over."
            )
        if self.faults:
            more = len(self.faults) - _NAMED_FAULTS
            rest = f" There are {more:,} more such places." * (more > 0)
            used = f"The {len(self.starts):,} whole traces are used."
            said.append(f"{' Further on, '.join(self.faults[:_NAMED_FAULTS])}{rest} {used}")
        return tuple(said)


def cut_short(traces: int, rest: int) -> str:
    """The words for a file that ends ``rest`` bytes after its last whole trace."""
    return f"the file is cut short: it ends {rest:,} bytes into trace {traces + 1:,}."


def resembles(header: bytes, sound: bytes) -> bool:
    """Whether bytes are a trace header, or the start of one, to judge by a ``sound`` one nearby."""
    ours = np.frombuffer(header, np.uint8)
    theirs = np.frombuffer(sound, np.uint8, len(ours))
    same, blank = ours == theirs, theirs == 0
    # A header is mostly zeros, and but for a few counters its numbers change slowly.
    return bool(
        same[blank].sum() >= 0.8 * blank.sum() and 3 * same[~blank].sum() >= (~blank).sum() - 4
    )


def walk(data: mmap.mmap, shape: Shape, header_at: Callable[[int], FileHeader | None]) -> Walked:
    """All whole traces. ``header_at`` reads the file header at a byte, if one starts there."""
    return _Walker(data, shape, header_at).walk()


class _Walker:
    def __init__(
        self, data: mmap.mmap, shape: Shape, header_at: Callable[[int], FileHeader | None]
    ) -> None:
        self.data, self.shape, self.header_at = data, shape, header_at
        self.end = len(data) - shape.header.trailer_bytes
        self.count_at = struct.Struct(f"{shape.header.order}H").unpack_from
        self.found = Walked()
        self.passed = 0
        """Traces so far, whole or not."""
        self.tries = _FALSE_MARKS

    def walk(self) -> Walked:
        at: int | None = self.shape.header.first_byte
        if at is not None and not self._is_first(at):
            at = self._after_damage(at, None)
        while at is not None and at < self.end:
            at = self._step(at)
        return self.found

    def _step(self, at: int) -> int | None:
        """Take the trace whose header is ``at``, if it is whole. Gives the next header."""
        after = self._after(at)
        if after > self.end:
            if self._find(at + 1) is not None:
                return self._after_damage(at, None)
            self.found.faults.append(cut_short(self.passed, self.end - at))
            return None
        if after == self.end or self._is_marked(after) or self._follows(after, at):
            self._take(at)
            return after
        if (joined := self.header_at(after)) is not None:
            self._take(at)
            return self._enter(joined)
        if self._is_padding(after):
            self._take(at)
            self.found.faults.append(f"the last {self.end - after:,} bytes are no trace.")
            return None
        return self._after_damage(after, at)

    def _take(self, at: int) -> None:
        self.found.starts.append(at)
        self.found.counts.append(self._count(at))
        self.passed += 1

    def _count(self, at: int) -> int:
        if self.shape.samples is not None:
            return self.shape.samples
        is_whole = at + TRACE_HEADER_BYTES <= self.end
        return int(self.count_at(self.data, at + SAMPLING_BYTE)[0]) if is_whole else 0

    def _after(self, at: int) -> int:
        return at + self.shape.size(self._count(at))

    def _bytes(self, at: int) -> bytes:
        return self.data[at : min(at + TRACE_HEADER_BYTES, self.end)]

    def _is_marked(self, at: int) -> bool:
        if not (self.shape.mark.is_at(self.data, at) and self._count(at)):
            return False
        # Samples that are stuck at one value may hold the mark all along.
        head = self._bytes(at)
        return head.count(0) >= _FEWEST_ZEROS * len(head)

    def _is_first(self, at: int) -> bool:
        after = self._after(at)
        return self._is_marked(at) or (self._is_marked(after) and self._follows(at, after))

    def _follows(self, at: int, sound: int) -> bool:
        """Whether a header that lacks the mark is one all the same: a stray, or one cut short."""
        ours, theirs = self._bytes(at), self._bytes(sound)
        if len(ours) <= _STRAY_BYTES:
            return True
        if len(ours) < TRACE_HEADER_BYTES or len(theirs) < TRACE_HEADER_BYTES:
            return len(ours) <= len(theirs) and resembles(ours, theirs)
        counts = {self.count_at(head, SAMPLING_BYTE)[0] for head in (ours, theirs)}
        if self.shape.mark.at >= SAMPLING_BYTE and len(counts) == 1 and counts != {0}:
            return True
        if not resembles(ours, theirs):
            return False
        # A header that has slipped by a byte or two is still much like a sound one.
        later = islice(self._chain(at), 1, _STRAY_RUN)
        return any(step == self.end or self._is_marked(step) for step in later)

    def _chain(self, at: int) -> Iterator[int]:
        """Where the headers from this one on would be, and then the end if they fill the file."""
        while at <= self.end:
            yield at
            if not self._count(at):
                return
            at = self._after(at)

    def _is_padding(self, at: int) -> bool:
        """Whether text or one byte fills the rest of the file, and begins just here."""
        if is_text(self._bytes(at)):
            return not is_text(self._bytes(at - TRACE_HEADER_BYTES)) and self._find(at) is None
        fill = self.data[at : at + 1]
        # Zeros that begin within the trace may be its mute, or may have replaced its samples.
        if self.data[at - 4 : at] == 4 * fill and self.end - at >= self.shape.size():
            return False
        blocks = (self.data[n : min(n + 2**20, self.end)] for n in range(at, self.end, 2**20))
        return not any(block.strip(fill) for block in blocks)

    def _find(self, start: int) -> int | None:
        """The next header that is sound, and is borne out by the one after it."""
        for at in self.shape.mark.headers(self.data, start, self.end):
            if self.tries <= 0:
                break
            if self._is_marked(at) and (self._file_before(at) or self._is_borne_out(at)):
                return at
            self.tries -= 1
        return None

    def _is_borne_out(self, at: int) -> bool:
        """Damage that ends within a header may leave it the mark, but not all that comes before."""
        after = self._after(at)
        if after != self.end and not self._is_marked(after):
            return False
        later = list(takewhile(self._is_marked, islice(self._chain(after), _WITNESSES)))
        if not (others := [*later, *self.found.starts[-_WITNESSES:]]):
            return False
        rows = (self.data[start : start + SAMPLING_BYTE] for start in (at, *others))
        fronts = np.array([list(row.ljust(SAMPLING_BYTE, b"\0")) for row in rows], np.uint8)
        numbers = fronts[:, :_COUNTER_BYTES].copy().view(f"{self.shape.header.order}i4")
        differs = (fronts[1:] == fronts[1]).all(axis=0) & (fronts[0] != fronts[1])
        is_blanked = numbers[1:].all(axis=0) & (numbers[0] == 0)
        if len(others) > 1 and (differs.any() or is_blanked.any()):
            return False
        steps = np.diff(numbers[: len(later) + 1, 0].astype(int))
        counts_on = not len(steps) or steps[0] in (0, 1, *steps[1:]) or len(set(steps[1:])) > 2
        return bool(counts_on) and resembles(fronts[0].tobytes(), fronts[1].tobytes())

    def _after_damage(self, lost: int, before: int | None) -> int | None:
        """Go on where no header is at ``lost``, after the trace whose header is at ``before``."""
        self.found.is_damaged = True
        since = lost if before is None else before
        at = self._find(since + 1)
        size = self._after(since) - since if self._is_marked(since) else self.shape.size()
        kept = ""
        if before is not None and at is not None and self._is_spared(before, lost, at):
            self._take(before)
            since, before = lost, None
            kept = (
                f". Trace {self.passed:,} is kept: it shows no damage, though its end may hold some"
            )
        first = self.passed + 1
        if at is not None and before is not None and at < lost:
            place = f"trace {first:,}: {lost - at:,} bytes of it, or of the next header, are lost"
        elif before is None:
            place = f"trace {first:,}{kept}"
        else:
            place = (
                f"trace {first + 1:,}: no header is at byte {lost + 1:,}. Trace {first:,} is "
                "left out too, since the damage may begin in it"
            )
        if at is None:
            rest = f"The last {self.end - since:,} bytes cannot be read."
            self.found.faults.append(f"the file is damaged at {place}. {rest}")
            return None
        self.found.faults.append(
            f"the file is damaged at {place}. The headers are found again at byte {at + 1:,}."
        )
        joined = self._file_before(at) if at - since > FILE_HEADER_BYTES else None
        self.passed += max(round((at - since - FILE_HEADER_BYTES * bool(joined)) / size), 1)
        return self._enter(joined) if joined else at

    def _file_before(self, at: int) -> FileHeader | None:
        start = at - FILE_HEADER_BYTES
        is_later = start > self.shape.header.first_byte and is_text(self._bytes(start))
        return self.header_at(start) if is_later else None

    def _is_spared(self, before: int, lost: int, found: int) -> bool:
        """Whether damage that ends before ``found`` begins only after the trace at ``before``."""
        if found <= lost:
            return False
        if (found - lost) % (lost - before) == 0 and not any(self._bytes(lost)):
            return any(self.data[lost - 4 : lost])  # zeros that begin just at a header
        return self._counts_on(before, lost) or self._breaks_off(before, lost, found)

    def _counts_on(self, before: int, lost: int) -> bool:
        """Whether the front of the next header is left, with the next number of a trace."""
        ours, theirs = (self.data[at : at + _COUNTER_BYTES] for at in (lost, before))
        if len(ours) < _COUNTER_BYTES:
            return False
        next_, last = (
            np.frombuffer(head, f"{self.shape.header.order}i4") for head in (ours, theirs)
        )
        # One stray byte among a header's many zeros may be that number, but it stands alone.
        is_blanked = ((next_ == 0) & (last != 0)).any()
        return int(next_[0]) - int(last[0]) == 1 and not is_blanked and resembles(ours, theirs)

    def _breaks_off(self, before: int, lost: int, found: int) -> bool:
        """Whether the trace runs smoothly to its end, and there meets the samples of another."""
        header, width = self.shape.header, sample_bytes(self.shape.header.encoding)
        count = self._count(before)
        if (found - lost) % width or found - lost > count * width:
            return False
        # The first half is left out: its onsets follow from nothing either.
        raw = np.frombuffer(self.data[lost - count // 2 * width : found], np.uint8)
        samples = decode(raw[None].copy(), header.encoding, header.order)[0]
        return are_spliced(samples[: count // 2], samples[count // 2 :])

    def _enter(self, joined: FileHeader) -> int | None:
        """Go on into a file that was joined to this one, if its traces are of the same kind."""
        ours, at = self.shape.header, joined.first_byte
        kinds = ("order", "stated_encoding", "header_bytes", "length_unit", "vertical_down")
        if any(getattr(ours, kind) != getattr(joined, kind) for kind in kinds):
            self.found.faults.append(
                f"another SEG-Y file, with another sample format, unit or polarity, is joined to "
                f"it after trace {self.passed:,}, and is not read. Give each as a file of its own."
            )
            return None
        self.found.joins.append(self.passed + 1)
        mark = self.shape.mark
        if self.shape.samples is not None and joined.samples not in (0, ours.samples):
            self.shape = replace(self.shape, samples=joined.samples, header=joined)
        value = self.data[at + mark.at : at + mark.at + len(mark.value)]
        if len(value) == len(mark.value) and self.header_at(at) is None:
            self.shape = replace(self.shape, mark=Mark(mark.at, value))
        return at
