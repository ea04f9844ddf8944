"""The checksum that tells a damaged or edited file."""

import zlib
from typing import BinaryIO


def crc_to_end(file: BinaryIO, crc: int = 0) -> int:
    """Carry a CRC on over the rest of an open file."""
    while block := file.read(1 << 18):
        crc = zlib.crc32(block, crc)
    return crc
