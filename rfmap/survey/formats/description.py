"""What `rfmap inspect` says of a seismic file."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from rfmap.survey.names import counted


@dataclass(frozen=True)
class HeaderRange:
    """A header field that varies from trace to trace."""

    name: str
    byte: int | None
    min: float
    max: float
    distinct: int


@dataclass(frozen=True, repr=False)
class Description:
    """One seismic file. The names are the keys of ``rfmap inspect --json``, and None is unknown.

    Attributes
    ----------
    format, traces, samples, interval_ms
        The kind of file, its size in traces and in samples of a trace, and the interval in ms.
    fields
        The header fields that vary, each with its name, first byte and range.
    likely
        The bytes that seem to hold the station and the component, as keys for ``[headers]``.
    warnings
        Anything suspicious.

    Examples
    --------
    >>> import rfmap
    >>> found = rfmap.inspect(rfmap.sample_survey("small", "demo").vintage[0].files[0])
    >>> found.samples, found.interval_ms
    (300, 2.0)
    """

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
    start_time: str | None = None
    end_time: str | None = None
    """Of the first and the last sample, in ISO 8601, where traces carry the time of day."""
    channels: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        interval = f" at {self.interval_ms:g} ms" if self.interval_ms else ""
        doubts = f", {counted(len(self.warnings), 'warning')}" * bool(self.warnings)
        return (
            f"<Description of {Path(self.file).name}: {self.format}, "
            f"{counted(self.traces, 'trace')} of {self.samples:,} samples{interval}{doubts}>"
        )


def varying_field(name: str, byte: int | None, values: pd.Series) -> list[HeaderRange]:
    """The range of ``values``, or nothing if they are all one."""
    if (distinct := values.nunique()) < 2:
        return []
    low, high = (int(end) if end % 1 == 0 else float(end) for end in (values.min(), values.max()))
    return [HeaderRange(name, byte, low, high, distinct)]
