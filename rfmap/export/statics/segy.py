"""Write receiver statics into a copy of a SEG-Y or SU file, and shift its horizontal traces."""

import logging
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rfmap.arrays import Bools, Floats, Ints
from rfmap.errors import InputError
from rfmap.export.publishing.publish import replacing
from rfmap.survey.formats.segy.fields import read_field
from rfmap.survey.formats.segy.file_header import TRACE_HEADER_BYTES, decode_text
from rfmap.survey.formats.segy.layout import Layout
from rfmap.survey.formats.segy.samples import decode, sample_bytes, shifted
from rfmap.survey.formats.segy.times import RECEIVER_STATIC, TOTAL_APPLIED, Clock

_LOG = logging.getLogger(__name__)
_BLOCK_SAMPLES = 2_000_000
_CARD, _CARDS = 80, 40
_SIGN_NOTE = "RFMAP: BYTES 101-102 = RECEIVER CORRECTION. ADD TO TIME: LATE IS NEGATIVE"
_SHIFT_NOTES = {
    False: "RFMAP: S STATIC ON HORIZONTALS, P ON VERTICALS. NONE IS APPLIED TO SAMPLES",
    True: "RFMAP: S STATIC APPLIED TO HORIZONTALS (BYTES 103-104). P IS NOT APPLIED",
}
_SU_NOTE = "RFMAP: SEISMIC UNIX SUBTRACTS STATICS. USE SUSTATIC HDRS=1 SIGN=-1"


@dataclass(frozen=True)
class TraceStatics:
    """The traces of one file that get a static."""

    address: Ints
    """Byte offsets of their headers."""
    correction_ms: Floats
    horizontal: Bools
    samples: Ints
    interval: Floats


def write_with_statics(
    layout: Layout, traces: TraceStatics, out: Path, *, shift: bool, clock: Clock
) -> None:
    """Copy the file to ``out``. Every byte that does not carry a static stays as it was."""
    if _SHIFT_NOTES[True][:40] in layout.header.text:
        raise _shifted_already(layout)
    if not all(map(clock.is_free, (RECEIVER_STATIC, TOTAL_APPLIED))):
        raise InputError.at(
            layout.path,
            "the survey gives bytes 101-104 another use, which the statics would overwrite.",
            "Import the statics as columns: rfmap export-statics.",
        )
    with replacing(out) as partial:
        shutil.copyfile(layout.path, partial)
        data = np.memmap(partial, np.uint8, "r+")
        try:
            _edit(data, layout, clock, traces, shift)
            data.flush()
        finally:
            data._mmap.close()  # type: ignore[attr-defined]  # Windows renames no mapped file


