"""From joint models of two vintages to what changed, how deep, and how surely.

Vs above the parting depth is always free to change. Five more things may each have changed or not:
Vp above that depth, Vp and Vs below it, the inner boundaries, and the base. The 32 stories are
weighed by their evidence (the Savage–Dickey ratio), and the survey says how common each thing is.
"""

from dataclasses import dataclass
from enum import IntEnum
from itertools import product

import numpy as np

from rfmap.arrays import Floats, Ints, join_rows, take_rows
from rfmap.estimates import Estimate
from rfmap.profiles.model import PROPERTIES, THICKNESS, VP, VS, Layers
from rfmap.profiles.posterior import CAUTION
from rfmap.profiles.search import Space
from rfmap.profiles.vintages import JointModels, Repeat, fit_together


class Measure(IntEnum):
    """The changes that are measured, in seconds and metres."""

    LAG = 0
    SHALLOW = 1
    DEEP = 2
    S_TIME = 3
    P_TIME = 4
    DEPTH = 5
    S_DELAY = 6
    """The S time, less that through as much replacement rock."""
    VS_VP = 7
    """Of its logarithm."""
    SHALLOW_S = 8
    SHALLOW_P = 9
    DEEP_S = 10
    DEEP_P = 11


SHALLOW_VS, SHALLOW_VP, DEEP_VS, DEEP_VP, BOUNDARY, BASE = range(6)
STORIES = np.array([(True, *story) for story in product([False, True], repeat=5)])
"""(stories, things): which have changed."""

_FORGIVEN = 0.4
"""The share of Occam's factor that a finer layering is spared. A change is often of part of a
layer, as where water rises, and is measured wrongly if it is spread over the whole."""
_STILL = 0.003
"""The sd of the logarithm of a thing that has not changed."""
_RAREST = 0.03
"""The least prior chance that a thing changed, or did not, so that a lone station can differ."""
_STEP = 1e-4
_CRUST = np.log(1.5)
_IN_A_CRUST = {
    **dict.fromkeys([Measure.S_TIME, Measure.S_DELAY, Measure.SHALLOW_S], 1.0),
    **dict.fromkeys([Measure.P_TIME, Measure.SHALLOW_P], 0.7),
    **dict.fromkeys([Measure.LAG, Measure.SHALLOW], 0.3),
}
"""How the time that the fit misses in a stiff crust is shared. Much of it is P time, since a change
of Vp that the records hardly see is held small too. Found on modelled frost and thaw."""
_ONE_SIDED = np.sqrt(2 / np.pi)
"""The mean of a normal error that can have only one sign, in its sds."""
_IN_A_SKIN = dict.fromkeys(
    [Measure.LAG, Measure.SHALLOW, Measure.S_TIME, Measure.S_DELAY, Measure.SHALLOW_S], 1.0
)
_LOOSEST_HZ = 60.0
"""The horizontals of a badly planted sensor resonate down to about this."""
_UNSEEN = 0.004
"""In periods: what two plantings and two sets of shots never have in common."""
_UNSEEN_SHARE = 0.03
"""Of the changes of lag: the part of the model's error that moves with them."""
_UNSEEN_P_SHARE = 0.1
"""Of the change of P time. Water fills only part of a layer, and the records hardly see which."""


@dataclass(frozen=True)
class Stories:
    """One row for each joint model."""

    station: Ints
    score: Floats
    """(models, stories). Lower is better."""
    mean: Floats
    variance: Floats
    """(models, stories, measures)."""
    lag: Floats
    misfit: Floats
    """(models, 2): of each vintage."""


@dataclass(frozen=True)
class Difference:
    """One row for each station that has a joint model."""

    station: Ints
    change: Estimate
    """(stations, measures)."""
    chance: Floats
    """(stations, things): that each has changed."""
    lag: Floats
    misfit: Floats


def tell_stories(
    space: Space, replacement_vs: float, repeat: Repeat, *, fit: bool = True
) -> Stories:
    """Every story of every joint model. With no ``fit``, the first vintage's models are kept."""
    joints = fit_together(space, repeat) if fit else fit_together(space, repeat, 0)
    slowness = repeat.soundings[0].reference
    return join_rows(
        [
            _stories(joint, slowness[joint.station], repeat.shallow, replacement_vs)
            for joint in joints
        ]
    )


def weigh_stories(stories: Stories, period: float, *, only_vs: bool = False) -> Difference:
    """Average the stories of each station, and learn from all how common each change is."""
    stories = take_rows(stories, np.argsort(stories.station, kind="stable"))
    station, first, owner = np.unique(stories.station, return_index=True, return_inverse=True)
    best = np.minimum.reduceat(stories.score.min(axis=1), first)
    likelihood = np.exp((best[owner, None] - stories.score) / (2 * CAUTION))
    likelihood *= STORIES[:, DEEP_VS] | (not only_vs)
    common = np.full(STORIES.shape[1], _RAREST if only_vs else 0.5)
    for _ in range(1 if only_vs else 30):
        weight = likelihood * np.where(STORIES, common, 1 - common).prod(axis=1)
        weight /= np.add.reduceat(weight.sum(axis=1), first)[owner, None]
        chance = np.add.reduceat(weight @ STORIES, first)
        common = np.clip((chance.sum(axis=0) + 0.5) / (len(first) + 1), _RAREST, 1 - _RAREST)

    def mean(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat((weight[..., None] * values).sum(axis=1), first))

    value = mean(stories.mean)
    variance = mean(stories.variance + (stories.mean - value[owner, None]) ** 2)
    parts = value[:, [Measure.SHALLOW, Measure.DEEP]]
    unseen = (_UNSEEN * period) ** 2 + _UNSEEN_SHARE**2 * (parts**2).sum(axis=1, keepdims=True)
    unseen += (_UNSEEN_P_SHARE * value[:, [Measure.P_TIME]]) ** 2
    timed = ~np.isin(list(Measure), [Measure.DEPTH, Measure.VS_VP])
    change = Estimate(value, np.sqrt(variance + unseen * timed))
    return Difference(
        station, change, chance, mean(stories.lag[:, None]), mean(stories.misfit[:, None])
    )


