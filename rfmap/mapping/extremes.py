"""Tell real local extremes from spikes, and draw either apart from the ground round it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rfmap.arrays import Bools, Floats
from rfmap.estimates import SAME_PLACE, robust_sd
from rfmap.mapping.samples import Samples

_NEAR, _RING = 8, 24
"""An extreme's flank would show among its nearest stations, against the ring of the next ones."""
_FLANK_SDS = 4.0
"""Noise lifts one of eight stations so far about once in a hundred times."""
_LEAST_FLANK = 0.05
"""Of the extreme's height. A neighbour that is off by less is off for reasons of its own."""
_FELLOW = 0.5
"""Of the extreme's height. A neighbour that is off by so much is in the same feature."""
_LARGE_ERROR = 3.0
"""Times the survey's usual sd. A station so unsure of itself cannot vouch for an extreme."""
_STATIONS_PER_TERM = 3
_SIDES = 4
"""A peak reaches as far as its nearest stations, one to each side, are on average."""
_TAIL, _TAIL_REACHES = 0.2, 4
"""A peak may run on where no station stands, so its error does: a bell of this share of it."""


def with_flanks(samples: Samples, extreme: Bools) -> Bools:
    """The extremes with neighbours that leave the ground in the same direction, and those too."""
    flanked = np.zeros(len(samples), bool)
    if not extreme.any():
        return flanked
    count = min(1 + _NEAR + _RING, len(samples))
    near = min(_NEAR, count // 3)
    for row, found in zip(
        np.flatnonzero(extreme),
        KDTree(samples.xy).query(samples.xy[extreme], k=count)[1],
        strict=True,
    ):
        rows = np.append(row, found[found != row])
        in_ring = (np.arange(len(rows)) > near) & ~extreme[rows]
        departure, scatter = _departures(samples[rows], in_ring)
        flank = np.sign(departure[0]) * departure[1 : near + 1]
        noise = np.maximum(scatter, np.sqrt(samples.error[rows[1 : near + 1]]))
        clear = flank > _FLANK_SDS * noise
        if (flank[clear] > _LEAST_FLANK * abs(departure[0])).any():
            flanked[[row, *rows[1 : near + 1][clear]]] = True
    return flanked


def in_narrow_features(samples: Samples, extreme: Bools) -> Bools:
    """The extremes that a neighbour nearly equals, as at the end of a channel one station wide.

    `with_flanks` misses those, since the channel runs on through the ring that it fits.
    """
    found = np.zeros(len(samples), bool)
    count = min(1 + _NEAR + _RING, len(samples))
    near, rows = min(_NEAR, count // 3), np.flatnonzero(extreme)
    if not len(rows):
        return found
    for row, around in zip(
        rows, KDTree(samples.xy).query(samples.xy[rows], k=count)[1], strict=True
    ):
        beside, ring = np.split(around[around != row], [near])
        level = np.median(samples.value[ring])
        height, scatter = samples.value[row] - level, robust_sd(samples.value[ring] - level)
        noise = np.maximum(scatter, np.sqrt(samples.error[beside]))
        least = np.maximum(_FLANK_SDS * noise, _FELLOW * abs(height))
        found[row] = (np.sign(height) * (samples.value[beside] - level) > least).any()
    return found


def _departures(around: Samples, in_ring: Bools) -> tuple[Floats, float]:
    """Values less the quadric, plane or level that the ring can fix, and the ring's scatter."""
    offsets = around.xy - around.xy[0]
    x, y = offsets.T / max(np.abs(offsets).max(), SAME_PLACE)
    ring = np.count_nonzero(in_ring)
    count = next((terms for terms in (6, 3) if ring >= _STATIONS_PER_TERM * terms), 1)
    terms = np.column_stack([np.ones(len(x)), x, y, x * x, x * y, y * y])[:, :count]
    fitted, _, rank, _ = np.linalg.lstsq(terms[in_ring], around.value[in_ring], rcond=0.01)
    departure = around.value - terms @ fitted
    return departure, float(np.sqrt(np.sum(departure[in_ring] ** 2) / max(ring - rank, 1)))


def is_well_measured(sd: Floats) -> Bools:
    """The stations that state an error, and one that is not large for their survey.

    >>> is_well_measured(np.array([0.2, 0.3, 0.2, 5, np.nan])).tolist()
    [True, True, True, False, False]
    """
    stated = sd > 0
    if not stated.any():
        return stated
    well: Bools = stated & (sd <= _LARGE_ERROR * np.median(sd[stated]))
    return well


@dataclass(frozen=True)
class KeptExtremes:
    """Stations that stand above or below the kriged ground, each by its ``height``.

    Kriged with the rest, a peak would either blur the whole map or make it ring. Its width is
    unknown, so on its flank the ground may be at either level: a share b of the height h goes
    with the variance b (1 − b) h². The share falls to 0 at every other station.
    """

    heights: Samples
    others: Floats
    """The positions of the kriged stations."""

    def at(self, targets: Floats) -> tuple[Floats, Floats]:
        """What the peaks add to the map, and to its variance."""
        added, doubt = np.zeros((2, len(targets)))
        if not len(peaks := self.heights):
            return added, doubt
        stations = KDTree(np.vstack([self.others, peaks.xy]))
        reach = stations.query(peaks.xy, k=range(2, 2 + _SIDES))[0].mean(axis=1)
        distance, row = KDTree(peaks.xy).query(targets, k=range(1, min(_SIDES, len(peaks)) + 1))
        near = (distance < _TAIL_REACHES * reach[row]).any(axis=1)
        distance, row = distance[near], row[near]
        first, second = stations.query(targets[near], k=2)[0].T
        to_another = np.where(distance <= first[:, None], second[:, None], first[:, None])
        out, way = (
            distance / (reach[row] + SAME_PLACE),
            distance / (distance + to_another + SAME_PLACE),
        )
        share, height = np.maximum(1 - np.maximum(out, way) ** 2, 0) ** 2, peaks.value[row]
        tail = _TAIL * np.minimum(out, 1) * np.exp(-(out**2) / 2) * (1 - way**2)
        variance = (share * (1 - share) + tail**2) * height**2 + share**2 * peaks.error[row]
        added[near] = np.vecdot(share, height) / np.maximum(share.sum(axis=1), 1)
        doubt[near] = variance.max(axis=1)
        return added, doubt
