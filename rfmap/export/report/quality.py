"""The chapters that say how far to trust the rest: the data, and the kriging."""

from collections import Counter
from collections.abc import Callable, Iterator

import pandas as pd
from geopandas import GeoDataFrame

from rfmap.catalogue import quantity, statuses
from rfmap.export.figures import charts
from rfmap.export.figures.scenes import numbers
from rfmap.export.figures.svg import PAGE_WIDTH
from rfmap.export.figures.wording import UNKNOWN, number, percent, plus_minus, with_unit
from rfmap.export.report.atlas import Atlas
from rfmap.export.report.blocks import MOST_ROWS, Block, Bullets, Figure, Table, rest_in
from rfmap.results import Result, VintageResult


def quality_chapter(result: Result) -> Iterator[Block]:
    """Counts of stations and records, what was left out or mended, and the run's warnings."""
    if warnings := list(dict.fromkeys(result.warnings)):
        title = f"The run gave these warnings.{rest_in(len(warnings), 'run.json')}"
        yield Bullets(title, warnings[:MOST_ROWS])
    vintages = result.vintages
    yield _by_vintage("Stations and records.", "", [_summary(v) for v in vintages], vintages)
    for caption, heading, count in _TALLIES:
        counts = [{name: f"{n:,}" for name, n in count(v).items() if n} for v in vintages]
        if any(counts):
            yield _by_vintage(caption, heading, counts, vintages, blank="0")
    yield from _stations_to_check(result)


def kriging_chapter(atlas: Atlas) -> Iterator[Block]:
    """Cross-validation of every surface, and the variograms."""
    kriged = [(scene.name, s) for scene in atlas.scenes for s in scene.surfaces.values()]
    checks, models, panels = [], [], []
    for name, surface in kriged:
        known = quantity(surface.column)
        if found := surface.validation:
            loo, blocked = (number(v, digits=2) for v in (found.loo_rmse, found.blocked_rmse))
            one = with_unit(loo, known.unit), percent(found.loo_coverage)
            block = with_unit(blocked, known.unit), percent(found.blocked_coverage)
            checks.append((known.label, name, *one, *block))
        if fit := surface.variogram:
            models.append((known.label, name, fit.description.replace(",", ", ")))
            if surface.column in ("lag_ms", "d_lag_ms") or len(kriged) <= 9:
                title = f"{known.label}, {name}"
                panels.append(charts.variogram(title, fit, known.unit, PAGE_WIDTH / 3))
    if checks:
        header = (
            "Quantity",
            "Of",
            "Error, one out",
            "Inside 95%",
            "Error, block out",
            "Inside 95%",
        )
        yield Table(
            "Cross-validation: the rms error at stations left out of the kriging, one at a time "
            "and in blocks, and the share inside their 95% interval. Near 95%, the mapped "
            "uncertainty is honest; well below, it is too small.",
            header,
            checks,
            words=2,
        )
    if panels:
        caption = "Variograms: pairs of stations (dots, larger where many) and the model (line)."
        yield Figure(panels, caption, 3)
    if models:
        yield Table("Variogram models; ranges in metres.", ("Quantity", "Of", "Model"), models, 3)


def _summary(vintage: VintageResult) -> dict[str, str]:
    stations = vintage.stations
    status = stations["status"]
    rows = {"Stations": f"{len(stations):,}"}
    for name, look in statuses().items():
        rows[f"{look.label} ({name})"] = f"{(status == name).sum():,}"
    sd = pd.Series(numbers(stations, "lag_sd_ms")[status == "ok"])
    rows["Median uncertainty of a lag (ms)"] = number(sd.median(), digits=2)
    if vintage.geometry is not None:
        rows["Shots"] = f"{len(vintage.geometry.shots):,}"
        rows["Records read"] = f"{vintage.n_records:,}"
        if vintage.first_breaks is not None:
            rows["First breaks accepted"] = f"{len(vintage.first_breaks.time):,}"
        rows["Records in the stacks"] = number(stations["n_records"].sum(), 0)
    if overridden := int((_texts(stations, "override") != "").sum()):
        rows["Stations overridden by the user"] = f"{overridden:,}"
    return rows


def _texts(stations: GeoDataFrame, column: str) -> pd.Series:
    return stations.reindex(columns=[column])[column].fillna("").astype(str)


def _clauses(stations: GeoDataFrame, column: str) -> dict[str, int]:
    """Count the clauses of a text column, those that differ only in their figures as one."""
    texts = _texts(stations, column)
    clauses = texts[texts != ""].str.split("; ").explode()
    kinds = clauses.astype(str).str.replace(r"[-+−]?\d+(?:[.,]\d+)*", "…", regex=True)
    alike = clauses.groupby(kinds.to_numpy()).agg(["first", "nunique", "size"])
    names = alike["first"].where(alike["nunique"] == 1, alike.index)
    return dict(Counter(dict(zip(names, alike["size"], strict=True))).most_common(MOST_ROWS))


_TALLIES: tuple[tuple[str, str, Callable[[VintageResult], dict[str, int]]], ...] = (
    ("Records and traces left out.", "Reason", lambda v: dict(v.rejected)),
    ("Stations by the reason for doubt.", "Reason", lambda v: _clauses(v.stations, "reason")),
    ("Sensors repaired.", "Repair", lambda v: _clauses(v.stations, "repair")),
)


def _by_vintage(
    caption: str,
    heading: str,
    columns: list[dict[str, str]],
    vintages: tuple[VintageResult, ...],
    blank: str = UNKNOWN,
) -> Table:
    names = dict.fromkeys(name for column in columns for name in column)
    rows = [(name, *(column.get(name, blank) for column in columns)) for name in names]
    return Table(caption, (heading, *(vintage.name for vintage in vintages)), rows)


def _stations_to_check(result: Result) -> Iterator[Table]:
    rows: list[tuple[str, ...]] = []
    count = 0
    for vintage in result.vintages:
        stations = vintage.stations.assign(override=_texts(vintage.stations, "override"))
        if (stations["status"] == "no_data").all():
            continue  # the one reason is in the tally above
        odd = stations[(stations["status"] != "ok") | (stations["override"] != "")]
        count += len(odd)
        for _, station in odd.head(MOST_ROWS - len(rows)).iterrows():
            override = station["override"] and f"override: {station['override']}"
            why = "; ".join(filter(None, [station["reason"], override]))
            lag = plus_minus(station["lag_ms"], station["lag_sd_ms"])
            label = statuses()[station["status"]].label
            rows.append((vintage.name, station["station"], label, why, lag))
    if rows:
        caption = "Stations that are doubtful, empty or overridden."
        header = ("Vintage", "Station", "Status", "Reason", "Lag (ms)")
        yield Table(caption + rest_in(count, "the GeoPackage"), header, rows, words=4)
