"""Receiver statics from common-receiver gathers (Guevara, Isaac and Margrave).

Each gather is interpolated to its neighbour's offsets, and the normalized correlations of the
pairs of traces are summed. Doing so in both directions and taking half the difference cancels
the bias of the interpolation. The steps are edited and integrated from a datum station.
"""

from dataclasses import dataclass, replace

import numpy as np

from rfmap.arrays import Complexes, Floats, Ints
from rfmap.estimates import Estimate
from rfmap.statics import alignment
from rfmap.statics.alignment import Matches
from rfmap.statics.gathers import ReceiverGathers, sum_rows
from rfmap.statics.kernels import sample_at
from rfmap.statics.moveout import Moveout
from rfmap.statics.neighbours import integration_sd
from rfmap.statics.receiver_stack import receiver_stack
from rfmap.statics.tracking import emphasis, flat_power

_CLEARLY_BETTER = 1.05


@dataclass(frozen=True)
class _Correlator:
    """Compares gathers after removing a trial delay from each."""

    gathers: ReceiverGathers
    slopes: Floats
    weights: Floats
    """(classes, samples): the dip that steers the interpolation, in s/m, and the mute."""
    interval: float
    period: float
    delay: Floats

    @classmethod
    def steered(
        cls, gathers: ReceiverGathers, moveout: Moveout, period: float, delay: Floats
    ) -> "_Correlator":
        offset = gathers.classes.centres
        slopes, weights = moveout.slopes(offset), moveout.recorded_weights(offset)
        return cls(gathers, slopes, weights, moveout.interval, period, delay)

    def __call__(self, pairs: Ints, reach: Floats) -> Matches:
        ahead, back = self._one_way(pairs, reach), self._one_way(pairs[:, ::-1], reach)
        agree = np.abs(ahead.lag + back.lag) < self.period / 2
        height = agree * np.sqrt(np.maximum(ahead.height, 0) * np.maximum(back.height, 0))
        return Matches((ahead.lag - back.lag) / 2, height, np.minimum(ahead.periods, back.periods))

    def _one_way(self, pairs: Ints, reach: Floats) -> Matches:
        longest = int(reach.max() / self.interval)

        def correlate(rows: Ints) -> Floats:
            spectra, periods = self._summed(pairs[rows], longest)
            peak = alignment.highest(spectra, reach[rows] / self.interval)
            return np.column_stack([*peak, periods])

        lag, height, periods = self.gathers.by_chunks(correlate, len(pairs)).T
        return Matches(lag * self.interval, height, periods)

    def _summed(self, pairs: Ints, reach: int) -> tuple[Complexes, Floats]:
        """The mean cross-spectrum of each pair of gathers, and the periods of trace in it."""
        pair, kind, below, above = self._brackets(pairs)
        own, other = pairs[pair].T
        offset = self.gathers.offset(own, kind)
        near, far = self.gathers.offset(other, below), self.gathers.offset(other, above)
        share = ((offset - near) / np.where(far == near, np.inf, far - near)).astype(np.float32)
        slopes, mute = self.slopes[kind], self.weights[kind]
        virtual = (1 - share[:, None]) * self._moved(other, below, slopes, near - offset)
        virtual += share[:, None] * self._moved(other, above, slopes, far - offset)
        real = self._moved(own, kind, slopes, 0 * offset)
        spectra = alignment.cross_spectra(real * mute, virtual * mute, reach)
        live = mute.sum(axis=1) * np.float32(self.interval / self.period)
        periods = np.bincount(pair, live, len(pairs)).astype(float)
        mean = sum_rows(spectra * live[:, None], pair, len(pairs)) / np.maximum(periods, 1)[:, None]
        return mean, periods

    def _brackets(self, pairs: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """Each trace of the first gathers, with the classes of the second either side of it."""
        count, per_side = self.gathers.count, self.gathers.classes.per_side
        kinds = np.arange(2 * per_side)
        side = np.where(kinds < per_side, -1, 1)
        signed = side * self.gathers.offset_sum[pairs] / np.maximum(count[pairs], 1)
        filled = count[pairs[:, 1]] > 0
        # The last filled class up to each class and the first from it, padded at both ends.
        last = np.maximum.accumulate(np.where(filled, kinds, -1), axis=1)
        first = np.minimum.accumulate(np.where(filled, kinds, len(kinds))[:, ::-1], axis=1)[:, ::-1]
        last = np.pad(last, ((0, 0), (1, 0)), constant_values=-1)
        first = np.pad(first, ((0, 0), (0, 1)), constant_values=len(kinds))
        split = kinds + (signed[:, 1] <= signed[:, 0])
        below, above = np.take_along_axis(last, split, 1), np.take_along_axis(first, split, 1)
        usable = (count[pairs[:, 0]] > 0) & (below >= 0) & (above < len(kinds))
        usable &= ((below < per_side) == (above < per_side)) & self.weights.any(axis=1)
        pair, kind = np.nonzero(usable)
        return pair, kind, below[usable], above[usable]

    def _moved(self, station: Ints, kind: Ints, slopes: Floats, distance: Floats) -> Floats:
        """Traces moved along the dip by ``distance`` in offset, less their stations' delays."""
        position = slopes * (distance / self.interval).astype(np.float32)[:, None]
        position += (self.delay[station] / self.interval).astype(np.float32)[:, None]
        position += np.arange(slopes.shape[1], dtype=np.float32)
        return sample_at(self.gathers.traces(station, kind), position)


def gather_statics(
    gathers: ReceiverGathers,
    moveout: Moveout,
    position: Floats,
    period: float,
    max_step: float,
    datum: int | None = None,
    guide: Floats | None = None,
) -> tuple[Estimate, int | None]:
    """Delays against a datum station, and which that is: ``datum`` if it has a delay itself.

    ``moveout`` only steers the interpolation and the weights. An error in its velocity moves the
    traces on either side of an offset in opposite senses, and so cancels.

    The first round compares whole traces, and strong ground roll can mislead it. The second round
    starts from ``guide`` instead where those delays line the reflections up clearly better.
    """
    correlate = _Correlator.steered(gathers, moveout, period, np.zeros(len(position)))
    rough = alignment.align(correlate, position, gathers.live, period, max_step)
    stack = receiver_stack(gathers, moveout, rough)
    if guide is not None:
        guided = receiver_stack(gathers, moveout, guide)
        if flat_power(guided) > _CLEARLY_BETTER * flat_power(stack):
            rough, stack = guide, guided
    live = np.flatnonzero(np.isfinite(rough))
    if not len(live):
        return Estimate.of(count=len(position)), None
    # Other waves cross the layer at other angles, or more than once: favour the reflections.
    weights = emphasis(stack, period / moveout.interval) ** 1.5
    correlate = _Correlator.steered(gathers, replace(moveout, emphasis=weights), period, rough)
    delay, steps = alignment.refine(correlate, position, rough, period, max_step)
    if datum is None or datum not in live:
        from_middle = np.linalg.norm(position[live] - position[live].mean(axis=0), axis=1)
        datum = int(live[from_middle.argmin()])
    sd = np.where(np.isfinite(delay), integration_sd(steps, len(position), datum), np.nan)
    return Estimate(delay - delay[datum], sd), datum