def _stories(
    joint: JointModels, slowness: Floats, shallow: float, replacement_vs: float
) -> Stories:
    rows = joint.x.shape[2]
    size, layers = rows * PROPERTIES, rows - 2
    nudges = np.vstack([np.zeros(size), _STEP * np.eye(size)]).reshape(-1, rows, PROPERTIES)
    ground = Layers.of((joint.x[:, :, None] + nudges)[..., 1:, :], joint.cover[:, None, None])
    values = _measures(ground, slowness[:, None, None], shallow, replacement_vs)
    slopes = (values[:, :, 1:] - values[:, :, :1]) / _STEP
    slopes = np.concatenate([-slopes[:, 0], slopes[:, 1]], axis=1).transpose(0, 2, 1)

    # The things that may have stayed, and the measures, are jointly Gaussian.
    things = (PROPERTIES * np.arange(layers)[:, None] + [VS, VP, THICKNESS]).ravel()
    both, held = (
        np.concatenate([joint.slopes[:, things], np.nan_to_num(slopes)], axis=1),
        len(things),
    )
    covariance = both @ np.linalg.solve(joint.hessian, both.transpose(0, 2, 1))
    still = ~STORIES[:, _thing_of(joint, shallow)].transpose(1, 0, 2)
    tie = covariance[:, None, :held, :held] * still[..., None] * still[..., None, :]
    tie += np.where(still, _STILL**2, 1)[..., None] * np.eye(held)
    cross = covariance[:, None, :held, held:] * still[..., None]
    seen = joint.change[:, None, things] * still
    solved = np.linalg.solve(tie, np.concatenate([seen[..., None], cross], axis=-1))
    prior = np.log(joint.weight[:, None, things])
    evidence = (
        (seen * solved[..., 0]).sum(axis=-1)
        + np.linalg.slogdet(tie)[1]
        + (prior * still).sum(axis=-1)
    )
    own = np.diagonal(covariance, axis1=1, axis2=2)[:, None, held:]
    crust, skin = (
        np.outer(time, [shares.get(measure, 0) for measure in Measure])[:, None]
        for time, shares in ((_rigid_time(joint), _IN_A_CRUST), (_skin_time(joint), _IN_A_SKIN))
    )
    change = (values[:, 1, 0] - values[:, 0, 0])[:, None] - _ONE_SIDED * crust
    width = np.linalg.slogdet(joint.hessian)[1]
    return Stories(
        station=joint.station,
        score=(joint.cost + width - _FORGIVEN * (width + joint.volume))[:, None] + evidence,
        mean=change - (cross * solved[..., :1]).sum(axis=-2),
        variance=np.maximum(own - (cross * solved[..., 1:]).sum(axis=-2), 0) + crust**2 + skin**2,
        lag=values[:, :, 0, Measure.LAG],
        misfit=joint.misfit,
    )


def _rigid_time(joint: JointModels) -> Floats:
    """Half the S time of a crust, much faster than the layer below, that one vintage alone has.

    Such a crust moves as one mass. The records see its weight, and hardly how fast it is. The fit
    makes it as slow as they allow, since that is the least change; it may be any amount faster.
    """
    rows = joint.x[:, :, 1:]
    is_crust = rows[:, :, 0, VS] - rows[:, :, 1, VS] > _CRUST
    time = np.exp(rows[:, :, 0, THICKNESS] - rows[:, :, 0, VS]) * is_crust
    return np.asarray((time[:, 1] - time[:, 0]) / 2 * (is_crust[:, 0] != is_crust[:, 1]))


def _skin_time(joint: JointModels) -> Floats:
    """The change of S time in a top layer so thin that it rings as a loose sensor does."""
    time = np.exp(joint.x[:, :, 1, THICKNESS] - joint.x[:, :, 1, VS])
    return np.asarray((time[:, 1] - time[:, 0]) * (4 * time * _LOOSEST_HZ < 1).all(axis=1))


def _thing_of(joint: JointModels, shallow: float) -> Ints:
    """(models, 3 × layers): for each layer's Vs, Vp and base, the thing that it is part of."""
    thickness = np.exp(joint.x[:, 0, 1:-1, THICKNESS])
    deep = thickness.cumsum(axis=1) - thickness / 2 >= shallow
    vs, vp = np.where(deep, DEEP_VS, SHALLOW_VS), np.where(deep, DEEP_VP, SHALLOW_VP)
    base = np.where(np.arange(1, thickness.shape[1] + 1) >= joint.cover[:, None], BASE, BOUNDARY)
    return np.stack([vs, vp, base], axis=-1).reshape(len(vp), -1)


def _measures(ground: Layers, slowness: Floats, shallow: float, replacement_vs: float) -> Floats:
    rates = ground.lag_rate(slowness), 1 / ground.vs, 1 / ground.vp
    whole, upper = (
        np.array([(h * rate).sum(axis=-1) for rate in rates])
        for h in (ground.thickness, ground.above(shallow))
    )
    (lag, s_time, p_time), lower, depth = whole, whole - upper, ground.base[..., -1]
    delay, ratio = s_time - depth / replacement_vs, np.log(p_time / s_time)
    measures = lag, upper[0], lower[0], s_time, p_time, depth, delay, ratio, *upper[1:], *lower[1:]
    return np.stack(measures, axis=-1)
