"""Cut each record round its first break."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rfmap.arrays import Floats, Ints
from rfmap.rf.plan import Plan
from rfmap.survey.records import Records

_LOUDEST = 1e16
"""A corrupt sample beyond this would overflow when squared, and spoil its station's sums."""


@dataclass(frozen=True)
class Windows:
    """Tapered pieces of records, each scaled to unit energy."""

    samples: Floats
    """(records, 3, samples), opening `Plan.lead` before the first break."""
    interval: float
    start: float
    """Time of the first sample, from the first break."""
    time: Floats
    """The first break, rounded to the sample that the window is hung on."""
    scale: Floats
    """What each window was divided by."""
    noise: Floats
    """The share of the window's energy that the noise before it accounts for."""

    def first(self, seconds: float) -> Floats:
        """The samples from the first break on."""
        onset = round(-self.start / self.interval)
        return self.samples[..., onset : onset + max(3, round(seconds / self.interval))]

    def wavelet(self, period: float) -> Floats:
        """The vertical, faded out before later arrivals and ground roll."""
        length = min(round((3 * period - self.start) / self.interval), self.samples.shape[-1])
        return self.samples[:, 0, :length] * _taper(0, length)


def cut_windows(records: Records, rows: Ints, first_break: Floats, plan: Plan) -> Windows:
    """Windows of the records in ``rows``, whose first breaks are ``first_break``."""
    interval = records.interval
    lead, length = round(plan.lead / interval), round(plan.length / interval)
    quiet = 3 * lead + lead // 2
    onset = np.rint((first_break - records.start[rows]) / interval).astype(int)
    pieces = _pieces(records.samples, rows, onset - 4 * lead, 3 * lead + length)

    # Before the first sample there is only padding, which is neither noise nor bias.
    recorded = np.clip(onset - 4 * lead + quiet, 0, quiet)
    count = np.maximum(recorded, 1).astype(np.float32)
    before = pieces[..., :quiet]
    bias = np.einsum("nct->nc", before) / count[:, None]
    power = np.einsum("nct,nct->n", before, before) / count - np.einsum("nc,nc->n", bias, bias)
    bias[recorded < 2 * lead] = 0

    taper = _taper(lead, length)
    samples = pieces[..., 3 * lead :] - bias[..., None]
    samples *= taper
    total = np.maximum(np.einsum("nct,nct->n", samples, samples), np.finfo(np.float32).tiny)
    samples /= np.sqrt(total)[:, None, None]
    return Windows(
        samples,
        interval,
        start=-lead * interval,
        time=records.start[rows] + onset * interval,
        scale=np.sqrt(total),
        noise=np.clip(power * (taper @ taper), 0, total) / total,
    )


def _pieces(samples: Floats, rows: Ints, first: Ints, length: int) -> Floats:
    """``length`` samples from ``first`` on, and zero outside the record."""
    recorded = samples.shape[-1]
    first = np.clip(first, -length, recorded)
    low, high = int(first.min()), int(first.max()) + length
    padded = np.zeros((len(samples), 3, high - low), np.float32)
    inside = padded[..., max(-low, 0) : max(min(recorded, high) - low, 0)]
    np.clip(samples[..., max(low, 0) : max(high, 0)], -_LOUDEST, _LOUDEST, out=inside)
    return sliding_window_view(padded, length, axis=-1)[rows, :, first - low]


def _taper(lead: int, length: int) -> Floats:
    steps = np.arange(length) + 0.5
    ramp = np.minimum(np.minimum(steps / max(lead / 2, 1), (length - steps) / (length / 4)), 1)
    return np.asarray(np.sin(np.pi / 2 * ramp) ** 2, np.float32)
