"""Tell what kind of file something is, from its first bytes."""

import re
from enum import Enum
from pathlib import Path

from rfmap.errors import InputError
from rfmap.survey.formats.segd.headers import label_size, starts_record
from rfmap.survey.paths import reading

_ARCHIVES = {b"\x1f\x8b\x08": "gzip", b"PK\x03\x04": "zip", b"BZh9": "bzip2", b"7z\xbc\xaf": "7z"}
_SAC_VERSIONS = {version.to_bytes(4, order) for version in (6, 7) for order in ("big", "little")}
_SAC_HEADER = 632
_PAST_SEGY_TEXT = 4096
_CLUTTER = (".db", ".wav", ".jpg", ".jpeg", ".png", ".pdf", ".ps.gz", ".kwin", ".xlsx", ".docx")
"""Nodes keep their test pulses as sound, and K-NET sends plots and a binary copy of its text."""
_FDSN_TEXT = re.compile(rb"(?i)# ?network ?\| ?station ?\| ?(location|latitude) ?\|")


class Format(Enum):
    """The kinds of seismic file. SEG-Y and SU have no mark of their own, and come last."""

    SEG2 = "SEG-2"
    SAC = "SAC"
    MINISEED = "miniSEED"
    KNET = "K-NET"
    SEGD = "SEG-D"
    SEGY = "SEG-Y"

    @property
    def is_timed(self) -> bool:
        """Whether traces are found by their time of day, and not by their shot."""
        return self not in (Format.SEG2, Format.SEGY)


_BY_SUFFIX = (
    {".sac": Format.SAC}
    | dict.fromkeys((".mseed", ".miniseed", ".msd"), Format.MINISEED)
    | dict.fromkeys((".segd", ".sgd", ".fcnt", ".rg16"), Format.SEGD)
)
"""For files whose first bytes are damaged."""


def file_format(path: Path) -> Format:
    """The reader that ``path`` needs."""
    with reading(path), path.open("rb") as file:
        head = file.read(_SAC_HEADER)
    for magic, archive in _ARCHIVES.items():
        if head.startswith(magic):
            raise InputError.at(path, f"this is a {archive} archive, not SEG-Y.", "Unpack it.")
    if head[:4] in (b"\x55\x3a\x01\x00", b"\x3a\x55\x00\x01"):
        return Format.SEG2
    if re.match(rb"[0-9 \0]{6}[DRQM][ \0].{12}.?[\x07\x08]", head, re.DOTALL):
        return Format.MINISEED  # it ends in a year, in either byte order
    if re.match(rb"\d{6}V 0(08|10)", head):
        return Format.MINISEED  # a full SEED volume
    if head.startswith(b"MS\3"):
        raise InputError.at(path, "this is miniSEED 3.", "Convert it to miniSEED 2.")
    if head[304:308] in _SAC_VERSIONS and b"-12345" in head[440:]:
        return Format.SAC
    if head.removeprefix(b"\xef\xbb\xbf").startswith(b"Origin Time "):
        return Format.KNET
    if label_size(head) or (starts_record(head) and path.suffix.lower() != ".su"):
        return Format.SEGD
    return _BY_SUFFIX.get(path.suffix.lower(), Format.SEGY)


def is_clutter(path: Path) -> bool:
    """Whether a file is a log, a picture or the like, as lie beside records."""
    if path.name.lower().endswith(_CLUTTER):
        return True
    with reading(path), path.open("rb") as file:
        head = file.read(_PAST_SEGY_TEXT)
    return bool(head) and b"\0" not in head and file_format(path) is Format.SEGY


def inventory_format(path: Path) -> str | None:
    """ObsPy's name for a file of stations from a data centre: StationXML, or the FDSN's text."""
    with reading(path), path.open("rb") as file:
        is_text = _FDSN_TEXT.match(file.read(100))
    return "STATIONTXT" if is_text else "STATIONXML" if is_xml(path) else None


def is_xml(path: Path) -> bool:
    """Whether a file is XML, as StationXML and QuakeML are, rather than a table."""
    with reading(path), path.open("rb") as file:
        return file.read(100).lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<")
