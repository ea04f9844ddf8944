"""Read a vintage's records again, now that its sensors are oriented, for the fit's spectra."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rfmap.arrays import Bools, Floats
from rfmap.profiles.spectra import Share, Spectra, Tiling, add_share, empty_spectra, reduce_records
from rfmap.rf.plan import Plan
from rfmap.rf.rotation import Sensors
from rfmap.running.cache import fingerprint
from rfmap.running.runner import Runner
from rfmap.stages.records import Scan
from rfmap.survey.records import Batch, Defect, Records

_ALONG_THE_AXIS = np.cos(np.radians(15))
"""One horizontal serves where the wave travels along it, as on a line of 2C sensors."""


@dataclass(frozen=True)
class Reading:
    """How to treat the records of one vintage."""

    plan: Plan
    tiling: Tiling
    sensors: Sensors
    rotated: bool
    converting: Bools
    """(stations, classes): the offsets whose first arrival came up through the layers."""


def gather_spectra(runner: Runner, name: str, scan: Scan, reading: Reading) -> Spectra:
    """Each station's cross-spectra."""
    stations = len(scan.source.geometry.stations)
    return runner.fold(
        f"Spectra of {name}",
        "spectra",
        fingerprint((scan.key, reading)),
        partial(_read, reading),
        lambda: _with_first_breaks(scan),
        lambda: empty_spectra(stations, reading.tiling),
        add_share,
    )


def _with_first_breaks(scan: Scan) -> list[tuple[Batch, Floats]]:
    picks, stations = scan.first_breaks, len(scan.source.geometry.stations)
    picked = picks.shot.astype(np.int64) * stations + picks.station
    order = np.argsort(picked)
    picked, time = np.append(picked[order], -1), np.append(picks.time[order], np.float32("nan"))

    def times(batch: Batch) -> Floats:
        wanted = batch.shot.astype(np.int64) * stations + batch.station
        at = np.searchsorted(picked[:-1], wanted)
        return np.asarray(time[np.where(picked[at] == wanted, at, -1)])

    return [(batch, times(batch)) for batch in scan.source.batches]


def _read(reading: Reading, item: tuple[Batch, Floats]) -> Share | None:
    batch, first_break = item
    if np.isnan(first_break).all():
        return None
    tiling = reading.tiling
    records = batch.read(None if tiling.coda else float(np.nanmax(first_break)) + tiling.longest)
    classes = reading.plan.offset_class(records.offset)
    frame = replace(records, azimuth=0 * records.azimuth) if reading.rotated else records
    usable = _usable(frame, first_break, reading) & reading.converting[records.station, classes]
    first_break = np.where(usable, first_break, np.nan)
    return reduce_records(records, first_break, frame.azimuth, classes, reading.sensors, tiling)


def _usable(records: Records, first_break: Floats, reading: Reading) -> Bools:
    sound = records.defect == Defect.NONE
    absent = np.isin(records.defect, (Defect.MISSING, Defect.DEAD))
    angle = np.radians(records.azimuth - reading.sensors.azimuth[records.station])
    along = np.abs([np.sin(angle), np.cos(angle)]).T > _ALONG_THE_AXIS
    horizontals = (sound[:, 1:] | (absent[:, 1:] & along)).all(axis=1)
    shortest, longest = reading.plan.settings.offset_range_m or (0, np.inf)
    end = records.start + records.interval * records.samples.shape[-1]
    end = end if records.gap is None else np.minimum(end, records.gap)
    whole = first_break <= end - 3 * reading.plan.period
    in_range = ~((records.offset < shortest) | (records.offset > longest))  # NaN is no reason
    return np.asarray(sound[:, 0] & horizontals & whole & in_range)
