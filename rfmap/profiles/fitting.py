"""Candidate models of many stations, and how they are improved and ranked."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from rfmap.arrays import Floats, Ints, take_rows
from rfmap.profiles.descent import descend
from rfmap.profiles.lanes import WIDTH, pack
from rfmap.profiles.model import PROPERTIES, VS, Layers
from rfmap.profiles.objective import Observed, Room
from rfmap.profiles.prior import Beliefs
from rfmap.profiles.propagator import workspace
from rfmap.profiles.ratios import Ratios
from rfmap.profiles.response import frequency_lanes
from rfmap.profiles.spectra import INDEPENDENT, Tiling

Stages: TypeAlias = list[tuple[float, int, float]]
"""Each is the share of the frequencies to fit, from the lowest up; the most steps; and the gain in
cost that ends it."""

AT_THE_NOISE = 1.5
"""The χ² per number that noise alone seldom passes."""

_NOISE_ONLY = 0.1
"""The variance of an angle that is hardly better than a guess, whose own is a third."""
_HARD_ROCK = np.log(2000)
"""Rock with this Vs is not weathered."""
_LEAST_STEP, _LEAST_STEP_IN_CRUST = 1.3, 1.6
"""Of Vs at the base. A shot's base is its refractor. An earthquake's waves cross faint boundaries
all through the crust, and none of those is the base of the weathered layers."""


@dataclass(frozen=True)
class Candidates:
    """One row for each model."""

    station: Ints
    layers: Ints
    ice: Ints
    """The layer that is ice: 1, or 2 under firn. 0 where none is."""
    x: Floats
    """(models, most layers + 2, 5): the sensor, the layers and the half-space, then padding."""
    score: Floats
    """Minus twice the logarithm of the evidence, by Laplace's approximation. Lower is better."""
    occam: Floats
    """The part of the score that is the price of the unknowns."""
    misfit: Floats
    """χ² for each number."""

    @classmethod
    def untried(cls, station: Ints, layers: Ints, x: Floats, ice: Ints | int = 0) -> "Candidates":
        """Starting models."""
        unknown = np.full(len(x), np.inf)
        return cls(station, layers, ice + 0 * layers, x, unknown, unknown, unknown)

    def moved(self, station: Ints) -> "Candidates":
        """The same models, as starts at other stations or for other data."""
        return Candidates.untried(station, self.layers, self.x, self.ice)

    @property
    def cover(self) -> Ints:
        """The layers above the base, which has hard rock or the half-space below it.

        What lies under ice is its bed, however soft.
        """
        rows = np.arange(1, self.x.shape[1])
        weathered = (self.x[:, 1:, VS] < _HARD_ROCK) & (rows <= self.layers[:, None])
        last = (rows * weathered).max(axis=1)
        return np.where(self.ice > 0, self.ice, np.where(last > 0, last, self.layers))

    @property
    def kind(self) -> Ints:
        """The row of `general_beliefs`."""
        return np.asarray(self.layers + self.ice * (self.x.shape[1] - 1))

    def lag(self, reference: Floats) -> Floats:
        """Of Ps from the base, at the ``reference`` slowness of each station."""
        return self.ground.lags(reference[self.station])[np.arange(len(self)), self.cover - 1]

    def __len__(self) -> int:
        return len(self.station)

    @property
    def ground(self) -> Layers:
        """The layers and the half-space."""
        return Layers.of(self.x[:, 1:], self.layers)


@dataclass(frozen=True)
class Soundings:
    """All that a fit is given. One row per station."""

    ratios: Ratios
    reference: Floats
    """The slowness that lags and delay times refer to."""
    known: Floats
    """As in `Observed`."""

    def __len__(self) -> int:
        return len(self.reference)


@dataclass(frozen=True)
class Slopes:
    """One row for each model. Near it, the cost is cost + 2 gradient·step + step·hessian·step."""

    cost: Floats
    gradient: Floats
    hessian: Floats
    misfit: Floats


