"""Find the traces that cannot be used."""

import numpy as np

from rfmap.arrays import Bools, Floats, Ints
from rfmap.survey.records import Defect

_LARGEST_SAMPLE = 1e18  # the square of anything larger is infinite in float32
_SAMPLES_AT_RAIL = 4
_BLOCK_SAMPLES = 100_000  # small enough to stay in the processor's cache


def find_defects(traces: Floats) -> Ints:
    """A `Defect` for each row of ``traces``.

    >>> wave = np.sin(np.arange(100) / 3) * np.exp(-np.arange(100) / 30)
    >>> found = find_defects(np.array([wave, 0 * wave + 7, wave * np.nan, wave.clip(-0.4, 0.4)]))
    >>> [Defect(code).name for code in found]
    ['NONE', 'DEAD', 'NOT_FINITE', 'CLIPPED']
    """
    step = max(_BLOCK_SAMPLES // traces.shape[1], 1)
    blocks = [_peaks(traces[first : first + step]) for first in range(0, len(traces), step)]
    peak, runner_up = np.concatenate(blocks, axis=1)
    defect = np.where(peak < _LARGEST_SAMPLE, Defect.NONE, Defect.NOT_FINITE).astype(np.int8)
    # Only a trace that reaches its peak twice can be flat or clipped, and few do.
    suspects = np.flatnonzero((peak == runner_up) & (defect == Defect.NONE))
    suspect = traces[suspects]
    defect[suspects[_clipped(suspect, peak[suspects])]] = Defect.CLIPPED
    defect[suspects[(suspect == suspect[:, :1]).all(axis=1)]] = Defect.DEAD
    return defect


def defect_warnings(defects: Ints) -> list[str]:
    """A sentence for each kind of defect among some sampled traces."""
    words = {Defect.DEAD: "dead", Defect.NOT_FINITE: "NaN or infinite", Defect.CLIPPED: "clipped"}
    return [
        f"{count:,} of {defects.size:,} sampled traces are {word}."
        for defect, word in words.items()
        if (count := np.count_nonzero(defects == defect))
    ]


def _peaks(traces: Floats) -> Floats:
    size = np.abs(traces)
    place = np.arange(len(size)), size.argmax(axis=1)
    peak = size[place]
    size[place] = 0
    return np.array([peak, size.max(axis=1)])


def _clipped(traces: Floats, peak: Floats) -> Bools:
    """Whether traces meet their peak often and abruptly.

    A weak integer trace repeats its peak too, but it gets there a count or two at a time.
    """
    at_rail = np.abs(traces) == peak[:, None]
    steps = np.abs(np.diff(traces))
    count = np.where(steps > 0, steps, np.inf).min(axis=1, initial=np.inf)
    shoulder = np.where(at_rail[:, 1:] != at_rail[:, :-1], steps, 0).max(axis=1, initial=0)
    clipped: Bools = (
        (at_rail.sum(axis=1) >= _SAMPLES_AT_RAIL) & (shoulder > 4 * count) & (peak > 50 * count)
    )
    return clipped
