"""The times in bytes 95-114 of a trace header: what each says of a sample's time, and its use."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import IntFlag, auto

import numpy as np
from numpy.typing import NDArray

from rfmap.arrays import Floats
from rfmap.survey.formats.segy.fields import read_field, scaled_time

SOURCE_STATIC, RECEIVER_STATIC, TOTAL_APPLIED, MUTE_END = 99, 101, 103, 113
_UPHOLES, _LAG_A, _LAG_B, _DELAY, _MUTES, _SCALAR = (95, 97), 105, 107, 109, (111, MUTE_END), 215
_SCALARS = (0, *10 ** np.arange(5))
_ROUNDING_MS = 1.0


class Processing(IntFlag):
    """What some trace headers say was measured on the traces, or done to them."""

    UPHOLE = auto()
    STATICS = auto()
    APPLIED = auto()
    LAG = auto()
    LAG_AGAINST_DELAY = auto()
    MUTE = auto()


NOTES = {
    Processing.UPHOLE: "uphole times are set (bytes 95-98). They are not used: the time above a "
    "buried shot comes from its depth and the layer's Vp.",
    Processing.STATICS: "source or receiver statics are set (bytes 99-102). They are not applied "
    "on reading, and only bytes 103-104 count as applied before. If the samples were moved by them "
    "all the same, the first breaks are wrong, and so are the lags where components differ.",
    Processing.APPLIED: "statics have been applied (bytes 103-104).",
    Processing.LAG: "lag time A or B is set (bytes 105-108) and the delay is not, so the shot is "
    "taken to be A + B after the first sample. If it is not, set recording_delay_ms.",
    Processing.LAG_AGAINST_DELAY: "lag times A and B (bytes 105-108) put the shot at another time "
    "than the recording delay does (bytes 109-110). The delay is followed. If it is wrong, set "
    "recording_delay_ms.",
    Processing.MUTE: "a mute is set (bytes 111-114), which cannot be undone. Where it covers the "
    "first arrivals, there is no first break and no lag: those need the unmuted records.",
}
"""What is set, and what is done about it."""


@dataclass(frozen=True)
class Clock:
    """How to read the times in the trace headers of one file."""

    order: str
    taken: tuple[int, ...] = ()
    """Bytes to which the survey gives another use."""
    is_scaled: bool = False

    @classmethod
    def of(
        cls, headers: NDArray[np.uint8], order: str, revision: int | None, taken: Collection[int]
    ) -> "Clock":
        """The clock of a file with these ``headers``. An SU file has no ``revision``.

        Before revision 1, the bytes of the time scalar were free for any use. There, only a
        divisor is taken for a scalar: nobody counts time in tens of milliseconds.
        """
        scalar = read_field(headers, order, _SCALAR)
        fits = np.isin(np.abs(scalar), _SCALARS) & (bool(revision) | (scalar <= 1))
        # A number that starts at byte 213 most likely has four bytes, whatever the survey says.
        is_free = revision is not None and set(range(_SCALAR - 2, _SCALAR + 2)).isdisjoint(taken)
        return cls(order, tuple(taken), is_free and bool(fits.mean() > 0.9))

    def is_free(self, byte: int) -> bool:
        """Whether the field at ``byte`` holds what the standard says."""
        return {byte, byte + 1}.isdisjoint(self.taken)

    def step_ms(self, headers: NDArray[np.uint8]) -> Floats:
        """What one count of a time field is worth, in each header."""
        ones = np.ones(len(headers))
        return scaled_time(ones, self.is_scaled * read_field(headers, self.order, _SCALAR))

    def read_ms(self, headers: NDArray[np.uint8], byte: int) -> Floats:
        """A time field of each header."""
        counts = read_field(headers, self.order, byte) * self.is_free(byte)
        if self.is_scaled and counts.any():
            return scaled_time(counts, read_field(headers, self.order, _SCALAR))
        return counts

    def start_ms(self, headers: NDArray[np.uint8]) -> Floats:
        """The time of the first sample after the shot.

        The time break is lag A after the first sample, and the shot lag B after that. Writers
        that fill the delay as well state the same time twice, so the two are never added.
        """
        delay = self.read_ms(headers, _DELAY)
        return np.where(delay != 0, delay, 0.0 - self._lag_ms(headers))

    def processing(self, headers: NDArray[np.uint8]) -> Processing:
        """What is set in any of the headers."""
        found = Processing(0)
        if not (headers[:, _UPHOLES[0] - 1 : _DELAY - 1].any() or headers[:, 110:114].any()):
            return found
        lag, delay = self._lag_ms(headers), self.read_ms(headers, _DELAY)
        fields = {
            Processing.UPHOLE: _UPHOLES,
            Processing.STATICS: (SOURCE_STATIC, RECEIVER_STATIC),
            Processing.APPLIED: (TOTAL_APPLIED,),
            Processing.MUTE: _MUTES,
        }
        for flag, bytes_ in fields.items():
            if any(self.read_ms(headers, byte).any() for byte in bytes_):
                found |= flag
        if ((lag != 0) & (delay == 0)).any():
            found |= Processing.LAG
        if ((lag != 0) & (delay != 0) & (np.abs(lag + delay) > _ROUNDING_MS)).any():
            found |= Processing.LAG_AGAINST_DELAY
        return found

    def _lag_ms(self, headers: NDArray[np.uint8]) -> Floats:
        return self.read_ms(headers, _LAG_A) + self.read_ms(headers, _LAG_B)
