"""Receiver statics from common-receiver gathers (Guevara, Isaac and Margrave).

Each gather is interpolated to its neighbour's offsets, and the normalized correlations of the
pairs of traces are summed. Doing so in both directions and taking half the difference cancels
the bias of the interpolation. The steps are edited and integrated from a datum station.
"""

from dataclasses import dataclass, replace

import numpy as np

from rfmap.arrays import Floats, Ints
from rfmap.nearsurface.converted import alignment
from rfmap.nearsurface.converted.alignment import Peaks
from rfmap.nearsurface.converted.gathers import Gathers, sum_rows
from rfmap.nearsurface.converted.kernels import sample_at
from rfmap.nearsurface.converted.moveout import Moveout
from rfmap.nearsurface.converted.neighbours import integrate, integration_sd, near_pairs
from rfmap.nearsurface.products import Estimate

NEAR = 4
MAXGAP = 3.0
AGREE = 0.25


@dataclass(frozen=True)
class _Correlator:
    """Compares gathers after removing a trial delay from each."""

    gathers: Gathers
    slopes: Floats
    weights: Floats
    """(classes, samples): the dip that steers the interpolation, in s/m, and the mute."""
    interval: float
    period: float
    delay: Floats

    def __call__(self, pairs: Ints, reach: Floats) -> Peaks:
        ahead, back = self._one_way(pairs, reach), self._one_way(pairs[:, ::-1], reach)
        agree = np.abs(ahead.lag + back.lag) < self.period / 2
        height = agree * np.sqrt(np.maximum(ahead.height, 0) * np.maximum(back.height, 0))
        return Peaks((ahead.lag - back.lag) / 2, height, np.minimum(ahead.periods, back.periods))

    def _one_way(self, pairs: Ints, reach: Floats) -> Peaks:
        chunks = self.gathers.chunks(pairs[:, 0])
        parts = [self._correlate(pairs[rows], reach[rows] / self.interval) for rows in chunks]
        lag, height, periods = np.concatenate(parts, axis=1)
        return Peaks(lag * self.interval, height, periods)

    def _correlate(self, pairs: Ints, reach: Floats) -> tuple[Floats, Floats, Floats]:
        pair, kind, below, above = self._brackets(pairs)
        own, other = pairs[pair].T
        offset = self.gathers.offset(own, kind)
        near, far = self.gathers.offset(other, below), self.gathers.offset(other, above)
        share = ((offset - near) / np.where(far == near, np.inf, far - near)).astype(np.float32)
        slopes, mute = self.slopes[kind], self.weights[kind]
        virtual = (1 - share[:, None]) * self._moved(other, below, slopes, near - offset)
        virtual += share[:, None] * self._moved(other, above, slopes, far - offset)
        real = self._moved(own, kind, slopes, 0 * offset)
        spectra = alignment.cross_spectra(real * mute, virtual * mute, int(reach.max()))
        live = mute.sum(axis=1) * np.float32(self.interval / self.period)
        periods = np.bincount(pair, live, len(pairs))
        mean = sum_rows(spectra * live[:, None], pair, len(pairs)) / np.maximum(periods, 1)[:, None]
        return (*alignment.highest(mean, reach), periods)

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
    gathers: Gathers,
    moveout: Moveout,
    position: Floats,
    period: float,
    max_step: float,
    datum: int | None = None,
) -> Estimate:
    """Delays against the ``datum`` station, by default the live one nearest the middle.

    ``moveout`` only steers the interpolation and sets the mute. An error in its velocity moves
    the traces on either side of an offset in opposite senses, and so cancels.
    """
    centres = gathers.classes.centres
    correlate = _Correlator(
        gathers,
        moveout.slopes(centres).astype(np.float32),
        moveout.recorded_weights(centres).astype(np.float32),
        moveout.interval,
        period,
        np.zeros(len(position)),
    )
    rough = alignment.align(correlate, position, gathers.live, period, max_step)
    live = np.flatnonzero(np.isfinite(rough))
    if not len(live):
        return Estimate.unknown(len(position))
    pairs = near_pairs(position, live, NEAR)
    reach = np.full(len(pairs), max_step)
    peaks = replace(correlate, delay=rough)(pairs, reach)
    doubt = alignment.largest_steps(position, pairs, max_step)
    steps = alignment.edited_steps(pairs, peaks, peaks.accepted(), period, doubt)
    residual, steps = integrate(steps, len(position))
    if datum is None or datum not in live:
        datum = live[np.linalg.norm(position[live] - position[live].mean(axis=0), axis=1).argmin()]
    delay = rough + residual
    return Estimate(delay - delay[datum], integration_sd(steps, len(position), datum))
