"""Values and errors from all the models that fit a station.

Each finalist is a Gaussian round its minimum, and weighs as much as its evidence. An error is the
scatter of that mixture about the best model's value, so it holds the rivals and the other
layerings.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfmap.arrays import Floats, Ints, take_rows
from rfmap.estimates import Estimate
from rfmap.profiles.fitting import AT_THE_NOISE, Candidates, best_of, evaluate
from rfmap.profiles.model import PROPERTIES, THICKNESS, VP, VS, Layers
from rfmap.profiles.objective import DEPTH, MEAN_QP, Observed
from rfmap.profiles.prior import Beliefs

CAUTION = 1.5
"""Differences of score are divided by this, since residuals of real ground are not independent."""
FORGIVEN = 0.25
"""The share of Occam's factor that a finer layering is spared when errors are weighed. The simplest
model that serves is reported, but real ground is seldom that simple: a gradient is many layers."""
_UNSEEN_DEPTH = 0.1
"""Of a depth that rests on amplitudes, for each sd of misfit. A gradient within a layer lowers the
contrast at its ends, and the fit takes that for other velocities and so for another depth.
Ground that one layer fits to the noise has no gradient."""
_NEGLIGIBLE = 1e-3
_STEP = 1e-4


@dataclass(frozen=True)
class Mixture:
    """The finalists of some stations, sorted by station and score."""

    models: Candidates
    weight: Floats
    covariance: Floats
    """(models, unknowns, unknowns)."""

    @cached_property
    def best(self) -> Ints:
        """The row of each station's best model."""
        return np.unique(self.models.station, return_index=True)[1]

    @cached_property
    def owner(self) -> Ints:
        """Each model's station, counted among these."""
        return np.unique(self.models.station, return_inverse=True)[1]

    @cached_property
    def _nudged(self) -> tuple[Layers, Floats]:
        """Each model as it is and with each thickness and velocity nudged, and their covariance."""
        rows = self.models.layers.max() + 1
        unknowns = (PROPERTIES * np.arange(1, rows + 1)[:, None] + [THICKNESS, VP, VS]).ravel()
        steps = np.zeros((1 + len(unknowns), PROPERTIES * (rows + 1)))
        steps[1 + np.arange(len(unknowns)), unknowns] = _STEP
        x = self.models.x[:, None, : rows + 1] + steps.reshape(len(steps), -1, PROPERTIES)
        covariance = self.covariance[:, unknowns[:, None], unknowns]
        return Layers.of(x[:, :, 1:], self.models.layers[:, None]), covariance

    def of_each(self, quantity: Callable[[Layers], Floats]) -> Estimate:
        """Each model's own value and linearized sd. ``quantity`` gives (models, nudges, ...)."""
        ground, covariance = self._nudged
        values = quantity(ground)
        slopes = ((values[:, 1:] - values[:, :1]) / _STEP).reshape(*covariance.shape[:2], -1)
        variance = (slopes * (covariance @ slopes)).sum(axis=1).reshape(values[:, 0].shape)
        return Estimate(values[:, 0], np.sqrt(np.maximum(variance, 0)))

    def estimate(self, quantity: Callable[[Layers], Floats]) -> Estimate:
        """Each station's value from its best model, with the sd of the whole mixture."""
        return self.pooled(self.of_each(quantity))

    def positive(self, quantity: Callable[[Layers], Floats]) -> Estimate:
        """As `estimate`, for a quantity whose errors are factors."""
        return from_logarithm(self.estimate(lambda ground: np.log(quantity(ground))))

    def pooled(self, each: Estimate) -> Estimate:
        """From each model's value to each station's."""
        value = each.value[self.best]
        return Estimate(
            value, np.sqrt(self.mean(each.sd**2 + (each.value - value[self.owner]) ** 2))
        )

    def mean(self, values: Floats) -> Floats:
        """The weighted mean over each station's models."""
        weight = self.weight.reshape(-1, *[1] * (values.ndim - 1))
        return np.asarray(np.add.reduceat(weight * values, self.best))

    def draw(self, count: int) -> Layers:
        """(stations, count) models from the mixture."""
        edges = np.concatenate([[0], self.weight.cumsum()])
        aim = edges[self.best, None] + (np.arange(count) + 0.5) / count
        chosen = np.searchsorted(edges, aim) - 1
        roots = np.linalg.cholesky(self.covariance + 1e-9 * np.eye(self.covariance.shape[-1]))
        noise = np.random.default_rng(0).standard_normal((roots.shape[-1], count))
        steps = (roots @ noise)[chosen, :, np.arange(count)]
        x = self.models.x[chosen] + steps.reshape(*chosen.shape, -1, PROPERTIES)
        return Layers.of(x[:, :, 1:], self.models.layers[chosen])


def from_logarithm(found: Estimate) -> Estimate:
    """The value, with half the span from one sd below its logarithm to one above."""
    return Estimate(np.exp(found.value), np.exp(found.value) * np.sinh(np.minimum(found.sd, 5)))


def weigh(finalists: Candidates, data: Observed, beliefs: Beliefs) -> Mixture:
    """The mixture of ``finalists``, whose stations are rows of ``data``."""
    models = best_of(finalists, len(finalists))
    first = np.searchsorted(models.station, models.station)
    price = np.maximum(models.occam - models.occam[first], 0)
    behind = models.score - models.score[first] - FORGIVEN * price
    weight = np.exp(-behind / (2 * CAUTION))
    kept = weight > _NEGLIGIBLE
    models, weight = take_rows(models, kept), weight[kept]
    total = np.bincount(models.station, weight)[models.station]
    hessian = evaluate(data, models, beliefs, models.kind).hessian
    return Mixture(models, weight / total, _loosened(np.linalg.inv(hessian), models, data))


def _loosened(covariance: Floats, models: Candidates, data: Observed) -> Floats:
    """Add to the error of the depth where only amplitudes fix it, and move all else along."""
    thickness = models.ground.thickness
    slope = np.zeros(covariance.shape[:2])
    slope[:, PROPERTIES + THICKNESS :: PROPERTIES] = thickness / thickness.sum(axis=1)[:, None]
    along = (covariance @ slope[..., None])[..., 0]
    along /= (along * slope).sum(axis=1, keepdims=True)
    anchored = data.known[models.station][:, [DEPTH, MEAN_QP], 1].any(axis=1) | (models.ice > 0)
    graded = np.maximum(models.misfit - AT_THE_NOISE * (models.layers == 1), 0)
    along *= (_UNSEEN_DEPTH * np.sqrt(graded) * ~anchored)[:, None]
    return np.asarray(covariance + along[:, :, None] * along[:, None])
