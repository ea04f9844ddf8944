"""Fit a whole survey: search widely at a few scouts, and let models spread between neighbours."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from rfmap.arrays import Floats, Ints, join_rows, take_rows
from rfmap.profiles.fitting import Candidates, Soundings, best_of
from rfmap.profiles.moves import stretched
from rfmap.profiles.neighbours import ALIKE_LAG, NEIGHBOURS, lent, nearest, spread, vouched
from rfmap.profiles.search import (
    AS_GIVEN,
    NARROW,
    THOROUGH,
    WIDE,
    Effort,
    Quest,
    Space,
    no_candidates,
)

QuestRunner: TypeAlias = Callable[[str, Sequence[Quest]], Sequence[Candidates]]
"""Does the quests of a named step, on whatever workers there are."""

_FEW = 16
"""Up to this many stations, each is searched thoroughly. It is also the fewest scouts."""
_FEW_TRIES, _MOST_TRIES = 24, 10
"""Searches that are shared among those few, and the most at one station."""
_PER_SCOUT = 16
_DESCENTS_PER_TASK = 3000
_ROUNDS = 4
"""A layer that some stations see passes from one to the next, at most this many times."""
_MOST_SUSPECTS = 0.15
"""The share of stations that may be searched again, which keeps the cost in step with them."""
_ODD_MISFIT = 2.5
"""A station is searched again if its lag is unlike its neighbours', or its misfit is this many
times the usual."""


def fit_survey(
    space: Space, soundings: Soundings, positions: Floats, starts: Candidates, run: QuestRunner
) -> Candidates:
    """The finalists of every station that has a ray. ``starts`` are tried before any search."""
    live = np.flatnonzero(soundings.ratios.slowness.any(axis=1))
    if not len(live):
        return no_candidates(space)

    def step(
        name: str, rows: Ints, effort: Effort, known: Candidates, *more: Candidates
    ) -> Candidates:
        found = search_stations(name, soundings, rows, effort, join_rows([known, *more]), run)
        kept = take_rows(known, ~np.isin(known.station, rows) & np.isfinite(known.score))
        return best_of(join_rows([kept, *found]), len(known) + sum(map(len, found)))

    found = no_candidates(space)
    if len(live) <= _FEW:
        tries = np.clip(_FEW_TRIES // len(live), 2, _MOST_TRIES)
        tried = search_stations("Searching", soundings, live, THOROUGH, starts, run, tries)
        found = step("Searching again", live, replace(THOROUGH, fresh=False), found, *tried)
    elif space.tiling.coda:  # earthquake stations may lie far apart, on unlike ground
        found = step("Searching", live, WIDE, found, starts)
    else:
        scouts = live[spread(positions[live], max(_FEW, len(live) // _PER_SCOUT))]
        found = step("Searching", scouts, WIDE, found, starts)
        rest = np.setdiff1d(live, scouts)
        found = step("Fitting", rest, NARROW, found, starts, lent(found, rest, positions, 3, 2))
        suspects = np.setdiff1d(_suspects(found, soundings, positions), scouts)
        found = step("Searching again", suspects, WIDE, found)
    chosen, rows = found, live
    near, others = nearest(positions, live, live, NEIGHBOURS)
    for _ in range(_ROUNDS):
        theirs = lent(chosen, rows, positions, NEIGHBOURS, 1)
        finer = _finer(theirs, chosen, soundings.reference)
        found = step("Comparing neighbours", rows, AS_GIVEN, found, theirs, finer)
        if space.tiling.coda or not len(chosen):
            return found
        before, chosen = _layers(chosen, len(positions)), vouched(found, chosen, positions)
        gained = _layers(chosen, len(positions)) > before
        if not len(rows := live[(gained[near] & others).any(axis=1)]):
            break
    return chosen


def search_stations(
    name: str,
    soundings: Soundings,
    rows: Ints,
    effort: Effort,
    starts: Candidates,
    run: QuestRunner,
    tries: int = 1,
) -> list[Candidates]:
    """Search at the stations ``rows``, which rise, in tasks of about equal work.

    Each of several ``tries`` has a population of its own, which no other can crowd out.
    """
    if not len(rows):
        return []
    descents = 20 + 40 * effort.fresh + effort.generations * effort.children
    blocks = np.array_split(
        rows, min(len(rows), max(2, len(rows) * descents // _DESCENTS_PER_TASK))
    )
    blocks *= tries
    starts = take_rows(starts, np.flatnonzero(np.isin(starts.station, rows)))
    starts = take_rows(starts, np.argsort(starts.station, kind="stable"))
    quests = []
    for seed, block in enumerate(blocks):
        own = take_rows(starts, slice(*np.searchsorted(starts.station, [block[0], block[-1] + 1])))
        own = replace(own, station=np.searchsorted(block, own.station))
        quests.append(Quest(take_rows(soundings, block), own, effort, seed))
    answers = zip(blocks, run(name, quests), strict=True)
    return [replace(found, station=block[found.station]) for block, found in answers]


def _layers(found: Candidates, stations: int) -> Ints:
    """Of each station's best model; 0 with none."""
    best = best_of(found)
    return np.bincount(best.station, best.layers, stations).astype(int)


def _finer(starts: Candidates, found: Candidates, reference: Floats) -> Candidates:
    """The starts with more layers than their station's best model, at that model's lag."""
    best, layers = best_of(found), _layers(found, len(reference))[starts.station]
    starts = take_rows(starts, (starts.layers > layers) & (layers > 0))
    lag = best.lag(reference)[np.searchsorted(best.station, starts.station)]
    return stretched(starts, lag, reference)


def _suspects(found: Candidates, soundings: Soundings, positions: Floats) -> Ints:
    """Stations whose best model is unlike their neighbours', or fits much worse: the oddest."""
    best = best_of(found)
    if len(best) <= NEIGHBOURS:
        return best.station
    lag = np.log(best.lag(soundings.reference))
    misfit, each = np.log(np.maximum(best.misfit, 1)), np.arange(len(best))
    near = nearest(positions[best.station], each, each, NEIGHBOURS)[0]
    oddness = np.maximum(
        np.abs(lag - np.median(lag[near], axis=1)) / ALIKE_LAG,
        (misfit - np.median(misfit)) / np.log(_ODD_MISFIT),
    )
    worst = np.argsort(-oddness)[: max(_FEW, round(_MOST_SUSPECTS * len(best)))]
    return np.sort(best.station[worst[oddness[worst] > 1]])
