"""The chapter on data quality."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from rfmap.catalogue import statuses
from rfmap.export.figures.wording import UNKNOWN, number, plus_minus, texts
from rfmap.export.report.blocks import MOST_ROWS, Block, Bullets, Table, rest_in, side_by_side
from rfmap.results import Result, VintageResult
from rfmap.stations import numbers, positions

_FIGURE = re.compile(r"[-+−]?\d+(?:[.,]\d+)*")


def quality_chapter(result: Result) -> Iterator[Block]:
    """Counts of stations and records, what was left out or mended, and the run's warnings."""
    if warnings := list(dict.fromkeys(result.warnings)):
        title = f"The run gave these warnings.{rest_in(len(warnings), 'run.json')}"
        yield Bullets(title, warnings[:MOST_ROWS])
    vintages = result.vintages
    summaries = {vintage.name: _summary(vintage) for vintage in vintages}
    yield from side_by_side("Stations and records.", "", summaries, blank=UNKNOWN)
    tallies = (
        ("Records and traces left out.", "Reason", [dict(v.rejected) for v in vintages]),
        ("Stations with no sure lag, by reason.", "Reason", clauses(vintages, "reason")),
        ("Stations whose statics are flagged.", "Reason", clauses(vintages, "statics_reason")),
        ("Sensors repaired.", "Repair", clauses(vintages, "repair")),
    )
    for caption, heading, counts in tallies:
        columns = {
            vintage.name: {name: f"{n:,}" for name, n in count.items() if n}
            for vintage, count in zip(vintages, counts, strict=True)
        }
        yield from side_by_side(caption, heading, columns, blank="0")
    yield from _to_replant(result)
    yield from _stations_to_check(result)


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
    if vintage.traces is not None:
        rows["Records in the stacks"] = number(stations["n_records"].sum(), 0)
    if overridden := int((texts(stations, "override") != "").sum()):
        rows["Stations overridden by the user"] = f"{overridden:,}"
    return rows


def clauses(vintages: Sequence[VintageResult], column: str) -> list[dict[str, int]]:
    """Count the clauses of a text column, those that differ only in their figures as one."""
    said = [Counter("; ".join(texts(v.stations, column)).split("; ")) for v in vintages]
    kinds: defaultdict[str, list[str]] = defaultdict(list)
    for clause in filter(None, sum(said, Counter())):
        kinds[_FIGURE.sub("…", clause)].append(clause)
    counts = [
        Counter(
            {
                kind if len(alike) > 1 else alike[0]: sum(count[clause] for clause in alike)
                for kind, alike in kinds.items()
            }
        )
        for count in said
    ]
    return [dict(count.most_common(MOST_ROWS)) for count in counts]


def _to_replant(result: Result) -> Iterator[Table]:
    for vintage in result.vintages:
        listed = vintage.stations[texts(vintage.stations, "replant") != ""]
        shown = listed.head(MOST_ROWS)
        tilts = map(plus_minus, numbers(shown, "tilt_deg"), numbers(shown, "tilt_sd_deg"))
        places = (f"{x:.0f}, {y:.0f}" for x, y in positions(shown))
        if len(listed):
            rows = list(zip(shown["station"], places, shown["replant"], tilts, strict=True))
            caption = f"Sensors of {vintage.name} that need replanting."
            header = ("Station", "x, y (m)", "Why", "Tilt (°)")
            yield Table(caption + rest_in(len(listed), "the GeoPackage"), header, rows, words=3)


def _stations_to_check(result: Result) -> Iterator[Table]:
    rows: list[tuple[str, ...]] = []
    count = 0
    for vintage in result.vintages:
        stations = vintage.stations.assign(override=texts(vintage.stations, "override"))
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