def encode(values: Floats, encoding: str, order: str) -> NDArray[np.uint8]:
    """Rows of samples as rows of bytes. Integers are rounded, and held inside their range.

    >>> encode(np.array([[-118.625]]), "ibm", ">").tobytes().hex()
    'c276a000'
    """
    if encoding == "ibm":
        fraction, power_of_two = np.frexp(np.abs(values))
        exponent = np.clip(-(-power_of_two // 4), -64, 63)
        digits = np.minimum(
            np.rint(np.ldexp(fraction, power_of_two - 4 * exponent + 24)), 2**24 - 1
        )
        words = (values < 0) * 2**31 + (exponent.astype(np.int64) + 64) * 2**24 + digits
        return np.where(digits > 0, words, 0).astype(f"{order}u4").view(np.uint8)
    if "int" not in encoding:
        return values.astype(f"{order}f{sample_bytes(encoding)}").view(np.uint8)
    width, signed = sample_bytes(encoding), not encoding.startswith("u")
    top = 2.0 ** min(8 * width - signed, 62)
    whole = np.clip(np.rint(values), -top * signed, top - 1).astype("<i8")
    low_first = whole.view(np.uint8).reshape(*values.shape, 8)[..., :width]
    ordered = np.ascontiguousarray(low_first[..., :: 1 if order == "<" else -1])
    return ordered.reshape(len(values), -1)


def _edit(
    data: NDArray[np.uint8], layout: Layout, clock: Clock, traces: TraceStatics, shift: bool
) -> None:
    if not layout.is_su:
        _note_convention(data[layout.header.text_byte :], shift)
    had = np.zeros(2, int)
    for length in np.unique(traces.samples):
        alike = np.flatnonzero(traces.samples == length)
        for rows in np.array_split(alike, len(alike) * int(length) // _BLOCK_SAMPLES + 1):
            applied = traces.horizontal[rows] & shift
            address, correction = traces.address[rows], traces.correction_ms[rows]
            had += _set_headers(data, layout, clock, address, correction, applied)
            if applied.any():
                later = correction / 1000 / traces.interval[rows]
                _shift_samples(data, layout, address[applied], int(length), later[applied])
    if had[0]:
        _LOG.warning("%d traces had a receiver static in bytes 101-102, now replaced.", had[0])
    if had[1]:
        _LOG.warning(
            "%d traces had statics applied before (bytes 103-104), and the new ones come on top. "
            "Seismic Unix's sustatic would use that field, and not the new one: clear tstat first.",
            had[1],
        )


def _set_headers(
    data: NDArray[np.uint8],
    layout: Layout,
    clock: Clock,
    address: Ints,
    correction: Floats,
    applied: Bools,
) -> Ints:
    """Gives the numbers of headers that had a receiver static, and a total static."""
    order, where = layout.header.order, address[:, None] + np.arange(TRACE_HEADER_BYTES)
    headers = data[where]
    before = [read_field(headers, order, byte) for byte in (RECEIVER_STATIC, TOTAL_APPLIED)]
    # The scalar serves other fields too, so it is obeyed and never changed.
    static = np.rint(correction / clock.step_ms(headers))
    moves = applied & (static != 0)
    if moves.any() and (before[0] == static)[moves].all() and (before[1] == static)[moves].all():
        raise _shifted_already(layout)  # an SU file has no text header to say so
    total = before[1] + applied * static
    if np.abs([static, total]).max() >= 2**15:
        raise InputError.at(
            layout.path,
            "with the time scalar in bytes 215-216, the statics overflow their header field.",
            "Check the table's unit, or import the statics as columns: rfmap export-statics.",
        )
    for byte, values in ((RECEIVER_STATIC, static), (TOTAL_APPLIED, total)):
        data[where[:, byte - 1 : byte + 1]] = encode(values[:, None], "int16", order)
    return np.asarray(np.count_nonzero(before, axis=1))


def _shifted_already(layout: Layout) -> InputError:
    return InputError.at(
        layout.path,
        "rfmap has shifted this file's traces already.",
        "Apply the statics to the original file.",
    )


def _shift_samples(
    data: NDArray[np.uint8], layout: Layout, address: Ints, length: int, later: Floats
) -> None:
    header = layout.header
    size = length * sample_bytes(header.encoding)
    rows = np.lib.stride_tricks.sliding_window_view(data, size, writeable=True)
    first = address + header.header_bytes
    samples = decode(rows[first], header.encoding, header.order).astype(float)
    # One NaN would spread over the whole trace. Such samples are lost already: move zeros.
    moved = shifted(np.nan_to_num(samples, posinf=0, neginf=0), later)
    rows[first] = encode(moved, header.encoding, header.order)


def _note_convention(data: NDArray[np.uint8], shift: bool) -> None:
    """State the sign in free cards of the text header, in the header's own encoding."""
    text = data[: _CARD * _CARDS].tobytes()
    codec = "cp037" if text.count(b"\x40") >= text.count(b"\x20") else "latin-1"
    cards = [decode_text(text[at : at + _CARD]) for at in range(0, len(text), _CARD)]
    free = [n for n, card in enumerate(cards) if not card[4:].strip() or "RFMAP: " in card]
    if len(free) < 2:
        _LOG.warning("The text header is full, so the note on the sign replaces its cards 37-38.")
        free = [36, 37]
    notes = [_SIGN_NOTE, _SHIFT_NOTES[shift], *[_SU_NOTE] * (not shift and len(free) > 2)]
    for number, note in zip(free[-len(notes) :], notes, strict=True):
        card = f"C{number + 1:2} {note:<76.76}".encode(codec)
        data[number * _CARD : (number + 1) * _CARD] = np.frombuffer(card, np.uint8)
