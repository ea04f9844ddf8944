"""Time weak arrivals by the stack of their neighbours. Compiled; all times are in samples."""

import numpy as np

from rfmap.arrays import Floats
from rfmap.compiled import compiled

_PILOT_TRACES = 10
_REVERSED = 0.7
"""The worth of a match of the opposite sign: sensors are seldom reversed, cycles often skipped."""


@compiled
def match_pilots(
    traces: Floats, period: float, onset: Floats, weight: Floats, expected: Floats
) -> tuple[Floats, Floats]:
    """The onset and the correlation coefficient of each row's best match near ``expected``.

    A row's pilot is the stack of the nearest other rows that have weight, each at its ``onset``.
    """
    count, length = traces.shape
    found, likeness = np.zeros(count), np.zeros(count)
    lead = max(2, int(0.4 * period))
    pilot = np.zeros(lead + max(3, int(period)))
    scores = np.zeros(2 * int(period / 2 + 2) + 1)
    for row in range(count):
        found[row] = np.nan
        if not (0 <= expected[row] < length and _stack(pilot, traces, onset, weight, row, lead)):
            continue
        first, best, best_score = int(expected[row] + 0.5) - len(scores) // 2, 0, 0.0
        for k in range(len(scores)):
            scores[k] = _correlation(pilot, traces[row], first + k - lead)
            astray = (first + k - expected[row]) / (period / 2)
            score = max(scores[k], -_REVERSED * scores[k]) * np.exp(-(astray**2))
            if score > best_score:
                best, best_score = k, score
        found[row], likeness[row] = first + _summit(scores, best), abs(scores[best])
    return found, likeness


@compiled
def _stack(
    pilot: Floats, traces: Floats, onset: Floats, weight: Floats, row: int, lead: int
) -> bool:
    """Fill ``pilot``, and say whether any row went into it."""
    for i in range(len(pilot)):
        pilot[i] = 0
    used, length = 0, traces.shape[1]
    for step in range(2, 2 * len(traces)):
        other = row + (step // 2 if step % 2 else -(step // 2))
        if not (0 <= other < len(traces) and weight[other] > 0 and 0 <= onset[other] < length):
            continue
        whole, part, power = int(onset[other]), onset[other] % 1, 1e-200
        for i in range(whole, min(length, whole + len(pilot) - lead)):
            power += np.float64(traces[other, i]) ** 2
        gain = weight[other] / np.sqrt(power)
        for i in range(max(0, whole - lead), min(length - 1, whole - lead + len(pilot))):
            value = (1 - part) * traces[other, i] + part * traces[other, i + 1]
            pilot[i - whole + lead] += gain * value
        used += 1
        if used == _PILOT_TRACES:
            break
    return used > 0


@compiled
def _correlation(pilot: Floats, trace: Floats, start: int) -> float:
    product, own, other = 0.0, 1e-100, 1e-100
    for i in range(max(0, -start), min(len(pilot), len(trace) - start)):
        product += pilot[i] * trace[start + i]
        own += np.float64(trace[start + i]) ** 2
        other += pilot[i] ** 2
    return float(product / np.sqrt(own * other))


@compiled
def _summit(scores: Floats, at: int) -> float:
    """The top of the parabola through ``at`` and its neighbours, within a sample of it."""
    if not 0 < at < len(scores) - 1:
        return float(at)
    bend = scores[at - 1] - 2 * scores[at] + scores[at + 1]
    if bend * scores[at] >= 0:
        return float(at)
    return float(at + max(-1.0, min(1.0, (scores[at - 1] - scores[at + 1]) / (2 * bend))))
