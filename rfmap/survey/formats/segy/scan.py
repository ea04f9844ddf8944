"""List the traces of a SEG-Y or SU file from their headers."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfmap.arrays import Floats, Ints
from rfmap.errors import InputError
from rfmap.survey.formats.listing import (
    KILLED_CODES,
    SHOT_COLUMNS,
    STATION_COLUMNS,
    UNITS,
    Listing,
    compact,
    count_skipped,
    sightings,
)
from rfmap.survey.formats.segy.fields import read_field, scaled, standard_type
from rfmap.survey.formats.segy.layout import Layout, read_layout
from rfmap.survey.formats.segy.samples import SegyStore, sample_bytes
from rfmap.survey.formats.segy.times import Clock
from rfmap.survey.settings.inputs import HeaderField, Headers, Vintage
from rfmap.survey.units import METRES

_LOG = logging.getLogger(__name__)

# For each length: its standard byte, the byte of its scalar, and its byte as a double in the
# first extended trace header of revision 2.
_LENGTHS = {
    "source_x": (73, 71, 337), "source_y": (77, 71, 345),
    "receiver_x": (81, 71, 353), "receiver_y": (85, 71, 361),
    "receiver_elevation": (41, 69, 273), "source_elevation": (45, 69, 289),
    "source_depth": (49, 69, 297),
}  # fmt: skip
_ANGLES = {2: "arc_seconds", 3: "degrees", 4: "dms"}
_APPLIED_SIGNS = {"added": 1, "subtracted": -1}
_FINEST_INTERVAL_US = 10  # no seismograph samples faster than 100 kHz
_FIRST_EXTENSION = (b"SEG00001", "SEG00001".encode("cp037"))


def scan_segy(
    path: Path, vintage: Vintage, headers: Headers, skipped: dict[str, int]
) -> Iterator[Listing]:
    """The listing of each block of traces in the file."""
    layout = read_layout(path, vintage.sample_format)
    for warning in layout.warnings:
        _LOG.warning(f"{path}: {warning}")
    _check_fields(layout, headers)
    interval, usual = _interval(layout, vintage), layout.trace_interval_us
    clock, strays = file_clock(layout, headers), 0
    for traces, raw in layout.header_blocks():
        block = _Block(layout, vintage, headers, clock, raw)
        if traces[0] == 0:
            _check_offsets(block)
        stated = block.at(117) % 2**16
        keep = (stated == usual) | (stated == 0) | (vintage.sample_interval_ms is not None)
        strays += int((~keep).sum())
        yield _listing(block, traces, interval).only(keep)
    if strays:
        count_skipped(skipped, {"another sample interval": strays})
        _LOG.warning(
            f"{path}: {strays:,} traces give another sample interval than the file's "
            f"{interval * 1e3:g} ms, and are left out. Put them in a file of their own or, if "
            "their headers are wrong, set sample_interval_ms in the vintage."
        )


def file_clock(layout: Layout, headers: Headers) -> Clock:
    """How to read the file's times, given the bytes to which ``headers`` gives another use."""
    taken = [
        byte
        for _, field in headers
        if field
        for byte in range(field.byte, field.byte + _field_bytes(field))
    ]
    revision = None if layout.is_su else layout.header.revision
    return Clock.of(next(layout.header_blocks())[1], layout.header.order, revision, taken)


def _field_bytes(field: HeaderField) -> int:
    return sample_bytes(field.type or standard_type(field.byte))


@dataclass(frozen=True)
class _Block:
    """Some trace headers, and the settings that say how to read them."""

    layout: Layout
    vintage: Vintage
    headers: Headers
    clock: Clock
    raw: NDArray[np.uint8]

    def at(self, byte: int, kind: str | None = None) -> Floats:
        return read_field(self.raw, self.layout.header.order, byte, kind)

    @cached_property
    def scalars(self) -> dict[int, Floats | float]:
        """By byte. Nearly always all traces have the same, which saves work."""
        fields = {byte: self.at(byte) for byte in (69, 71)}
        return {byte: v if np.ptp(v) else float(v[0]) for byte, v in fields.items()}

    def number(self, key: str, default: int | None = None) -> Floats:
        field: HeaderField | None = getattr(self.headers, key)
        if field is not None:
            return self.at(field.byte, field.type).round(3)  # 101.1 is not exact as a float32
        return self.at(default) if default else np.full(len(self.raw), np.nan)

    def length(self, key: str) -> Floats:
        """A coordinate or a height, in the file's unit. Scalars apply to integer fields only."""
        byte, scalar_byte, extended_byte = _LENGTHS[key]
        given = (
            self.vintage.coordinate_scalar if scalar_byte == 71 else self.vintage.elevation_scalar
        )
        scalar = self.scalars[scalar_byte] if given is None else given
        field: HeaderField | None = getattr(self.headers, key)
        if field is not None:
            values = self.at(field.byte, field.type)
            return scaled(values, scalar) if "int" in (field.type or "int") else values
        values = scaled(self.at(byte), scalar)
        if self.raw[0, 472:480].tobytes() in _FIRST_EXTENSION:
            precise = self.at(extended_byte, "float64")
            return np.where(precise != 0, precise, values)
        return values

    def height(self, key: str) -> Floats:
        """In metres. Heights are in the unit of the coordinates, unless those are angles."""
        stated = METRES.get(self.layout.header.length_unit, 1.0)
        return self.length(key) * METRES.get(self.vintage.coordinate_unit or "", stated)

    def unit(self) -> Floats:
        unit = np.full(len(self.raw), float(UNITS.index(self.layout.header.length_unit)))
        stated = self.at(89)
        for code, name in _ANGLES.items():
            unit[stated == code] = UNITS.index(name)
        return unit

    def start(self) -> Floats:
        if (given := self.vintage.recording_delay_ms) is not None:
            return np.full(len(self.raw), given / 1e3)
        return self.clock.start_ms(self.raw) / 1e3


