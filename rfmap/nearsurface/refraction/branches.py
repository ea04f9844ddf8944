"""Divide a survey's first breaks into straight branches of time against offset."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rfmap.arrays import Floats

_CLASSES = 48
_LEAST_CLASSES = 3
LEAST_CONTRAST = 1.08
"""A smaller step in velocity may be only the ground changing under the spread."""
_LEAST_GAIN = 3.0


@dataclass(frozen=True)
class Branch:
    """t = intercept + slowness × offset, between two offsets."""

    nearest: float
    farthest: float
    slowness: float
    intercept: float


def find_branches(offset: Floats, time: Floats, tolerance: float) -> list[Branch]:
    """The branches, from the slowest outwards. A bend of under ``tolerance`` seconds is none.

    >>> x = np.arange(5.0, 500.0)
    >>> t = np.minimum(x / 800, 0.05 + x / 2000)
    >>> [round(1 / branch.slowness) for branch in find_branches(x, t, 1e-3)]
    [800, 2000]
    """
    x, t = _class_medians(offset, time)
    cuts = [0, *_bends(x, t, 0, len(x), tolerance), len(x)]
    lines = [_line(x[a:b], t[a:b]) for a, b in pairwise(cuts)]
    while (weak := _weakest_bend([line[0] for line in lines])) is not None:
        del cuts[weak + 1]
        lines = [_line(x[a:b], t[a:b]) for a, b in pairwise(cuts)]
    crossovers = [
        float(np.clip((far[1] - near[1]) / (near[0] - far[0]), x[cut - 2], x[cut + 1]))
        for (near, far), cut in zip(pairwise(lines), cuts[1:-1], strict=True)
    ]
    spans = pairwise([0.0, *crossovers, np.inf])
    return [Branch(*span, *line[:2]) for span, line in zip(spans, lines, strict=True)]


def _class_medians(offset: Floats, time: Floats) -> tuple[Floats, Floats]:
    """Classes are narrow at the short offsets, where the branches are."""
    order = np.argsort(offset)
    wanted = np.searchsorted(offset[order], np.linspace(0, 1, _CLASSES) ** 2 * offset.max())
    least, edges = int(np.clip(len(offset) // 50, 2, 8)), [0]
    for edge in wanted:
        if edges[-1] + least <= edge <= len(offset) - least:
            edges.append(edge)
    classes = np.split(order, edges[1:])
    slope = np.median(time) / max(float(np.median(offset)), 1e-9)
    x = np.array([np.median(offset[rows]) for rows in classes])
    reduced = np.array([np.median(time[rows] - slope * offset[rows]) for rows in classes])
    return x, reduced + slope * x


def _bends(x: Floats, t: Floats, start: int, end: int, tolerance: float) -> list[int]:
    def misfit(cut: int) -> float:
        return _line(x[start:cut], t[start:cut])[2] + _line(x[cut:end], t[cut:end])[2]

    choices = range(start + _LEAST_CLASSES, end - _LEAST_CLASSES + 1)
    if not choices:
        return []
    cut = min(choices, key=misfit)
    straight = _line(x[start:end], t[start:end])[2]
    if straight < _LEAST_GAIN * misfit(cut) or straight < (end - start) * (tolerance / 2) ** 2:
        return []
    return [*_bends(x, t, start, cut, tolerance), cut, *_bends(x, t, cut, end, tolerance)]


def _weakest_bend(slownesses: list[float]) -> int | None:
    contrast = [near / far if far > 0 else 0.0 for near, far in pairwise(slownesses)]
    return int(np.argmin(contrast)) if contrast and min(contrast) < LEAST_CONTRAST else None


def _line(x: Floats, t: Floats) -> tuple[float, float, float]:
    """Slope, intercept and the sum of the squared residuals."""
    dx, dt = x - x.mean(), t - t.mean()
    slope = float(dx @ dt / max(dx @ dx, 1e-12))
    return slope, float(t.mean() - slope * x.mean()), float(np.sum((dt - slope * dx) ** 2))
