"""`rfmap.read_records`."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy

from rfmap.api._arguments import PathName
from rfmap.api.read_survey import as_survey
from rfmap.arrays import Ints, take_rows
from rfmap.errors import InputError, LimitError
from rfmap.results.choosing import choose, choose_several
from rfmap.results.record_set import RecordSet
from rfmap.running.cache import Cache
from rfmap.stages.records import index_vintage
from rfmap.stations import from_si
from rfmap.survey.records import Geometry, Records, Source
from rfmap.survey.settings import Survey
from rfmap.units import ms

MOST_BYTES = 4e9
"""Of samples in memory. A larger survey is for `run`, which holds one batch at a time."""


def read_records(
    survey: Survey | PathName,
    vintage: str | None = None,
    *,
    stations: str | Iterable[str] | None = None,
) -> RecordSet:
    """Read a vintage's records into memory, whatever their format, with their geometry.

    Parameters
    ----------
    survey
        A `Survey`, or its file.
    vintage
        Its name. Default: the first.
    stations
        Keep only these. Default: all, up to 4 GB of samples.

    Examples
    --------
    >>> import rfmap
    >>> survey = rfmap.sample_survey("small", "demo")
    >>> rfmap.read_records(survey, "2021", stations="103003")  # doctest: +ELLIPSIS
    <RecordSet: ... records on 1 station, 300 samples at 2 ms>
    """
    survey = as_survey(survey)
    names = [own.name for own in survey.vintage]
    chosen = survey.vintage[0 if vintage is None else choose("vintage", vintage, names)]
    if chosen.table:
        raise InputError(f"Vintage {chosen.name} is a table of lags.\nChoose one with records.")
    source = index_vintage(Cache(None), survey, chosen, None)[1]
    points = source.geometry.stations
    every = np.arange(len(points))
    rows = every if stations is None else choose_several("station", stations, points.name.tolist())
    parts = _read(source, rows)
    samples = np.zeros((sum(map(len, parts)), 3, max(p.samples.shape[-1] for p in parts)), "f4")
    for part, end in zip(parts, np.cumsum([len(part) for part in parts]), strict=True):
        samples[end - len(part) : end, :, : part.samples.shape[-1]] = part.samples
    table = pd.concat([_table(part, source.geometry) for part in parts], ignore_index=True)
    places = GeoDataFrame(
        {"station": points.name[rows], "elevation_m": points.elevation[rows]},
        geometry=points_from_xy(*points.xy[rows].T),
        crs=source.geometry.crs,
    )
    interval = ms(parts[0].interval)
    return RecordSet(samples, interval, table, places, source.earthquakes, source.rotated)


def _read(source: Source, stations: Ints) -> list[Records]:
    wanted = [np.isin(batch.station, stations) for batch in source.batches]
    count, parts = sum(own.sum() for own in wanted), []
    if not count:
        raise InputError("These stations have no records.\nChoose others.")
    for batch, own in zip(source.batches, wanted, strict=True):
        if own.any():
            parts.append(take_rows(batch.read(), own))
            if (size := count * parts[-1].samples[0].nbytes) > MOST_BYTES:
                raise LimitError(
                    f"{count:,} records would take {size / 1e9:.0f} GB of memory.\n"
                    "Name some stations, or use rfmap.run."
                )
    return parts


def _table(records: Records, geometry: Geometry) -> pd.DataFrame:
    columns = {
        "station": geometry.stations.name[records.station],
        "shot": geometry.shots.name[records.shot],
        "offset_m": records.offset,
        "azimuth_deg": records.azimuth,
        "inline_azimuth_deg": geometry.inline_azimuth[records.station],
        **from_si(start_ms=records.start, onset_ms=records.onset, slowness_spkm=records.slowness),
    }
    return pd.DataFrame(columns)