def _listing(block: _Block, traces: Ints, interval: float) -> Listing:
    layout, header, unit = block.layout, block.layout.header, block.unit()
    shots, shot = sightings(
        SHOT_COLUMNS,
        number=block.number("shot", 9),
        point=np.nan if block.headers.shot else block.at(17),
        x=block.length("source_x"),
        y=block.length("source_y"),
        elevation=block.height("source_elevation"),
        depth=block.height("source_depth"),
        unit=unit,
    )
    stations, station = sightings(
        STATION_COLUMNS,
        line=block.number("station_line"),
        point=block.number("station"),
        x=block.length("receiver_x"),
        y=block.length("receiver_y"),
        elevation=block.height("receiver_elevation"),
        unit=unit,
    )
    store, lengths = pd.factorize(layout.lengths(traces))
    form = (interval, header.order, header.encoding, header.header_bytes, layout.size)
    sign = _APPLIED_SIGNS.get(block.vintage.applied_statics or "", 0)
    times = (block.clock, block.clock.processing(block.raw), sign)
    return Listing(
        stores=tuple(SegyStore(layout.path, int(samples), *form, *times) for samples in lengths),
        shots=shots,
        stations=stations,
        store=compact(store),
        address=compact(layout.addresses(traces)),
        start=block.start().astype(np.float32),
        code=compact(np.nan_to_num(block.number("component", 29)).clip(-(2**31), 2**31)),
        killed=np.isin(block.at(29), KILLED_CODES),
        channel=compact(np.nan_to_num(block.number("channel", 13)).clip(-1, 2**31 - 1)),
        shot=shot,
        station=station,
        vertical_down=header.vertical_down,
        codes_are_zne="PH5" in header.text,
    )


def interval_problem(layout: Layout) -> str | None:
    """Why the headers do not settle the sample interval, if they do not."""
    match layout.intervals_us():
        case []:
            return "no header gives the sample interval."
        case [only] if only < _FINEST_INTERVAL_US:
            return (
                f"the headers give a sample interval of {only:g} µs, which looks like ms: records "
                f"{layout.samples * only / 1e3:g} ms long cannot hold arrivals from more than "
                f"{layout.samples * only / 100:.2g} m away."
            )
        case [binary, trace]:
            return (
                f"the binary header gives a sample interval of {binary / 1e3:g} ms, and the "
                f"trace headers {trace / 1e3:g} ms."
            )
    return None


def _interval(layout: Layout, vintage: Vintage) -> float:
    if vintage.sample_interval_ms is not None:
        return vintage.sample_interval_ms / 1e3
    if problem := interval_problem(layout):
        mend = f'Add the right one to vintage "{vintage.name}":\n    sample_interval_ms = ...'
        raise InputError.at(layout.path, problem, mend)
    return layout.intervals_us()[0] / 1e6


def _check_fields(layout: Layout, headers: Headers) -> None:
    size = layout.header.header_bytes
    for key, field in headers:
        if field and field.byte - 1 + _field_bytes(field) > size:
            raise InputError.at(
                layout.path,
                f"the field {key} at byte {field.byte} runs past the {size}-byte trace header.",
                f"Correct it under [headers]. 'rfmap inspect {layout.path.name}' lists the fields.",
            )


def _check_offsets(block: _Block) -> None:
    """Compare the offsets in the headers with those of the coordinates, to catch a bad scalar."""
    if block.vintage.sps or block.vintage.stations or block.vintage.shots:
        return
    source, receiver = (
        block.length(f"{end}_x") + 1j * block.length(f"{end}_y") for end in ("source", "receiver")
    )
    stated, distance = np.abs(block.at(37)), np.abs(source - receiver)
    lengths = UNITS[int(block.unit()[0])] not in _ANGLES.values()
    usable = (stated > 10) & (source != 0) & (np.abs(receiver) > 400) & (distance > 0)
    if lengths and usable.any() and block.vintage.coordinate_unit in (None, *METRES):
        ratio = float(np.median(distance[usable] / stated[usable]))
        if not 0.8 < ratio < 1.25:
            _LOG.warning(
                f"{block.layout.path}: the coordinates give offsets {ratio:.3g} times those in "
                "bytes 37-40. The coordinates are used. If they are the wrong ones, set "
                "coordinate_scalar or coordinate_unit in the vintage."
            )
