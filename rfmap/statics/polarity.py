"""Find radials that are upside down, which would otherwise be shifted by half a cycle."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from rfmap.arrays import Bools, Floats
from rfmap.statics import alignment
from rfmap.statics.neighbours import near_pairs

_NEIGHBOURS = 6
_VOTES = 3


def reversed_traces(
    stack: Floats, interval: float, period: float, position: Floats, max_step: float
) -> Bools:
    """Which traces of a receiver stack have the polarity opposite to that of most.

    A pair is alike if its correlation's highest peak beats its deepest trough. Polarity is handed
    along the surest pairs, which finds whole runs of reversed sensors, and then put to the vote
    of each station's neighbours.
    """
    count, live = len(stack), np.flatnonzero(stack.any(axis=1))
    if len(live) < 3:
        return np.zeros(count, bool)
    pairs = near_pairs(position, live, _NEIGHBOURS)
    reach = alignment.largest_steps(position, pairs, max_step) + period / 2
    alike, opposite = (
        alignment.match_traces(stack, interval, period, sign)(pairs, reach) for sign in (1, -1)
    )
    # A pair that tells nothing leans a little towards leaving things as they are.
    evidence = np.where(alike.accepted() | opposite.accepted(), alike.height - opposite.height, 0)
    ends = tuple(pairs.T.astype(np.int32))
    votes = sparse.csr_array((evidence + 1e-3, ends), (count, count))
    votes += votes.T
    tree = minimum_spanning_tree(sparse.csr_array((3 - np.abs(evidence), ends), (count, count)))
    order, parent = breadth_first_order(tree, live[0], directed=False)
    sign = np.ones(count)
    for station, link in zip(order[1:], votes[order[1:], parent[order[1:]]], strict=True):
        sign[station] = sign[parent[station]] * (1 if link > 0 else -1)
    for _ in range(_VOTES):
        sign = np.where(votes @ sign < 0, -1.0, 1.0)
    return np.asarray(stack.any(axis=1) & (sign * (sign[live].sum() + 0.5) < 0))
