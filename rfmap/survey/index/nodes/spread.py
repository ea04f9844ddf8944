"""Sensors that record without a break, and the shots that were fired among them."""

import logging
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rfmap.arrays import Bools, Floats, Ints
from rfmap.survey.formats.continuous.archive import Archive
from rfmap.survey.formats.continuous.contents import utc_text
from rfmap.survey.formats.listing import compact, count_skipped
from rfmap.survey.index.batches import offsets_and_azimuths, plan_batches
from rfmap.survey.index.nodes.batch import NodeBatch
from rfmap.survey.index.nodes.mismatch import unmatched_times
from rfmap.survey.index.sensors.sites import Sites
from rfmap.survey.names import some
from rfmap.survey.records import Geometry, Source
from rfmap.survey.settings import Vintage
from rfmap.survey.tables.first_breaks import read_first_breaks

_LOG = logging.getLogger(__name__)
_PAIRS_AT_ONCE = 250_000
_OUT_OF_EARSHOT_M = 200_000.0  # a crustal line reaches further, but has nearer shots too
_SLOWEST_HEAD_WAVE = 1500.0
_AFTER_FIRST_BREAK = (0.3, 2.0)
"""Seconds that a record keeps: at the least where the next shot comes soon, and otherwise."""
_SHOTS_FOR_A_GATHER = 50
"""With as many, a station's records guide each other's first breaks, and it is read alone."""


@dataclass(frozen=True)
class Clocks:
    """Where the shots really are in the records."""

    zero: Floats
    """POSIX seconds of each shot's time zero. NaN for a shot that was not found."""
    lead: float = 0.0
    """Where the shots' moments are not known: seconds by which `zero` should precede them."""
    node_error: Floats | None = None
    """(stations, 2): how far ahead a station's clock is at the first shot, and its drift."""

    def at(self, shot: Ints, station: Ints) -> Floats:
        """Time zero of records, on their own clocks."""
        zero = self.zero[shot]
        if self.node_error is None:
            return zero
        ahead, gain = self.node_error[station].T
        return np.asarray(zero + ahead + gain * (zero - np.nanmin(self.zero)))

    def untimed(self, stations: int) -> Bools | None:
        """As in `Source`."""
        if self.lead:
            return np.ones(stations, bool)
        return None if self.node_error is None else np.asarray(self.node_error.any(axis=1))


