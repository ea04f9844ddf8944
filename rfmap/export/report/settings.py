"""What the survey is, and the settings that the run went by."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from rfmap.export.figures.wording import UNKNOWN, listed
from rfmap.export.report.blocks import Block, Table, side_by_side
from rfmap.results import Result
from rfmap.survey.names import counted, some

_MOST_ITEMS = 8


def survey_facts(result: Result) -> list[str]:
    """For the line under the title."""
    names = [vintage.name for vintage in result.vintages]
    counts = sorted({len(vintage.stations) for vintage in result.vintages})
    crs = result.vintages[0].stations.crs
    code = crs and crs.to_authority(min_confidence=100)
    return [
        f"Vintage{'s' * (len(names) > 1)} {listed(names)}",
        f"{counts[0]:,} to " * (len(counts) > 1) + counted(counts[-1], "station"),
        crs.name + (f" ({':'.join(code)})" if code else "") if crs else "Local coordinates",
    ]


def settings_chapter(result: Result) -> Iterator[Block]:
    """Settings given or left at their defaults, then those of each vintage."""
    survey, folder = result.survey, result.survey.path.parent
    shared = dict(_flat(survey.model_dump(exclude={"vintage", "name", "format_version"}), folder))
    if grid := result.grid:
        shared["map.cell_m"] = f"{grid.cell:g} ({grid.columns} × {grid.rows} cells)"
    caption = f"Settings from {survey.path.name}, with the defaults that hold where it is silent."
    yield Table(caption, ("Setting", "Value"), list(shared.items()), words=2)

    given = {vintage.name: vintage.model_dump(exclude={"name"}) for vintage in survey.vintage}
    columns = {
        vintage.name: dict(_flat({**given.get(vintage.name, {}), **vintage.in_force}, folder))
        for vintage in result.vintages
    }
    caption = "Each vintage's inputs, and what was found from its data. The rest is in run.json."
    yield from side_by_side(caption, "Setting", columns, blank=UNKNOWN, words=len(columns) + 1)


def _flat(settings: Mapping[str, object], folder: Path, at: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, folder, f"{at}{key}.")
        elif text := _text(value, folder):
            yield f"{at}{key}", text


def _text(value: object, folder: Path) -> str:
    """A path is given from the survey file, so that a client is not shown the author's disk."""
    match value:
        case None:
            return ""
        case np.ndarray() | np.generic():
            return _text(value.tolist(), folder)
        case bool():
            return str(value).lower()
        case float():
            return f"{float(f'{value:.5g}'):.12g}"
        case Path():
            with suppress(ValueError):  # on another Windows drive
                return Path(os.path.relpath(value, folder)).as_posix()
            return value.name
        case list() | tuple():
            parts = [_text(part, folder) for part in value]
            is_nested = bool(value) and isinstance(value[0], list | tuple)
            return some([f"[{part}]" for part in parts] if is_nested else parts, _MOST_ITEMS)
    return str(value)
