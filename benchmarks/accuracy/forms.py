"""The lags of one survey in each form of SEG-Y: ``python -m benchmarks.accuracy.forms``."""

import logging
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import Transformer

from benchmarks.accuracy.delivery import clean
from rfmap.running.job import Job
from rfmap.stages.vintage import process_vintage
from rfmap.survey.file import load_survey

XY = (73, 77, 81, 85)
NO_XY = dict.fromkeys(XY, 0)
REVISION_2 = {3501: ("B", 2)}
BY_COMPONENT = '{ vertical = "12.sgy", inline = "14.sgy", crossline = "13.sgy" }'
ORDER = 'component_order = ["vertical", "inline", "crossline"]'


def shuffled(d):
    return d.taking(np.random.default_rng(1).permutation(len(d.head)))


def rescaled(d, factor, scalar=-100, **changes):
    """Coordinates in metres times ``factor``."""
    per_unit = -scalar if scalar < 0 else 1 / max(scalar, 1)
    fields = {byte: d.head[byte] / 100 * factor * per_unit for byte in XY}
    return d.having(fields | {71: scalar, 37: d.head[37] * factor}, **changes)


def projected(d, target, factor, scalar, units=1, **changes):
    """Coordinates in another CRS, times ``factor``."""
    transform = Transformer.from_crs("EPSG:26913", target, always_xy=True).transform
    fields = {71: scalar, 89: units, 37: 0}
    for x in (73, 81):
        moved = transform(d.head[x].to_numpy() / 100, d.head[x + 4].to_numpy() / 100)
        fields[x], fields[x + 4] = (values * factor for values in moved)
    return d.having(fields, **changes)


def delayed(d, delay, scalar=0):
    """Five quiet samples more at the start, or two fewer, with the delay that says so."""
    shift = round(delay / (-scalar if scalar < 0 else 1) / 2)
    samples = (
        d.samples[:, shift:] if shift > 0 else np.hstack([d.samples[:, shift:] / 1e3, d.samples])
    )
    return d.having({109: delay, 215: scalar}, samples=samples)


