"""Write receiver statics into a copy of a SEG-Y or SU file, and shift its horizontal traces."""

import logging
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from rfmap.arrays import Bools, Floats, Ints
from rfmap.errors import InputError
from rfmap.export.publishing.publish import replacing
from rfmap.survey.formats.segy.fields import read_field, scaled_time
from rfmap.survey.formats.segy.file_header import TRACE_HEADER_BYTES, decode_text
from rfmap.survey.formats.segy.layout import Layout
from rfmap.survey.formats.segy.samples import decode, sample_bytes

_LOG = logging.getLogger(__name__)
_RECEIVER_STATIC, _TOTAL_APPLIED, _TIME_SCALAR = 101, 103, 215
_BLOCK_SAMPLES = 2_000_000
_CARD, _CARDS = 80, 40
_SIGN_NOTE = "RFMAP: BYTES 101-102 = RECEIVER CORRECTION. ADD TO TIME: LATE IS NEGATIVE"
_SHIFT_NOTES = {
    False: "RFMAP: S STATIC ON HORIZONTALS, P ON VERTICALS. NONE IS APPLIED TO SAMPLES",
    True: "RFMAP: S STATIC APPLIED TO HORIZONTALS (BYTES 103-104). P IS NOT APPLIED",
}


@dataclass(frozen=True)
class TraceStatics:
    """The traces of one file that get a static."""

    address: Ints
    """Byte offsets of their headers."""
    correction_ms: Floats
    horizontal: Bools
    samples: Ints
    interval: Floats


def write_with_statics(layout: Layout, traces: TraceStatics, out: Path, *, shift: bool) -> None:
    """Copy the file to ``out``. Every byte that does not carry a static stays as it was."""
    if _SHIFT_NOTES[True][:40] in layout.header.text:
        raise InputError.at(
            layout.path,
            "rfmap has shifted this file's traces already.",
            "Apply the statics to the original file.",
        )
    with replacing(out) as partial:
        shutil.copyfile(layout.path, partial)
        data = np.memmap(partial, np.uint8, "r+")
        try:
            _edit(data, layout, traces, shift)
            data.flush()
        finally:
            data._mmap.close()  # type: ignore[attr-defined]  # Windows renames no mapped file


def shifted(traces: Floats, samples_later: Floats) -> Floats:
    """Move each trace later by any part of a sample. Zeros enter at the end that is left.

    >>> shifted(np.array([[0.0, 0, 1, 0]]), np.array([-1.0])).round(9) + 0
    array([[0., 1., 0., 0.]])
    """
    length = traces.shape[1]
    later = np.clip(samples_later, -length, length)[:, None]
    size = fft.next_fast_len(2 * length, real=True)
    # A ramp from the last sample round to the first leaves no step to ring.
    ramp = np.linspace(traces[:, -1], traces[:, 0], size - length, axis=1)
    spectra = fft.rfft(np.hstack([traces, ramp])) * np.exp(-2j * np.pi * later * fft.rfftfreq(size))
    source = np.arange(length) - later
    return np.where((source > -1) & (source < length), fft.irfft(spectra, size)[:, :length], 0)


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
    return low_first[..., :: 1 if order == "<" else -1].reshape(len(values), -1)


def _edit(data: NDArray[np.uint8], layout: Layout, traces: TraceStatics, shift: bool) -> None:
    if not layout.is_su:
        _note_convention(data, shift)
    replaced = 0
    for length in np.unique(traces.samples):
        alike = np.flatnonzero(traces.samples == length)
        for rows in np.array_split(alike, len(alike) * int(length) // _BLOCK_SAMPLES + 1):
            applied = traces.horizontal[rows] & shift
            address, correction = traces.address[rows], traces.correction_ms[rows]
            replaced += _set_headers(data, layout, address, correction, applied)
            if applied.any():
                later = correction / 1000 / traces.interval[rows]
                _shift_samples(data, layout, address[applied], int(length), later[applied])
    if replaced:
        _LOG.warning("%d traces had a receiver static in bytes 101-102, now replaced.", replaced)


def _set_headers(
    data: NDArray[np.uint8], layout: Layout, address: Ints, correction: Floats, applied: Bools
) -> int:
    """Gives the number of statics that were overwritten."""
    order, where = layout.header.order, address[:, None] + np.arange(TRACE_HEADER_BYTES)
    headers = data[where]
    # The scalar serves other fields too, so it is obeyed and never changed.
    scalar = read_field(headers, order, _TIME_SCALAR) * (not layout.is_su)
    static = np.rint(correction / scaled_time(np.ones(len(address)), scalar))
    total = read_field(headers, order, _TOTAL_APPLIED) + applied * static
    if np.abs([static, total]).max() >= 2**15:
        raise InputError.at(
            layout.path,
            "with the time scalar in bytes 215-216, the statics overflow their header field.",
            "Check the table's unit, or import the statics as columns: rfmap export-statics.",
        )
    for byte, values in ((_RECEIVER_STATIC, static), (_TOTAL_APPLIED, total)):
        data[where[:, byte - 1 : byte + 1]] = encode(values[:, None], "int16", order)
    return int(np.count_nonzero(read_field(headers, order, _RECEIVER_STATIC)))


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
    """State the sign in two free cards of the text header, in the header's own encoding."""
    text = data[: _CARD * _CARDS].tobytes()
    codec = "cp037" if text.count(b"\x40") >= text.count(b"\x20") else "latin-1"
    cards = [decode_text(text[at : at + _CARD]) for at in range(0, len(text), _CARD)]
    free = [n for n, card in enumerate(cards) if not card[4:].strip() or "RFMAP: " in card]
    if len(free) < 2:
        _LOG.warning("The text header is full, so the note on the sign replaces its cards 37-38.")
        free = [36, 37]
    for number, note in zip(free[-2:], (_SIGN_NOTE, _SHIFT_NOTES[shift]), strict=True):
        card = f"C{number + 1:2} {note:<76.76}".encode(codec)
        data[number * _CARD : (number + 1) * _CARD] = np.frombuffer(card, np.uint8)
