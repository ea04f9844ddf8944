"""Offer records in memory to the stages, as a reader offers those of files."""

from dataclasses import dataclass

import numpy as np
from geopandas import GeoDataFrame

from rfmap.api._points import as_points
from rfmap.arrays import Floats, Ints, Texts, take_rows
from rfmap.errors import InputError
from rfmap.results.record_set import RecordSet
from rfmap.stations import in_si, numbers, positions
from rfmap.survey.defects import find_defects
from rfmap.survey.index.batches import plan_batches
from rfmap.survey.names import match_names, some
from rfmap.survey.paths import natural_key
from rfmap.survey.records import Defect, Geometry, Points, Records, Source
from rfmap.units import seconds

_APART = 1e8
"""Metres between stations of unknown position: no gradient reaches from one to the next."""
_SAME_SHOT = 0.1
"""Metres. Offsets and azimuths that lead back to one such cell are of one shot."""


@dataclass(frozen=True)
class _Batch:
    everything: Records
    rows: Ints

    @property
    def shot(self) -> Ints:
        return self.everything.shot[self.rows]

    @property
    def station(self) -> Ints:
        return self.everything.station[self.rows]

    def __len__(self) -> int:
        return len(self.rows)

    def read(self, until: float | None = None) -> Records:
        records = take_rows(self.everything, self.rows)
        records.samples[records.defect != Defect.NONE] = 0
        return records


def far_apart(count: int) -> Floats:
    """(count, 2): where stations are put whose positions are not known."""
    return np.column_stack([_APART * np.arange(count), np.zeros(count)])


def as_source(records: RecordSet) -> Source:
    """Stations are in the natural order of their names."""
    table, samples = records.table, np.asarray(records.samples, np.float32)
    names = np.array(sorted(table["station"].unique(), key=natural_key), str)
    station = table["station"].map({name: row for row, name in enumerate(names)}).to_numpy(int)
    offset, azimuth = numbers(table, "offset_m"), np.nan_to_num(numbers(table, "azimuth_deg")) % 360
    points, crs = _stations(names, records.positions)
    shots, shot = _shots(points, station, offset, azimuth, records.earthquakes)
    nominal = table["inline_azimuth_deg"].groupby(station).first().to_numpy(float)
    defect = find_defects(samples.reshape(-1, samples.shape[-1])).reshape(-1, 3)
    everything = Records(
        samples=samples,
        defect=defect,
        interval=seconds(records.interval_ms),
        start=in_si(table, "start_ms"),
        shot=shot,
        station=station,
        offset=offset,
        azimuth=azimuth,
        onset=in_si(table, "onset_ms"),
        slowness=in_si(table, "slowness_spkm"),
    )
    for part, problem in ((defect[:, :1], "vertical"), (defect[:, 1:], "horizontal")):
        if (part != Defect.NONE).all():
            raise InputError(
                f"samples: every {problem} trace is missing, constant, clipped or holds NaN.\n"
                "A receiver function needs a vertical and the horizontals."
            )
    known = offset[np.isfinite(offset)]
    # With no shots in common, only a station's own records can guide each other's first breaks.
    gather = shot if len(shots) < len(shot) else station
    return Source(
        geometry=Geometry(crs, points, shots, np.zeros(len(shots)), nominal),
        batches=[
            _Batch(everything, rows) for rows in plan_batches(gather, station, samples.shape[-1])
        ],
        files=(),
        offset_quantiles=np.percentile(known if len(known) else [np.nan], np.arange(101)),
        has_horizontals=True,
        rotated=records.rotated,
        earthquakes=records.earthquakes,
        skipped={},
    )


def _stations(names: Texts, table: object) -> tuple[Points, str | None]:
    if table is None:
        x, y = far_apart(len(names)).T
        return Points(names, x, y, np.full(len(names), np.nan)), None
    places: GeoDataFrame = as_points("positions", table).drop_duplicates(["station", "geometry"])
    if ((rows := match_names(names, places["station"], file="positions")) < 0).any():
        raise InputError(
            f"positions: it has no row for the stations {some(names[rows < 0])}.\n"
            "Give every station a row, with its name in the column station."
        )
    xy, elevation = positions(places)[rows], numbers(places, "elevation_m")[rows]
    return Points(names, xy[:, 0], xy[:, 1], elevation), places.crs and places.crs.srs


def _shots(
    stations: Points, station: Ints, offset: Floats, azimuth: Floats, earthquakes: bool
) -> tuple[Points, Ints]:
    """Where the records came from, and the shot of each. Earthquakes lie off the map."""
    if earthquakes:
        nowhere = np.full(len(station), np.nan)
        shot = np.arange(len(station))
        return Points(shot.astype(str), nowhere, nowhere, nowhere), shot
    way = np.column_stack([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    xy = stations.xy[station] - offset[:, None] * way
    # Cells are laid from the first shot, so that round coordinates do not fall on their edges.
    cell = np.rint((xy - xy[0]) / _SAME_SHOT)
    _, first, shot = np.unique(cell, axis=0, return_index=True, return_inverse=True)
    names = np.arange(len(first)).astype(str)
    return Points(names, xy[first, 0], xy[first, 1], np.full(len(first), np.nan)), shot.ravel()
