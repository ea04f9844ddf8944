"""``rfmap inspect``."""

import json
import logging
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from rfmap.survey.formats.description import Description

_LOG = logging.getLogger(__name__)


def inspect(
    file: Annotated[Path, Argument(help="A SEG-Y, SU, SEG-2, SEG-D, SAC, miniSEED or K-NET file.")],
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Describe a seismic file: its sampling, its headers and anything suspicious."""
    import rfmap
    from rfmap.version import FORMAT_VERSION

    found = rfmap.inspect(file)
    if as_json:
        print(json.dumps({"format_version": FORMAT_VERSION, **asdict(found)}, indent=2))
    else:
        sections = (_text_header(found), _summary(found), _fields(found))
        text = "\n\n".join("\n".join(lines) for lines in sections if lines)
        # Old headers hold stray bytes, and not every console can show them.
        print(text.encode("ascii", "replace").decode(), flush=True)
    for warning in found.warnings:
        _LOG.warning(f"{file.name}: {warning}")


def _text_header(found: "Description") -> list[str]:
    """The lines that say more than their own number."""
    return [line for line in found.text_header.split("\n") if line.lstrip("Cc 0123456789")]


def _summary(found: "Description") -> list[str]:
    form = [
        found.format + ("" if found.revision is None else f" revision {found.revision}"),
        f"{found.byte_order}-endian" if found.byte_order else "",
        f"{found.sample_format} samples".replace("ibm", "IBM float").replace(
            "float3", "IEEE float3"
        ),
    ]
    rows = {
        "Format": ", ".join(filter(None, form)),
        "Traces": f"{found.traces:,}",
        "Samples": f"{found.samples:,}",
        "Sample interval": f"{found.interval_ms:g} ms" if found.interval_ms else "unknown",
        "Recording delay": found.delay_ms and f"{found.delay_ms:g} ms",
        "Extended text headers": found.extended_text_headers,
        "Extended trace headers": found.extended_trace_headers,
        **{f"Likely {key} field": f"byte {byte}" for key, byte in found.likely.items()},
    }
    return [f"{label:<27}{value}" for label, value in rows.items() if value]


def _fields(found: "Description") -> list[str]:
    if not found.fields:
        return []
    sampled = found.traces_sampled < found.traces
    row = "{:>5}  {:<24}{:>14}{:>14}{:>10}".format
    return [
        "Fields that vary"
        + (f" in the first {found.traces_sampled:,} traces:" if sampled else ":"),
        row("byte", "field", "min", "max", "distinct"),
        *(row(f.byte or "", f.name, f.min, f.max, f.distinct) for f in found.fields),
    ]
