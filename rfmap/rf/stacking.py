"""From a station's sums to its stacked receiver function: offsets, weights and moveout."""

from dataclasses import dataclass, replace

import numpy as np

from rfmap.arrays import Bools, Complexes, Floats
from rfmap.rf.deconvolution import least_squares_filter
from rfmap.rf.plan import Plan
from rfmap.rf.rotation import Sensors
from rfmap.rf.sums import Bundles, rotate_sums

_REPLICATES = 64
_POOR_CLASS = 4.0
"""A class at either end of the offsets is dropped if it misfits this many times the usual."""
_FEWEST_BUNDLES = 4


@dataclass(frozen=True)
class Gather:
    """Each station's bundles as traces. The stack is their weighted mean."""

    traces: Floats
    """(stations, classes, groups, 3, samples), with the vertical 1 at time zero."""
    weight: Floats
    """(stations, classes, groups). Sums to 1, or to 0 for a station without records."""
    count: Floats

    def stack(self) -> Floats:
        """(stations, 3, samples)."""
        return np.asarray(np.einsum("scg,scgkt->skt", self.weight, self.traces))

    def by_class(self) -> Floats:
        """(stations, classes, 3, samples), also for classes left out of the stack."""
        weight = np.where(self.weight.any(axis=2, keepdims=True), self.weight, self.count)
        weight = _shares(weight, axis=2)
        return np.asarray(np.einsum("scg,scgkt->sckt", weight, self.traces))

    def effective_bundles(self) -> Floats:
        """How many bundles of equal weight would give as steady a stack."""
        return np.asarray(1 / np.maximum((self.weight**2).sum(axis=(1, 2)), 1e-9))

    def resample(self, seed: int = 0) -> Floats:
        """Bootstrap stacks of the radial: (stations, replicates, samples).

        Their scatter is widened by the factor that a bootstrap of few values misses.
        """
        stations, samples = len(self.weight), self.traces.shape[-1]
        weight = self.weight.reshape(stations, 1, -1)
        draws = np.random.default_rng(seed).exponential(size=(_REPLICATES, weight.shape[-1]))
        bundles = self.effective_bundles()[:, None, None]
        widen = np.sqrt((bundles + 1) / np.maximum(bundles - 1, 0.25))
        mix = weight + widen * (_shares(weight * draws, axis=2) - weight)
        return np.asarray(
            mix.astype(np.float32) @ self.traces[:, :, :, 1].reshape(stations, -1, samples)
        )


def _station_filter(vertical: Floats, plan: Plan) -> Floats:
    """What is left to do to a station's summed spectra, given the sum of its verticals."""
    if plan.settings.deconvolution == "least_squares":
        return least_squares_filter(vertical, plan.settings.damping, plan.band_pass)
    return np.broadcast_to(plan.band_pass, vertical.shape)


def make_gather(bundles: Bundles, sensors: Sensors, plan: Plan) -> Gather:
    """Rotate and filter the bundles. Each is weighted by the scores of its records."""
    if plan.settings.rotation == "polarization":
        ones = np.ones(len(sensors.azimuth))
        sensors = Sensors(0 * ones, ones, ones)
    spectra: Complexes = np.concatenate(
        [bundles.vertical[..., None, :], rotate_sums(bundles.horizontal, sensors)], axis=-2
    )
    spectra *= _station_filter(bundles.vertical.sum(axis=(1, 2)), plan)[:, None, None, None]
    height = np.maximum(spectra[..., 0, :].real.sum(axis=-1), 0)
    spectra /= np.where(height > 0, height, np.inf)[..., None, None]
    return Gather(plan.traces(spectra), _shares(height, axis=(1, 2)), bundles.count)


def weigh_by_agreement(gather: Gather, plan: Plan, eligible: Bools) -> Gather:
    """Weigh down bundles that differ from the stack, and keep each station's good offsets.

    ``eligible`` (stations, classes) are the classes to choose from, where they hold enough.
    """
    prior = gather.weight
    enough = ((prior > 0) & eligible[..., None]).sum(axis=(1, 2)) >= _FEWEST_BUNDLES
    prior = prior * (eligible | ~enough[:, None])[..., None]
    live = prior > 0
    inside = plan.times <= plan.lag_range[1] + plan.pulse_width
    traces = np.ascontiguousarray(gather.traces[..., : inside.sum()])
    weight = _shares(prior, axis=(1, 2))
    for _ in range(3):
        stack = np.einsum("scg,scgkt->skt", weight, traces)
        residual = traces - stack[:, None, None]
        # Against the stack of the others, or a bundle could win by agreeing with itself.
        misfit = np.einsum("scgkt,scgkt->scg", residual, residual) / (1.001 - weight) ** 2
        excess = misfit * prior / _live_median(misfit * prior, live)
        weight = _shares(prior / np.maximum(excess, 1), axis=(1, 2))
    good = _good_range(misfit / _live_median(misfit, live), excess, live)
    return replace(gather, weight=_shares(weight * good[..., None], axis=(1, 2)))


def correct_moveout(gather: Gather, stretch: Floats, plan: Plan) -> Gather:
    """Move what arrives at ``stretch`` × t back to t. ``stretch`` is (stations, classes)."""
    moved = np.abs(stretch - 1) > 1e-4
    if not moved.any():
        return gather
    times = plan.times
    source = np.where(times > 0, times * stretch[moved][:, None], times)
    position = np.clip((source - times[0]) / plan.interval, 0, len(times) - 1.001)[:, None, None]
    before, fraction = position.astype(int), (position % 1).astype(np.float32)
    old, traces = gather.traces[moved], gather.traces.copy()
    early, late = np.take_along_axis(old, before, -1), np.take_along_axis(old, before + 1, -1)
    traces[moved] = early + fraction * (late - early)
    return replace(gather, traces=traces)


def _good_range(misfit: Floats, excess: Floats, live: Bools) -> Bools:
    """(stations, classes): from the first class that fits the stack to the last that does."""
    poor = (misfit > _POOR_CLASS) & (excess > _POOR_CLASS)
    fits = 2 * (live & ~poor).sum(axis=2) > live.sum(axis=2)
    good = np.logical_or.accumulate(fits, axis=1)
    good &= np.logical_or.accumulate(fits[:, ::-1], axis=1)[:, ::-1]
    enough = (live & good[..., None]).sum(axis=(1, 2)) >= _FEWEST_BUNDLES
    return np.asarray(good | ~enough[:, None])


def _live_median(values: Floats, live: Bools) -> Floats:
    """The (upper) median over each station's live bundles, kept above zero."""
    ordered = np.sort(np.where(live, values, np.inf).reshape(len(values), -1), axis=1)
    middle = np.take_along_axis(ordered, live.sum(axis=(1, 2))[:, None] // 2, axis=1)
    return np.asarray(np.maximum(middle, 1e-20)[..., None])


def _shares(weight: Floats, axis: int | tuple[int, ...]) -> Floats:
    total = weight.sum(axis=axis, keepdims=True)
    return np.asarray(weight / np.where(total > 0, total, 1), np.float32)
