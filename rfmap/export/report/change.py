"""The chapter on change: differences, how deep they lie, their zones and the trend."""

from collections.abc import Iterator

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Floats
from rfmap.catalogue import quantity, sd_column
from rfmap.export.figures.history import HistoryPicture
from rfmap.export.figures.lines import central_station, middle_line
from rfmap.export.figures.wording import area, number, plus_minus, texts
from rfmap.export.parts import depth_in_words, parts_of
from rfmap.export.report.atlas import Atlas
from rfmap.export.report.blocks import MOST_ROWS, Block, Figure, Table, kept, rest_in
from rfmap.export.report.places import whereabouts
from rfmap.export.sections.change import ChangeSection
from rfmap.export.sections.pictures import ChangePicture
from rfmap.export.sections.slicing import Transect, VsSection
from rfmap.mapping.products import Change
from rfmap.results import Result
from rfmap.running.cache import Cache
from rfmap.stations import numbers

_FIRST = ("d_lag_ms", "d_lag_deep_ms", "d_lag_shallow_ms")


def change_chapter(result: Result, atlas: Atlas, cache: Cache | None = None) -> Iterator[Block]:
    """Nothing if there is one vintage."""
    changes, trend = atlas.only("change"), atlas.only("trend")
    if not changes.columns:
        return
    yield (
        "Each change is the monitor less the baseline. A lag that falls means that S waves cross "
        "the layer sooner, as when it stiffens or thins, or that P waves cross it later, as when "
        "it drains; a lag that rises means the reverse."
    )
    yield from _parting(result)
    for column in _FIRST:
        yield from changes.figures(column, with_sd=True)
    yield from changes.histograms("d_lag_ms")
    for change in result.changes:
        for part in parts_of(change):
            yield from _zone_tables(change, part.zones, f"{part.name} change ({part.where})")
        yield from _zone_tables(change, change.zones, "change")
    yield from _largest_change(result, cache or Cache(None))
    for scenes in (changes, trend):
        for column in scenes.columns:
            if column not in _FIRST:
                yield from scenes.figures(column, with_sd=True)


def _parting(result: Result) -> Iterator[str]:
    depths = [change.shallow_m for change in result.changes if change.shallow_m is not None]
    if depths:
        words = " or ".join(dict.fromkeys(map(depth_in_words, depths)))
        is_given = result.survey.change.shallow_m is not None
        source = "as the survey file asks" if is_given else "a depth taken from the profiles"
        yield (
            f"The change is parted into shallow and deep at {words}, {source} (shallow_m under "
            "[change]). Each part has its own uncertainty and its own test. The causes named are "
            "those that fit what was measured; the records alone do not choose among them."
        )


def _zone_tables(change: Change, every: GeoDataFrame | None, kind: str) -> Iterator[Table]:
    """Where the zones are and how much the lag changed; then, if that is known, what it means."""
    if every is None or every.empty:
        return
    zones, names = every.head(MOST_ROWS), every["zone"].head(MOST_ROWS).astype(str)
    columns = {
        "Zone": names,
        "Where": [whereabouts(zone, change.stations) for zone in zones.geometry],
        "x, y (m)": [f"{at.x:.0f}, {at.y:.0f}" for at in zones.representative_point()],
        "Area": map(area, zones["area_m2"]),
        "Stations": map("{:,}".format, zones["n_stations"]),
        "Lag change (ms)": _measured(zones, "d_lag_ms"),
        "Largest (ms)": [number(v, 1, signed=True) for v in numbers(zones, "peak_d_lag_ms")],
    }
    if np.isfinite(ratios := numbers(zones, "d_vs_vp_pct")).any():
        columns[quantity("d_vs_vp_pct").title] = [number(v, 1, signed=True) for v in ratios]
    caption = f"Zones of significant {kind}, {change.monitor} less {change.baseline}."
    rows = list(zip(*columns.values(), strict=True))
    yield Table(caption + rest_in(len(every), "the GeoPackage"), list(columns), rows, words=3)
    if (texts(zones, "changed") != "").any():
        told = {quantity(name).title: texts(zones, name) for name in ("changed", "causes")}
        times = {quantity(c).title: _measured(zones, c) for c in ("d_s_time_ms", "d_p_time_ms")}
        rows = list(zip(names, *told.values(), *times.values(), strict=True))
        yield Table("What changed in those zones.", ["Zone", *told, *times], rows, words=3)


