"""Find and unpack miniSEED 2 records. Compiled; positions are bytes of the file."""

import numpy as np
from numpy.typing import NDArray

from rfmap.arrays import Bools, Floats, Ints
from rfmap.compiled import compiled

Bytes = NDArray[np.uint8]

INT16, INT32, FLOAT32, FLOAT64, STEIM1, STEIM2 = 1, 3, 4, 5, 10, 11
SMALLEST_RECORD = 128

_FIXED_HEADER = 48
_FRAME = 64
_STAMP = 1e-4
"""Seconds: the step of the time in a record's fixed header."""
_MOST_SAMPLES = 65_535


@compiled
def _unsigned(data: Bytes, at: int, size: int, big: bool) -> int:
    value = 0
    for k in range(size):
        value = value << 8 | np.int64(data[at + (k if big else size - 1 - k)])  # type: ignore[assignment]
    return value


@compiled
def _signed(value: int, bits: int) -> int:
    value &= (1 << bits) - 1
    return value - (value >> (bits - 1) << bits)


@compiled
def _is_date(data: Bytes, at: int, big: bool) -> bool:
    year, day = _unsigned(data, at + 20, 2, big), _unsigned(data, at + 22, 2, big)
    return 1900 <= year <= 2100 and 1 <= day <= 366


@compiled
def _header(data: Bytes, at: int) -> tuple[int, float, float, int, int, int, bool]:
    """Length (0 where no record starts), time, interval, samples, encoding, data, byte order."""
    nothing = (0, 0.0, 0.0, 0, 0, 0, False)
    if at + SMALLEST_RECORD > len(data) or data[at + 6] not in (68, 82, 81, 77):  # D, R, Q, M
        return nothing
    big = _is_date(data, at, True)
    if not (big or _is_date(data, at, False)) or data[at + 24] > 23 or data[at + 25] > 59:
        return nothing
    year = _unsigned(data, at + 20, 2, big) - 1
    day = 365 * year + year // 4 - year // 100 + year // 400 - 719_163
    day += _unsigned(data, at + 22, 2, big)
    second = ((day * 24 + int(data[at + 24])) * 60 + int(data[at + 25])) * 60 + int(data[at + 26])
    part = _STAMP * _unsigned(data, at + 28, 2, big)
    if not data[at + 36] & 2:  # the time correction is still to be applied
        part += _STAMP * _signed(_unsigned(data, at + 40, 4, big), 32)
    rate = 1.0
    for field in (32, 34):
        factor = _signed(_unsigned(data, at + field, 2, big), 16)
        rate = rate * factor if factor >= 0 else rate / -factor
    length, encoding, big_data = 0, 0, big
    blockette, least = _unsigned(data, at + 46, 2, big), _FIXED_HEADER
    while least <= blockette <= len(data) - at - 8:
        here = at + blockette
        kind = _unsigned(data, here, 2, big)
        if kind == 1000 and 7 <= data[here + 6] <= 20:
            length, encoding = 1 << int(data[here + 6]), int(data[here + 4])
            big_data = data[here + 5] != 0
        elif kind == 1001:
            part += 1e-6 * _signed(int(data[here + 5]), 8)
        elif kind == 100:
            rate = float(np.uint32(_unsigned(data, here + 4, 4, big)).view(np.float32))
        blockette, least = _unsigned(data, here + 2, 2, big), blockette + 4
    if at + length > len(data):
        return nothing
    samples, first = _unsigned(data, at + 30, 2, big), _unsigned(data, at + 44, 2, big)
    return length, second + part, 1 / rate if rate > 0 else 0.0, samples, encoding, first, big_data


@compiled
def _opens_record(data: Bytes, at: int) -> bool:
    """Whether a sequence number and a record's type are here, whatever became of the rest."""
    if at + 7 > len(data) or data[at + 6] not in (68, 82, 81, 77, 86, 65, 83, 84, 32):
        return False  # D, R, Q and M hold data; V, A, S and T control; a blank nothing
    number = data[at : at + 6]
    return bool((((number >= 48) & (number <= 57)) | (number == 32) | (number == 0)).all())


@compiled
def list_records(data: Bytes, at: int, table: Floats) -> tuple[int, int]:
    """Fill rows of position, length, time, interval, samples and encoding, from ``at`` on.

    Gives their number and where to go on. A record that lost or gained bytes is passed over: the
    next one then starts inside it, or out of step with it.
    """
    count = 0
    while at < len(data) and count < len(table):
        length, time, interval, samples, encoding, _, _ = _header(data, at)
        following = at + length
        if not (length and (following == len(data) or _header(data, following)[0])):
            following = at + 1
            while following < len(data) and not _header(data, following)[0]:
                following += 1
        beyond = following - at - length
        # A compressed record checks itself when it is read. A plain one has only its length.
        step = SMALLEST_RECORD if encoding in (STEIM1, STEIM2) else length
        if length and beyond >= 0 and (beyond % step == 0 or _opens_record(data, at + length)):
            table[count, 0], table[count, 1], table[count, 2] = at, length, time
            table[count, 3], table[count, 4], table[count, 5] = interval, samples, encoding
            count += 1
        at = following
    return count, at


