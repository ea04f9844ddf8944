"""Find how long a file's traces are from where its headers recur, whatever its fields say."""

import mmap
import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise

from rfmap.survey.formats.segy.encoding import are_floats, sample_bytes
from rfmap.survey.formats.segy.file_header import TRACE_HEADER_BYTES, FileHeader
from rfmap.survey.formats.segy.walk import SAMPLING_BYTE, Mark, Shape, resembles
from rfmap.survey.limits import MAX_SAMPLES

_SIGHTINGS = 64
_SEARCHED_BYTES = 3 * 8 * MAX_SAMPLES  # three of the longest traces
_STEADY_FIELDS = ((68, 4), (88, 2), (28, 2))  # the scalars, the coordinate unit, the trace code
_BY_WIDTH = {2: "int16", 4: "float32", 1: "int8", 3: "int24", 8: "float64"}
_LOOK_BYTES = 4000
_WRAP = 2**16
_LARGEST_CODE = 41  # of a trace, in revision 2
_SCALARS = (0, 1, 10, 100, 1000, 10_000)


def likely_shapes(data: mmap.mmap, header: FileHeader, *, may_mend: bool) -> list[Shape]:
    """The ways to cut the file into traces of one length, the best borne out first.

    With ``may_mend``, those that take one field of the binary header to be wrong are among them.
    """
    scored = []
    for rank, mark in enumerate(_marks(data, header)):
        end = min(len(data), header.first_byte + _SEARCHED_BYTES)
        seen = list(islice(mark.headers(data, header.first_byte, end), _SIGHTINGS))
        stated = list(_stated(data, header, mark))
        shapes = stated.copy()
        if may_mend and seen:
            shapes += _mended(data, header, mark, seen)
        for shape in shapes:
            ends = (len(data), len(data) - header.trailer_bytes)
            steps = (at + shape.size() for at in seen)
            score = sum(mark.is_at(data, step) or step in ends for step in steps)
            # Twice the true length is borne out as well. A mend needs more than a chance match.
            if shape in stated or (score and 2 * score >= len(seen) - 1):
                share = round(4 * score / _SIGHTINGS) + (score > 0) + (score > 1)
                scored.append(((-share, shape.size() * (score > 0), rank), shape))
        if any(share < -1 for (share, *_), _ in scored):
            break  # the later marks are weaker, or come from a first header that may be damaged
    return [shape for _, shape in sorted(scored, key=lambda pair: pair[0])]


def varying_shape(data: mmap.mmap, header: FileHeader) -> Shape:
    """Traces of the length that each header gives, marked by their sample interval."""
    at = header.first_byte + SAMPLING_BYTE + 2
    return Shape(header, Mark(SAMPLING_BYTE + 2, data[at : at + 2]), None)


def is_anchored(data: mmap.mmap, shape: Shape) -> bool:
    """Whether the mark is surely where it belongs in a header.

    One that is taken from a first header which has slipped would recur all the same, and would
    lead through the whole file out of step.
    """
    header, mark, first = shape.header, shape.mark, shape.header.first_byte
    if any(mark.value) and mark == _stated_mark(header):
        return True
    count, interval = struct.unpack_from(f"{header.order}HH", data, first + SAMPLING_BYTE)
    scalars = struct.unpack_from(f"{header.order}hh", data, first + _STEADY_FIELDS[0][0])
    if not (count or interval):
        code = struct.unpack(f"{header.order}h", mark.value)[0] if len(mark.value) == 2 else 0
        fits = shape.samples is not None and 0 <= code <= _LARGEST_CODE
        fits = fits and all(abs(scalar) in _SCALARS for scalar in scalars)
    else:
        is_counted = count == (shape.samples or count) % _WRAP and not header.interval_us
        fits = interval == header.interval_us > 0 or is_counted or count == header.samples
    second = first + shape.size(shape.samples or count)
    later = data[second + SAMPLING_BYTE : second + SAMPLING_BYTE + 2].ljust(2, b"\0")
    third = second + shape.size(shape.samples or struct.unpack(f"{header.order}H", later)[0])
    places = (first, second, third)
    heads = (data[at : at + TRACE_HEADER_BYTES] for at in places)
    whole = [head for head in heads if len(head) == TRACE_HEADER_BYTES]
    # Zeros and small codes fit in many places, but a header that has slipped ends in samples.
    if not (count or interval) or not any(mark.value):
        fits = fits and len({head[-4:] for head in whole}) == 1 and all(map(any, whole))
    fits = fits and (len(whole) > 1 or shape.samples is not None)  # a stray count leads nowhere
    return bool(fits) and all(_are_neighbours(*pair, header.order) for pair in pairwise(whole))