def observe(soundings: Soundings, tiling: Tiling) -> Observed:
    """The data as the compiled fit takes them."""
    ratios = soundings.ratios
    filler = [(0, 0), (0, 0), (0, -len(tiling.hertz) % WIDTH)]
    weight = np.pad(np.sqrt(2 * INDEPENDENT / ratios.variance), filler)
    lanes = np.stack([pack(ratios.vertical), pack(ratios.radial), pack(weight)], axis=-2)
    telling = np.pad(2 * INDEPENDENT / (1 + ratios.variance / _NOISE_ONLY), filler).sum(axis=1)
    counts = np.ascontiguousarray(telling.cumsum(axis=1)[:, WIDTH - 1 :: WIDTH]) + 1e-9
    omega, octave = frequency_lanes(tiling.frequency, tiling.reference)
    slowness, side, reference, known = (
        np.array(part, float, order="C")
        for part in (ratios.slowness, ratios.side, soundings.reference, soundings.known)
    )
    lanes, turn = np.ascontiguousarray(lanes), 1j if tiling.coda else 1 + 0j
    step = float(np.log(_LEAST_STEP_IN_CRUST if tiling.coda else _LEAST_STEP))
    return Observed(omega, octave, lanes, counts, slowness, side, reference, known, step, turn)


def improve(data: Observed, starts: Candidates, beliefs: Beliefs, stages: Stages) -> Candidates:
    """Descend from each start to its minimum, and score that."""
    x, scores, _ = _descend(data, starts, beliefs, starts.kind, stages, 0)
    occam = scores[:, 1] + beliefs.volume[starts.kind]
    score = np.where(np.isfinite(scores[:, 0] + occam), scores[:, 0] + occam, np.inf)
    return replace(starts, x=x, score=score, occam=occam, misfit=scores[:, 2])


def evaluate(data: Observed, models: Candidates, beliefs: Beliefs, kind: Ints) -> Slopes:
    """The cost round each model, under the prior in row ``kind``."""
    _, scores, equations = _descend(data, models, beliefs, kind, [(1.0, 0, 0.0)], len(models))
    return Slopes(scores[:, 0], equations[:, -1], equations[:, :-1], scores[:, 2])


def _descend(
    data: Observed, starts: Candidates, beliefs: Beliefs, kind: Ints, stages: Stages, kept: int
) -> tuple[Floats, Floats, Floats]:
    blocks, rows = len(data.omega), starts.x.shape[1]
    size, lanes = PROPERTIES * rows, blocks * data.slowness.shape[1]
    slopes = np.zeros((size + 1, lanes, 2 * WIDTH), np.float32)
    room = Room(
        *workspace(rows - 2), slopes, np.zeros(size), np.zeros((size, size)), np.zeros(size)
    )
    plan = np.array([(np.ceil(share * blocks), *rest) for share, *rest in stages], float)
    x, scores = np.array(starts.x, float, order="C"), np.zeros((len(starts), 3))
    tasks = np.array([starts.station, starts.layers, starts.cover, kind], np.int64)
    equations, spare = np.tile(np.eye(size + 1, size), (kept, 1, 1)), np.zeros((4, size, size))
    descend(data, tasks, x, beliefs.mean, beliefs.precision, plan, room, spare, scores, equations)
    return x, scores, equations


def ranks(candidates: Candidates, group: Ints) -> Ints:
    """The place of each candidate by score within its ``group``; 0 for the best."""
    order = np.lexsort((candidates.score, group))
    first = np.searchsorted(group[order], group[order])
    place = np.empty(len(order), int)
    place[order] = np.arange(len(order)) - first
    return place


def best_of(candidates: Candidates, count: int = 1) -> Candidates:
    """The best ``count`` of each station, in the order of station and score."""
    order = np.lexsort((candidates.score, candidates.station))
    return take_rows(candidates, order[ranks(candidates, candidates.station)[order] < count])
