"""Fit two vintages of a station together, so that what did not change cancels.

Both get one layering. The baseline has the usual prior; the monitor has only its own sensor, and a
heavy-tailed prior on how its ground differs. So the change is small wherever the records allow.
"""

from dataclasses import dataclass, replace

import numpy as np

from rfmap.arrays import Floats, Ints, take_rows
from rfmap.profiles.fitting import Candidates, Soundings, evaluate, observe
from rfmap.profiles.layering import depths, parted, united, with_boundary
from rfmap.profiles.model import (
    DENSITY,
    PROPERTIES,
    QUALITY,
    SPLIT,
    THICKNESS,
    USUAL_DENSITY,
    USUAL_QUALITY,
    VP,
    VS,
)
from rfmap.profiles.objective import SLOWNESS, Observed
from rfmap.profiles.prior import Beliefs
from rfmap.profiles.search import Space

_TAILS = 2.0
_LAYER_CHANGE = {THICKNESS: 0.1, VP: 0.1, VS: 0.1, QUALITY: 0.2, DENSITY: 0.02}
"""The scale of a change in a logarithm. Thickness stands for the depth of the layer's base; Q and
density change by this much more than the velocities imply."""
_ROCK_CHANGE, _SPLIT_CHANGE, _SLOWNESS_CHANGE = 0.005, 0.02, 0.01
_WITHIN, _BETWEEN = 0.05, 0.7
"""How the logarithm of a velocity differs between the parts of one layer, and between layers."""
_MANYFOLD = 0.35
"""A change in the logarithm of Vs that wetting or drying alone seldom makes."""
_MOST_STEPS, _SETTLED, _LONGEST_STEP = 25, 0.05, 0.5


@dataclass(frozen=True)
class Repeat:
    """A task: stations that both vintages have, with the best model of each."""

    soundings: tuple[Soundings, Soundings]
    models: tuple[Candidates, Candidates]
    shallow: float
    """The depth that parts shallow change from deep."""


@dataclass(frozen=True)
class JointModels:
    """Joint models that all have as many layers. One row each."""

    station: Ints
    cover: Ints
    x: Floats
    """(models, 2, layers + 2, 5)."""
    cost: Floats
    volume: Floats
    """The part of the cost that is the width of the priors."""
    gradient: Floats
    hessian: Floats
    misfit: Floats
    """(models, 2)."""
    change: Floats
    """(models, changes): each layer's five, then the half-space's five, then the slowness's."""
    slopes: Floats
    """(models, changes, unknowns)."""
    weight: Floats
    """The precision that the prior gives each change, at its present size."""


def fit_together(space: Space, repeat: Repeat, steps: int = _MOST_STEPS) -> list[JointModels]:
    """The joint models of each station, by their number of layers."""
    before, after = repeat.soundings
    data = (
        observe(before, space.tiling),
        observe(replace(after, known=0 * after.known), space.tiling),
    )
    starts: dict[int, list[tuple[int, int, Floats]]] = {}
    for station in range(len(before)):
        for ice, pair in _starts(repeat, station, space.most, steps > 0):
            starts.setdefault(pair.shape[1] - 2, []).append((station, ice, pair))
    beliefs = space.beliefs, _sensor_only(space.beliefs)
    groups = (map(np.array, zip(*group, strict=True)) for group in starts.values())
    return [_descend(data, beliefs, space.most, at, ice, x, steps) for at, ice, x in groups]


def _starts(repeat: Repeat, station: int, most: int, all_three: bool) -> list[tuple[int, Floats]]:
    """Each vintage's layering for both, and the two layerings united."""
    sensors = [own.x[station, :1] for own in repeat.models]
    first, second = (own.x[station, 1 : own.layers[station] + 2] for own in repeat.models)
    ice = [int(own.ice[station]) for own in repeat.models]
    pairs = [(ice[0], (first, first))]
    if all_three:
        pairs += [(ice[1], (second, second))] + ([] if any(ice) else [(0, united(first, second))])
    if all_three and not ice[0]:  # a water table may rise into the top layer, or leave it
        halved = with_boundary(first, depths(first)[0] / 2)
        pairs.append((0, (halved, halved)))
    pairs = [
        (icy, pair if icy else parted(pair, repeat.shallow) if len(pair[0]) <= most else pair)
        for icy, pair in pairs
    ]
    return [
        (icy, np.array([np.concatenate(rows) for rows in zip(sensors, pair, strict=True)]))
        for icy, pair in pairs
        if len(pair[0]) <= most + 1
    ]


def _sensor_only(beliefs: Beliefs) -> Beliefs:
    precision = np.zeros_like(beliefs.precision)
    precision[:, :PROPERTIES, :PROPERTIES] = beliefs.precision[:, :PROPERTIES, :PROPERTIES]
    return replace(beliefs, precision=precision)


