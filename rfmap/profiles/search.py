"""Find the models that fit each station: the best, and its rivals.

The cost has many minima, a cycle apart. A wide search starts from one layer at every scale, and
lets the good models gain, lose and shake layers for some generations. A narrow one starts from
models that fit the neighbours.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from rfmap.arrays import Floats, Ints, join_rows, take_rows
from rfmap.profiles import moves
from rfmap.profiles.fitting import Candidates, Soundings, best_of, improve, observe, ranks
from rfmap.profiles.model import VS
from rfmap.profiles.objective import Observed
from rfmap.profiles.prior import Beliefs, general_beliefs
from rfmap.profiles.spectra import Tiling

FINALISTS = 8
"""Distinct models kept for each station."""
MOST_CHOSEN = 6
"""Layers that the data may choose. A band of a few octaves never fixes more."""

_LOW_FIRST = [(0.3, 5, 1.0), (0.6, 4, 1.0), (1.0, 5, 1.0)]
_HALF_FIRST = [(0.5, 6, 1.0), (1.0, 8, 0.5)]
_DIRECT = [(1.0, 12, 0.5)]
POLISH = [(1.0, 40, 0.02)]
_STARTS_PER_OCTAVE = 7
"""A start must be within a quarter cycle of the lag at the frequencies that are fitted first."""
_SAME_LAG, _SAME_VS = 0.04, 0.3
"""Models of as many layers are one minimum if their lags, and the Vs of their lowest layers, differ
by less than these shares."""
_HOPELESS = 40.0
"""A model this far behind the best in score is no rival."""


@dataclass(frozen=True)
class Effort:
    """How hard to look at a station."""

    fresh: bool
    """Start from single layers at every scale too."""
    generations: int
    children: int


WIDE = Effort(True, 7, 40)
THOROUGH = Effort(True, 12, 60)
"""For a survey of few stations, which have no neighbours to learn from."""
NARROW = Effort(False, 2, 10)
AS_GIVEN = Effort(False, 0, 0)


@dataclass(frozen=True)
class Space:
    """The models to search among."""

    tiling: Tiling
    layers: int | None = None
    """Fixed by the user."""
    most: int = MOST_CHOSEN

    @property
    def lags(self) -> tuple[float, float]:
        """From under half a cycle at the top of the band, to where the multiples leave the window.

        For earthquakes that also leaves out the Moho.
        """
        return 0.4 / self.tiling.high, self.tiling.longest / (6 if self.tiling.coda else 2.2)

    @cached_property
    def beliefs(self) -> Beliefs:
        """By the number of layers."""
        return general_beliefs(self.most, float(np.sqrt(np.prod(self.lags))), self.tiling.coda)


@dataclass(frozen=True)
class Quest:
    """A task: some stations, and models to start from, whose ``station`` is a row of those."""

    soundings: Soundings
    starts: Candidates
    effort: Effort
    seed: int


def no_candidates(space: Space) -> Candidates:
    """An empty set."""
    return Candidates.untried(np.zeros(0, int), np.zeros(0, int), np.zeros((0, space.most + 2, 5)))


def search(space: Space, quest: Quest) -> Candidates:
    """Each station's finalists, the best first. Starts that have a score are taken as they are."""
    data, beliefs = observe(quest.soundings, space.tiling), space.beliefs
    rng, tried = np.random.default_rng(quest.seed), np.isfinite(quest.starts.score)
    found = [
        take_rows(quest.starts, tried),
        improve(data, take_rows(quest.starts, ~tried), beliefs, _HALF_FIRST),
    ]
    if quest.effort.fresh:
        low, high = space.lags
        lags = np.geomspace(low, high, round(_STARTS_PER_OCTAVE * np.log2(high / low)))
        station = np.repeat(np.arange(len(quest.soundings)), len(lags))
        fresh = moves.single_layers(data, station, np.resize(lags, len(station)), beliefs, rng)
        fresh = join_rows([fresh, moves.as_ice(fresh, data)])
        found.append(improve(data, fresh, beliefs, _LOW_FIRST))
    pool = _distinct(join_rows(found), data, space)
    more = (space.layers or 1) - 1 if quest.effort.fresh else 0
    for _ in range(quest.effort.generations + more if len(pool) else 0):
        children = _children(_parents(pool, quest.effort.children, rng), space, rng)
        gentle = rng.random(len(children)) < 0.5
        first = improve(data, take_rows(children, gentle), beliefs, _HALF_FIRST)
        second = improve(data, take_rows(children, ~gentle), beliefs, _DIRECT)
        pool = _distinct(join_rows([pool, first, second]), data, space)
    if space.layers:
        pool = take_rows(pool, pool.layers == space.layers)
    pool = improve(data, _contenders(pool), beliefs, POLISH)
    return _contenders(_distinct(pool, data, space))


def _contenders(pool: Candidates) -> Candidates:
    pool = best_of(pool, FINALISTS)
    best = pool.score[np.searchsorted(pool.station, pool.station)]
    return take_rows(pool, pool.score < best + _HOPELESS)


def _distinct(pool: Candidates, data: Observed, space: Space) -> Candidates:
    """The best model of each minimum, of those that are in the space."""
    pool = best_of(take_rows(pool, np.isfinite(pool.score)), len(pool))
    lag = pool.lag(data.reference)
    inside = (lag > 0) & (pool.ground.lags(data.reference[pool.station])[:, -1] < space.lags[1])
    pool, lag = take_rows(pool, inside), lag[inside]
    # Steps are counted from the station's best model, so that no step parts that minimum in two.
    place = np.log(lag) / _SAME_LAG, pool.x[np.arange(len(pool)), pool.layers, VS] / _SAME_VS
    first = np.searchsorted(pool.station, pool.station)
    by_lag, by_vs = (np.rint(own - own[first]).astype(int) for own in place)
    minimum = np.unique((_kind(pool) * 4096 + by_lag) * 64 + by_vs, return_index=True)[1]
    return take_rows(pool, np.sort(minimum))


def _kind(pool: Candidates) -> Ints:
    return np.asarray(pool.station * 3 * pool.x.shape[1] + pool.kind)


def _parents(pool: Candidates, count: int, rng: Generator) -> Candidates:
    """Mostly the best of all; now and then the best of each kind."""
    weight = 1 / (1 + ranks(pool, pool.station)) ** 1.5 + 0.2 / (1 + ranks(pool, _kind(pool))) ** 2
    edges: Floats = np.concatenate([[0], weight.cumsum()])
    first = np.unique(pool.station, return_index=True)[1]
    low, high = edges[first, None], edges[np.append(first[1:], len(pool)), None]
    drawn = np.searchsorted(edges, rng.uniform(low, high, (len(first), count)).ravel(), "right") - 1
    return take_rows(pool, drawn.clip(0, len(pool) - 1))


def _children(parents: Candidates, space: Space, rng: Generator) -> Candidates:
    split, deepen, merge, shake = range(4)
    move = rng.choice(4, len(parents), p=[0.5, 0.2, 0.15, 0.15])
    if space.layers:
        move[parents.layers < space.layers] %= 2
    move[(move <= deepen) & (parents.layers >= (space.layers or MOST_CHOSEN))] = shake
    move[(move == merge) & (parents.layers == 1)] = shake
    return join_rows(
        [
            moves.split(take_rows(parents, move == split), rng),
            moves.deepen(take_rows(parents, move == deepen), rng, space.lags[1]),
            moves.merge(take_rows(parents, move == merge), rng),
            moves.shake(take_rows(parents, move == shake), rng),
        ]
    )
