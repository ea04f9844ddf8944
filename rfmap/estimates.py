"""Values with standard deviations and their propagation, and the robust measures of a survey."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats, Ints

SAME_PLACE = 1e-3
"""Metres. Closer stations are one."""
MAD_TO_SD = 1.4826
"""The sd of a normal distribution over its median absolute deviation."""
_STEP = 0.01
"""Of an input's sd: small enough for an equation to be linear over it."""


@dataclass(frozen=True)
class Estimate:
    """Values and their standard deviations. Either is NaN where it is not known."""

    value: Floats
    sd: Floats

    @classmethod
    def of(cls, value: float = np.nan, sd: float = np.nan, *, count: int = 1) -> "Estimate":
        """The same value ``count`` times over."""
        return cls(np.full(count, value, float), np.full(count, sd, float))

    def otherwise(self, other: "Estimate") -> "Estimate":
        """These values, with ``other`` in their gaps."""
        known = np.isfinite(self.value)
        return Estimate(
            np.where(known, self.value, other.value), np.where(known, self.sd, other.sd)
        )

    def scaled(self, factor: float | Floats) -> "Estimate":
        """The same in another unit."""
        return Estimate(self.value * factor, self.sd * factor)

    def shifted(self, offset: float | Floats) -> "Estimate":
        """With an exact ``offset`` added."""
        return Estimate(self.value + offset, self.sd + 0 * offset)

    def widened(self, error: float | Floats) -> "Estimate":
        """With an independent ``error`` added to the sd."""
        return Estimate(self.value, np.hypot(self.sd, error))


def propagate(
    equations: Callable[[Mapping[str, Floats]], Mapping[str, Floats]],
    inputs: Mapping[str, Estimate],
) -> dict[str, Estimate]:
    """Apply element-wise ``equations`` to independent inputs: σ² = Σ (∂f/∂x)² σx².

    An input with no standard deviation counts as exact. An answer that rests on exact inputs
    alone has none either.

    >>> sides = {"a": Estimate.of(10, 0.3), "b": Estimate.of(10, 0.4)}
    >>> propagate(lambda x: {"area": x["a"] * x["b"]}, sides)["area"].sd.round(6)
    array([5.])
    """
    values = {name: estimate.value for name, estimate in inputs.items()}
    answers = equations(values)
    variance = {name: np.zeros(np.shape(answer)) for name, answer in answers.items()}
    for name, estimate in inputs.items():
        if (step := _STEP * np.nan_to_num(estimate.sd)).any():
            for output, moved in equations({**values, name: estimate.value + step}).items():
                variance[output] += np.nan_to_num((moved - answers[output]) / _STEP) ** 2
    return {name: _with_sd(answer, np.sqrt(variance[name])) for name, answer in answers.items()}


def _with_sd(value: Floats, sd: Floats) -> Estimate:
    above_rounding = sd > 1e-10 * np.abs(value)
    return Estimate(value, np.where(above_rounding, sd, np.nan))


def robust_sd(residuals: Floats) -> float:
    """The standard deviation of residuals about zero, from their median size."""
    return MAD_TO_SD * float(np.median(np.abs(residuals)))


def spacing(xy: Floats, *, lone: float = np.nan, same_place: float = SAME_PLACE) -> float:
    """The median distance from a place to the next, or ``lone`` if there is only one place.

    >>> spacing(np.array([[0.0, 0], [0, 0], [30, 40]]))
    50.0
    """
    from scipy.spatial import KDTree

    places = xy[np.unique(place_numbers(xy, same_place), return_index=True)[1]]
    if len(places) < 2:
        return lone
    return float(np.median(KDTree(places).query(places, k=2)[0][:, 1]))


def distances(xy: Floats) -> Floats:
    """Metres travelled from the first point, through each of the others.

    >>> distances(np.array([[0.0, 0.0], [3.0, 4.0], [3.0, 6.0]]))
    array([0., 5., 7.])
    """
    return np.append(0.0, np.hypot(*np.diff(xy, axis=0).T).cumsum())


def place_numbers(xy: Floats, same_place: float = SAME_PLACE) -> Ints:
    """A number for each point, counted from 0 and shared by the points at one place."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    distinct, row = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    tree = KDTree(np.column_stack([distinct.real, distinct.imag]))
    first, second = tree.query_pairs(same_place, output_type="ndarray").T
    links = coo_array((np.ones(len(first)), (first, second)), shape=(tree.n, tree.n))
    numbers: Ints = connected_components(links, directed=False)[1][row]
    return numbers