@dataclass(frozen=True)
class Spread:
    """All that is needed to cut a record for any shot and station."""

    archive: Archive
    sites: Sites
    geometry: Geometry
    stated: Floats
    """The time of each shot as it was given, in order."""
    shot_file: Path
    interval: float
    vintage: Vintage

    def distances(self, shot: Ints, station: Ints) -> Floats:
        """Offsets in metres. The two may be any shapes that broadcast."""
        return offsets_and_azimuths(self.geometry, shot, station)[0]

    def recording(self, station: Ints, first: Floats, last: Floats) -> Ints:
        """The deployment that has samples between the two times at each station, or -1."""
        return self.sites.recording(self.archive.timeline, station, first, last)

    def verticals(self, station: Ints, first: Floats, count: int) -> tuple[Floats, Floats]:
        """Upward motion, NaN where none was recorded; and the time of each first sample."""
        timeline, every = self.archive.timeline, self.sites.deployments
        last = first + count * self.interval
        row = self.recording(station, first, last)
        channel = np.where(row >= 0, every.channels[row, 0], -1)
        first = timeline.on_a_sample(channel, first, last)
        traces = timeline.cut(channel, first, count, self.interval).samples
        traces *= np.sign(every.matrix[row, 0, :1]).astype(np.float32)
        return traces, first

    def source(self, clocks: Clocks, rotated: bool, skipped: dict[str, int]) -> Source:
        """Every record that the files hold. Those that they should hold and do not are counted."""
        unheard = np.isnan(clocks.zero)
        shot, station, deployment = map(
            np.concatenate, zip(*self._pairs(clocks, skipped), strict=True)
        )
        if not len(shot):
            raise unmatched_times(self.shot_file, self.stated, self.archive.span)
        if len(lost := np.setdiff1d(np.flatnonzero(~unheard), shot)):
            _LOG.warning(
                f"{self.shot_file}: no station was recording at the time of {len(lost):,} of "
                f"{len(unheard):,} shots ({some(self.geometry.shots.name[lost])})."
            )
        self._warn_of_idle_stations(station)
        offset, azimuth = offsets_and_azimuths(self.geometry, shot, station)
        if offset.min() > _OUT_OF_EARSHOT_M:
            _LOG.warning(
                f"{self.shot_file}: the nearest shot is {offset.min() / 1e3:,.0f} km from any "
                "station. Check that the shots and the stations are in the same crs and unit."
            )
        samples = self._samples(clocks, float(offset.max()))
        onset = None
        if self.vintage.first_breaks:
            onset = read_first_breaks(self.vintage.first_breaks, self.geometry, shot, station)
        every = self.sites.deployments

        def batch(rows: Ints) -> NodeBatch:
            used, own = np.unique(deployment[rows], return_inverse=True)
            zero = clocks.at(shot[rows], station[rows])
            # With room for the filter that resamples.
            first, margin = np.repeat(zero, 3), 1 + samples * self.interval
            return NodeBatch(
                timeline=self.archive.timeline.only(
                    every.channels[deployment[rows]].ravel(), first - 1, first + margin
                ),
                channels=every.channels[used],
                matrix=every.matrix[used],
                deployment=compact(own),
                zero=zero,
                interval=self.interval,
                samples=samples,
                slack=2 * clocks.lead,
                shot=shot[rows],
                station=station[rows],
                offset=offset[rows],
                azimuth=azimuth[rows],
                onset=None if onset is None else onset[rows],
            )

        by_station = len(unheard) >= _SHOTS_FOR_A_GATHER
        order = np.argsort(station, kind="stable") if by_station else np.arange(len(shot))
        return Source(
            geometry=replace(self.geometry, shot_time=clocks.zero),
            batches=tuple(
                batch(order[rows]) for rows in plan_batches(shot[order], station[order], samples)
            ),
            files=(),
            offset_quantiles=np.percentile(offset, np.arange(101)).astype(float),
            has_horizontals=bool((every.channels[np.unique(deployment), 1:] >= 0).any()),
            rotated=rotated,
            earthquakes=False,
            skipped=skipped,
            untimed=clocks.untimed(len(self.sites.points)),
        )

    def _warn_of_idle_stations(self, used: Ints) -> None:
        first, last = self.sites.spans(self.archive.timeline)
        idle = (last < self.stated.min()) | (first > self.stated.max())
        idle[used] = False
        if idle.any():
            row = int(idle.argmax())
            _LOG.warning(
                f"Stations {some(self.geometry.stations.name[idle])} recorded no shot. Check "
                f"their clocks: the records of the first run from {utc_text(first[row])} to "
                f"{utc_text(last[row])}, and the shots begin at {utc_text(self.stated.min())} UTC."
            )

    def _pairs(self, clocks: Clocks, skipped: dict[str, int]) -> Iterator[tuple[Ints, Ints, Ints]]:
        """Shot, station and deployment of the records, a few shots at a time."""
        stations, reach = len(self.sites.points), self.vintage.max_offset_m or math.inf
        first, last = self.sites.spans(self.archive.timeline)
        step, lost = max(_PAIRS_AT_ONCE // stations, 1), Counter[str]()
        for start in range(0, len(self.stated), step):
            shots = np.arange(start, min(start + step, len(self.stated)))
            near = self.distances(shots[:, None], np.arange(stations)) <= reach
            shot, station = np.nonzero(near)
            shot, zero = shots[shot], clocks.at(shots[shot], station)
            heard = np.isfinite(zero)
            zero = np.where(heard, zero, self.stated[shot])
            row = self.recording(station, zero, zero + 2 * (clocks.lead + self.interval))
            absent = heard & (row < 0)
            absent[absent] = self.sites.standing(station[absent], zero[absent])
            inside = (zero > first[station]) & (zero < last[station])
            lost["no first arrival near the stated time"] += (~heard & (row >= 0)).sum()
            lost["gap at the time of the shot"] += (absent & inside).sum()
            lost["before or after the node's records"] += (absent & ~inside).sum()
            kept = heard & (row >= 0)
            yield compact(shot[kept]), compact(station[kept]), compact(row[kept])
        count_skipped(skipped, lost)

    def _samples(self, clocks: Clocks, farthest: float) -> int:
        """Long enough for the farthest first break and what follows, but not for the next shot."""
        if self.vintage.record_length_ms:
            return max(round(self.vintage.record_length_ms / 1e3 / self.interval), 1)
        least, length = (farthest / _SLOWEST_HEAD_WAVE + more for more in _AFTER_FIRST_BREAK)
        if len(pauses := np.diff(np.unique(clocks.zero[np.isfinite(clocks.zero)]))):
            length = min(length, max(float(np.median(pauses)), least))
        segments = self.archive.timeline.segments
        # Files that were cut already hold no more than this, unless they follow on.
        if (held := (segments["samples"] * segments["interval"]).max()) >= least:
            length = min(length, float(held) + 2 * clocks.lead)
        return max(round(length / self.interval), 1)
