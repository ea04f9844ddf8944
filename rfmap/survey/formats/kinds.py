"""Tell what kind of file something is, from its first bytes."""

import re
from enum import Enum
from pathlib import Path

from rfmap.errors import InputError
from rfmap.survey.paths import reading

_ARCHIVES = {b"\x1f\x8b\x08": "gzip", b"PK\x03\x04": "zip", b"BZh9": "bzip2", b"7z\xbc\xaf": "7z"}
_SAC_VERSIONS = {version.to_bytes(4, order) for version in (6, 7) for order in ("big", "little")}
_SAC_HEADER = 632


class Format(Enum):
    """The kinds of seismic file. SEG-Y and SU have no mark of their own, and come last."""

    SEG2 = "SEG-2"
    SAC = "SAC"
    MINISEED = "miniSEED"
    SEGY = "SEG-Y"


def file_format(path: Path) -> Format:
    """The reader that ``path`` needs."""
    with reading(path), path.open("rb") as file:
        head, size = file.read(_SAC_HEADER), path.stat().st_size
    for magic, archive in _ARCHIVES.items():
        if head.startswith(magic):
            raise InputError.at(path, f"this is a {archive} archive, not SEG-Y.", "Unpack it.")
    if re.match(rb"[ 0-9]{4}SY\d\.\d", head):
        mend = "Export it without the label, or cut that off: tail -c +129 FILE > NEW"
        raise InputError.at(path, "the file starts with a 128-byte tape label.", mend)
    if head[:4] in (b"\x55\x3a\x01\x00", b"\x3a\x55\x00\x01"):
        return Format.SEG2
    if re.match(rb"[0-9 \0]{6}[DRQM][ \0][ -~]{12}", head) and size % 128 == 0:
        return Format.MINISEED
    if head[304:308] in _SAC_VERSIONS and b"-12345" in head[440:]:
        return Format.SAC
    by_suffix = {".sac": Format.SAC, ".mseed": Format.MINISEED, ".miniseed": Format.MINISEED}
    return by_suffix.get(path.suffix.lower(), Format.SEGY)
