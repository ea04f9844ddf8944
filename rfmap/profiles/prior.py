"""What is believed of ground and sensors before a record is seen: wide Gaussians in logarithms."""

import math
from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats
from rfmap.profiles import model
from rfmap.profiles.model import DENSITY, PROPERTIES, QUALITY, SPLIT, THICKNESS, VP, VS
from rfmap.profiles.objective import DAMPING, GAIN, RESONANCE, SLOWNESS, TILT

USUAL_VS = (0.3, THICKNESS, math.log(150))
"""Thick layers are stiffer: about 200 m/s at 3 m, 400 at 30 m and 1,600 at 3 km."""
_LAYER_RULES = {
    VS: (USUAL_VS, 0.65),
    VP: (model.USUAL_VP, 0.5),
    QUALITY: (model.USUAL_QUALITY, 0.6),
    DENSITY: (model.USUAL_DENSITY, 0.06),
}
"""For each property, its usual value and the sd of its logarithm."""
ICE = {VP: (3820, 0.02), VS: (1890, 0.05), QUALITY: (150, 0.8), DENSITY: (917, 0.01)}
_FIRN = {VP: (2500, 0.25), VS: (1300, 0.25), QUALITY: (60, 0.8), DENSITY: (650, 0.15)}
"""Ice is as fast as sandstone at a third of its density, so no rule for ground covers it. The
lowest third of an ice sheet can be a quarter slower to S waves."""
_ODDS_OF_ICE = 0.01
_USUAL_LAYERS, _ODDS_OF_A_LAYER = 3, 3.0
"""An earthquake's band spans soil, sediment and weathered rock, so each layer up to that many makes
a model this much likelier. A few weak records would else take them all for one."""
_SPLIT_SD = 0.08
_SHARED_QUALITY_SD = 0.6
"""The layers of one site are lossy, or not, together."""
_SCALE_SD = 1.5
"""Of the logarithm of a layer's S time about the middle of what the band can see."""
_SHOT_SENSOR = {GAIN: (0.0, 0.07), TILT: (0.0, 0.03), SLOWNESS: (-0.015, 0.02)}
"""Head waves dive a little into the refractor, so they come up slightly steeper than grazing."""
_EARTHQUAKE_SENSOR = {
    GAIN: (0.0, 0.25),
    TILT: (0.0, 0.03),
    SLOWNESS: (0.0, 0.15),
    RESONANCE: (math.log(8), 1.2),
    DAMPING: (-10.0, 0.1),
}
"""Structure along the way bends the rays, and scattering takes from the coherent radial."""
_COUPLING = {RESONANCE: (math.log(350), 0.7), DAMPING: (math.log(0.3), 0.4)}
"""Well-planted horizontal geophones resonate at some hundreds of hertz, and loose ones near 100."""


@dataclass(frozen=True)
class Beliefs:
    """Gaussian priors, padded to one size. One row each."""

    mean: Floats
    precision: Floats
    volume: Floats
    """Minus the logarithm of the precision's determinant times the square of the kind's odds."""


def general_beliefs(most_layers: int, s_time: float, earthquakes: bool) -> Beliefs:
    """A row for each `Candidates.kind`. ``s_time`` is the middle of what the band sees."""
    size, kinds = PROPERTIES * (most_layers + 2), 3 * (most_layers + 1)
    mean, precision = np.zeros((kinds, size)), np.tile(np.eye(size), (kinds, 1, 1))
    ice, layers = np.divmod(np.arange(kinds), most_layers + 1)
    for kind in np.flatnonzero(layers >= np.maximum(ice, 1)):
        rules, centre, covariance = _rules(layers[kind], ice[kind], s_time, earthquakes)
        own = slice(len(centre))
        mean[kind, own] = np.linalg.solve(rules, centre)
        precision[kind, own, own] = rules.T @ np.linalg.solve(covariance, rules)
    volume = -np.linalg.slogdet(precision)[1] - 2 * np.log(np.where(ice > 0, _ODDS_OF_ICE, 1))
    volume -= 2 * earthquakes * np.minimum(layers, _USUAL_LAYERS) * math.log(_ODDS_OF_A_LAYER)
    return Beliefs(mean, precision, volume)


def _rules(
    layers: int, ice: int, s_time: float, earthquakes: bool
) -> tuple[Floats, Floats, Floats]:
    """Combinations of the unknowns, with their means and covariance."""
    size = PROPERTIES * (layers + 2)
    rules, mean, sd = np.eye(size), np.zeros(size), np.ones(size)
    for own, belief in (_COUPLING | (_EARTHQUAKE_SENSOR if earthquakes else _SHOT_SENSOR)).items():
        mean[own], sd[own] = belief
    tops = PROPERTIES * np.arange(1, layers + 2)
    rules[tops + THICKNESS, tops + VS] = -1
    mean[tops + THICKNESS], sd[tops + THICKNESS] = math.log(s_time), _SCALE_SD
    for own, ((slope, other, centre), spread) in _LAYER_RULES.items():
        rules[tops + own, tops + other] = -slope
        mean[tops + own], sd[tops + own] = centre, spread
    # Vs of the half-space is among the things known, and its Vp only sets its density.
    below = tops[-1]
    rules[below + VS, below + SPLIT] = rules[below + SPLIT, below + VS] = 0
    mean[below + SPLIT], sd[below + SPLIT] = 0, _SPLIT_SD
    mean[below + VS], sd[below + VS] = math.log(1500), 1.5
    sd[below + VP] = 0.1
    for top, material in zip(tops[:ice], (_FIRN, ICE)[2 - ice :], strict=True):
        for own, (value, spread) in material.items():
            rules[top + own], mean[top + own], sd[top + own] = (
                np.eye(size)[top + own],
                math.log(value),
                spread,
            )
    covariance = np.diag(sd**2)
    lossy = tops[ice:-1] + QUALITY
    covariance[np.ix_(lossy, lossy)] += _SHARED_QUALITY_SD**2
    return rules, mean, covariance
