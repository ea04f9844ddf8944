"""Read the text and binary headers at the start of a SEG-Y file."""

import mmap
import re
import struct
from dataclasses import dataclass
from pathlib import Path

from rfmap.errors import InputError
from rfmap.survey.formats.segy.encoding import ENCODINGS
from rfmap.survey.limits import MAX_SAMPLES

FILE_HEADER_BYTES = 3600
TRACE_HEADER_BYTES = 240

_TEXT_BYTES = 3200
_LABEL_BYTES = 128
_LABEL = re.compile(r"[ 0-9]{4}SY\d\.\d|.{9}(RECORD|FIXREC)")
_MOST_TEXT_BLOCKS = 32_767
_MOST_EXTRA_TRACE_HEADERS = 99
_FIXED_POINT_WITH_GAIN = 4


@dataclass(frozen=True)
class FileHeader:
    """What a file says of itself. Zero means that it does not say. SU files say nothing."""

    order: str
    encoding: str = "float32"
    text: str = ""
    revision: int = 0
    samples: int = 0
    interval_us: float = 0
    interval_is_exact: bool = False
    """The interval is from the floating-point field of revision 2, which overrules the others."""
    length_unit: str = ""
    vertical_down: bool = False
    extended_texts: int = 0
    first_byte: int = 0
    trailer_bytes: int = 0
    header_bytes: int = TRACE_HEADER_BYTES
    """Of each trace, with its extended headers."""
    text_byte: int = 0
    """Where the text header starts: after the tape label, if there is one."""
    stated_encoding: str = ""
    """By the format code, if that is a known one."""
    encoding_is_given: bool = False
    """The user has overruled the format code."""


def read_file_header(
    path: Path, data: mmap.mmap, encoding: str | None, start: int = 0
) -> FileHeader | None:
    """None if no SEG-Y file begins at ``start``. ``encoding`` replaces the format code."""
    label = data[start : start + 15]
    if any(_LABEL.match(label.decode(codec)) for codec in ("latin-1", "cp037")):
        start += _LABEL_BYTES
    head = data[start : start + FILE_HEADER_BYTES]
    if len(head) < FILE_HEADER_BYTES or (order := _byte_order(head, encoding)) is None:
        return None

    def at(byte: int, kind: str) -> int:
        value: int = struct.unpack_from(order + kind, head, byte - 1)[0]
        return value

    if not encoding and at(3225, "h") == _FIXED_POINT_WITH_GAIN:
        raise InputError.at(
            path, "the samples are in the obsolete format 4.", "Export the file as IEEE floats."
        )
    # Writers put the major revision in either byte, and leave rubbish in unassigned ones.
    revision = head[3500] or head[3501]
    revision = revision if revision <= 2 else 0
    modern = revision == 2
    exact = at(3273, "d") if modern and 1e-2 < at(3273, "d") < 1e7 else 0
    texts = _extended_texts(path, data, start + FILE_HEADER_BYTES, at(3505, "h"), revision)
    # Revision 2.0 has four bytes for this count, and 2.1 the first two of them.
    extra = (at(3507, "h") or (at(3507, "i") if head[3501] != 1 else 0)) if modern else 0
    first_byte = start + FILE_HEADER_BYTES + texts * _TEXT_BYTES
    # With the revision in its second byte, the fields of revision 2 may well be rubbish.
    is_sure = head[3500] == 2
    if is_sure and FILE_HEADER_BYTES <= at(3521, "Q") < len(data) - start:
        first_byte = start + at(3521, "Q")
    many = max(at(3269, "i"), 0) if modern else 0
    trailer = at(3529, "i") * _TEXT_BYTES if modern else 0
    return FileHeader(
        order=order,
        encoding=encoding or ENCODINGS[at(3225, "h")],
        text=decode_text(head[:_TEXT_BYTES]),
        revision=revision,
        samples=(many if is_sure or many <= MAX_SAMPLES else 0) or at(3221, "H"),
        interval_us=exact or at(3217, "H"),
        interval_is_exact=bool(exact),
        length_unit={1: "m", 2: "ft"}.get(at(3255, "h"), ""),
        vertical_down=at(3257, "h") == 1,
        extended_texts=texts,
        first_byte=first_byte,
        trailer_bytes=trailer if 0 < trailer < len(data) - first_byte else 0,
        header_bytes=TRACE_HEADER_BYTES * (1 + extra * (0 < extra <= _MOST_EXTRA_TRACE_HEADERS)),
        text_byte=start,
        stated_encoding=ENCODINGS.get(at(3225, "h"), ""),
        encoding_is_given=bool(encoding),
    )


def decode_text(block: bytes) -> str:
    """A text header, ASCII or EBCDIC, as lines that are safe to print."""
    text = _readable(block)
    rows = text.splitlines() if text.count("\n") > 5 else re.findall("(?s).{1,80}", text)
    lines = ("".join(c if c.isprintable() else " " for c in row).rstrip() for row in rows)
    return "\n".join(lines).rstrip()


def _readable(block: bytes) -> str:
    readings = (block.decode("latin-1"), block.decode("cp037"))
    return max(readings, key=lambda text: len(re.findall("[A-Za-z0-9 ]", text)))


def _byte_order(data: bytes, encoding: str | None) -> str | None:
    for order in "><":
        if struct.unpack_from(f"{order}h", data, 3224)[0] in (*ENCODINGS, _FIXED_POINT_WITH_GAIN):
            return order
    if encoding:  # with no format code to go by, the likelier count of samples is the smaller
        return min("><", key=lambda order: struct.unpack_from(f"{order}H", data, 3220))
    return None


def _extended_texts(path: Path, data: mmap.mmap, first: int, declared: int, revision: int) -> int:
    """The number of extended text headers. Revision 0 did not assign the field that counts them."""
    room = min((len(data) - first) // _TEXT_BYTES, _MOST_TEXT_BLOCKS)

    def block(number: int) -> bytes:
        start = first + number * _TEXT_BYTES
        return data[start : start + _TEXT_BYTES]

    starts_with_text = is_text(block(0))
    if declared > 0 and (starts_with_text or (revision and not any(block(0)))):
        if declared > room:
            raise InputError.at(
                path,
                f"the file is cut short within its {declared} extended text headers.",
                "Copy it again from its source.",
            )
        return declared
    if declared == -1 and starts_with_text:
        for number in range(room):
            if re.match(r"(?i)\s*\(\(\s*seg\s*:\s*endtext", _readable(block(number)[:80])):
                return number + 1
    return next((number for number in range(room) if not is_text(block(number))), room)


def is_text(block: bytes) -> bool:
    """Whether a block starts as text does. A trace header is mostly zeros."""
    start = _readable(block[:TRACE_HEADER_BYTES])
    if re.match(r"\s*\(\(.*\)\)", start) or re.fullmatch(r"[ -~\r\n]{20,}\0*", start):
        return True
    return len(re.findall(r"[ -~\r\n]", start)) > 0.9 * TRACE_HEADER_BYTES