def _are_neighbours(first: bytes, second: bytes, order: str) -> bool:
    # Read a byte or two off, the counters at the start of a header step by multiples of 256.
    ours, theirs = (struct.unpack_from(f"{order}7i", head) for head in (first, second))
    steps = [b - a for a, b in zip(ours, theirs, strict=True) if a != b]
    counts_on = not steps or any(step % 256 for step in steps)
    # Samples that have taken their place leap.
    counts_on &= 2 * sum(abs(step) >= _WRAP for step in steps) < len(ours)
    return counts_on and resembles(first, second) and resembles(second, first)


def stated_count(data: mmap.mmap, header: FileHeader) -> int:
    """The number of samples that the first trace header gives."""
    count: int = struct.unpack_from(f"{header.order}H", data, header.first_byte + SAMPLING_BYTE)[0]
    return count


def _marks(data: mmap.mmap, header: FileHeader) -> list[Mark]:
    """The sampling, by the binary header and by the first trace header: either may be wrong."""
    first = data[header.first_byte : header.first_byte + TRACE_HEADER_BYTES]
    own = Mark(SAMPLING_BYTE, first[SAMPLING_BYTE : SAMPLING_BYTE + 4])
    marks = [_stated_mark(header), own]
    if not any(own.value):
        others = (Mark(at, first[at : at + size]) for at, size in _STEADY_FIELDS)
        marks[1:1] = [mark for mark in others if any(mark.value)][:1]
    return list(dict.fromkeys(mark for mark in marks if mark is own or any(mark.value)))


def _stated_mark(header: FileHeader) -> Mark:
    stated = (header.samples % _WRAP, round(header.interval_us) % _WRAP)
    return Mark(SAMPLING_BYTE, struct.pack(f"{header.order}HH", *stated))


def _stated(data: mmap.mmap, header: FileHeader, mark: Mark) -> Iterator[Shape]:
    for samples in filter(None, dict.fromkeys([stated_count(data, header), header.samples])):
        yield Shape(header, mark, samples)


def _mended(data: mmap.mmap, header: FileHeader, mark: Mark, seen: list[int]) -> Iterator[Shape]:
    counts = {stated_count(data, header), header.samples} - {0}
    if header.header_bytes > TRACE_HEADER_BYTES:
        extra = header.header_bytes // TRACE_HEADER_BYTES - 1
        note = (
            f"bytes 3507-3510 give {extra} extended trace headers, but the traces have none, "
            "and are read so."
        )
        plain = replace(header, header_bytes=TRACE_HEADER_BYTES)
        yield from (Shape(plain, mark, count, note) for count in counts)
    if len(counts) > 1:  # with two fields in doubt, a fit may be chance
        return
    width = sample_bytes(header.encoding)
    places = [*seen, len(data)][: max(len(seen), 2)]
    step = Counter(b - a for a, b in pairwise(places)).most_common(1)[0][0]
    room, count = step - header.header_bytes, max(counts, default=0)
    found, rest = divmod(room, width)
    fits = not rest and 0 < found <= MAX_SAMPLES and found != count
    other = _BY_WIDTH.get(room // count) if count and not room % count else None
    # Half the room may mean half the samples, or samples of half the width.
    starts = (at + header.header_bytes for at in seen if room > 0)
    samples = b"".join(data[at : at + min(room, _LOOK_BYTES)] for at in starts)
    is_as_stated = header.encoding in ("ibm", "float32") and are_floats(samples, header.order)
    # Any file is one long trace, so only a second header shows a stated count to be wrong.
    if fits and ((is_as_stated and len(seen) > 1) or count in (0, found % _WRAP)):
        cause = "wrapped round in its two bytes" if count == found % _WRAP else "wrong"
        note = f"the count of samples (bytes 3221-3222) is {cause}. The traces have {found:,}."
        yield Shape(header, mark, found, note)
    elif other and room // count != width and not header.encoding_is_given:
        yield Shape(replace(header, encoding=other), mark, count)
