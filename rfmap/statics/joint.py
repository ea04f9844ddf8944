"""One least-squares solution from the RF, CRS and CRG statics.

Each method sees the static s with an error that differs from station to station. CRS and CRG
also carry a drift d, a random walk over the graph of neighbours:

    rf = s + e        crs = s + d + e        crg = s + d + e

The variance of a random walk grows as the square of the wavelength, while that of e is flat. So
RF rules the long wavelengths and all three share the short ones, each by its own uncertainty.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from rfmap.arrays import Floats, Ints
from rfmap.estimates import Estimate, robust_sd, spacing
from rfmap.statics.neighbours import adjacent_pairs, differences, lengths

_STEEPEST_DRIFT = 1e-4
"""In s/m: the PS time dip of a reflector that dips some 5°."""
_ROBUST_ROUNDS = 6
_LEAST_TO_SCREEN = 12
_DRAWS, _DRAWS_AT_ONCE = 256, 16
_DISAGREEMENT_SDS = 4.0


@dataclass(frozen=True)
class Joint:
    """The joint static, in seconds. Without RF its mean is zero."""

    static: Estimate
    disagreement: Mapping[tuple[str, str], Floats]
    """For each two methods, how far they differ beyond drift, where that is more than chance.
    Zero elsewhere."""


def solve_joint(position: Floats, methods: Mapping[str, Estimate], period: float) -> Joint:
    """Combine estimates whose ``sd`` is the error that neighbouring stations do not share."""
    methods = {name: own for name, own in methods.items() if np.isfinite(own.value).any()}
    if len(methods) < 2:
        return Joint(next(iter(methods.values()), Estimate.of(count=len(position))), {})
    pairs = adjacent_pairs(position, np.arange(len(position)))
    steps = {name: np.diff(own.value[pairs])[:, 0] for name, own in methods.items()}
    weighed = _with_excess(methods, steps, pairs)
    if {"rf", "crg"} <= set(methods):
        weighed["rf"] = _screened(weighed["rf"], methods["crg"], position)
    walk = _Walk.over(position, pairs, period)
    drifts = {name: walk.step_sd(name, weighed, steps) for name in methods if name != "rf"}
    static, levelled = _solve(weighed, drifts, walk.matrix)
    disagreement = {}
    for one, other in combinations(methods, 2):
        gap = np.abs(levelled[one] - levelled[other])
        chance = _DISAGREEMENT_SDS * np.hypot(methods[one].sd, methods[other].sd)
        disagreement[one, other] = np.where(gap > chance, gap, 0)
    return Joint(static, disagreement)


def _with_excess(
    methods: Mapping[str, Estimate], steps: Mapping[str, Floats], pairs: Ints
) -> dict[str, Estimate]:
    """Widen the errors of a method that scatters about the others more than it claims.

    Of three methods, the variance of a is (ab + ac − bc) / 2; two share their difference evenly.
    """
    excess = {}
    for one, other in combinations(methods, 2):
        gap = steps[one] - steps[other]
        both = np.isfinite(gap)
        claimed = (methods[one].sd ** 2 + methods[other].sd ** 2)[pairs[both]]
        found = robust_sd(gap[both]) ** 2 / 2 - np.median(claimed) if both.any() else 0
        excess[one, other] = max(found, 0)
    widened = {}
    for name, own in methods.items():
        variance = sum(value if name in pair else -value for pair, value in excess.items()) / 2
        widened[name] = Estimate(own.value, np.sqrt(own.sd**2 + max(variance, 0)))
    return widened


def _screened(rf: Estimate, crg: Estimate, position: Floats) -> Estimate:
    """Doubt the RF statics that lie far off CRG, once dip is allowed for by a plane.

    A run of stations that all picked the wrong peak would otherwise pass for a drift of CRG.
    """
    gap = rf.value - crg.value
    both = np.isfinite(gap)
    if both.sum() < _LEAST_TO_SCREEN:
        return rf
    plane = np.column_stack([np.ones(len(gap)), position - position.mean(axis=0)])[both]
    misfit = gap[both] - np.median(gap[both])
    for _ in range(_ROBUST_ROUNDS):
        weight = 1 / np.hypot(misfit, np.quantile(np.abs(misfit), 0.25) + 1e-6)
        misfit -= plane @ np.linalg.lstsq(plane * weight[:, None], misfit * weight)[0]
    beyond = np.zeros(len(gap))
    beyond[both] = np.maximum(np.abs(misfit) - _DISAGREEMENT_SDS * robust_sd(misfit), 0)
    return Estimate(rf.value, np.hypot(rf.sd, beyond))


@dataclass(frozen=True)
class _Walk:
    """A random walk over the graph of neighbours."""

    matrix: sparse.csr_array
    stride: Floats
    """The root of each edge's length, in station spacings."""
    trials: Floats
    """Possible standard deviations of one step."""

    @classmethod
    def over(cls, position: Floats, pairs: Ints, period: float) -> "_Walk":
        usual = spacing(position, lone=1.0)
        stride = np.sqrt(np.maximum(lengths(position, pairs) / usual, 0.1))
        trials = np.geomspace(period / 400, max(period / 20, _STEEPEST_DRIFT * usual), 8)
        return cls(differences(pairs, len(position)), stride, trials)

    def step_sd(
        self, name: str, methods: Mapping[str, Estimate], steps: Mapping[str, Floats]
    ) -> Floats:
        """How far a method drifts along each edge.

        CRS lacks the long wavelengths that both the others have, and CRG drifts against RF. A
        step that no other method confirms may be a skipped cycle, and is let go.
        """
        others = [other for other in methods if other != name]
        judges = [other for other in others if other != "crs"]
        rates = [self._likeliest(methods[name], methods[judge]) for judge in judges]
        gaps = np.array([np.abs(steps[name] - steps[other]) for other in others])
        least = np.nan_to_num(np.fmin.reduce(gaps))
        skipped = (least > 5 * self.trials[-1] * self.stride) & (np.isfinite(gaps).sum(axis=0) > 1)
        return np.asarray(
            np.hypot(max(rates, default=self.trials[2]) * self.stride, skipped * least)
        )

    def _likeliest(self, one: Estimate, other: Estimate) -> float:
        """The step that best explains the difference of two methods, by maximum likelihood."""
        gap = one.value - other.value
        weight = np.where(np.isfinite(gap), 1 / (one.sd**2 + other.sd**2), 0)
        if not weight.any():
            return float(self.trials[-1])
        gap = np.nan_to_num(gap - np.nanmean(gap))
        laplacian = (self.matrix.T / self.stride**2) @ self.matrix
        costs = []
        for sd in self.trials:
            factors = _factorize(laplacian / sd**2 + sparse.diags_array(weight))
            misfit = (weight * gap) @ (gap - factors.solve(weight * gap))
            volume = np.log(np.abs(factors.U.diagonal())).sum() + 2 * (len(gap) - 1) * np.log(sd)
            costs.append(misfit + volume)
        return float(self.trials[np.argmin(costs)])


