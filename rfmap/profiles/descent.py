"""Take each of many starting models to its nearest minimum (Levenberg–Marquardt). Compiled."""

import math

from rfmap.arrays import Floats, Ints
from rfmap.compiled import compiled, inlined
from rfmap.profiles.model import PROPERTIES
from rfmap.profiles.objective import Observed, Room, add_data, data_cost, data_misfit, prior_cost

_LONGEST_STEP = 0.6
"""In a logarithm. A longer step leaves the ground on which the cost is near quadratic."""
_MOST_DAMPING = 1e7


@compiled
def descend(
    data: Observed,
    tasks: Ints,
    models: Floats,
    means: Floats,
    precisions: Floats,
    stages: Floats,
    room: Room,
    spare: Floats,
    scores: Floats,
    equations: Floats,
) -> None:
    """Improve ``models`` in place.

    The rows of ``tasks`` are each model's station, its layers, those of them that the known things
    are known of, and the row of its Gaussian prior. A row of ``stages`` is the blocks of
    frequencies to fit, the most steps, and the gain in cost below which a step is the last.
    ``scores`` gets the cost, the logarithm of the Hessian's determinant, and χ² per number. If
    there are ``equations``, they get the Hessian with the gradient below it.
    """
    station, layers, cover, belief = tasks[0], tasks[1], tasks[2], tasks[3]
    hessian, factor, gradient, step = spare[0], spare[1], spare[2, 0], spare[2, 1]
    trial = spare[3].reshape(-1, PROPERTIES)
    for task in range(len(models)):
        x, n, s = models[task], layers[task], station[task]
        mean, precision, unknowns = (
            means[belief[task]],
            precisions[belief[task]],
            PROPERTIES * (n + 2),
        )
        best = misfit = math.inf
        for stage in range(len(stages)):
            blocks, best, damping = int(stages[stage, 0]), math.inf, 10.0
            count = data.counts[s, blocks - 1]
            for i in range(unknowns):
                step[i] = 0
            for _ in range(int(stages[stage, 1]) + 1):
                for i in range(unknowns):
                    trial[i // PROPERTIES, i % PROPERTIES] = (
                        x[i // PROPERTIES, i % PROPERTIES] + step[i]
                    )
                squares, filled = data_misfit(data, s, trial, n, blocks, room)
                cost, weight = data_cost(squares, count)
                cost += prior_cost(data, s, trial, n, cover[task], mean, precision, room)
                if cost < best:
                    add_data(room, unknowns, filled, weight)
                    for i in range(unknowns):
                        x[i // PROPERTIES, i % PROPERTIES] += step[i]
                        gradient[i] = room.gradient[i]
                        for j in range(i + 1):
                            hessian[i, j] = room.hessian[i, j]
                    gain, best, misfit, damping = best - cost, cost, squares / count, damping / 4
                    if gain < stages[stage, 2]:
                        break
                elif best == math.inf or damping > _MOST_DAMPING:
                    break
                else:
                    damping = 8 * damping + 1
                while (
                    math.isnan(_factorize(hessian, damping, factor, unknowns))
                    and damping < _MOST_DAMPING
                ):
                    damping = 8 * damping + 1
                _solve(factor, gradient, step, unknowns)
        scores[task, 0], scores[task, 2] = best, misfit
        scores[task, 1] = _factorize(hessian, 0.0, factor, unknowns)
        if len(equations):
            for i in range(unknowns):
                equations[task, -1, i] = gradient[i]
                for j in range(i + 1):
                    equations[task, i, j] = equations[task, j, i] = hessian[i, j]


@inlined
def _factorize(matrix: Floats, damping: float, factor: Floats, size: int) -> float:
    """Cholesky's factor of the damped lower triangle, and the logarithm of the determinant."""
    determinant = 1.0
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            # The diagonal is kept inverted, since it is only ever divided by.
            factor[i, j] = rest * factor[j, j] if j < i else 1 / math.sqrt(rest + damping)
        determinant *= factor[i, i]
    return -2 * math.log(determinant)


@inlined
def _solve(factor: Floats, gradient: Floats, step: Floats, size: int) -> None:
    for i in range(size):
        rest = -gradient[i]
        for k in range(i):
            rest -= factor[i, k] * step[k]
        step[i] = rest * factor[i, i]
    longest = _LONGEST_STEP
    for i in range(size - 1, -1, -1):
        step[i] *= factor[i, i]
        for k in range(i):
            step[k] -= factor[i, k] * step[i]
        longest = max(longest, abs(step[i]))
    for i in range(size):
        step[i] *= _LONGEST_STEP / longest
