"""What `rfmap inspect` says of a seismic file."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.survey.defects import defect_warnings, find_defects
from rfmap.survey.formats.kinds import Format
from rfmap.survey.formats.obspy_files import read_with_obspy


@dataclass(frozen=True)
class HeaderRange:
    """A header field that varies from trace to trace."""

    name: str
    byte: int | None
    min: float
    max: float
    distinct: int


@dataclass(frozen=True)
class Description:
    """One file. The names are the keys of the JSON, and None is unknown."""

    file: str
    format: str
    traces: int
    samples: int
    """Of the longest trace."""
    interval_ms: float | None
    delay_ms: float | None = None
    """Of the first trace."""
    byte_order: str | None = None
    sample_format: str | None = None
    revision: int | None = None
    extended_text_headers: int = 0
    extended_trace_headers: int = 0
    text_header: str = ""
    traces_sampled: int = 0
    """The fields are those of this many traces, from the start of the file."""
    fields: list[HeaderRange] = field(default_factory=list)
    likely: dict[str, int] = field(default_factory=dict)
    """Keys for ``[headers]``."""
    warnings: list[str] = field(default_factory=list)


def varying_field(name: str, byte: int | None, values: pd.Series) -> list[HeaderRange]:
    """The range of ``values``, or nothing if they are all one."""
    if (distinct := values.nunique()) < 2:
        return []
    low, high = (int(end) if end % 1 == 0 else float(end) for end in (values.min(), values.max()))
    return [HeaderRange(name, byte, low, high, distinct)]


def describe_with_obspy(path: Path, kind: Format) -> Description:
    """Describe a SEG-2, SAC or miniSEED file."""

    stream = read_with_obspy(path, kind.value)
    headers = [dict(trace.stats.get("seg2") or trace.stats.get("sac") or {}) for trace in stream]
    numbers = pd.DataFrame(headers).astype(str).apply(pd.to_numeric, errors="coerce")
    numbers = numbers.where(np.isfinite(numbers.astype(float)))
    lines = [] if kind is Format.SEG2 else [str(trace) for trace in stream[:20]]
    lines += [f"{key} {value}" for key, value in headers[0].items()]
    intervals = {float(trace.stats.delta) * 1e3 for trace in stream}
    waves = [trace.data[None] for trace in stream if trace.data.dtype.kind in "if" and len(trace)]
    defects = np.array([find_defects(wave.astype(float))[0] for wave in waves])
    return Description(
        file=str(path),
        format=kind.value,
        traces=len(stream),
        samples=max(len(trace) for trace in stream),
        interval_ms=min(intervals) if len(intervals) == 1 else None,
        sample_format=stream[0].data.dtype.name,
        text_header="\n".join("".join(filter(str.isprintable, line)) for line in lines),
        traces_sampled=len(stream),
        fields=[found for key in numbers for found in varying_field(key, None, numbers[key])],
        warnings=["the traces differ in sample interval."] * (len(intervals) > 1)
        + defect_warnings(defects),
    )
