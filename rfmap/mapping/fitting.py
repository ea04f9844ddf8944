"""Fit each variogram model by restricted maximum likelihood, and choose one by cross-validation.

Unlike a curve through binned semivariances, the likelihood weighs each station by its own error
and is ruled by the short distances that rule the kriging. On a large survey it is summed over
small blocks of stations, so that a fit costs the same at any size.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rfmap.arrays import Floats, Ints, even_rows
from rfmap.estimates import spacing
from rfmap.mapping.samples import Samples, compact_blocks, is_collinear
from rfmap.mapping.variogram import Variogram

_ONE_BLOCK = 160
_BLOCK_SIZE = 36
_MOST_BLOCKS = 14
_ANISOTROPY_GAIN = 9.2
"""The fall in deviance that two idle parameters exceed once in a hundred fits (χ²)."""
_SHARED_ERROR_COST = 2.0
"""Deviance charged for each factor e by which stated errors are taken to be less independent."""
_CLEARLY_SHARED = 0.6
"""Above this share, the fit cannot tell stated errors from wholly independent ones."""
_STEP = 1e-6

# The parameters: logarithms of psill, nugget, independent share and mean range, and the two
# components of the anisotropy, log(1 / ratio) (cos 2 azimuth, sin 2 azimuth).
_PSILL, _NUGGET, _INDEPENDENT, _RANGE, _ISOTROPIC = 0, 1, 2, 3, 4


def fit_variogram(residuals: Samples, models: Sequence[str]) -> Variogram:
    """The best of ``models`` for values that vary about a constant, at distinct places."""
    variance = float(np.var(residuals.value))
    scaled = Samples(
        residuals.xy - residuals.xy.mean(axis=0),
        residuals.value / np.sqrt(variance),
        residuals.error / variance,
    )
    blocks = _Blocks.of(scaled)
    extent = float(np.hypot(*np.ptp(scaled.xy, axis=0)))
    ranges = (np.log(spacing(scaled.xy)), np.log(3 * extent))
    bounds = [(-14.0, 7.0), (-14.0, 2.0), (-7.0, 0.0), ranges]
    fits = [_fit(blocks, model, _first_guess(blocks, model, ranges), bounds) for model in models]
    best = min(fits, key=lambda fit: fit.score)
    if len(scaled) >= 30 and not is_collinear(scaled.xy):
        start, bounds = np.append(best.parameters, [0, 0]), [*bounds, (-1.6, 1.6), (-1.6, 1.6)]
        stretched = _fit(blocks, best.model, start, bounds)
        if stretched.deviance < best.deviance - _ANISOTROPY_GAIN and stretched.score < best.score:
            best = stretched
    found = _variogram(best.model, best.parameters)
    independent = found.independent if found.independent < _CLEARLY_SHARED else 1.0
    psill, nugget = found.psill * variance, found.nugget * variance
    return replace(found, psill=psill, nugget=nugget, independent=independent)


@dataclass(frozen=True)
class _Fit:
    model: str
    parameters: Floats
    deviance: float
    score: float


@dataclass(frozen=True)
class _Blocks:
    """Groups of stations of one size, taken to be independent, each with a mean of its own."""

    value: Floats
    error: Floats
    offsets: Floats
    """(3, blocks, size, size): dx² + dy², dx² − dy² and 2 dx dy between stations."""

    @classmethod
    def of(cls, samples: Samples) -> "_Blocks":
        rows = _choose_blocks(samples)
        dx, dy = (axis[rows][:, :, None] - axis[rows][:, None, :] for axis in samples.xy.T)
        offsets = np.stack([dx**2 + dy**2, dx**2 - dy**2, 2 * dx * dy])
        return cls(samples.value[rows], samples.error[rows], offsets)

    def correlation(self, variogram: Variogram) -> Floats:
        squared = self.offsets[0]
        if variogram.ratio < 1:
            across, turn = variogram.ratio**-2, np.radians(2 * variogram.azimuth)
            stretch = (across - 1) / 2
            weights = [(across + 1) / 2, stretch * np.cos(turn), -stretch * np.sin(turn)]
            squared = np.tensordot(weights, self.offsets, axes=1)
        return variogram.correlation(np.sqrt(squared) / variogram.range)

    def solve(self, variogram: Variogram, correlation: Floats) -> tuple[float, Floats, Floats]:
        """The deviance log|K| + log(1ᵀK⁻¹1) + zᵀPz, with P = K⁻¹ less the mean's part, and Pz."""
        from scipy.linalg.lapack import dtrtri

        covariance = variogram.psill * correlation
        own = variogram.nugget + variogram.independent * self.error
        np.einsum("bii->bi", covariance)[:] += own + 1e-10 * variogram.psill
        factor = np.linalg.cholesky(covariance)
        whitener = np.stack([dtrtri(block.T)[0] for block in factor])
        precision = whitener @ whitener.mT
        pull = precision.sum(axis=2)
        total = pull.sum(axis=1)
        precision -= pull[:, :, None] * (pull / total[:, None])[:, None, :]
        weights = np.vecdot(precision, self.value[:, None, :])
        determinant = 2 * np.log(np.einsum("bii->bi", factor)).sum() + np.log(total).sum()
        return float(determinant + np.vdot(weights, self.value)), precision, weights


