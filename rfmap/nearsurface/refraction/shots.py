"""Tie the shots to the ground that the stations measure."""

import numpy as np

from rfmap.arrays import Bools, Floats
from rfmap.estimates import robust_sd, spacing
from rfmap.survey.records import Geometry


def at_shots(geometry: Geometry, values: Floats) -> tuple[Floats, Bools]:
    """Station values at each shot, by inverse distance, and whether stations stand close to it."""
    from scipy.spatial import KDTree

    stations, shots = geometry.stations.xy, geometry.shots.xy
    known = np.isfinite(values) & np.isfinite(stations).all(axis=1)
    placed = np.isfinite(shots).all(axis=1)
    found, close = np.full(len(shots), np.nan), np.zeros(len(shots), bool)
    if known.any():
        tree = KDTree(stations[known])
        distance, row = tree.query(shots[placed], k=range(1, min(4, known.sum()) + 1))
        weight = 1 / (distance**2 + 1e-6)
        found[placed] = (weight * values[known][row]).sum(axis=1) / weight.sum(axis=1)
        close[placed] = distance[:, 0] <= 3 * spacing(tree.data, lone=np.inf)
    return found, close


def station_share(
    both_ends: Floats, ground: Floats, close: Bools, skipped: Floats
) -> tuple[float, float]:
    """The part of the intercept time that is the stations', and its standard deviation.

    Times cannot tell. But a shot stands on the same ground as the stations round it, so its delay
    is theirs less what its depth skips: both_ends − c = max(ground + c − skipped, 0).
    """
    each = np.minimum((both_ends - ground + skipped) / 2, both_ends)
    known = np.isfinite(each)
    if not known.any():
        return np.nan, np.nan
    if not (known & close).any():
        share = float(np.median(each[known]))
        return share, abs(share) / 2
    each = each[known & close]
    share = float(np.median(each))
    return share, robust_sd(each - share) / len(each) ** 0.5
