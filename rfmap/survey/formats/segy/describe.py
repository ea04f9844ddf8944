"""Describe a SEG-Y or SU file, and point out whatever would trouble a run."""

from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.survey.defects import defect_warnings, find_defects
from rfmap.survey.formats.description import Description, varying_field
from rfmap.survey.formats.segy.fields import NAMES, scaled
from rfmap.survey.formats.segy.file_header import TRACE_HEADER_BYTES
from rfmap.survey.formats.segy.guesses import Guesses, guess_fields, places, sample_headers
from rfmap.survey.formats.segy.layout import Layout, read_layout
from rfmap.survey.formats.segy.samples import SegyStore
from rfmap.survey.formats.segy.scan import file_clock, interval_problem
from rfmap.survey.formats.segy.times import NOTES
from rfmap.survey.possible import impossible, likely_cause
from rfmap.survey.settings.inputs import Headers

_SAMPLED_VALUES = 4_000_000
_SU_STANDARD_BYTES = 180


def describe_segy(path: Path) -> Description:
    """From the file's layout, its first trace headers, and traces from all through it."""
    layout = read_layout(path)
    header, headers = layout.header, sample_headers([layout])
    guesses = guess_fields(headers, header.text)
    likely = {key: getattr(guesses, key) for key in ("component", "station", "station_line")}
    problem = interval_problem(layout)
    clock, (_, first) = file_clock(layout, Headers()), next(layout.header_blocks())
    names = {b: name for b, name in NAMES.items() if b <= _SU_STANDARD_BYTES or not layout.is_su}
    return Description(
        file=str(path),
        format="SU" if layout.is_su else "SEG-Y",
        traces=layout.traces,
        samples=layout.samples,
        interval_ms=None if problem else layout.intervals_us()[0] / 1e3,
        delay_ms=float(clock.start_ms(first)[0]),
        byte_order="big" if header.order == ">" else "little",
        sample_format=header.encoding,
        revision=None if layout.is_su else header.revision,
        extended_text_headers=header.extended_texts,
        extended_trace_headers=header.header_bytes // TRACE_HEADER_BYTES - 1,
        text_header=header.text,
        traces_sampled=len(headers),
        fields=[
            found
            for byte in headers
            for found in varying_field(names.get(byte, ""), int(byte), headers[byte])
        ],
        likely={key: byte for key, byte in likely.items() if byte},
        warnings=[
            *layout.warnings,
            *([f"{problem} Set sample_interval_ms in the vintage."] if problem else []),
            *_odd_sampling(layout, headers),
            *(NOTES[flag] for flag in clock.processing(first)),
            *_odd_geometry(layout, headers),
            *_odd_elevations(headers),
            *_odd_components(guesses),
            *_odd_samples(layout),
        ],
    )


def _odd_sampling(layout: Layout, headers: pd.DataFrame) -> list[str]:
    header, stated = layout.header, int(headers[115].iloc[0]) % 2**16
    varies, used = layout.counts is not None and np.ptp(layout.counts) > 0, layout.intervals_us()
    intervals = {"binary header": header.interval_us, "trace headers": layout.trace_interval_us}
    counts = {"binary header": header.samples, "trace headers": stated}
    notes = [
        f"the sample interval in the {where} is negative ({us - 2**16:g}), and is not used."
        for where, us in intervals.items()
        if us and us not in used and not header.interval_is_exact
    ]
    notes += [
        f"the count of samples in the {where} is {count:,}, but the traces have {layout.samples:,}."
        for where, count in counts.items()
        if count not in (0, layout.samples % 2**16, layout.samples) and not varies
    ]
    if varies:
        shortest = layout.lengths(np.arange(layout.traces)).min()
        notes.append(f"the traces vary in length, from {shortest:,} to {layout.samples:,} samples.")
    if headers[117][headers[117] != 0].nunique() > 1:
        notes.append("the trace headers give several sample intervals.")
    return notes


def _odd_geometry(layout: Layout, headers: pd.DataFrame) -> list[str]:
    ends = {"source": 73, "receiver": 81}
    lacking = [end for end, byte in ends.items() if not places(headers, byte).any()]
    which = "" if len(lacking) == 2 else "".join(lacking) + " "
    found = {
        f"there are no {which}coordinates in bytes 73-88. Give stations and shots tables or sps "
        "files in the vintage, or other bytes under [headers].": bool(lacking),
        "lengths are in feet.": layout.header.length_unit == "ft",
        "coordinates are in arc seconds or degrees.": headers[89].isin((2, 3, 4)).any(),
        "the coordinate scalar is not a power of ten.": not (
            headers[71].abs().isin([0, *10 ** np.arange(5)]).all()
        ),
        "upward motion is negative (bytes 3257-3258).": layout.header.vertical_down,
    }
    return [note for note, applies in found.items() if applies]


def _odd_elevations(headers: pd.DataFrame) -> list[str]:
    elevation = scaled(headers[41].to_numpy(), headers[69].to_numpy())
    return [
        f"an elevation of {value:,.6g} m (bytes 41-44, scalar 69-70) is beyond any land. "
        + likely_cause("elevation_m", value)
        for value in elevation[impossible("elevation_m", elevation)][:1]
    ]


def _odd_components(guesses: Guesses) -> list[str]:
    values = ", ".join(map(str, guesses.component_values))
    if guesses.component is None:
        return [
            "no field tells components apart. Unless the traces are all vertical, list files by "
            "component or give component_order in the vintage."
        ]
    if 15 in guesses.component_values and 12 not in guesses.component_values:
        return [
            f"trace codes {values} may be rotated components, or vertical, north and east. "
            "Give component_codes in the vintage."
        ]
    if 12 not in guesses.component_values and len(guesses.component_values) > 1:
        return [f"the component values {values} are not standard. Give component_codes."]
    return []


def _odd_samples(layout: Layout) -> list[str]:
    header = layout.header
    count = min(max(_SAMPLED_VALUES // layout.samples, 1), layout.traces, 3000)
    traces = np.sort(np.random.default_rng(0).choice(layout.traces, count, replace=False))
    if (samples := int(layout.lengths(traces).min())) < 8:
        return []
    form = (header.order, header.encoding, header.header_bytes, layout.size)
    store = SegyStore(layout.path, samples, 0, *form)
    return defect_warnings(find_defects(store.load(layout.addresses(traces), samples)))
