"""List the unbroken runs of a miniSEED file, and read windows of them."""

import logging
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rfmap.arrays import Floats, Ints
from rfmap.errors import InputError
from rfmap.survey.formats.continuous.contents import (
    LONGEST_INTERVAL,
    SHORTEST_INTERVAL,
    Channel,
    Coding,
    Contents,
    Mounting,
    Segments,
    mapped,
    new_segments,
)
from rfmap.survey.formats.obspy_files import read_with_obspy

_LOG = logging.getLogger(__name__)
_RECORDS_AT_ONCE = 32_768
_ENCODINGS = {1: "int16", 3: "int32", 4: "float32", 5: "float64", 10: "int32", 11: "int32"}
"""The last two are Steim's compressions."""
_NOT_DATA = re.compile(rb"[0-9 ]{6}[VAST ][ *]")
"""Starts the control headers of a full SEED volume, and a blank record."""


def scan_miniseed(path: Path) -> Contents:
    """Read the header of every record, and no samples."""
    from rfmap.survey.formats.continuous.miniseed_records import list_records

    names: dict[bytes, int] = {}
    parts, holes, encodings = [], [], np.zeros(256, int)
    with mapped(path) as data:
        at, expected, room = 0, 0, np.empty((_RECORDS_AT_ONCE, 6))
        while at < len(data):
            count, at = list_records(data, at, room)
            table = room[:count]
            starts = table[:, 0].astype(np.int64)
            stops = np.r_[expected, starts + table[:, 1].astype(np.int64)]
            holes += [(stops[k], starts[k]) for k in np.flatnonzero(starts > stops[:-1])]
            expected = int(stops[-1])
            sampled = (table[:, 3] >= SHORTEST_INTERVAL) & (table[:, 3] <= LONGEST_INTERVAL)
            table = table[sampled & (table[:, 4] > 0) & (table[:, 5] > 0)]  # not logs
            encodings += np.bincount(table[:, 5].astype(int), minlength=len(encodings))
            parts.append(_runs(data, table, names))
        if data[expected : expected + _RECORDS_AT_ONCE].any():  # recorders fill files with zeros
            holes.append((expected, len(data)))
        holes = [hole for hole in holes if not _NOT_DATA.match(bytes(data[hole[0] :][:8]))]
    usual = _ENCODINGS.get(int(encodings.argmax()), "")
    if not expected or (encodings.any() and not usual):
        return _scan_with_obspy(path)
    channels = tuple(map(_channel, names))
    damage = ""
    if holes:
        lost = sum(stop - start for start, stop in holes)
        damage = f"{lost:,} bytes, from byte {holes[0][0]:,} on, are damaged or cut short."
    mountings = (Mounting(),) * len(channels)
    return Contents(channels, mountings, np.concatenate(parts), damage, sample_format=usual)


def read_miniseed(
    path: Path, segments: Segments, rows: Ints, first: Ints, count: Ints, out: Floats
) -> None:
    """Put ``count`` samples of each segment, from its sample ``first`` on, in its row of out."""
    from rfmap.survey.formats.continuous.miniseed_records import read_windows

    places = [segments[name] for name in ("offset", "stride", "blocks")]
    runs = np.column_stack([*places, rows, first, count])
    with mapped(path) as data:
        if (places[0] + places[1] * places[2]).max() > len(data):
            raise InputError.at(path, "the file has shrunk since it was listed.", "Run again.")
        clocks = np.column_stack([segments["start"], segments["interval"]])
        damaged = read_windows(data, runs, clocks, out)
    if damaged >= 0:
        _LOG.warning(f"{path}: the record at byte {damaged:,} is damaged, and is taken as a gap.")


def _runs(data: NDArray[np.uint8], table: Floats, names: dict[bytes, int]) -> Segments:
    from rfmap.survey.formats.continuous.miniseed_records import run_starts

    if not len(table):
        return new_segments(0)
    labels = data[table[:, :1].astype(np.int64) + np.arange(8, 20)].view("V12")[:, 0]
    changes = np.r_[True, labels[1:] != labels[:-1]]
    distinct, row = np.unique(labels[changes], return_inverse=True)
    number = np.array([names.setdefault(bytes(label), len(names)) for label in distinct])
    channel = number[row][changes.cumsum() - 1]
    order = np.argsort(channel, kind="stable")
    channel, table = channel[order], table[order]
    first = np.flatnonzero(run_starts(channel, table))
    offset, length, start, interval = table[first, :4].T
    return new_segments(
        len(first),
        channel=channel[first],
        start=start,
        interval=interval,
        samples=np.add.reduceat(table[:, 4], first),
        coding=Coding.MINISEED,
        offset=offset,
        stride=length,
        blocks=(np.maximum.reduceat(table[:, 0], first) - offset) // length + 1,
    )


def _channel(label: bytes) -> Channel:
    text = "".join(chr(byte) if 32 < byte < 127 else " " for byte in label)
    return Channel(text[10:].strip(), text[:5].strip(), text[5:7].strip(), text[7:10].strip())


def _scan_with_obspy(path: Path) -> Contents:
    """For records with no blockette 1000, or in a rare encoding. The file is then read whole."""
    stats = [trace.stats for trace in read_with_obspy(path, "miniSEED", format="MSEED")]
    channels = tuple(Channel(s.network, s.station, s.location, s.channel) for s in stats)
    segments = new_segments(
        len(stats),
        channel=np.arange(len(stats)),
        start=[one.starttime.timestamp for one in stats],
        interval=[one.delta for one in stats],
        samples=[one.npts for one in stats],
        coding=Coding.BY_OBSPY,
        offset=np.arange(len(stats)),
    )
    sampled = (segments["interval"] >= SHORTEST_INTERVAL) & (segments["samples"] > 0)
    return Contents(channels, (Mounting(),) * len(channels), segments[sampled])
