"""Vs30, and the site classes of building codes."""

from typing import Literal

import numpy as np
from scipy.special import ndtr

from rfmap.arrays import Floats, Texts
from rfmap.estimates import Estimate
from rfmap.profiles.model import Layers

SITE_DEPTH = 30.0

_CLASSES = {
    "nehrp": ("EDCBA", [180.0, 360.0, 760.0, 1500.0]),
    "eurocode8": ("DCBA", [180.0, 360.0, 800.0]),
}
"""The letters from soft to hard, and the Vs30 between them."""
_TYPE_E_DEPTHS, _TYPE_E_SOIL, _TYPE_E_ROCK = (5.0, 20.0), 360.0, 800.0
"""EN 1998-1, table 3.1: type E is 5 to 20 m of type C or D ground on rock."""
_GRADIENT = 0.2
"""Within a unit, Vs grows about as this power of the depth, or not at all."""


def unseen_gradient(ground: Layers) -> Floats:
    """The relative error of Vs30 from a layer that reaches far below 30 m, and has one velocity."""
    within = ground.above(SITE_DEPTH)
    share = within / ground.vs / ground.s_time_above(SITE_DEPTH)[:, None]
    deeper = np.log(np.maximum(ground.thickness, 1e-9) / np.maximum(within, 1e-9))
    return np.asarray(_GRADIENT * (share * deeper).sum(axis=1))


def site_classes(
    vs30: Estimate, thickness: Floats, vs: Floats, code: Literal["nehrp", "eurocode8"]
) -> tuple[Texts, Floats]:
    """The class, empty with no Vs30, and the probability that Vs30 lies within its bounds.

    ``thickness`` and ``vs`` are (stations, rows), with a thickness of 0 for the half-space.

    >>> site_classes(Estimate.of(360.1, 20), np.zeros((1, 1)), np.full((1, 1), 360.1), "nehrp")[0]
    array(['C'], dtype='<U1')
    """
    letters, bounds = _CLASSES[code]
    index = np.searchsorted(bounds, np.nan_to_num(vs30.value))
    edges = np.log([1e-9, *bounds, 1e9])
    low, high = ((edges[index + k] - np.log(vs30.value)) * vs30.value / vs30.sd for k in (0, 1))
    letter, chance = np.array(list(letters))[index], ndtr(high) - ndtr(low)
    if code == "eurocode8":
        soil = thickness * ((vs > _TYPE_E_ROCK).cumsum(axis=1) == 0)
        depth, time = soil.sum(axis=1), (soil / np.maximum(vs, 1)).sum(axis=1)
        thin = (depth >= _TYPE_E_DEPTHS[0]) & (depth <= _TYPE_E_DEPTHS[1])
        type_e = thin & (vs > _TYPE_E_ROCK).any(axis=1) & (depth < _TYPE_E_SOIL * time)
        # The depth is known about as well as Vs30 is.
        ends = (
            np.log(end / np.maximum(depth, 1e-9)) * vs30.value / vs30.sd for end in _TYPE_E_DEPTHS
        )
        letter, chance = (
            np.where(type_e, "E", letter),
            np.where(type_e, np.diff(ndtr(list(ends)), axis=0)[0], chance),
        )
    return np.where(np.isnan(vs30.value), "", letter), chance