def _measured(zones: GeoDataFrame, column: str) -> list[str]:
    pairs = zip(numbers(zones, column), numbers(zones, sd_column(column)), strict=True)
    return [plus_minus(value, sd, signed=True) for value, sd in pairs]


def _largest_change(result: Result, cache: Cache) -> Iterator[Figure]:
    """What lies behind the maps, at the station where the change is greatest: a deep one first."""
    deep = [(c, "d_lag_deep_ms", "significant_deep") for c in result.changes]
    whole = [(c, "d_lag_ms", "significant") for c in result.changes]
    shallow = [(c, "d_lag_shallow_ms", "significant_shallow") for c in result.changes]
    for choices in (deep, whole, shallow):
        change, column, verdict = max(choices, key=lambda each: _sizes(*each).max(initial=0))
        if (sizes := _sizes(change, column, verdict)).any():
            row, label = int(sizes.argmax()), quantity(column).label.lower()
            size = _measured(change.stations.iloc[[row]], column)[0]
            which = f"the station with the largest significant {label}, {size} ms"
            break
    else:
        change, which = result.changes[-1], "the station nearest the middle of the survey"
        row = central_station(change.stations) or 0
    yield from _section(result, change, row, which, cache)
    yield from _history(result, change, row, which, cache)


def _sizes(change: Change, column: str, verdict: str) -> Floats:
    """Zero where the change is not significant, or in doubt: the very largest is often a fault."""
    stations = change.stations
    counts = numbers(stations, verdict) * (stations["status"] == "ok").to_numpy()
    return np.asarray(np.nan_to_num(np.abs(numbers(stations, column)) * counts))


def _section(
    result: Result, change: Change, row: int, which: str, cache: Cache
) -> Iterator[Figure]:
    vintages = {vintage.name: vintage for vintage in result.vintages}
    before, after = vintages[change.baseline], vintages[change.monitor]
    if before.profiles is None or after.profiles is None:
        return
    if len(line := middle_line(change.stations, row)) < 2:
        return
    monitor = VsSection.of(Transect.of(line, after.stations), after.stations, after.profiles)
    section = ChangeSection.of(
        monitor, before.stations, before.profiles, change.stations, change.shallow_m
    )
    if np.isfinite(section.percent).any():
        names = change.baseline, change.monitor
        yield Figure(
            [kept(ChangePicture.of(names, section, change.stations), cache)],
            f"The receiver line through {which}. Top: the change between the two vintages' "
            "profiles, with the baseline's boundaries, and a dashed line between shallow and deep. "
            "It is in full colour where it passes two "
            "standard deviations and the lag changed significantly at that depth. Bottom: the lag "
            "changes, with bars of two standard deviations each way; open marks are doubtful.",
            1,
        )


def _history(
    result: Result, change: Change, row: int, which: str, cache: Cache
) -> Iterator[Figure]:
    tables = {each.monitor: each.stations for each in result.changes}
    station, dates = change.stations["station"].iloc[row], result.survey.change.dates or {}
    vintages = sorted(result.vintages, key=lambda vintage: vintage.name != change.baseline)
    picture = HistoryPicture.of(station, vintages, tables, dates, change.shallow_m)
    parts = []
    if len(picture.visits) > 1:
        parts.append("Its radial receiver functions, each with its Ps lag dashed.")
        if any(visit.fit for visit in picture.visits):
            parts.append("Its Vs profiles, each in the band that holds 68% of the models that fit.")
    if len(tables) > 1:
        parts.append("Its history, with bars of two standard deviations each way.")
    if parts:
        yield Figure([kept(picture, cache)], f"At {which}. {' '.join(parts)}", 1)
