"""Prepare a vintage's records for the converted-wave methods, and sum them into gathers."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rfmap.arrays import Bools, Floats, Ints
from rfmap.errors import InputError
from rfmap.firstbreaks.picking import first_break_period
from rfmap.rf.products import FirstBreaks
from rfmap.rf.rotation import Sensors, to_radial
from rfmap.running.runner import Runner
from rfmap.running.scratch import scratch_zeros
from rfmap.stages.statics.inputs import Delays, Inputs
from rfmap.statics.gathers import OffsetClasses, ReceiverGathers
from rfmap.statics.preparation import (
    Conditioning,
    Mute,
    design_conditioning,
    fit_mute,
    prepare,
)
from rfmap.survey.records import Batch, Defect, Records
from rfmap.units import seconds

_DESIGN_BATCHES, _DESIGN_TRACES = 5, 300
_BAND = 0.4, 2.0
"""In units of the first arrivals' dominant frequency. Ground roll lies below."""
_MOST_CLASSES = 64
"""On each side of the spread."""


@dataclass(frozen=True)
class Traces:
    """Prepared traces of one component."""

    samples: Floats
    shot: Ints
    station: Ints
    offset: Floats
    azimuth: Floats


@dataclass(frozen=True)
class Reader:
    """Reads a batch as prepared vertical and radial traces. It is sent to the workers."""

    sensors: Sensors
    rotated: bool
    delays: Delays
    vertical: Conditioning
    radial: Conditioning
    max_offset: float
    until: float | None
    reversed_radial: Bools | None = None
    """By station: those that the receiver stack showed to be upside down."""

    def __call__(self, batch: Batch, vertical_at: Bools | None = None) -> tuple[Traces, Traces]:
        """``vertical_at`` marks the only stations whose vertical is wanted."""
        records = batch.read(self.until)
        (vertical, has_vertical), (radial, has_radial) = _components(
            records, self.sensors, self.rotated
        )
        if self.reversed_radial is not None:
            radial[self.reversed_radial[records.station]] *= -1
        if vertical_at is not None:
            has_vertical &= vertical_at[records.station]
        return (
            self._prepared(records, vertical, has_vertical, self.delays.p_station, self.vertical),
            self._prepared(records, radial, has_radial, self.delays.s_station, self.radial),
        )

    def _prepared(
        self, records: Records, raw: Floats, usable: Bools, delay: Floats, how: Conditioning
    ) -> Traces:
        rows = np.flatnonzero(usable & (records.offset <= self.max_offset))
        shot, station = records.shot[rows].astype(np.intp), records.station[rows].astype(np.intp)
        start = records.start[rows] - self.delays.shot[shot] - delay[station]
        samples = prepare(raw[rows], records.interval, start, how)
        return Traces(samples, shot, station, records.offset[rows], records.azimuth[rows])


def design_reader(inputs: Inputs, picks: FirstBreaks) -> tuple[Reader, Mute] | None:
    """Choose band, sampling, mute and offsets from a few batches. None if they have no radials."""
    source, settings = inputs.source, inputs.settings
    until = settings.max_time_ms and seconds(settings.max_time_ms)
    chosen = np.unique(np.linspace(0, len(source.batches) - 1, _DESIGN_BATCHES).astype(int))
    samples = (source.batches[index].read(until) for index in chosen)
    records = max(samples, key=lambda some: np.count_nonzero(some.defect == Defect.NONE))
    (vertical, has_vertical), (radial, has_radial) = _components(
        records, inputs.sensors, source.rotated
    )
    if not has_vertical.any() or not has_radial.any():
        return None
    band = _band(inputs, records)
    duration = float(records.start.max()) + records.interval * vertical.shape[1]
    if duration < 8 * 2 / sum(band):
        return None
    up, out = (
        design_conditioning(
            raw[:: len(raw) // _DESIGN_TRACES + 1], records.interval, band, duration
        )
        for raw in (vertical[has_vertical], radial[has_radial])
    )
    mute = _mute(inputs, picks, out.period)
    heard = np.interp(duration, mute.time, mute.offset)
    max_offset = settings.max_offset_m or max(min(source.offset_quantiles[98], heard), 1)
    return Reader(inputs.sensors, source.rotated, inputs.delays, up, out, max_offset, until), mute


def offset_classes(reader: Reader, mute: Mute, axes: Floats) -> OffsetClasses:
    """Classes across which an arrival moves by a quarter period, or as near that as is bounded."""
    wanted = reader.max_offset / (mute.velocity * reader.radial.period / 4)
    per_side = int(np.clip(np.ceil(wanted), 8, _MOST_CLASSES))
    return OffsetClasses(reader.max_offset / per_side, per_side, np.degrees(np.arctan2(*axes[0])))


def read_gathers(
    runner: Runner, inputs: Inputs, reader: Reader, classes: OffsetClasses, sites: list[Ints]
) -> tuple[ReceiverGathers, ReceiverGathers]:
    """One pass over the records: each site's vertical gather, and each station's radial one."""
    site_of = np.full(len(inputs.position), -1)
    for site, stations in enumerate(sites):
        site_of[stations] = site
    vertical, radial = (
        ReceiverGathers.holding(classes, scratch_zeros((count, 2 * classes.per_side, how.length)))
        for count, how in ((len(sites), reader.vertical), (len(site_of), reader.radial))
    )
    read = partial(reader, vertical_at=site_of >= 0)
    for up, out in runner.map(f"Receiver gathers, {inputs.name}", read, inputs.source.batches):
        vertical.add(site_of[up.station], up.offset, up.azimuth, up.samples)
        radial.add(out.station, out.offset, out.azimuth, out.samples)
    return vertical, radial


def _components(
    records: Records, sensors: Sensors, rotated: bool
) -> tuple[tuple[Floats, Bools], tuple[Floats, Bools]]:
    """The vertical and the radial, each with the records in which it is sound.

    The radial points away from the shot, which gives both sides of a spread one polarity.
    """
    lost = records.defect != Defect.NONE
    azimuth = np.zeros(len(records)) if rotated else records.azimuth
    turned = to_radial(records.samples, records.station, azimuth, sensors)
    angle = np.radians(azimuth - sensors.azimuth[records.station])
    share_heard = np.cos(angle) ** 2 * ~lost[:, 1] + np.sin(angle) ** 2 * ~lost[:, 2]
    return (turned[:, 0], ~lost[:, 0]), (turned[:, 1], share_heard > 0.5)


def _band(inputs: Inputs, records: Records) -> tuple[float, float]:
    highest = 0.4 / records.interval
    if (band := inputs.settings.band_hz) is None:
        frequency = min(1 / first_break_period(records), highest)
        return _BAND[0] * frequency, min(_BAND[1] * frequency, highest)
    if band[0] >= highest:
        raise InputError.at(
            inputs.file,
            f"the band starts at {band[0]:g} Hz, and the records end at about {highest:g} Hz.",
            "Lower it, or leave the key out.",
            place="[statics] band_hz",
        )
    return band[0], min(band[1], highest)


def _mute(inputs: Inputs, picks: FirstBreaks, period: float) -> Mute:
    time = picks.time - inputs.delays.shot[picks.shot] - inputs.delays.p_station[picks.station]
    return fit_mute(inputs.source.geometry.offsets(picks.shot, picks.station), time, period)
