"""Lay the gathers of a survey into continuous records, and write them as nodes do.

miniSEED and SAC are written by ObsPy, and SEG-D from the makers' byte tables, so no code is shared
with rfmap's readers.
"""

import struct
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy import delivery

START = datetime(2021, 5, 8, 20, tzinfo=UTC).timestamp()
INTERVAL = 0.002
GPS_EPOCH, LEAP_SECONDS = 315_964_800, 18


@dataclass(frozen=True)
class Piece:
    """An unbroken trace."""

    station: str
    code: str
    start: float
    samples: np.ndarray
    interval: float = INTERVAL

    def between(self, first, last):
        """Its samples from ``first`` to before ``last``."""
        low, high = (max(round((t - self.start) / self.interval), 0) for t in (first, last))
        start = self.start + low * self.interval
        return replace(self, start=start, samples=self.samples[low:high])


@dataclass(frozen=True)
class Nodes:
    """Continuous records, their tables and their settings."""

    pieces: list
    stations: pd.DataFrame
    shots: pd.DataFrame
    """Its times are POSIX seconds."""
    keys: str = 'stations = "stations.csv"\nshots = "shots.csv"\ninline_azimuth_deg = 90'
    others: dict = field(default_factory=dict)

    def changed(self, change, station=None):
        """A copy in which ``change(piece)`` gives the pieces that replace one of ``station``."""
        made = [change(p) if station in (None, p.station) else [p] for p in self.pieces]
        return replace(self, pieces=[p for pieces in made for p in pieces if len(p.samples)])

    def in_files_of(self, seconds):
        """A copy with each trace cut every so many seconds."""

        def cut(piece):
            end = piece.start + len(piece.samples) * piece.interval
            return [piece.between(t, t + seconds) for t in np.arange(piece.start, end, seconds)]

        return self.changed(cut)

    def stated(self, error=0.0, keys=""):
        """A copy whose table is ``error`` seconds late, with further keys."""
        shots = self.shots.assign(time=self.shots.time + error)
        return replace(self, shots=shots, keys=f"{self.keys}\n{keys}")

    def write(self, folder: Path, form="MSEED", **options) -> Path:
        """Write one file for each piece, and give the path of the survey file."""
        import obspy

        for number, piece in enumerate(self.pieces):
            (place := folder / "nodes" / piece.station).mkdir(parents=True, exist_ok=True)
            header = {"network": "XX", "station": piece.station, "channel": piece.code}
            header |= {"starttime": obspy.UTCDateTime(piece.start), "delta": piece.interval}
            path = place / f"{piece.code}.{number:05}"
            obspy.Trace(piece.samples, header).write(str(path), format=form, **options)
        return self.write_tables(folder)

    def write_tables(self, folder: Path) -> Path:
        """The survey file takes every file under ``nodes`` for its records."""
        times = pd.to_datetime(self.shots.time, unit="s").dt.round("us")
        shots = self.shots.assign(time=times.dt.strftime("%Y-%m-%dT%H:%M:%S.%fZ"))
        shots.to_csv(folder / "shots.csv", index=False)
        self.stations.to_csv(folder / "stations.csv", index=False)
        for name, text in self.others.items():
            (folder / name).write_text(text, encoding="utf-8")
        (path := folder / "survey.toml").write_text(
            'name = "nodes"\ncrs = "EPSG:26913"\n[[vintage]]\nname = "2019"\n'
            f'files = ["nodes/**/*"]\n{self.keys}\n'
        )
        return path