def _descend(
    data: tuple[Observed, Observed],
    beliefs: tuple[Beliefs, Beliefs],
    most: int,
    station: Ints,
    ice: Ints,
    x: Floats,
    steps: int,
) -> JointModels:
    """Levenberg–Marquardt on both vintages' unknowns, for all the models at once."""
    layers = np.full(len(x), x.shape[2] - 2)
    kind = layers + ice * (most + 1)
    ties, narrowed = _ties(x)

    def at(rows: Ints, x: Floats) -> JointModels:
        models = [
            Candidates.untried(station[rows], layers[rows], x[:, k], ice[rows]) for k in (0, 1)
        ]
        first, second = (
            evaluate(*each, kind[rows]) for each in zip(data, models, beliefs, strict=True)
        )
        change, slopes, scale = _changes(x)
        excess, size = 1 + (change / scale) ** 2 / _TAILS, first.gradient.shape[1]
        weight = (_TAILS + 1) / (_TAILS * excess * scale**2)
        weighted = slopes.transpose(0, 2, 1) * weight[:, None]
        hessian = weighted @ slopes + ties[rows]
        pull = (ties[rows] @ x.reshape(len(x), -1, 1))[..., 0]
        hessian[:, :size, :size] += first.hessian
        hessian[:, size:, size:] += second.hessian
        gradient = (
            np.hstack([first.gradient, second.gradient]) + (weighted @ change[..., None])[..., 0]
        )
        gradient += pull
        volume = beliefs[0].volume[kind[rows]] + 2 * np.log(scale).sum() - narrowed[rows]
        cost = first.cost + second.cost + (_TAILS + 1) * np.log(excess).sum(axis=1) + volume
        cost += (pull * x.reshape(len(x), -1)).sum(axis=1)
        misfit = np.column_stack([first.misfit, second.misfit])
        return JointModels(
            station[rows],
            models[0].cover,
            x,
            cost,
            volume,
            gradient,
            hessian,
            misfit,
            change,
            slopes,
            weight,
        )

    best = at(np.arange(len(x)), x)
    rows, damping = np.flatnonzero(np.isfinite(best.cost)), np.full(len(x), 10.0)
    for _ in range(steps):
        if not len(rows):
            break
        damped = best.hessian[rows] + damping[rows, None, None] * np.eye(x[0].size)
        step = -np.linalg.solve(damped, best.gradient[rows, :, None])[..., 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        trial = at(rows, best.x[rows] + step.reshape(-1, *x.shape[1:]))
        gain = best.cost[rows] - trial.cost
        better = gain > 0
        for name, values in vars(trial).items():
            getattr(best, name)[rows[better]] = values[better]
        damping[rows] = np.where(better, damping[rows] / 4, 8 * damping[rows] + 1)
        rows = rows[~(better & (gain < _SETTLED))]
    return take_rows(best, np.isfinite(best.cost))


def _ties(x: Floats) -> tuple[Floats, Floats]:
    """Hold together the two parts of a layer that was cut only to match the other vintage.

    Gives the precision of the unknowns, and by how much it lessens the priors' volume. Where both
    vintages were cut, the monitor's parts may change apart.
    """
    speeds = x[:, :, 1:-1, [VP, VS]]
    cut = (speeds[:, :, 1:] == speeds[:, :, :-1]).all(axis=-1)
    cut[:, 1] &= ~cut[:, 0]
    unit = np.eye(x[0].size).reshape(*x.shape[1:], -1)[:, 1:-1, [VP, VS]]
    steps = (np.diff(unit, axis=1) * cut[..., None, None]).reshape(len(x), -1, x[0].size) / _WITHIN
    return steps.transpose(0, 2, 1) @ steps, 4 * np.log(_BETWEEN / _WITHIN) * cut.sum(axis=(1, 2))


def _changes(x: Floats) -> tuple[Floats, Floats, Floats]:
    """The changes that have a prior, their slopes by the unknowns, and the scale of each."""
    count, layers, size = len(x), x.shape[2] - 2, x[0, 0].size
    rule = np.eye(PROPERTIES)
    for own, (power, other, _) in ((QUALITY, USUAL_QUALITY), (DENSITY, USUAL_DENSITY)):
        rule[own, other] = -power
    one = np.zeros((size - PROPERTIES + 1, size))
    one[:-1, PROPERTIES:], one[-1, SLOWNESS] = np.kron(np.eye(layers + 1), rule), 1
    slopes = np.tile(one, (count, 2, 1, 1))
    values = x.reshape(count, 2, size) @ one.T

    thickness, rows = np.exp(x[:, :, 1:-1, THICKNESS]), PROPERTIES * np.arange(layers) + THICKNESS
    depth = thickness.cumsum(axis=-1)
    values[..., rows] = np.log(depth)
    slopes[:, :, rows[:, None], rows + PROPERTIES] = np.tril(
        thickness[..., None, :] / depth[..., None]
    )
    change = values[:, 1] - values[:, 0]
    # Where Vs changes manyfold the frame of the ground has, as in frost, and Vp goes with it.
    vp, vs = (PROPERTIES * np.arange(layers) + own for own in (VP, VS))
    share = change[:, vs] ** 4 / (change[:, vs] ** 4 + _MANYFOLD**4)
    change[:, vp] -= share * change[:, vs]
    slopes[:, :, vp] -= (share * (5 - 4 * share))[:, None, :, None] * slopes[:, :, vs]
    rock = np.where(np.arange(PROPERTIES) == SPLIT, _SPLIT_CHANGE, _ROCK_CHANGE)
    layer = [_LAYER_CHANGE[own] for own in range(PROPERTIES)]
    scale = np.concatenate([np.tile(layer, layers), rock, [_SLOWNESS_CHANGE]])
    return change, np.concatenate([-slopes[:, 0], slopes[:, 1]], axis=-1), scale