def starting_late(d):
    """Each record starts 80 ms before its head wave, and so has a length of its own."""
    skip = np.maximum(d.head[37].abs() // 4.6 - 40, 0).astype(int).to_numpy()
    samples = np.array([np.roll(trace, -n) for trace, n in zip(d.samples, skip, strict=True)])
    return d.having({109: 2 * skip}, samples=samples, lengths=samples.shape[1] - skip)


def vertical_down(d, **changes):
    return d.having(samples=d.samples * np.where(d.head[29] == 12, -1, 1)[:, None], **changes)


def rotated(d, codes, towards=None, **changes):
    """The horizontals turned to radial and transverse, or so that the first points ``towards``."""
    z, inline, crossline = (d.samples[d.head[29] == code] for code in (12, 14, 13))
    head = d.head[d.head[29] == 12]
    away = np.arctan2(head[81] - head[73], head[85] - head[77]).to_numpy()
    angle = ((away if towards is None else 0 * away + np.radians(towards)) - np.pi / 2)[:, None]
    cos, sin = np.cos(angle), np.sin(angle)
    samples = np.stack([z, cos * inline + sin * crossline, cos * crossline - sin * inline], axis=1)
    turned = d.having({29: np.tile(codes, len(z))}, samples=samples.reshape(d.samples.shape))
    return replace(turned, keys="", **changes)


def with_auxiliaries(d):
    pressure = d.taking(d.head[29] == 12).having({29: 11})
    time_breaks = d.taking(~d.head[9].duplicated()).having({29: 4, 233: 0, 81: 0, 85: 0})
    return time_breaks.plus(d).plus(pressure)


def with_repeats(d, renumber):
    return d.plus(d.having({9: d.head[9] + renumber}))


def jittered(d, metres, **changes):
    noise = np.random.default_rng(2).uniform(-100, 100, (2, len(d.head) // 3)).repeat(3, axis=1)
    return d.having(
        {81: d.head[81] + metres * noise[0], 85: d.head[85] + metres * noise[1]}, **changes
    )


def with_tables(d):
    tables = {}
    for name, key, x in (("station", 233, 81), ("shot", 9, 73)):
        points = d.head.drop_duplicates(key)
        table = pd.DataFrame({name: points[key], "x": points[x] / 100, "y": points[x + 4] / 100})
        tables[f"{name}s.csv"] = table.to_csv(index=False)
    return d.having(NO_XY, others=tables, keys='stations = "stations.csv"\nshots = "shots.csv"')


def with_sps(d, revision, *, increment=3, indent="", unit=1.0):
    """SPS files for channels that count the traces of each shot, three to a station."""

    def point(kind, line, number, x, y):
        key = f"{line:>10.2f}{number:>10.2f}  1" if revision else f"{line:<16}{number:>8}1"
        return f"{kind}{key:<45}{x / 100 / unit:>9.1f}{y / 100 / unit:>10.1f}{580 / unit:>6.0f}"

    def relation(shot, first, last, line, low, high):
        if revision:
            source = f"{shot:>8}11{7:>10.2f}{shot + 500:>10.2f}1{first:>5}{last:>5}{increment}"
            return f"X{1:>6}{source}{line:>10.2f}{low:>10.2f}{high:>10.2f}1"
        source = f"{shot:>4}11{7:<16}{shot + 500:>8}1{first:>4}{last:>4}{increment}"
        return f"X{1:>6}{source}{line:<16}{low:>8}{high:>8}1"

    head = d.head.assign(channel=d.head.groupby(9).cumcount() + 1, line=d.head[233] // 1000)
    stations, shots = (head.drop_duplicates(key).to_dict("records") for key in (233, 9))
    records = {
        "r": [point("R", s["line"], s[233] % 1000, s[81], s[85]) for s in stations],
        "s": [point("S", 7, s[9] + 500, s[73], s[77]) for s in shots],
        "x": [
            relation(
                shot,
                *spread["channel"].iloc[[0, -increment]],
                line,
                *spread[233].iloc[[0, -1]] % 1000,
            )
            for (shot, line), spread in head.groupby([9, "line"])
        ],
    }
    header = f"{'H201Factor to metre':<32}{unit:.8f};"
    files = {
        f"small.{kind}01": "".join(f"{indent}{line}\r\n" for line in (header, *lines))
        for kind, lines in records.items()
    }
    fields = NO_XY | {13: head["channel"], 233: 0, 17: 0}
    return d.having(fields, others=files, headers="", keys='sps = "small.?01"')


def in_extension(d):
    doubles = {97 + 8 * n: d.head[byte] / 100 for n, byte in enumerate(XY)}
    return d.having(NO_XY, binary=REVISION_2 | {3507: ("i", 1)}, extension=doubles)


def moved_fields(d):
    fields = NO_XY | dict(zip((181, 185, 189, 193), (d.head[byte] for byte in XY), strict=True))
    keys = "source_x = 181\nsource_y = 185\nreceiver_x = 189\nreceiver_y = 193\nstation = 233"
    return d.having(fields, headers=keys)


SAME_SAMPLES = {
    "little-endian": lambda d: d.having(order="<"),
    "IBM floats": lambda d: d.having(format=1),
    "little-endian IBM floats": lambda d: d.having(format=1, order="<"),
    "16-bit integers": lambda d: d.having(format=3),
    "24-bit integers": lambda d: d.having(format=7),
    "32-bit integers": lambda d: d.having(format=2),
    "64-bit floats": lambda d: d.having(format=6, binary=REVISION_2),
    "IEEE labelled IBM": lambda d: d.having(samples=d.samples / 7, binary={3225: 1}),
    "IBM labelled IEEE": lambda d: d.having(format=1, binary={3225: 5}),
    "revision 0, rubbish in unassigned bytes": lambda d: d.having(
        {215: 77}, binary={3501: 0, 3505: 9, 3507: 12288}
    ),
    "revision 2, extended sampling": lambda d: d.having(
        {117: 0, 115: 0},
        binary=REVISION_2 | {3217: 0, 3221: 0, 3269: ("i", 320), 3273: ("d", 2000.0)},
    ),
    "ASCII text": lambda d: d.having(codec="ascii"),
    "extended text headers": lambda d: d.having(extended_texts=("C 1 MORE", "C 1 AND MORE")),
    "extended text headers, uncounted": lambda d: d.having(
        extended_texts=("((A: b))", "((SEG: EndText))"), binary={3505: -1}
    ),
    "coordinates in an extended trace header": in_extension,
    "SU": lambda d: d.having(su=True),
    "little-endian SU": lambda d: d.having(su=True, order="<"),
    "varying trace length": lambda d: d.having(lengths=320 - np.arange(len(d.head)) % 7),
    "a delay and a length for each record": starting_late,
    "padded with zeros": lambda d: d.having(samples=np.pad(d.samples, ((0, 0), (0, 400)))),
    "no interval in the binary header": lambda d: d.having(binary={3217: 0}),
    "no interval in the trace headers": lambda d: d.having({117: 0}),
    "intervals that disagree": lambda d: d.having({117: 4000}, keys="sample_interval_ms = 2"),
    "wrong sample count in the binary header": lambda d: d.having(binary={3221: 1500}),
    "recording delay": lambda d: delayed(d, 4),
    "negative recording delay": lambda d: delayed(d, -10),
    "scaled recording delay": lambda d: delayed(d, -100, -10),
    "scalar of 0": lambda d: rescaled(d, 1, 0),
    "positive scalar": lambda d: rescaled(d, 1, 10),
    "feet, with a CRS in metres": lambda d: rescaled(d, 1 / 0.3048, binary={3255: 2}),
    "a CRS in feet": lambda d: rescaled(
        d, 3937 / 1200, crs="+proj=utm +zone=13 +datum=NAD83 +units=us-ft", binary={3255: 2}
    ),
    "arc seconds": lambda d: projected(d, "EPSG:4269", 3_600_000, -1000, 2, crs="EPSG:4269"),
    "arc seconds, with a projected CRS": lambda d: projected(d, "EPSG:4269", 3_600_000, -1000, 2),
    "degrees": lambda d: projected(
        d, "EPSG:4269", 1e7, 0, 3, crs="EPSG:4269", keys="coordinate_scalar = -1e7"
    ),
    "a file for each component": lambda d: d.having(split_by=29),
    "a file for each component, listed": lambda d: shuffled(d).having(
        split_by=29, files=BY_COMPONENT
    ),
    "a file for each shot": lambda d: d.having(split_by=9),
    "a file for each shot, all record 1": lambda d: d.having({9: 1, 17: 0}, split_by=73),
    "a file for each station": lambda d: d.having(split_by=233),
    "a file for each station, record = station": lambda d: d.having({9: d.head[233]}, split_by=233),
    "record numbers that count traces": lambda d: d.having({9: d.head.index + 1, 17: 0}),
    "any trace order": shuffled,
    "auxiliary and pressure traces": with_auxiliaries,
    "no trace codes, order given": lambda d: d.having({29: 1}, keys=ORDER),
    "no trace codes, components in blocks": lambda d: d.taking(
        np.lexsort((d.head.index % 3, d.head[9]))
    ).having({29: 1}, keys=ORDER),
    "no trace codes, byte given": lambda d: shuffled(
        d.having(
            {29: 1, 237: d.head.index % 3 + 1},
            headers="station = 233\ncomponent = 237",
            keys="component_codes = { vertical = 1, inline = 2, crossline = 3 }",
        )
    ),
    "Z down": vertical_down,
    "Z down, stated": lambda d: vertical_down(d, keys='vertical_positive = "down"'),
    "Z down, in the binary header": lambda d: vertical_down(d, binary={3257: 1}),
    "radial and transverse": lambda d: rotated(d, (12, 17, 16)),
    "north and east, from PH5": lambda d: rotated(d, (15, 16, 17), 0, text="C 1 PH5"),
    "a last trace cut short": lambda d: d.plus(d.taking([0])).having(cut_bytes=500),
    "no station field": lambda d: d.having({233: 0}, headers=""),
    "line and point fields": lambda d: d.having(
        {189: d.head[233] // 1000, 233: d.head[233] % 1000},
        headers="station = 233\nstation_line = 189",
    ),
    "jittering positions": lambda d: jittered(d, 1),
    "jittering positions, no station field": lambda d: jittered(d, 1, headers=""),
    "coordinates at other bytes": moved_fields,
    "station and shot tables": with_tables,
    "SPS revision 0": lambda d: with_sps(d, 0, indent=" "),
    "SPS revision 2.1": lambda d: with_sps(d, 2),
    "SPS with an increment of 1": lambda d: with_sps(d, 2, increment=1),
    "SPS in feet": lambda d: with_sps(d, 2, unit=0.3048),
}
"""Each form holds the records of the clean file."""

OTHER_SAMPLES = {
    "repeated shots": lambda d: with_repeats(d, 100),
    "repeated shots with the same number": lambda d: with_repeats(d, 0),
    "some components missing": lambda d: d.taking(d.head.index % 50 != 7),
    "8-bit integers": lambda d: d.having(samples=np.round(d.samples / 240), format=8),
}


def lags(delivery, folder):
    """The station table that a delivery gives."""
    survey = load_survey(delivery.write(folder))
    return process_vintage(Job(survey), survey.vintage[0]).result.stations


def largest_difference(found, expected):
    """In ms, between the lags of stations at one place. NaN if any station lacks its lag."""
    distance = np.array([found.distance(point) for point in expected.geometry])
    if len(found) != len(expected) or distance.min(axis=1).max() > 2:
        return np.nan
    return np.abs(
        found.lag_ms.to_numpy()[distance.argmin(axis=1)] - expected.lag_ms.to_numpy()
    ).max()


def main():
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        expected = lags(clean(), Path(folder, "clean"))
        for title, forms in (("The same samples", SAME_SAMPLES), ("Other samples", OTHER_SAMPLES)):
            print(f"{title}, {len(forms)} forms: the largest difference in lag (ms)")
            for number, (name, form) in enumerate(forms.items()):
                found = lags(form(clean()), Path(folder, f"{title}{number}"))
                print(f"  {largest_difference(found, expected):.4f}  {name}")


if __name__ == "__main__":
    main()