def laid(gathers=None, times=None, seconds=None, seed=0, noise=1.0) -> Nodes:
    """``gathers`` fired at ``times``, in seconds into records that are otherwise noise."""
    gathers, rng = gathers or delivery.clean(), np.random.default_rng(seed)
    head, length = gathers.head, gathers.samples.shape[1]
    shots, stations = head.groupby(9).first(), head.groupby(233).first()
    if times is None:
        times = 3 + np.cumsum(rng.uniform(2.5, 4, len(shots)))
    first = pd.Series(np.round(np.asarray(times) / INTERVAL).astype(int), shots.index)
    total = round(seconds / INTERVAL) if seconds else first.max() + length + 1500
    pieces = []
    for (station, code), rows in head.groupby([233, 29]).indices.items():
        # Each record has its own gain, and so has the noise that leads up to it.
        levels = noise * gathers.samples[rows, :8].std(axis=1, dtype=np.float32)
        following = np.searchsorted(first[head[9][rows]].to_numpy()[:-1], np.arange(total))
        samples = rng.standard_normal(total, np.float32) * levels[following]
        for row in rows:
            samples[first[head[9][row]] :][:length] = gathers.samples[row]
        name = "DP" + {12: "Z", 14: "1", 13: "2"}[code]
        pieces.append(Piece(short(station), name, START, samples.round().astype(np.int32)))
    return Nodes(
        pieces,
        pd.DataFrame(
            {
                "station": map(short, stations.index),
                "x": stations[81] / 100,
                "y": stations[85] / 100,
            }
        ).reset_index(drop=True),
        pd.DataFrame(
            {"shot": shots.index, "x": shots[73] / 100, "y": shots[77] / 100}
            | {"time": START + first * INTERVAL}
        ).reset_index(drop=True),
    )


def short(station):
    """miniSEED has room for five characters."""
    return str(int(station) % 100_000)


def fairfield(traces, *, line, point, x, y, heading=0.0, polarity=0, continuous=True):
    """A receiver gather. Each trace is a sensor type, a start, samples, and perhaps a shot."""
    general = _general_header(0x20, 1, polarity) + bytes(32)
    general[37:44] = bytes([0, 3, 0, 0, 1, 1, 6])
    general[28] = 3
    extended = bytearray(96)
    struct.pack_into(">i", extended, 4, 7000 + point)
    extended[47] = continuous
    parts = [general, bytes(96), extended, bytes(32)]
    for kind, start, samples, *shot in traces:
        head = _trace_header(10, line, point, len(samples))
        head[40] = kind
        if shot:
            number, east, north = shot
            struct.pack_into(">ii", head, 52, 1, int(number))
            struct.pack_into(">ii", head, 69, round(10 * east), round(10 * north))
        struct.pack_into(">q", head, 84, round(start * 1e6))
        struct.pack_into(">ii", head, 165, round(10 * x), round(10 * y))
        struct.pack_into(">f", head, 216, heading)
        parts += [head, np.asarray(samples, ">f4").tobytes()]
    return b"".join(parts)


def smartsolo(traces, *, line, point, x, y):
    """One component's continuous file. Each trace is a start and samples."""
    general = _general_header(0x61, 2, 0) + bytes(64)
    general[28], general[30], general[31], general[42], general[43] = 0x16, 0x32, 0x32, 2, 1
    extended = bytearray(1024)
    extended[37] = 2
    parts = [general, bytes(512), extended, bytes(1024)]
    for start, samples in traces:
        head = _trace_header(7, line, point, len(samples))
        struct.pack_into(">q", head, 52, round((start - GPS_EPOCH + LEAP_SECONDS) * 1e6))
        struct.pack_into(">ii", head, 84, round(100 * x), round(100 * y))
        struct.pack_into(">i", head, 181, 453_000_000 + point)
        parts += [head, np.asarray(samples, ">f4").tobytes()]
    return b"".join(parts)


def _general_header(maker, more_blocks, polarity):
    header = bytearray.fromhex(f"00018058{'00' * 6}21{more_blocks}128200000").ljust(32, b"\0")
    header[16], header[22], header[23] = maker, round(INTERVAL * 16_000), polarity << 4
    return header


def _trace_header(extensions, line, point, samples):
    head = bytearray(20 + 32 * extensions)
    head[2], head[3], head[9] = 1, 1, extensions
    head[20:30] = line.to_bytes(3) + point.to_bytes(3) + b"\1" + samples.to_bytes(3)
    return head