def _solve(
    methods: Mapping[str, Estimate], drifts: Mapping[str, Floats], matrix: sparse.csr_array
) -> tuple[Estimate, dict[str, Floats]]:
    """The static, and each method less its drift. Outliers lose their weight (Cauchy)."""
    count, identity = matrix.shape[1], sparse.eye_array(matrix.shape[1])
    seen = [[identity, *(identity if d == name else None for d in drifts)] for name in methods]
    walked = [[None, *(matrix if d == name else None for d in drifts)] for name in drifts]
    design = sparse.block_array(seen + walked, format="csr")
    values = np.concatenate([own.value for own in methods.values()])
    data = np.pad(np.nan_to_num(values), (0, design.shape[0] - len(values)))
    claimed = np.concatenate([*(own.sd for own in methods.values()), *drifts.values()])
    claimed[: len(values)][np.isnan(values)] = np.inf
    # A static is surely under 10 s. Saying so keeps stations with no data from breaking the solve.
    prior, sd = sparse.eye_array(design.shape[1]) / 10.0**2, claimed.copy()
    for _ in range(_ROBUST_ROUNDS):
        weighted = design.T / sd**2
        factors = _factorize(weighted @ design + prior)
        solution = factors.solve(weighted @ data)
        misfit = (design @ solution - data)[: len(values)]
        sd[: len(values)] = np.hypot(claimed[: len(values)], misfit / 2.5)
    static, *drift = solution.reshape(-1, count)
    known = np.isfinite(values).reshape(-1, count).any(axis=0)
    static = np.where(known, static - ("rf" not in methods) * static[known].mean(), np.nan)
    error = _posterior_sd(factors, design.T / sd, known, relative="rf" not in methods)
    levels = dict(zip(drifts, drift, strict=True))
    levelled = {name: own.value - levels.get(name, 0) for name, own in methods.items()}
    return Estimate(static, np.where(known, error, np.nan)), levelled


def _posterior_sd(
    factors: SuperLU, scaled: sparse.csc_array, known: np.ndarray, relative: bool
) -> Floats:
    """The scatter of the solutions for random errors; the exact inverse would be dense."""
    random, total = np.random.default_rng(0), np.zeros(len(known))
    for _ in range(_DRAWS // _DRAWS_AT_ONCE):
        noise = random.standard_normal((scaled.shape[1], _DRAWS_AT_ONCE))
        errors = factors.solve(scaled @ noise)[: len(known)]
        total += np.square(errors - relative * errors[known].mean(axis=0)).sum(axis=1)
    return np.sqrt(total / _DRAWS)


def _factorize(normal: sparse.sparray) -> SuperLU:
    return splu(normal.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
