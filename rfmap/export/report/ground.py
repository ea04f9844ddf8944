"""The chapters on layered ground, and on what a repeat survey could detect in it."""

from collections.abc import Iterator

import numpy as np

from rfmap.export.figures.lines import middle_line
from rfmap.export.figures.wording import number, texts
from rfmap.export.parts import depth_in_words
from rfmap.export.report.atlas import Atlas
from rfmap.export.report.blocks import Block, Figure, kept, side_by_side
from rfmap.export.report.quality import clauses
from rfmap.export.report.vintage_finding import SURE_CLASS
from rfmap.export.sections.pictures import VsPicture
from rfmap.export.sections.slicing import Transect, VsSection
from rfmap.results import Result, VintageResult
from rfmap.running.cache import Cache
from rfmap.stations import numbers

SITE = ("vs30_mps", "site_class", "f0_hz", "split_ms")
DETECTABLE = ("shallow_detectable_ms", "deep_detectable_ms")
_CODES = {"nehrp": "NEHRP", "eurocode8": "Eurocode 8"}


def ground_chapter(result: Result, atlas: Atlas, cache: Cache) -> Iterator[Block]:
    """A Vs section of the first fitted vintage, and the maps of the site's values."""
    fitted = [vintage for vintage in result.vintages if vintage.profiles is not None]
    if fitted:
        yield from _section(fitted[0], cache)
    for column in SITE:
        yield from atlas.figures(column, with_sd=column == "vs30_mps")
    counts = {vintage.name: _classes(vintage) for vintage in fitted}
    caption = f"Stations by site class ({_CODES[result.survey.profiles.site_classes]})."
    yield from side_by_side(caption, "Class", counts, blank="0")
    notes = {
        vintage.name: {note: f"{n:,}" for note, n in count.items() if n}
        for vintage, count in zip(fitted, clauses(fitted, "vs30_note"), strict=True)
    }
    caption = "Stations whose Vs30 rests on an assumption, or is not resolved."
    yield from side_by_side(caption, "Basis", notes, blank="0")


def detection_chapter(result: Result, atlas: Atlas) -> Iterator[Block]:
    """From the first vintage that has the figures: it alone is needed to plan a repeat."""
    first = next((s for s in atlas.scenes if set(DETECTABLE) & set(s.columns)), None)
    if first is None:
        return
    vintage = next(each for each in result.vintages if each.name == first.name)
    shallow_m = vintage.in_force.get("shallow_m") or result.survey.change.shallow_m
    depth = depth_in_words(shallow_m) if shallow_m else "shallow_m"
    typical = [
        f"{number(float(np.nanmedian(first.values(column))), digits=2)} ms {side} {depth}"
        for column, side in zip(DETECTABLE, ("above", "below"), strict=True)
        if column in first.columns
    ]
    yield (
        f"A repeat of {first.name}, with like shots and noise, would find these changes of the lag "
        f"four times in five. At a typical station they are {' and '.join(typical)}."
    )
    alone = Atlas([first], atlas.view)
    panels = [alone.panel(first, column, 2) for column in DETECTABLE if column in first.columns]
    yield Figure(panels, "The smallest change of the lag that a repeat survey would detect.")


def _section(vintage: VintageResult, cache: Cache) -> Iterator[Figure]:
    stations, profiles = vintage.stations, vintage.profiles
    if profiles is None or len(line := middle_line(stations)) < 2:
        return
    section = VsSection.of(Transect.of(line, stations), stations, profiles)
    if np.isfinite(section.vs).any():
        yield Figure(
            [kept(VsPicture.of(vintage.name, section, stations), cache)],
            "Vs along the receiver line through the middle of the survey (red on the little map). "
            "Dark lines are the fitted boundaries; bars span two standard deviations each way. "
            "Open marks are doubtful stations, and crosses those with no profile. Lags are better "
            "known than depths and velocities, which trade off against each other.",
            1,
        )


def _classes(vintage: VintageResult) -> dict[str, str]:
    names = texts(vintage.stations, "site_class")
    is_unsure = numbers(vintage.stations, "site_class_probability") < SURE_CLASS
    cells = {}
    for name in sorted(set(names) - {""}):
        unsure = int((is_unsure & (names == name)).sum())
        doubt = f" ({unsure:,} under {SURE_CLASS:.0%} sure)" * bool(unsure)
        cells[name] = f"{(names == name).sum():,}{doubt}"
    if cells and (missing := int((names == "").sum())):
        cells["None"] = f"{missing:,}"
    return cells
