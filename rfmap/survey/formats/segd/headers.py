"""The headers that open a SEG-D record, up to its first trace."""

import re
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from rfmap.errors import InputError

BLOCK = 32
LABEL = 128
"""Bytes of the storage unit label that may start a file."""

_FORMAT_CODES = re.compile(r"[89]0(15|22|24|36|38|42|44|48|58|80)|00(15|22|24|36|38|42|44|48|58)")
_IEEE_FLOATS = "8058"
_REVERSED = 5
"""The polarity code for 180°."""
_FAIRFIELD_CONTINUOUS, _SMARTSOLO_CONTINUOUS = 1, 2


class Maker(Enum):
    """By the manufacturer's code."""

    FAIRFIELD = "20"
    SMARTSOLO = "61"


_REVISIONS = {Maker.FAIRFIELD: ("1.5", "1.6"), Maker.SMARTSOLO: ("1.0", "2.0", "2.1")}


@dataclass(frozen=True)
class RecordHeader:
    """What all the traces of a record share."""

    maker: Maker
    revision: str
    size: int
    """Bytes from its start to its first trace."""
    interval: float
    reversed: bool
    continuous: bool
    """Otherwise each trace starts at a shot."""
    general: bytes
    extended: bytes
    external: bytes


def label_size(head: bytes) -> int:
    """The bytes to pass over at the start of a file."""
    return LABEL if re.match(rb"[ 0-9]{4}SD\d\.\d", head) else 0


def starts_record(head: bytes) -> bool:
    """Whether these bytes are a general header: a format code, a time of day and an interval."""
    digits = head[:BLOCK].hex()
    return (
        len(head) >= 2 * BLOCK
        and bool(_FORMAT_CODES.fullmatch(digits[4:8]))
        and bool(re.fullmatch(r"\d\d.[0-3]\d\d[0-2]\d[0-5]\d[0-6]\d", digits[20:32]))
        and digits[23:26] != "000"
        and head[22] > 0
    )


def read_record_header(path: Path, data: memoryview, at: int) -> RecordHeader:
    """Refuses any dialect but the two makers': nodes keep their times where each sees fit."""
    head = bytes(data[at : at + 2 * BLOCK])
    if not starts_record(head):
        raise damaged_header(path)
    code, more = head[2:4].hex(), head[11] >> 4
    revision = f"{head[42]}.{head[43]}" if more else "0"
    maker = next((one for one in Maker if one.value == head[16:17].hex()), None)
    if maker is None or code != _IEEE_FLOATS or revision not in _REVISIONS[maker]:
        raise InputError.at(
            path,
            f"this is SEG-D revision {revision}, format code {code}, from manufacturer "
            f"{head[16:17].hex()}. rfmap reads format 8058 from Fairfield (20, revision 1.6) and "
            "SmartSolo (61, revision 2.1) nodes.",
            "Export it as SEG-Y or miniSEED with the recorder's own software.",
        )

    def count(byte: int, extended: slice) -> int:
        if head[byte] == 0xFF:
            return int.from_bytes(head[extended])
        if not (digits := head[byte : byte + 1].hex()).isdecimal():
            raise damaged_header(path)
        return int(digits)

    if maker is Maker.FAIRFIELD:  # always in the second block, with three bytes for the last
        blocks = int.from_bytes(head[37:39]), int.from_bytes(head[39:42])
    else:
        blocks = count(30, slice(37, 39)), count(31, slice(39, 41))
    first = at + BLOCK * (1 + more + count(28, slice(35, 37)) + count(29, slice(0)))
    second, end = first + BLOCK * blocks[0], first + BLOCK * sum(blocks)
    if end > len(data) or blocks[0] < 2:
        raise damaged_header(path)
    extended = bytes(data[first : first + 2 * BLOCK])
    continuous = {
        Maker.FAIRFIELD: extended[47] == _FAIRFIELD_CONTINUOUS,
        Maker.SMARTSOLO: extended[37] == _SMARTSOLO_CONTINUOUS,
    }
    return RecordHeader(
        maker=maker,
        revision=revision,
        size=end - at,
        interval=head[22] / 16_000,
        reversed=head[23] >> 4 == _REVERSED,
        continuous=continuous[maker],
        general=bytes(data[at : at + BLOCK * (1 + more)]),
        extended=extended,
        external=bytes(data[second : min(end, second + BLOCK)]),
    )


def damaged_header(path: Path) -> InputError:
    """The error for a file none of whose traces can be found."""
    problem = "its SEG-D headers are damaged or cut short."
    return InputError.at(path, problem, "Export or copy it again, or leave it out.")