@compiled
def run_starts(channel: Ints, table: Floats) -> Bools:
    """Which rows of `list_records`, sorted by channel, do not carry on from the row before."""
    starts, first, samples = np.ones(len(table), np.bool_), 0, 0.0
    for row in range(len(table)):
        length, interval = table[first, 1], table[first, 3]
        # Components that slip apart by a fraction of a sample would shift the lag by as much.
        slack = min(max(0.1 * interval, 1.01 * _STAMP), 0.45 * interval)
        if (
            row > first
            and channel[row] == channel[first]
            and table[row, 1] == length
            and table[row, 3] == interval
            and (table[row, 0] - table[first, 0]) % length == 0
            and abs(table[row, 2] - table[first, 2] - samples * interval) < slack
        ):
            starts[row] = False
        else:
            first, samples = row, 0.0
        samples += table[row, 4]
    return starts


@compiled
def read_windows(data: Bytes, runs: Ints, clocks: Floats, out: Floats) -> int:
    """Copy samples into ``out``, and give the position of a damaged record, or -1.

    A row of ``runs`` is a segment's offset, stride and blocks, then a row of ``out``, the
    segment's sample that belongs in its column 0, and the number of columns to fill. A row of
    ``clocks`` is the segment's start and interval.
    """
    damaged, values = -1, np.empty(_MOST_SAMPLES + 8, np.float32)
    for k in range(len(runs)):
        offset, stride, blocks = runs[k, 0], runs[k, 1], runs[k, 2]
        row, first, count = runs[k, 3], runs[k, 4], runs[k, 5]
        start, interval = clocks[k, 0], clocks[k, 1]
        block = _seek(data, offset, stride, blocks, start + (first + 0.5) * interval)
        while block < blocks:
            at = offset + block * stride
            length, time, _, samples, encoding, begin, big = _header(data, at)
            column = round((time - start) / interval) - first
            if column >= count:
                break
            if _unpack(data[at + begin : at + length], encoding, big, samples, values):
                for i in range(max(0, -column), min(samples, count - column)):
                    out[row, column + i] = values[i]
            else:
                damaged = at
            if column + samples >= count:
                break
            block = _own_block(data, offset, stride, block + 1, blocks)
    return damaged


@compiled
def _own_block(data: Bytes, offset: int, stride: int, block: int, end: int) -> int:
    """The first block from ``block`` on that holds samples of the channel at ``offset``."""
    while block < end:
        at, same = offset + block * stride, 0
        while same < 12 and data[at + 8 + same] == data[offset + 8 + same]:
            same += 1
        if same == 12 and _header(data, at)[3]:
            break
        block += 1
    return block


@compiled
def _seek(data: Bytes, offset: int, stride: int, blocks: int, time: float) -> int:
    """The channel's last block that starts by ``time``, or else its first."""
    low, high = 0, blocks
    while high - low > 1:
        middle = (low + high) // 2
        own = _own_block(data, offset, stride, middle, high)
        if own < high and _header(data, offset + own * stride)[1] <= time:
            low = own
        else:
            high = middle
    return low


@compiled
def _unpack(data: Bytes, encoding: int, big: bool, samples: int, values: Floats) -> bool:
    """Fill ``values``, and say whether the record was sound."""
    if encoding in (STEIM1, STEIM2):
        return _unpack_steim(data, encoding, big, samples, values)
    size = 2 if encoding == INT16 else 8 if encoding == FLOAT64 else 4
    if encoding not in (INT16, INT32, FLOAT32, FLOAT64) or size * samples > len(data):
        return False
    for i in range(samples):
        if encoding == FLOAT32:
            values[i] = np.uint32(_unsigned(data, 4 * i, 4, big)).view(np.float32)
        elif encoding == FLOAT64:
            values[i] = np.int64(_unsigned(data, 8 * i, 8, big)).view(np.float64)
        else:
            values[i] = _signed(_unsigned(data, size * i, size, big), 8 * size)
    return True


@compiled
def _unpack_steim(data: Bytes, encoding: int, big: bool, samples: int, values: Floats) -> bool:
    """Sum the differences. The record states its last sample, which checks all the others."""
    if len(data) < _FRAME:
        return False
    value, done = _signed(_unsigned(data, 4, 4, big), 32), 0
    for frame in range(0, len(data) - _FRAME + 1, _FRAME):
        kinds = _unsigned(data, frame, 4, big)
        for place in range(1 if frame else 3, 16):
            at, kind = frame + 4 * place, kinds >> (30 - 2 * place) & 3
            word = _unsigned(data, at, 4, big or kind == 1)  # single bytes have no order
            count, bits = _packing(encoding, kind, word >> 30)
            if encoding == STEIM1 and kind == 2 and not big:
                word = (word & 0xFFFF) << 16 | word >> 16
            for k in range(count - 1, -1, -1):
                if done:  # the first difference is from the record before
                    value = _signed(value + _signed(word >> (k * bits), bits), 32)
                values[done] = value
                done += 1
                if done == samples:
                    return value == _signed(_unsigned(data, 8, 4, big), 32)
    return False


@compiled
def _packing(encoding: int, kind: int, subkind: int) -> tuple[int, int]:
    """How many differences a word holds, and the bits of each."""
    if kind < 2:
        return 4 * kind, 8
    if encoding == STEIM1:
        return (2, 16) if kind == 2 else (1, 32)
    if kind == 2:
        return subkind, 30 // max(subkind, 1)
    return (5 + subkind, 6 - subkind) if subkind < 3 else (0, 1)
