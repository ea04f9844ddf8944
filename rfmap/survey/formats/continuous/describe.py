"""What `rfmap inspect` says of a file of timed traces."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from rfmap.survey.defects import defect_warnings, find_defects
from rfmap.survey.formats.continuous.archive import SCANNERS, Archive, join_files
from rfmap.survey.formats.continuous.contents import Contents, ends, mapped, utc_text
from rfmap.survey.formats.description import Description
from rfmap.survey.formats.kinds import Format
from rfmap.survey.formats.segd.scan import trace_runs
from rfmap.survey.names import counted, some

_LISTED = 20
_SAMPLED = 200_000
"""Samples of each listed segment that are looked at for defects."""
_TIMES = ("o", "a", "s")


def describe_timed(path: Path, kind: Format) -> Description:
    """In place of a text header, a line for each channel: its times, place and direction."""
    contents = SCANNERS[kind](path)
    archive = join_files({path: contents})
    segments = archive.timeline.segments
    intervals = np.unique(segments["interval"])
    lines, warnings = _channels(archive, kind)
    warnings += ["the traces differ in sample interval."] * (len(intervals) > 1)
    found = Description(
        file=str(path),
        format=kind.value,
        traces=len(segments),
        samples=int(segments["samples"].max()),
        interval_ms=1e3 * float(intervals[0]) if len(intervals) == 1 else None,
        sample_format=contents.sample_format,
        text_header="\n".join(lines + _sources(contents)),
        traces_sampled=len(segments),
        warnings=[
            *filter(None, [contents.damage]),
            *warnings * (not contents.shots),
            *_defects(archive),
        ],
        start_time=utc_text(archive.span[0]).replace(" ", "T") + "Z",
        end_time=utc_text(archive.span[1]).replace(" ", "T") + "Z",
        channels=list(map(str, archive.channels)),
    )
    return _with_segd_headers(found, path) if kind is Format.SEGD else found


def _channels(archive: Archive, kind: Format) -> tuple[list[str], list[str]]:
    lines, warnings, segments = [], [], archive.timeline.segments
    for row, channel in enumerate(archive.channels[:_LISTED]):
        if not len(own := segments[segments["channel"] == row]):
            continue
        name = str(channel)
        if kind is Format.SEGD:
            name = f"line {channel.network}, point {channel.station}, node {channel.serial}, "
            name += f"component {channel.code}"
        last = np.maximum.accumulate(ends(own))
        lines.append(f"{name}: {utc_text(own['start'][0])} to {utc_text(last[-1])} UTC")
        values = vars(archive.mountings[own["mounting"][0]]).items()
        known = [f"{key} {value:.8g}" for key, value in values if value not in (None, 1)]
        lines += [f"    {', '.join(known)}"] * bool(known)
        steps = (own["start"][1:] - last[:-1]) / own["interval"][1:]
        breaks = {"gap": (steps > 1.5).sum(), "overlap": (steps < 0.5).sum()}
        warnings += [f"{name} has {counted(n, noun)}." for noun, n in breaks.items() if n]
    more = len(archive.channels) - _LISTED
    return lines + [f"and {more:,} more channels"] * (more > 0), warnings


def _sources(contents: Contents) -> list[str]:
    lines = [
        f"{key} {utc_text(value) if key in _TIMES else f'{value:.7g}'}"
        for key, value in contents.earthquake.items()
        if math.isfinite(value)
    ]
    shots = (
        f"Cut for {counted(len(contents.shots), 'shot')}: {some(s.name for s in contents.shots)}"
    )
    return lines + [shots] * bool(contents.shots)


def _defects(archive: Archive) -> list[str]:
    defects = []
    for one in archive.timeline.segments[:_LISTED]:
        window = np.array([one["channel"]]), np.array([one["start"]])
        cut = archive.timeline.cut(*window, min(one["samples"], _SAMPLED), one["interval"])
        defects.append(find_defects(cut.samples)[0])
    return defect_warnings(np.array(defects))


def _with_segd_headers(found: Description, path: Path) -> Description:
    """Its traces are counted as they are stored, not as they join."""
    with mapped(path) as data:
        runs = [(run.record, len(run.heads), run.samples) for run in trace_runs(path, data, [])]
    record, traces = runs[0][0], sum(run[1] for run in runs)
    maker = {"FAIRFIELD": "Fairfield", "SMARTSOLO": "SmartSolo"}[record.maker.name]
    form = "continuous" if record.continuous else "cut by shot"
    return replace(
        found,
        traces=traces,
        traces_sampled=traces,
        samples=max(run[2] for run in runs),
        byte_order="big",
        text_header=f"{maker} node, revision {record.revision}, format 8058, {form}\n"
        + found.text_header,
    )
