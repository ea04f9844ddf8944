"""The evidence for a map: errors at stations left out, and the variogram beside the data."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.spatial.distance import pdist

from rfmap.arrays import Floats, Ints
from rfmap.mapping.products import Validation, VariogramFit
from rfmap.mapping.samples import Samples, compact_blocks
from rfmap.mapping.variogram import Variogram

_MOST_TESTED = 2000
_MOST_PAIRED = 600
_BINS = 15


class Testable(Protocol):
    """A solver that can krige its stations from one another."""

    samples: Samples

    def leave_out(self, blocks: list[Ints]) -> tuple[Floats, Floats]:
        """Misfits and their variances at the stations of each block, kriged from the others."""


def cross_validate(
    solver: Testable, as_mapped: Callable[[Ints, Floats, Floats], Samples], peaks: Samples
) -> Validation:
    """Krige each station from the others, and then each block of stations from those outside it.

    A block is a sixteenth of the stations, up to 64. The interval allows for the station's own
    error. A large survey is judged on an even sample. ``as_mapped`` turns the solver's misfits and
    variances at some rows into the map's. ``peaks`` holds those of the stations drawn on top.
    """
    xy = solver.samples.xy
    blocks = compact_blocks(xy, int(np.clip(len(xy) // 16, 2 if len(xy) > 8 else 1, 64)))
    blocks = sorted(blocks[:: -(-len(xy) // _MOST_TESTED)], key=len)
    rows = np.concatenate(blocks)
    weights = np.append(np.full(len(rows), len(xy) / len(rows)), np.ones(len(peaks)))

    def errors(groups: list[Ints]) -> tuple[float, float]:
        misfits = as_mapped(rows, *solver.leave_out(groups))
        square = np.append(misfits.value, peaks.value) ** 2
        held = square <= 1.96**2 * np.append(misfits.error, peaks.error)
        mean_square, coverage = np.average([square, held], axis=1, weights=weights)
        return float(np.sqrt(mean_square)), float(coverage)

    return Validation(*errors(list(rows[:, None])), *errors(blocks))


def compare_with_pairs(residuals: Samples, variogram: Variogram) -> VariogramFit:
    """Binned semivariances, net of the stations' errors, and the model's curve through them.

    Distances across the azimuth are stretched by the anisotropy, so that one curve serves.
    """
    count = min(len(residuals), _MOST_PAIRED)
    some = residuals[np.random.default_rng(0).choice(len(residuals), count, replace=False)]
    distance = pdist(variogram.reduced(some.xy)) * variogram.range
    first, second = np.triu_indices(count, 1)
    error = variogram.independent * (some.error[first] + some.error[second])
    half_square = ((some.value[first] - some.value[second]) ** 2 - error) / 2
    reach = max(distance.max() / 2, 1.01 * distance.min())
    bins = (distance * (_BINS / reach)).astype(int)
    pairs = np.bincount(bins)[:_BINS]
    filled = np.flatnonzero(pairs)
    curve_distance = np.linspace(0, reach, 101)
    return VariogramFit(
        description=str(variogram),
        distance=np.bincount(bins, distance)[filled] / pairs[filled],
        semivariance=np.maximum(np.bincount(bins, half_square)[filled] / pairs[filled], 0),
        pairs=pairs[filled].astype(float),
        curve_distance=curve_distance,
        curve=variogram.semivariance(curve_distance),
    )
