"""Random starting models: fresh ones at every scale, and changes to the layering of good ones."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from rfmap.arrays import Floats, Ints, take_rows
from rfmap.profiles.fitting import Candidates
from rfmap.profiles.model import PROPERTIES, THICKNESS, USUAL_VP, VP, VS, usual, with_usual_losses
from rfmap.profiles.objective import BELOW, DEPTH, MEAN_QP, Observed
from rfmap.profiles.prior import ICE, USUAL_VS, Beliefs

_TIMED = [THICKNESS, VP, VS]
_MOST_STRETCH = 4.0


def single_layers(
    data: Observed, station: Ints, lag: Floats, beliefs: Beliefs, rng: Generator
) -> Candidates:
    """One layer of each ``lag``, with the thickness and Vp that are known or else likely ones."""
    known, p = data.known[station], data.reference[station]
    is_known, value = known[..., 1] > 0, np.exp(known[..., 0])
    power, _, factor = USUAL_VS
    # The Vs at which the usual thickness has this lag, taken as two thirds of the S time.
    vs = np.exp((factor + power * np.log(1.5 * lag)) / (1 - power) + rng.normal(0, 0.35, len(lag)))
    vs = np.clip(vs, 70, np.minimum(2000, 0.7 * value[:, BELOW]))
    vp = np.exp(USUAL_VP[2] + USUAL_VP[0] * np.log(vs) + rng.normal(0, 0.35, len(lag)))
    vp = np.minimum(np.maximum(vp, 1.7 * vs), 0.9 / p)
    vp = np.where(is_known[:, MEAN_QP], 1 / np.hypot(value[:, MEAN_QP], p), vp)
    stiff = is_known[:, MEAN_QP] & (rng.random(len(lag)) < 0.5)
    vs = np.where(stiff, vp / rng.uniform(1.7, 2.4, len(lag)), np.minimum(vs, vp / 1.7))
    qp = np.sqrt(vp**-2 - p**2)
    h = np.where(is_known[:, DEPTH], value[:, DEPTH], lag / (np.sqrt(vs**-2 - p**2) - qp))
    vs = 1 / np.hypot(lag / h + qp, p)
    below = np.maximum(value[:, BELOW], 1.3 * vs)
    x = np.tile(beliefs.mean[1].reshape(-1, PROPERTIES), (len(lag), 1, 1))
    x[:, 1, _TIMED] = np.log([h, vp, vs]).T
    x[:, 2, VS] = np.log(below)
    x[:, 2, VP] = usual(USUAL_VP, x[:, 2])
    x[:, 1:3] = with_usual_losses(x[:, 1:3])
    return Candidates.untried(station, np.ones(len(lag), int), x)


def as_ice(models: Candidates, data: Observed) -> Candidates:
    """Single layers of ice with the same lags, where a P wave of their slowness can cross ice."""
    (vp, _), (vs, _) = ICE[VP], ICE[VS]
    models = take_rows(models, data.reference[models.station] * vp < 1)
    p, x = data.reference[models.station], models.x.copy()
    x[:, 1, THICKNESS] = np.log(
        models.lag(data.reference) / (np.sqrt(vs**-2 - p**2) - np.sqrt(vp**-2 - p**2))
    )
    x[:, 1, list(ICE)] = np.log([value for value, _ in ICE.values()])
    x[:, 2, VS] = np.maximum(x[:, 2, VS], np.log(1.6 * vs))
    x[:, 2, VP] = usual(USUAL_VP, x[:, 2])
    x[:, 2] = with_usual_losses(x[:, 2])
    return Candidates.untried(models.station, models.layers, x, ice=1)


def simplified(rows: Floats, beliefs: Beliefs) -> tuple[Ints, Floats]:
    """A model's ``rows`` in every number of layers that there is room for, as (layers, unknowns).

    The pair of layers that is joined next is the one whose contrast, times its time, is least.
    """
    found = []
    while True:
        layers = len(rows) - 1
        if layers + 2 <= beliefs.mean.shape[1] // PROPERTIES:
            x = beliefs.mean[layers].reshape(-1, PROPERTIES).copy()
            x[1 : layers + 2] = rows
            found.append((layers, x))
        if layers == 1:
            return np.array([count for count, _ in found]), np.array([x for _, x in found])
        time = np.exp(rows[:-1, THICKNESS] - rows[:-1, VS])
        contrast = np.abs(np.diff(rows[:-1, [VP, VS]], axis=0)).sum(axis=1)
        k = int(np.argmin(contrast / (1 / time[1:] + 1 / time[:-1])))
        rows = np.concatenate([rows[:k], _joined(rows[None, k : k + 2]), rows[k + 2 :]])


def split(parents: Candidates, rng: Generator) -> Candidates:
    """Part one layer in two with the same total times. The top one is tried the most."""
    count = len(parents)
    k = np.where(rng.random(count) < 0.35, 1, rng.integers(1, parents.layers + 1))
    x, each = _with_row_twice(parents.x, k), np.arange(count)
    upper = np.where(
        rng.random(count) < 0.5, rng.uniform(0.1, 0.9, count), _log_uniform(rng, 0.02, 0.3, count)
    )
    x[each, k, THICKNESS] += np.log(upper)
    x[each, k + 1, THICKNESS] += np.log(1 - upper)
    slower = rng.normal(0.45, 0.6, count)
    # Vp follows Vs, or stays (in saturated ground), or jumps alone (at the water table).
    for speed, step in (
        (VS, slower),
        (VP, rng.choice([0, 1, 1], count) * slower + rng.choice([0, 0, 0.8], count)),
    ):
        lower = np.log(upper * np.exp(step) + 1 - upper)
        x[each, k, speed] += lower - step
        x[each, k + 1, speed] += lower
    return _child(replace(parents, ice=parents.ice + ((parents.ice == 1) & (k == 1))), x, 1)


def deepen(parents: Candidates, rng: Generator, longest: float) -> Candidates:
    """Add a layer below the others, of any S time up to ``longest``."""
    count, k = len(parents), parents.layers + 1
    x, each = _with_row_twice(parents.x, k), np.arange(count)
    last = parents.x[each, parents.layers]
    x[each, k, VS] = last[:, VS] + rng.uniform(0.3, 1, count) * (x[each, k, VS] - last[:, VS])
    x[each, k + 1, VS] = np.maximum(x[each, k + 1, VS], x[each, k, VS] + 0.3)
    x[each, k, VP] = usual(USUAL_VP, x[each, k])
    shortest = np.minimum(0.2 * np.exp(last[:, THICKNESS] - last[:, VS]), longest / 2)
    x[each, k, THICKNESS] = x[each, k, VS] + np.log(_log_uniform(rng, shortest, longest, count))
    return _child(parents, x, 1)


def merge(parents: Candidates, rng: Generator) -> Candidates:
    """Join two layers with the same total times, or give the last one to the half-space."""
    k, each = rng.integers(1, parents.layers + 1), np.arange(len(parents))
    joined = _joined(parents.x[each[:, None], k[:, None] + np.arange(2)])
    rows = np.arange(parents.x.shape[1])
    x = parents.x[each[:, None], np.minimum(rows + (rows >= k[:, None]), rows[-1])]
    inner = k < parents.layers
    x[each[inner], k[inner]] = joined[inner]
    return Candidates.untried(
        parents.station,
        parents.layers - 1,
        x,
        np.where(k < parents.ice, 1, np.minimum(parents.ice, parents.layers - 1)),
    )


def shake(parents: Candidates, rng: Generator) -> Candidates:
    """Move the times of some layers by about a quarter: far enough to skip a cycle."""
    x = parents.x.copy()
    shape = x[:, 1:, _TIMED].shape
    is_layer = np.arange(shape[1])[:, None] < parents.layers[:, None, None]
    x[:, 1:, _TIMED] += rng.normal(0, 0.25, shape) * (rng.random(shape) < 0.5) * is_layer
    return _child(parents, x, 0)


def stretched(models: Candidates, lag: Floats, reference: Floats) -> Candidates:
    """With the layer that delays the most made thicker or thinner, so that the lag is ``lag``."""
    ground, each, x = models.ground, np.arange(len(models)), models.x.copy()
    own = ground.thickness * ground.lag_rate(reference[models.station])
    k = own.argmax(axis=1)
    factor = 1 + (lag - models.lag(reference)) / own[each, k]
    x[each, k + 1, THICKNESS] += np.log(factor.clip(1 / _MOST_STRETCH, _MOST_STRETCH))
    return replace(models, x=x)


def _joined(pairs: Floats) -> Floats:
    """(models, 2, 5) as one layer each, with the same thickness and times."""
    h = np.exp(pairs[..., THICKNESS])
    joined = np.log(h.sum(axis=1)[:, None] / (h[..., None] * np.exp(-pairs)).sum(axis=1))
    joined[:, THICKNESS] = np.log(h.sum(axis=1))
    return np.asarray(joined)


def _with_row_twice(x: Floats, k: Ints) -> Floats:
    rows = np.arange(x.shape[1])
    return np.asarray(x[np.arange(len(x))[:, None], rows - (rows > k[:, None])])


def _child(parents: Candidates, x: Floats, more: int) -> Candidates:
    x[:, 1:, VP] = np.maximum(x[:, 1:, VP], x[:, 1:, VS] + np.log(1.5))
    ground = np.arange(x.shape[1]) > parents.ice[:, None]
    x[ground] = with_usual_losses(x[ground])
    return Candidates.untried(parents.station, parents.layers + more, x, parents.ice)


def _log_uniform(rng: Generator, low: float | Floats, high: float, count: int) -> Floats:
    return np.asarray(np.exp(rng.uniform(np.log(low), np.log(high), count)))
