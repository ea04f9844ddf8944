"""Read some shot records from continuous ones."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Bools, Floats, Ints
from rfmap.survey.defects import find_defects
from rfmap.survey.formats.continuous.timeline import Timeline
from rfmap.survey.index.sensors.padding import zero_runs
from rfmap.survey.index.sensors.rigs import upright
from rfmap.survey.records import Defect, Records

_DRIFT = 0.3
"""A parabola with over this share of a trace's RMS amplitude is no part of the shot's waves."""
_TERMS = 3
_NOISE_SAMPLES = 4


@dataclass(frozen=True)
class NodeBatch:
    """See `Records` for most of the fields."""

    timeline: Timeline
    channels: Ints
    matrix: Floats
    """One row for each deployment that the batch uses."""
    deployment: Ints
    zero: Floats
    """POSIX seconds of each record's time zero."""
    interval: float
    samples: int
    slack: float
    """Seconds after time zero in which nothing can arrive, so that samples may be missing."""
    shot: Ints
    station: Ints
    offset: Floats
    azimuth: Floats
    onset: Floats | None

    def __len__(self) -> int:
        return len(self.shot)

    def read(self, until: float | None = None) -> Records:
        """Read the records, leaving out samples later than ``until`` seconds after the shot."""
        count = self.samples if until is None else int(until / self.interval + 1e-6) + 1
        count, channels = min(max(count, 1), self.samples), self.channels[self.deployment]
        last = self.zero + count * self.interval
        first = self.timeline.on_a_sample(channels[:, 0], self.zero, last)
        cut = self.timeline.cut(channels.ravel(), np.repeat(first, 3), count, self.interval)
        samples, start = cut.samples.reshape(len(self), 3, count), (first - self.zero).round(6)
        samples[channels < 0] = 0
        whole = _end_at_gaps(samples, channels >= 0, int(self.slack / self.interval) + 1)
        defect = np.where(cut.clipped, Defect.CLIPPED, find_defects(cut.samples)).reshape(-1, 3)
        defect[whole < _NOISE_SAMPLES] = Defect.NONE  # lost to its gap, not to its sensor
        defect[channels < 0] = Defect.MISSING
        _remove_drift(cut.samples)
        unknown = np.full(len(self), np.nan)
        return Records(
            *upright(samples, defect, self.matrix[self.deployment]),
            interval=self.interval,
            start=start,
            shot=self.shot.astype(np.intp),
            station=self.station.astype(np.intp),
            offset=self.offset.astype(float),
            azimuth=self.azimuth.astype(float),
            onset=unknown.copy() if self.onset is None else self.onset.copy(),
            slowness=unknown,
            gap=np.where(whole < count, start + whole * self.interval, np.inf),
        )

    def as_recorded(self) -> tuple[Floats, Bools]:
        """The records from exactly time zero, only turned upright; and which have a gap in them."""
        channels = self.channels[self.deployment]
        cut = self.timeline.cut(
            channels.ravel(), np.repeat(self.zero, 3), self.samples, self.interval
        )
        samples = cut.samples.reshape(len(self), 3, -1)
        samples[channels < 0] = 0
        if (holed := ~np.isfinite(samples.sum(axis=(1, 2)))).any():
            samples[holed] = np.nan_to_num(samples[holed], posinf=0, neginf=0)
        sound = np.zeros(channels.shape, np.int8)
        return upright(samples, sound, self.matrix[self.deployment])[0], holed


def _end_at_gaps(samples: Floats, present: Bools, slack: int) -> Ints:
    """Zero each record from its first gap or padding on, and give the samples before that."""
    length = samples.shape[-1]
    traces = samples.reshape(-1, length)
    # A trace that opens with zeros may be muted, or modelled with no noise. The picker tells.
    missing = zero_runs(traces)
    missing[~traces[:, :_NOISE_SAMPLES].all(axis=1)] = False
    missing |= np.isnan(traces)
    missing = missing.reshape(samples.shape) & present[..., None]
    whole = np.where(samples.any(axis=(1, 2)), length, 0)
    for row in np.flatnonzero(missing.any(axis=(1, 2))):
        holes = missing[row].any(axis=0)
        begun = int(holes.argmin())
        later = holes[begun:]
        whole[row] = 0 if begun > slack or holes[begun] else begun + np.r_[later, True].argmax()
        samples[row, :, :begun] = samples[row, :, whole[row] :] = 0
    return whole


def _remove_drift(traces: Floats) -> None:
    """In place: the digitizer's bias, and the swell of waves far longer than the record.

    Both are a parabola. What is zero for want of samples stays so.
    """
    time = np.linspace(-1, 1, traces.shape[1], dtype=np.float32)
    basis = np.linalg.qr(np.vander(time, min(_TERMS, len(time))))[0]
    with np.errstate(over="ignore", invalid="ignore"):
        slow = ((traces @ basis) ** 2).sum(axis=1)
        drifts = slow > _DRIFT**2 * np.einsum("nt,nt->n", traces, traces)
    for row in np.flatnonzero(drifts):
        first, last = np.flatnonzero(traces[row])[[0, -1]]
        held, terms = traces[row, first : last + 1], basis[first : last + 1].astype(float)
        held -= (terms @ np.linalg.lstsq(terms, held)[0]).astype(np.float32)
