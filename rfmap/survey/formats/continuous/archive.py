"""One index of all the timed traces of a vintage. A file is listed again only if it changed."""

import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rfmap.errors import InputError
from rfmap.survey.formats.continuous.contents import Channel, Contents, Mounting, ends
from rfmap.survey.formats.continuous.knet import scan_knet
from rfmap.survey.formats.continuous.miniseed import scan_miniseed
from rfmap.survey.formats.continuous.sac import scan_sac
from rfmap.survey.formats.continuous.timeline import Timeline
from rfmap.survey.formats.kinds import Format, file_format, is_clutter
from rfmap.survey.formats.listing import count_skipped
from rfmap.survey.formats.segd.scan import scan_segd
from rfmap.survey.names import some
from rfmap.survey.paths import reading
from rfmap.survey.skipping import read_each

SCANNERS: Mapping[Format, Callable[[Path], Contents]] = {
    Format.MINISEED: scan_miniseed,
    Format.SAC: scan_sac,
    Format.KNET: scan_knet,
    Format.SEGD: scan_segd,
}

KeptContents = dict[str, tuple[tuple[int, int, int], Contents]]
"""By path: a file's size and times when it was listed, and what it held."""

_LOG = logging.getLogger(__name__)
_DAMAGED_NAMED = 20


@dataclass(frozen=True)
class Archive:
    """The segments' ``channel`` and ``mounting`` are rows of the tuples here."""

    timeline: Timeline
    channels: tuple[Channel, ...]
    mountings: tuple[Mounting, ...]

    @property
    def span(self) -> tuple[float, float]:
        """The times of the first and the last sample."""
        segments = self.timeline.segments
        return float(segments["start"].min()), float(ends(segments).max())


def list_files(
    by_component: Mapping[str, Sequence[Path]], kept: KeptContents, skipped: dict[str, int]
) -> dict[Path, Contents]:
    """What each readable file holds. ``kept`` is used, and brought up to date."""
    earlier = dict(kept)
    kept.clear()
    notes: list[str] = []

    def scan(path: Path) -> list[tuple[Path, Contents]]:
        with reading(path):
            stat = path.stat()
        key, stamp = str(path.absolute()), (stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
        was, contents = earlier.get(key, (None, None))
        if contents is None or was != stamp:
            if not stat.st_size or is_clutter(path):  # a node may open a file and never fill it
                notes.append(path.name)
                return []
            contents = SCANNERS.get(file_format(path), _scan_unmarked)(path)
        kept[key] = stamp, contents
        return [(path, contents)]

    found = {
        path: _named(contents, component)
        for component, paths in by_component.items()
        for path, contents in read_each(paths, scan, skipped)
    }
    if not found:
        first = next(path for paths in by_component.values() for path in paths)
        raise InputError.at(first, "it holds no samples.", "Give files that do.")
    if notes:
        _LOG.warning(f"Files that hold no records are left out: {some(sorted({*notes}))}.")
    damaged = [(path, contents.damage) for path, contents in found.items() if contents.damage]
    for path, damage in damaged[:_DAMAGED_NAMED]:
        _LOG.warning(f"{path}: {damage} The rest is used.")
    if others := [path.name for path, _ in damaged[_DAMAGED_NAMED:]]:
        _LOG.warning(f"{len(others):,} more files are damaged in part: {', '.join(others)}.")
    count_skipped(skipped, {"damaged part of a file": len(damaged)})
    return found


def join_files(files: Mapping[Path, Contents]) -> Archive:
    """Put the segments of each channel in order of time."""
    channels: dict[Channel, int] = {}
    mountings: dict[Mounting, int] = {}
    parts = []
    for number, contents in enumerate(files.values()):
        part = contents.segments.copy()
        channel = [channels.setdefault(one, len(channels)) for one in contents.channels]
        mounting = [mountings.setdefault(one, len(mountings)) for one in contents.mountings]
        part["file"] = number
        part["mounting"] = np.array(mounting, int)[part["channel"]]
        part["channel"] = np.array(channel, int)[part["channel"]]
        parts.append(part.tobytes())  # far quicker to join than arrays with named fields
    segments = np.frombuffer(b"".join(parts), contents.segments.dtype)
    if not len(segments):
        raise InputError.at(next(iter(files)), "it holds no samples.", "Give files that do.")
    segments = segments[np.lexsort((segments["start"], segments["channel"]))]
    return Archive(Timeline(tuple(files), segments), tuple(channels), tuple(mountings))


def _scan_unmarked(path: Path) -> Contents:
    """The files of an SDS archive have no suffix, so a damaged first record hides their kind."""
    with suppress(InputError):
        if len((contents := scan_miniseed(path)).segments):
            return contents
    problem = "this is not miniSEED, SAC, K-NET or SEG-D, as other files of its vintage are."
    raise InputError.at(path, problem, "Narrow the vintage to records of one kind.")


def _named(contents: Contents, component: str) -> Contents:
    if not component:
        return contents
    channels = tuple(replace(channel, component=component) for channel in contents.channels)
    return replace(contents, channels=channels)
