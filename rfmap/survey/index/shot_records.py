"""Index the records of an active-source survey: from headers to geometry and batches."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.arrays import Bools, Ints
from rfmap.errors import InputError
from rfmap.survey.formats.kinds import Format
from rfmap.survey.formats.listing import Listing, compact, count_skipped, joined
from rfmap.survey.formats.seg2 import scan_seg2
from rfmap.survey.formats.segy.processed import account_for_processing
from rfmap.survey.formats.segy.scan import scan_segy
from rfmap.survey.geometry.positions import locate
from rfmap.survey.geometry.shots import identify_shots
from rfmap.survey.geometry.stations import identify_stations, warn_of_shared_places
from rfmap.survey.index.batches import TraceBatch, offsets_and_azimuths, plan_batches
from rfmap.survey.index.components import (
    FOREIGN,
    UNCODED,
    assign_components,
    warn_of_other_vertical,
    without_killed,
)
from rfmap.survey.index.joining import join_records
from rfmap.survey.records import Geometry, Points, Source
from rfmap.survey.settings import Survey, Vintage
from rfmap.survey.settings.inputs import Headers
from rfmap.survey.skipping import read_each
from rfmap.survey.tables.first_breaks import read_first_breaks

_LOG = logging.getLogger(__name__)
_LARGEST_RESAMPLING = 16


def open_shot_records(
    survey: Survey,
    vintage: Vintage,
    by_component: Mapping[str, list[Path]],
    formats: Mapping[Path, Format],
    sps_files: list[Path],
    files: tuple[Path, ...],
    crs: str | None,
) -> Source:
    """Read every trace header once, and no samples."""
    if vintage.sps and (vintage.stations or vintage.shots):
        raise InputError.at(
            survey.path,
            "give the geometry either as sps or as stations and shots.",
            "Only continuous records can take some of it from each.",
            place=f'vintage "{vintage.name}"',
        )
    skipped: dict[str, int] = {}
    headers = survey.headers.model_copy(update={k: at for k, at in vintage.headers if at})
    listing, by_file = _list_traces(vintage, headers, by_component, formats, skipped)
    components = assign_components(listing, vintage, headers, by_file, skipped)
    listing, slot = _only(listing, components.slot, components.slot != FOREIGN)

    shot_sightings, station_sightings, crs = locate(listing, vintage, sps_files, survey.crs, crs)
    stations, station = identify_stations(station_sightings, shot_sightings.row)
    given = headers.shot is not None or (
        bool(sps_files) and shot_sightings.table.point.isna().all()
    )
    shots, shot = identify_shots(shot_sightings, station.astype(np.int32) * 8 + slot, given=given)
    geometry = _geometry(crs, stations, shots, vintage, components.names)
    listing, slot = _placed(replace(listing, shot=shot, station=station), slot, skipped)
    if (slot == UNCODED).all() and not vintage.component_order:
        warn_of_shared_places(stations, listing.path)

    pair = listing.shot.astype(np.int64) * len(stations) + listing.station
    traces = join_records(listing, pair, slot, vintage, skipped)
    del pair
    warn_of_other_vertical(listing, traces, vintage)
    traces = _in_step(listing, without_killed(listing, traces, skipped), skipped)
    traces = account_for_processing(listing, traces, vintage, skipped)
    batches = _batches(listing, traces, geometry, vintage)
    offsets = np.concatenate([batch.offset for batch in batches])
    return Source(
        geometry=geometry,
        batches=batches,
        files=files,
        offset_quantiles=np.percentile(offsets, np.arange(101)).astype(float),
        has_horizontals=bool((traces[:, 1:] >= 0).any()),
        rotated=bool({"radial", "transverse"} & set(components.names)),
        earthquakes=False,
        skipped=skipped,
        untimed=np.ones(len(stations), bool) if vintage.shot_times == "nominal" else None,
    )


def _list_traces(
    vintage: Vintage,
    headers: Headers,
    by_component: Mapping[str, list[Path]],
    formats: Mapping[Path, Format],
    skipped: dict[str, int],
) -> tuple[Listing, dict[str, Bools]]:
    """All traces, and which are of each component where the files are listed by component."""

    def scan(path: Path) -> list[Listing]:
        if formats[path] is Format.SEG2:
            return [scan_seg2(path, vintage)]
        return list(scan_segy(path, vintage, headers, skipped))

    parts: list[Listing] = []
    owners: list[int] = []
    for owner, paths in enumerate(by_component.values()):
        parts += read_each(paths, scan, skipped)
        owners += [owner] * (len(parts) - len(owners))
    if vintage.vertical_positive is None and len({part.vertical_down for part in parts}) > 1:
        raise InputError.at(
            next(part.path for part in parts if part.vertical_down),
            "bytes 3257-3258 say that upward motion is negative, but not in all of the files.",
            'Say which holds for all in the vintage: vertical_positive = "up" or "down".',
        )
    owner_of = np.repeat(np.array(owners, np.int8), [len(part) for part in parts])
    by_file = {name: owner_of == row for row, name in enumerate(by_component) if name}
    return joined(parts), by_file


def _only(listing: Listing, slot: Ints, keep: Bools) -> tuple[Listing, Ints]:
    if not (keep & (slot >= 0)).any():
        raise InputError.at(
            listing.path,
            "no seismic trace has both a shot and a station position.",
            "Check the headers with 'rfmap inspect', and the geometry files against them.",
        )
    return listing.only(keep), slot[keep]


def _placed(listing: Listing, slot: Ints, skipped: dict[str, int]) -> tuple[Listing, Ints]:
    """The usable traces whose shot and station are both known."""
    placed, used = (listing.shot >= 0) & (listing.station >= 0), slot >= 0
    if lost := int((used & ~placed).sum()):
        count_skipped(skipped, {"no position": lost})
        _LOG.warning(
            f"{listing.path}: {lost:,} of {used.sum():,} traces are left out for want of a shot "
            "or station position."
        )
    return _only(listing, slot, placed & used)


def _in_step(listing: Listing, traces: Ints, skipped: dict[str, int]) -> Ints:
    """Drop the horizontals that start at another time than their vertical."""
    start = listing.start[traces]
    late = (start != start[:, :1]) & (traces >= 0) & (traces[:, :1] >= 0)
    if not late.any():
        return traces
    problem = f"{late.sum():,} horizontal traces have another recording delay than their vertical"
    mend = "If the headers are wrong, set recording_delay_ms in the vintage."
    if 2 * late.sum() >= (traces[:, 1:] >= 0).sum():
        raise InputError.at(listing.path, f"{problem}.", f"{mend} If not, cut them to one start.")
    count_skipped(skipped, {"another recording delay": late.sum()})
    _LOG.warning(f"{listing.path}: {problem}, and are left out. {mend}")
    return np.where(late, -1, traces)


def _geometry(
    crs: str | None,
    stations: pd.DataFrame,
    shots: pd.DataFrame,
    vintage: Vintage,
    components: tuple[str, ...],
) -> Geometry:
    nominal = vintage.inline_azimuth_deg
    if nominal is None:
        nominal = 0.0 if {"north", "east"} & set(components) else np.nan

    def points(table: pd.DataFrame) -> Points:
        numbers = (table[name].to_numpy(float, copy=True) for name in ("x", "y", "elevation"))
        return Points(table.name.to_numpy(str), *numbers)

    return Geometry(
        crs=crs,
        stations=points(stations),
        shots=points(shots),
        shot_depth=shots.depth.fillna(0).to_numpy(float, copy=True),
        inline_azimuth=stations.inline_azimuth_deg.fillna(nominal).to_numpy(float) % 360,
        station_line=stations.line.to_numpy(float, copy=True),
        station_point=stations.point.to_numpy(float, copy=True),
    )


def _batches(
    listing: Listing, traces: Ints, geometry: Geometry, vintage: Vintage
) -> tuple[TraceBatch, ...]:
    lead = np.where(traces[:, 0] >= 0, traces[:, 0], traces.max(axis=1))
    shot, station = listing.shot[lead], listing.station[lead]
    interval = _common_interval(listing)
    longest = max(round(store.samples * store.interval / interval) for store in listing.stores)
    onset = None
    if vintage.first_breaks:
        onset = read_first_breaks(vintage.first_breaks, geometry, shot, station)
    down = _vertical_is_down(listing, vintage)

    def batch(records: Ints) -> TraceBatch:
        rows = traces[records]
        used, store = np.unique(np.where(rows >= 0, listing.store[rows], -1), return_inverse=True)
        offset, azimuth = offsets_and_azimuths(geometry, shot[records], station[records])
        return TraceBatch(
            stores=tuple(listing.stores[row] for row in used if row >= 0),
            store=compact(store.reshape(rows.shape) - (used[0] < 0)),
            address=listing.address[rows],
            interval=interval,
            start=listing.start[lead[records]],
            shot=shot[records],
            station=station[records],
            offset=offset,
            azimuth=azimuth,
            onset=None if onset is None else onset[records],
            vertical_down=down,
        )

    return tuple(map(batch, plan_batches(shot, station, longest)))


def _common_interval(listing: Listing) -> float:
    """The sample interval of most traces. The others are resampled to it."""
    intervals = np.array([store.interval for store in listing.stores])
    traces = pd.Series(np.bincount(listing.store, minlength=len(intervals)))
    common = float(traces.groupby(intervals).sum().idxmax())
    for store in {store.interval: store for store in listing.stores}.values():
        if store.interval == common:
            continue
        problem = f"it is sampled at {store.interval * 1e3:g} ms, and most traces of the vintage "
        problem += f"at {common * 1e3:g} ms."
        if max(store.interval / common, common / store.interval) > _LARGEST_RESAMPLING:
            mend = "Leave it out or, if its headers are wrong, set sample_interval_ms."
            raise InputError.at(store.path, problem, mend)
        _LOG.warning(f"{store.path}: {problem} Traces like these are resampled.")
    return common


def _vertical_is_down(listing: Listing, vintage: Vintage) -> bool:
    if vintage.vertical_positive is None and listing.vertical_down:
        _LOG.warning(
            f"{listing.path}: bytes 3257-3258 say that upward motion is negative, so the vertical "
            'is reversed on reading. If they are wrong, set vertical_positive = "up".'
        )
        return True
    return vintage.vertical_positive == "down"
