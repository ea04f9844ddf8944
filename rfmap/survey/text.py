"""Decode a text file, whichever program saved it."""

import codecs
import logging
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from rfmap.errors import InputError, LimitError
from rfmap.survey.limits import MAX_TABLE_BYTES
from rfmap.survey.paths import reading

_LOG = logging.getLogger(__name__)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}


@dataclass(frozen=True)
class Text:
    """The content of a file, with ``\\n`` for every kind of line end."""

    content: str
    guessed: bool
    """The file is in a legacy code page, and does not say which."""


def read_text(path: Path) -> Text:
    """Read UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; else Windows-1252."""
    with reading(path):
        if (size := path.stat().st_size) > MAX_TABLE_BYTES:
            raise LimitError.at(
                path,
                f"at {size / 1e9:.1f} GB, this is past the limit of "
                f"{MAX_TABLE_BYTES / 1e9:g} GB for a text file.",
                "Check that it is the file you mean.",
            )
        data = path.read_bytes()
    try:
        content, guessed = data.decode(_unicode_encoding(data)), False
    except UnicodeDecodeError:
        content, guessed = _legacy(data), True
    content = content.rstrip("\0\x1a").replace("\ufeff", "").replace("\u200b", "")
    if "\0" in content:
        raise InputError.at(
            path, "this is not a text file, or it is damaged.", "Save it again as UTF-8 text."
        )
    for line_end in ("\r\r\n", "\r\n", "\r"):
        content = content.replace(line_end, "\n")
    content = re.sub(r"(?m)^```\w*$", "", content) if "```" in content else content
    return Text(normalized(content), guessed)


def normalized(text: str) -> str:
    """One spelling for what looks the same: composed accents and ordinary spaces."""
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def warn_of_code_page(path: Path, used: Iterable[str]) -> None:
    """Say that the code page was guessed, if any text in use depends on the guess."""
    if example := next((text for text in used if not text.isascii()), None):
        _LOG.warning(
            f"{path}: the file is not UTF-8, and was read as Windows-1252. "
            f"If {example!r} is not what it says, save it as UTF-8."
        )


def _legacy(data: bytes) -> str:
    """Windows-1252 for whatever is not UTF-8: a file that two programs edited may hold both."""
    escaped = data.decode("utf-8", errors="surrogateescape")
    return escaped.translate(_WINDOWS_1252)


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