def _choose_blocks(samples: Samples) -> Ints:
    """Compact blocks from the calmest to the liveliest, and two that span the whole survey.

    The liveliest is always among them, or a small anomaly in a large survey would be smoothed away.
    """
    if len(samples) <= _ONE_BLOCK:
        return np.arange(len(samples))[None]
    blocks = compact_blocks(samples.xy, _BLOCK_SIZE)
    size = min(map(len, blocks))
    rows = np.array([block[:size] for block in blocks])
    ranked = np.argsort(-samples.value[rows].var(axis=1), kind="stable")
    chosen = even_rows(len(rows), _MOST_BLOCKS)
    spread = np.linspace(0, rows.size - 1, 2 * size).round().astype(int).reshape(size, 2).T
    return np.vstack([rows[ranked[chosen]], rows.ravel()[spread]])


def _variogram(model: str, parameters: Floats) -> Variogram:
    psill, nugget, independent, mean_range = np.exp(parameters[:_ISOTROPIC]).tolist()
    stretch = complex(*parameters[_ISOTROPIC:])
    ratio = float(np.exp(-abs(stretch)))
    azimuth = float(np.angle(stretch, deg=True)) / 2 % 180
    return Variogram(
        model, psill, mean_range / ratio**0.5, nugget, azimuth, ratio, independent=independent
    )


def _first_guess(blocks: _Blocks, model: str, ranges: tuple[float, float]) -> Floats:
    """The likeliest of a few ranges, since a spherical model's likelihood has several peaks."""

    def deviance(parameters: Floats) -> float:
        variogram = _variogram(model, parameters)
        return blocks.solve(variogram, blocks.correlation(variogram))[0]

    return min((np.array([0, -3, 0, at]) for at in np.linspace(*ranges, 7)[1:-1]), key=deviance)


def _fit(blocks: _Blocks, model: str, start: Floats, bounds: list[tuple[float, float]]) -> _Fit:
    from scipy.optimize import minimize

    # Where the deviance is of order one, the first step is of a sensible length.
    scale = 10 / blocks.value.size

    def objective(parameters: Floats) -> tuple[float, Floats]:
        deviance, gradient = _deviance(blocks, model, parameters)
        return scale * deviance, scale * gradient

    options = {"maxfun": 60, "ftol": 1e-5, "gtol": 0.1 * scale}
    found = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    score = _leave_one_out_score(blocks, _variogram(model, found.x))
    return _Fit(model, found.x, found.fun / scale, score)


def _deviance(blocks: _Blocks, model: str, parameters: Floats) -> tuple[float, Floats]:
    """−2 log likelihood, and its gradient Σ (P − Pz zᵀP) ∘ ∂K."""
    variogram = _variogram(model, parameters)
    correlation = blocks.correlation(variogram)
    deviance, precision, weights = blocks.solve(variogram, correlation)
    slope = precision - weights[:, :, None] * weights[:, None, :]
    diagonal = np.einsum("bii->bi", slope)
    gradient = np.empty(len(parameters))
    gradient[_PSILL] = variogram.psill * np.vdot(slope, correlation)
    gradient[_NUGGET] = variogram.nugget * diagonal.sum()
    gradient[_INDEPENDENT] = variogram.independent * np.vdot(diagonal, blocks.error)
    gradient[_INDEPENDENT] -= _SHARED_ERROR_COST
    for index in range(_RANGE, len(parameters)):
        stepped = _variogram(model, parameters + _STEP * np.eye(len(parameters))[index])
        change = blocks.correlation(stepped) - correlation
        gradient[index] = variogram.psill * np.vdot(slope, change) / _STEP
    return deviance - _SHARED_ERROR_COST * parameters[_INDEPENDENT], gradient


def _leave_one_out_score(blocks: _Blocks, variogram: Variogram) -> float:
    """Mean of log σ² + (misfit / σ)²: least for a model that is both right and honest."""
    _, precision, weights = blocks.solve(variogram, blocks.correlation(variogram))
    diagonal = np.einsum("bii->bi", precision)
    return float(np.mean(weights**2 / diagonal - np.log(diagonal)))
