"""Values with standard deviations, and how those pass through an equation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats

_STEP = 0.01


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

    def scaled(self, factor: float) -> "Estimate":
        """The same in another unit."""
        return Estimate(self.value * factor, self.sd * factor)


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
    return 1.4826 * float(np.median(np.abs(residuals)))
