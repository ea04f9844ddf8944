"""Test each sensor's sign against the whole waveform.

A receiver function that is upside down can look much like that of another ground: over thin soil
the direct P wave is weak, and a negative multiple is as large as Ps. Only the fit tells them apart.
"""

from dataclasses import replace

import numpy as np

from rfmap.arrays import Bools, Floats, join_rows
from rfmap.profiles.campaign import QuestRunner, fit_survey, search_stations
from rfmap.profiles.fitting import Candidates, Soundings, best_of
from rfmap.profiles.neighbours import lent, spread
from rfmap.profiles.search import AS_GIVEN, WIDE, Space, no_candidates

_DECISIVE = 20.0
"""The difference of score that settles a sign: more than a search gains by luck."""
_PROBES = 6
"""Stations at which the other sign gets a search of its own, in case the survey's is wrong."""
_LENDERS = 2


def fit_mirrored(
    space: Space, soundings: Soundings, positions: Floats, found: Candidates, run: QuestRunner
) -> Candidates:
    """Models for the radials turned over, at the stations that have models as they are."""
    mirrored = replace(soundings, ratios=replace(soundings.ratios, radial=-soundings.ratios.radial))
    rows, none = np.unique(found.station), no_candidates(space)
    probes = rows[spread(positions[rows], _PROBES)]
    tried = join_rows([none, *search_stations("Testing signs", mirrored, probes, WIDE, none, run)])
    if (sign_evidence(found, tried, len(soundings)) < 0).sum() > len(probes) / 3:
        return fit_survey(space, mirrored, positions, tried.moved(tried.station), run)
    starts = join_rows([tried, lent(found, rows, positions, _LENDERS, 1)])
    return join_rows(
        [none, *search_stations("Testing signs", mirrored, rows, AS_GIVEN, starts, run)]
    )


def sign_evidence(found: Candidates, mirrored: Candidates, stations: int) -> Floats:
    """By how much the radial as it is scores better than turned over. 0 where either is unknown."""
    scores = np.full((2, stations), np.nan)
    for own, models in zip(scores, map(best_of, (found, mirrored)), strict=True):
        own[models.station] = models.score
    return np.asarray(np.nan_to_num(scores[1] - scores[0]))


def is_proof(evidence: Floats) -> Bools:
    """Where the evidence settles the sign: nowhere, unless it does at most of the stations."""
    decisive = np.abs(evidence) > _DECISIVE
    return np.asarray(decisive & (decisive.sum() > np.count_nonzero(evidence) / 2))
