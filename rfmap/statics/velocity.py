"""Unattended velocity analysis: semblance, and a smooth path through it."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from rfmap.arrays import Floats, Ints
from rfmap.statics.gathers import ReceiverGathers, sum_rows
from rfmap.statics.kernels import sample_at
from rfmap.statics.moveout import Moveout

_STEP = 0.02
"""Between trial velocities, as a fraction."""
_STIFFNESS = 4.0
_FALL_PENALTY = 20.0


def trial_velocities(low: float, high: float) -> Floats:
    """From ``low`` to ``high`` in equal ratios."""
    return np.asarray(np.exp(np.arange(np.log(low), np.log(high), _STEP)))


def choose_sites(position: Floats, live: Ints, sites: int, size: int) -> list[Ints]:
    """Groups of ``size`` neighbours around stations spread over the survey, away from its edges."""
    points = position[live]
    from_middle = np.linalg.norm(points - points.mean(axis=0), axis=1)
    inner = points[from_middle <= np.quantile(from_middle, 0.8)]
    centres = [points[from_middle.argmin()]]
    while len(centres) < min(sites, len(points) // size):
        centres.append(inner[KDTree(centres).query(inner)[0].argmax()])
    _, rows = KDTree(points).query(centres, np.arange(min(size, len(points))) + 1)
    return list(live[rows])


def supergathers(gathers: ReceiverGathers, sites: list[Ints], delay: Floats) -> ReceiverGathers:
    """Sum the gathers of each site, after removing each station's ``delay`` (in samples).

    A station whose delay is NaN adds nothing.
    """
    shape = (len(sites), *gathers.samples.shape[1:])
    summed = ReceiverGathers.holding(gathers.classes, np.zeros(shape, np.float32))
    for site, stations in enumerate(sites):
        row, kind = np.nonzero(gathers.count[stations])
        position = np.arange(shape[2]) + delay[stations[row], None]
        shifted = sample_at(gathers.samples[stations[row], kind], position)
        summed.samples[site] = sum_rows(shifted, kind, shape[1])
        summed.offset_sum[site] = gathers.offset_sum[stations].sum(axis=0)
        summed.count[site] = gathers.count[stations].sum(axis=0)
    return summed


def semblance(gathers: ReceiverGathers, moveout: Moveout, trials: Floats, period: float) -> Floats:
    """(trials, samples): the share of the gathers' energy that stacks, in windows of a period.

    A few traces always seem to agree. So what noise alone would stack is taken off, and the fold
    is counted a little high, which matters only where the mute leaves few traces.
    """
    site, kind = np.nonzero(gathers.count)
    traces, offset = gathers.traces(site, kind), gathers.offset(site, kind)
    traces *= np.sqrt(gathers.count[site, kind], dtype=np.float32)[:, None]
    sites, no_delay = len(gathers.count), np.zeros(len(site))
    extra_fold = 0.1 * len(site) / sites
    stacked, possible = np.zeros((2, len(trials), traces.shape[1]))
    for row, velocity in enumerate(trials):
        trial = replace(moveout, velocity=np.full(traces.shape[1], velocity))
        flat, weights = trial.correct(traces, offset, no_delay)
        total, energy, fold = (sum_rows(part, site, sites) for part in (flat, flat**2, weights))
        stacked[row] = (total**2 - energy).sum(axis=0)
        possible[row] = (energy * (fold + extra_fold)).sum(axis=0)
    stacked, possible = gaussian_filter1d([stacked, possible], 0.5 * period / moveout.interval)
    share: Floats = stacked / (possible + 0.02 * possible.max() + 1e-30)
    return np.clip(share, 0, 1).astype(np.float32)


def pick_velocity(panel: Floats, trials: Floats, period: float) -> Floats:
    """The smooth path with most semblance, by dynamic programming. ``period`` is in samples.

    Falling velocity costs far more than rising, which keeps the path off multiples and S waves.
    """
    knots = np.arange(0, panel.shape[1], max(1, round(period)))
    score = np.square(panel[:, knots] / max(float(panel.max()), 1e-30)).T
    change = np.log(trials[:, None] / trials)
    cost = np.where(change < 0, _FALL_PENALTY, 1) * (_STIFFNESS * change) ** 2
    best, came_from = score[0], []
    for row in score[1:]:
        came_from.append((best - cost).argmax(axis=1))
        best = (best - cost).max(axis=1) + row
    path = [best.argmax()]
    for step in reversed(came_from):
        path.append(step[path[-1]])
    velocity = np.interp(np.arange(panel.shape[1]), knots, trials[path[::-1]])
    smooth: Floats = gaussian_filter1d(velocity, period, mode="nearest")
    return smooth
