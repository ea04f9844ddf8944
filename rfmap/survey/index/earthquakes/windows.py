"""Cut the window round a P arrival from its traces, as one record."""

import math
from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats, Ints
from rfmap.survey.defects import find_defects
from rfmap.survey.formats.obspy_files import read_with_obspy
from rfmap.survey.index.batches import resampled
from rfmap.survey.index.components import SLOTS
from rfmap.survey.index.earthquakes.channels import OBSPY_FORMATS, Channel
from rfmap.survey.records import Defect, Records

BEFORE_P = 30.0
AFTER_P = 90.0
"""The longest window, in seconds. A record's clock starts `BEFORE_P` before its arrival."""

_MARGIN_SAMPLES = 40  # for the tails of the interpolation filters


@dataclass(frozen=True)
class Window:
    """One earthquake on one sensor. The vertical is the first of its channels."""

    channels: tuple[Channel, ...]
    arrival: float
    """POSIX seconds."""
    shot: int
    station: int
    offset: float
    azimuth: float
    slowness: float

    @property
    def first(self) -> float:
        """The time of the first sample of the vertical at which all components have begun."""
        vertical = self.channels[0]
        earliest = max(self.arrival - BEFORE_P, *(channel.start for channel in self.channels))
        steps = math.ceil((earliest - vertical.start) / vertical.interval - 0.01)
        return vertical.start + steps * vertical.interval

    def samples(self, interval: float) -> int:
        """How many samples all components have."""
        last = min(self.arrival + AFTER_P, *(channel.end for channel in self.channels))
        return max(math.floor((last - self.first) / interval + 0.01) + 1, 2)


@dataclass(frozen=True)
class WindowBatch:
    """Some earthquake records."""

    windows: tuple[Window, ...]
    interval: float
    vertical_down: bool

    @property
    def shot(self) -> Ints:
        """The earthquake of each record."""
        return np.array([window.shot for window in self.windows])

    @property
    def station(self) -> Ints:
        """The station of each record."""
        return np.array([window.station for window in self.windows])

    def __len__(self) -> int:
        return len(self.windows)

    def read(self, until: float | None = None) -> Records:
        """Read the records, detrended, leaving out samples later than ``until``."""
        start = np.array([window.first - window.arrival + BEFORE_P for window in self.windows])
        count = max(window.samples(self.interval) for window in self.windows)
        samples = np.zeros((len(self), 3, count), np.float32)
        defect = np.empty((len(self), 3), np.int8)
        for row, window in enumerate(self.windows):
            record, defect[row] = _record(window, self.interval)
            samples[row, :, : record.shape[1]] = record
        if self.vertical_down:
            samples[:, 0] *= -1
        if until is not None:
            count = int(np.clip((until - start.min()) / self.interval + 1, 1, count))
        columns = {
            name: np.array([getattr(window, name) for window in self.windows])
            for name in ("shot", "station", "offset", "azimuth", "slowness")
        }
        onset = np.full(len(self), BEFORE_P)
        samples = np.ascontiguousarray(samples[..., :count])
        return Records(samples, defect, self.interval, start, onset=onset, **columns)


def axis_azimuths(channels: tuple[Channel, ...]) -> list[float] | None:
    """The true azimuths of a sensor's two horizontals, if it has two and both are known."""
    usual = {"north": 0.0, "east": 90.0}
    azimuths = [
        channel.azimuth if math.isfinite(channel.azimuth) else usual.get(channel.component)
        for channel in channels
        if channel.component not in ("vertical", "radial", "transverse")
    ]
    known = [azimuth for azimuth in azimuths if azimuth is not None]
    if len(known) == 2 and abs(math.sin(math.radians(known[1] - known[0]))) > 0.5:
        return known
    return None


def _record(window: Window, interval: float) -> tuple[Floats, Ints]:
    """Vertical (up), then north and east if the axes are known; else the horizontals as given."""
    record = np.zeros((3, window.samples(interval)))
    defect = np.full(3, Defect.MISSING, np.int8)
    gains = np.array([channel.sensitivity for channel in window.channels])
    gains = gains / abs(gains[0]) if np.isfinite(gains).all() else np.ones(len(gains))
    for channel, gain in zip(window.channels, gains, strict=True):
        slot = SLOTS[channel.component]
        trace, defect[slot] = _trace(channel, window.first, interval, record.shape[1])
        record[slot] = trace / gain
    if window.channels[0].dip > 45:
        record[0] *= -1
    if azimuths := axis_azimuths(window.channels):
        angles = np.radians(azimuths)
        axes = np.column_stack([np.cos(angles), np.sin(angles)])
        if not np.allclose(axes, np.eye(2), atol=1e-6):
            defect[1:] = defect[1:].max()  # each of north and east needs both
        record[1:] = np.linalg.solve(axes, record[1:])
    record[defect != Defect.NONE] = 0
    return record, defect


def _trace(channel: Channel, first: float, interval: float, count: int) -> tuple[Floats, int]:
    """``count`` samples from the time ``first`` on, and their defect."""
    from scipy.ndimage import map_coordinates
    from scipy.signal import detrend

    margin = _MARGIN_SAMPLES * max(interval, channel.interval)
    data, start = _load(channel, first - margin, first + count * interval + margin)
    if len(data) < 2:
        return np.zeros(count), Defect.MISSING
    if defect := int(find_defects(data[None])[0]):
        return np.zeros(count), defect
    data, step = detrend(data), channel.interval
    if interval > 1.01 * step:  # take out what the longer interval cannot hold
        factor = round(interval / step * 10)
        data, step = resampled(data, 10, factor), step * factor / 10
    places = (first - start + np.arange(count) * interval) / step
    return map_coordinates(data, [places], order=5, mode="nearest"), Defect.NONE


def _load(channel: Channel, first: float, last: float) -> tuple[Floats, float]:
    from obspy import UTCDateTime

    stream = read_with_obspy(
        channel.path,
        channel.format.value,
        format=OBSPY_FORMATS[channel.format],
        starttime=UTCDateTime(max(first, channel.start)),
        endtime=UTCDateTime(min(last, channel.end)),
    )
    pieces = [trace for trace in stream if trace.id == channel.seed_id]
    if not pieces:
        return np.zeros(0), first
    trace = max(pieces, key=len)
    return trace.data.astype(float), trace.stats.starttime.timestamp
