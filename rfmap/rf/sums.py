"""A fixed amount of memory for each station, into which any number of records is added.

Deconvolution is linear in the horizontals. So the sums are kept in the sensor's own frame, once
weighted by the cosine and once by the sine of the wave's azimuth, and can be rotated afterwards:
a sensor's orientation is found, repaired or overruled without reading a record again.

Records fall into bundles: by class of offset, so that offsets can be chosen and moveout
corrected, and within a class by shot, so that there is something to resample.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import sparse

from rfmap.arrays import Complexes, Floats, Ints
from rfmap.rf.plan import CLASSES, SECTORS, Plan
from rfmap.rf.rotation import Sensors
from rfmap.survey.records import Geometry


@dataclass(frozen=True)
class Bundles:
    """(stations, classes, groups, ...). All but the counts are weighted sums."""

    count: Floats
    lone_count: Floats
    """Records with one horizontal only."""
    weight: Floats
    snr: Floats
    pulse: Floats
    vertical: Floats
    """(..., frequencies): the vertical after its own filter, which has no phase."""
    horizontal: Complexes
    """(..., 4, frequencies): inline times cosine and sine, then crossline times cosine and sine."""


@dataclass(frozen=True)
class ArrivalSums:
    """(stations, classes, ...): weighted sums of the first arrival before deconvolution."""

    offset: Floats
    slowness: Floats
    time: Floats
    log_amplitude: Floats
    wavelet: Complexes
    """(..., frequencies): the vertical, at unit energy, with time zero at the first break."""


@dataclass(frozen=True)
class Directions:
    """(stations, sectors): weighted sums of polarization. Angles are summed as unit phasors."""

    weight: Floats
    weight_squared: Floats
    travel: Complexes
    right_handed: Complexes
    """Where the inline axis points if the crossline axis is clockwise of it."""
    left_handed: Complexes
    """And where, if it is anticlockwise."""
    incidence: Floats
    linearity: Floats


@dataclass(frozen=True)
class Clearest:
    """(stations, ...): the record with the most weight, undeconvolved, in the sensor's frame."""

    weight: Floats
    azimuth: Floats
    spectra: Complexes


@dataclass(frozen=True)
class Sums:
    """All that is kept of a vintage's records."""

    bundles: Bundles
    arrivals: ArrivalSums
    directions: Directions
    clearest: Clearest


@dataclass(frozen=True)
class Contribution:
    """What one batch adds: for each part of `Sums`, distinct flat rows and their values."""

    bundles: tuple[Ints, Bundles]
    arrivals: tuple[Ints, ArrivalSums]
    directions: tuple[Ints, Directions]
    clearest: tuple[Ints, Clearest]


def group_count(stations: int) -> int:
    """Bundles in each class of offset. Fewer on very large surveys, to bound the memory."""
    return 4 if stations <= 5000 else 2 if stations <= 20_000 else 1


def shot_ranks(geometry: Geometry) -> Ints:
    """An order of the shots that does not depend on how they are numbered or stored."""
    along = geometry.shots.x * np.cos(1) + geometry.shots.y * np.sin(1)  # oblique to any grid
    return np.argsort(np.argsort(along, kind="stable"))


def empty_sums(stations: int, plan: Plan) -> Sums:
    """The sums of no records."""

    def zeros(kind: type[Any], *shape: int, **special: DTypeLike) -> Any:
        return kind(*(np.zeros(shape, special.get(field.name, float)) for field in fields(kind)))

    def spectra(*rows: int) -> DTypeLike:
        return np.complex64, (*rows, band)

    band, phasors = len(plan.frequencies), ("travel", "right_handed", "left_handed")
    bundle = (stations, CLASSES, group_count(stations))
    return Sums(
        zeros(Bundles, *bundle, vertical=(np.float32, (band,)), horizontal=spectra(4)),
        zeros(ArrivalSums, stations, CLASSES, wavelet=spectra()),
        zeros(Directions, stations, SECTORS, **dict.fromkeys(phasors, complex)),
        zeros(Clearest, stations, spectra=spectra(3)),
    )


def sum_by(row: Ints, values: Any) -> tuple[Ints, Any]:
    """Add up the records that share a row, in a dataclass with one row per record."""
    rows, member = np.unique(row, return_inverse=True)
    ones = np.ones(len(row), np.float32)
    adder = sparse.csr_array((ones, (member, np.arange(len(row)))), shape=(len(rows), len(row)))

    def add(array: NDArray[Any]) -> NDArray[Any]:
        flat = np.ascontiguousarray(array).reshape(len(row), -1)
        total = np.asarray(adder @ flat.view(flat.real.dtype)).view(flat.dtype)
        return total.reshape(len(rows), *array.shape[1:])

    return rows, type(values)(*(add(getattr(values, field.name)) for field in fields(values)))


def accumulate(sums: Sums, more: Contribution) -> None:
    """Add a batch to ``sums``, in place."""
    for total, (rows, values) in (
        (sums.bundles, more.bundles),
        (sums.arrivals, more.arrivals),
        (sums.directions, more.directions),
    ):
        for field in fields(total):
            addend = getattr(values, field.name)
            getattr(total, field.name).reshape(-1, *addend.shape[1:])[rows] += addend
    rows, clearest = more.clearest
    better = clearest.weight > sums.clearest.weight[rows]
    for field in fields(clearest):
        getattr(sums.clearest, field.name)[rows[better]] = getattr(clearest, field.name)[better]


def rotate_sums(horizontal: Complexes, sensors: Sensors) -> Complexes:
    """Radial and transverse sums (stations, ..., 2, frequencies) from `Bundles.horizontal`."""
    angle = np.radians(sensors.azimuth)
    cos, sin, hand = np.cos(angle), np.sin(angle), sensors.crossline_sign
    matrix = sensors.vertical_sign * np.array(
        [[cos, sin, -hand * sin, hand * cos], [sin, -cos, hand * cos, hand * sin]]
    )
    shape = (len(angle), *[1] * (horizontal.ndim - 3), 2, 4)
    parts = np.ascontiguousarray(horizontal).view(np.float32)
    rotated = matrix.transpose(2, 0, 1).reshape(shape).astype(np.float32) @ parts
    return np.asarray(rotated).view(np.complex64)
