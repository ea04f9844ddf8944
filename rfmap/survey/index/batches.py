"""Split the records of a vintage into batches, and read a batch."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pandas as pd

from rfmap.arrays import Floats, Ints
from rfmap.survey.defects import find_defects
from rfmap.survey.formats.listing import Store
from rfmap.survey.formats.segy.samples import SegyStore
from rfmap.survey.formats.segy.times import Processing
from rfmap.survey.records import Defect, Geometry, Records

_BATCH_RECORDS = 2000
_BATCH_SAMPLES = 6_000_000
_OVERSIZE = 4  # a gather is split only if it is larger than this many batches
_CACHED_SAMPLES = 64_000_000  # a survey this small stays in the system's file cache


@dataclass(frozen=True)
class TraceBatch:
    """Records whose traces lie in `Store` objects. See `Records` for most of the fields."""

    stores: tuple[Store, ...]
    store: Ints
    """(records, 3), the row in ``stores`` of each trace, or -1 if it is missing."""
    address: Ints
    interval: float
    start: Floats
    shot: Ints
    station: Ints
    offset: Floats
    azimuth: Floats
    onset: Floats | None
    vertical_down: bool

    def __len__(self) -> int:
        return len(self.shot)

    def read(self, until: float | None = None) -> Records:
        """Read the records, leaving out samples later than ``until`` seconds after the shot."""
        start = self.start.astype(float).round(7)
        count = max(round(store.samples * store.interval / self.interval) for store in self.stores)
        if until is not None:
            count = int(min(count, np.floor((until - start.min()) / self.interval + 1e-6) + 1))
        traces, defect = self._traces(max(count, 1))
        traces[defect != Defect.NONE] = 0
        samples = traces.reshape(len(self), 3, -1)
        self._complete_mutes(samples, defect.reshape(-1, 3), start)
        if self.vertical_down:
            samples[:, 0] *= -1
        unknown = np.full(len(self), np.nan)
        return Records(
            samples=samples,
            defect=defect.reshape(-1, 3),
            interval=self.interval,
            start=start,
            shot=self.shot.astype(np.intp),
            station=self.station.astype(np.intp),
            offset=self.offset.astype(float),
            azimuth=self.azimuth.astype(float),
            onset=unknown.copy() if self.onset is None else self.onset.copy(),
            slowness=unknown,
        )

    def _complete_mutes(self, samples: Floats, defect: Ints, start: Floats) -> None:
        """In place: zero each record up to the latest end of a mute that opens any of its traces.

        A taper, or a mute of the horizontals alone, bends the receiver function but leaves the
        picker no edge to see on the vertical.
        """
        end = np.zeros(self.store.shape)
        for row, store in enumerate(self.stores):
            if isinstance(store, SegyStore) and Processing.MUTE in store.processing:
                own = self.store == row
                end[own] = store.mute_end_ms(self.address[own].astype(np.int64)) / 1e3
        end *= (samples[..., 0] == 0) & (defect == Defect.NONE)
        for muted in np.flatnonzero(end.max(axis=1) > np.maximum(start, 0)):
            samples[muted, :, : round((end[muted].max() - start[muted]) / self.interval)] = 0

    def _traces(self, count: int) -> tuple[Floats, Ints]:
        store, address = self.store.ravel(), self.address.ravel().astype(np.int64)
        if not store.any():  # the usual case needs no second copy of the samples
            return _load(self.stores[0], address, count, self.interval)
        traces = np.zeros((len(store), count), np.float32)
        defect = np.full(len(store), Defect.MISSING, np.int8)
        for row, source in enumerate(self.stores):
            rows = np.flatnonzero(store == row)
            loaded, defect[rows] = _load(source, address[rows], count, self.interval)
            traces[rows, : loaded.shape[1]] = loaded
        return traces, defect


def _load(store: Store, addresses: Ints, count: int, interval: float) -> tuple[Floats, Ints]:
    if math.isclose(store.interval, interval, rel_tol=1e-6):
        traces = store.load(addresses, min(count, store.samples))
        return traces, find_defects(traces)
    traces = store.load(addresses, store.samples)
    defect = find_defects(traces[:, : math.ceil(count * interval / store.interval)])
    return resampled(traces, store.interval, interval)[:, :count], defect


def resampled(traces: Floats, interval: float, target: float) -> Floats:
    """Band-limited interpolation of rows of samples to the interval ``target``."""
    from scipy.signal import resample_poly

    ratio = Fraction(interval / target).limit_denominator(1000)
    with np.errstate(all="ignore"):
        finite = np.nan_to_num(traces, posinf=0, neginf=0)
        changed: Floats = resample_poly(finite, ratio.numerator, ratio.denominator, axis=-1)
    return changed.astype(np.float32)


def offsets_and_azimuths(geometry: Geometry, shot: Ints, station: Ints) -> tuple[Floats, Floats]:
    """As in `Records`."""
    east = geometry.stations.x[station] - geometry.shots.x[shot]
    north = geometry.stations.y[station] - geometry.shots.y[shot]
    azimuth = np.degrees(np.arctan2(east, north)) % 360
    return np.hypot(east, north).astype(np.float32), azimuth.astype(np.float32)


def plan_batches(shot: Ints, station: Ints, samples: int) -> list[Ints]:
    """The records of each batch, given those of a vintage in the order of its files.

    A large survey is read as it is sorted, by shot or by station. A small one is read by shot
    whatever its order, so that the order cannot change the result.
    """
    if 3 * samples * len(shot) <= _CACHED_SAMPLES:
        gather, within = shot, station
    else:
        by_station = 2 * np.count_nonzero(np.diff(station)) < np.count_nonzero(np.diff(shot))
        gather, within = (station, shot) if by_station else (shot, station)
        gather = pd.factorize(gather)[0]
    order = np.lexsort((within, gather))
    size = min(max(_BATCH_SAMPLES // (3 * samples), 1), _BATCH_RECORDS)
    ends = [*(np.flatnonzero(np.diff(gather[order])) + 1).tolist(), len(order)]
    return [order[first:last] for first, last in pairwise(_cuts(ends, size))]


def _cuts(ends: list[int], size: int) -> list[int]:
    """Where to cut, given the ends of the gathers.

    >>> _cuts([3, 6, 9, 40, 41], 5)
    [0, 6, 9, 14, 19, 24, 30, 35, 40, 41]
    """
    cuts = [0]
    for first, last in pairwise([0, *ends]):
        if last - first > _OVERSIZE * size:
            cuts += (
                np.linspace(first, last, (last - first) // size + 1).round().astype(int).tolist()
            )
        elif last - cuts[-1] >= 0.9 * size:
            cuts.append(last)
    return sorted({*cuts, ends[-1]})
