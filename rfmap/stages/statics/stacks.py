"""The second pass over the records: stacks in bins, without statics and with each method's."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rfmap.arrays import Floats, Ints
from rfmap.estimates import distances, spacing
from rfmap.nearsurface.products import BeforeAfter, Stack
from rfmap.running.runner import Runner
from rfmap.stages.statics.inputs import Inputs
from rfmap.stages.statics.records import Reader, Traces
from rfmap.statics.gathers import sum_rows
from rfmap.statics.kernels import sample_at
from rfmap.statics.layout import Bins, conversion_share, profile, survey_axes
from rfmap.statics.moveout import Moveout
from rfmap.survey.records import Batch

_MOST_SAMPLES = 2_000_000
"""In one stack. A larger survey gets larger bins."""
_WEIGHT = "weight"

_Part = tuple[Ints, dict[str, Floats]]
"""The bins that a batch touches, and its sums in them: of the mute, and with each static."""


@dataclass(frozen=True)
class Stacks:
    """The binned stacks of a vintage."""

    power_gain: Mapping[str, float]
    asymptotic: BeforeAfter
    depth_varying: BeforeAfter
    pp: Stack


@dataclass(frozen=True)
class _Stacker:
    """Stacks one batch. It is sent to the workers."""

    reader: Reader
    bins: Bins
    shots: Floats
    stations: Floats
    pp: Moveout
    ps: Moveout
    gamma: float
    shifts: Mapping[str, Floats]

    def __call__(self, batch: Batch) -> dict[str, _Part]:
        vertical, radial = self.reader(batch)
        flat_pp = _flattened(vertical, self.pp, {"none": self.shifts["none"]})
        flat_ps = _flattened(radial, self.ps, self.shifts)
        depth = self.ps.times * self.ps.velocity * np.sqrt(self.gamma) / (1 + self.gamma)
        share = conversion_share(
            radial.offset.astype(np.float32)[:, None], depth.astype(np.float32), self.gamma
        )
        ends = {name: flat_ps[name] for name in (_WEIGHT, "none", "joint")}
        return {
            "pp": self._binned(vertical, np.array([[0.5]]), flat_pp),
            "asymptotic": self._binned(
                radial, np.array([[self.gamma / (1 + self.gamma)]]), flat_ps
            ),
            "depth_varying": self._binned(radial, share, ends),
        }

    def _binned(self, traces: Traces, share: Floats, flat: Mapping[str, Floats]) -> _Part:
        """``share`` is one number, or one for each sample of each trace."""
        bin_of = self.bins.between(self.shots[traces.shot], self.stations[traces.station], share)
        touched = np.bincount(bin_of.ravel(), minlength=len(self.bins)) > 0
        row, count = (touched.cumsum() - 1)[bin_of], int(touched.sum())
        if share.shape[1] == 1:
            sums = {name: sum_rows(values, row[:, 0], count) for name, values in flat.items()}
        else:
            sums = {name: _sum_samples(values, row, count) for name, values in flat.items()}
        return np.flatnonzero(touched), sums


def stack_records(
    runner: Runner,
    inputs: Inputs,
    reader: Reader,
    pp: Moveout,
    ps: Moveout,
    shifts: Mapping[str, Floats],
) -> Stacks:
    """Stack with each of ``shifts``, which holds at least "none" and "joint"."""
    shots, stations = inputs.source.geometry.shots.xy, inputs.position
    axes, length = survey_axes(stations), len(ps.velocity)
    reach, nearest = KDTree(stations).query(shots)
    midpoints = ((shots + stations[nearest]) / 2)[reach <= reader.max_offset]
    covered = np.vstack([stations, midpoints])
    bins = Bins.covering(covered, axes, spacing(stations, lone=1.0), _MOST_SAMPLES // length)
    stacker = _Stacker(reader, bins, shots, stations, pp, ps, inputs.settings.gamma, shifts)
    totals: dict[str, dict[str, Floats]] = {}
    for parts in runner.map(f"Stacks, {inputs.name}", stacker, inputs.source.batches):
        for kind, (touched, sums) in parts.items():
            if kind not in totals:
                totals[kind] = {name: np.zeros((len(bins), length), np.float32) for name in sums}
            for name, values in sums.items():
                totals[kind][name][touched] += values
    return _finished(totals, bins, stations[profile(stations, axes)[0]], ps.interval)


def _flattened(traces: Traces, moveout: Moveout, shifts: Mapping[str, Floats]) -> dict[str, Floats]:
    """Every static gets the same mute and fold, so that only alignment can change the power."""
    arrival = moveout.arrival(traces.offset)
    position = arrival / np.float32(moveout.interval)
    weight = moveout.weights(traces.offset, arrival) * (position < position.shape[1])
    flat = {_WEIGHT: weight}
    for name, delay in shifts.items():
        shift = (delay[traces.station] / moveout.interval).astype(np.float32)
        flat[name] = weight * sample_at(traces.samples, position + shift[:, None])
    return flat


def _sum_samples(values: Floats, row: Ints, rows: int) -> Floats:
    """Add each sample into its own ``row``, at its own time."""
    length = values.shape[1]
    sums = np.bincount((row * length + np.arange(length)).ravel(), values.ravel(), rows * length)
    return sums.reshape(rows, length).astype(np.float32)


def _finished(
    totals: Mapping[str, Mapping[str, Floats]], bins: Bins, path: Floats, interval: float
) -> Stacks:
    filled = np.any([sums[_WEIGHT].any(axis=1) for sums in totals.values()], axis=0)
    centres = bins.centres[filled] if filled.any() else bins.centres
    rows = np.flatnonzero(filled | ~filled.any())
    shown = np.arange(len(rows))
    if bins.rows > 1:
        shown = np.array(list(dict.fromkeys(KDTree(centres).query(path)[1])))
    line = shown, distances(centres[shown])

    def stack(kind: str, name: str) -> Stack:
        weight = totals[kind][_WEIGHT][rows]
        # A plain mean would let the few noisy traces at the edges outshine the full fold.
        samples = totals[kind][name][rows] / np.sqrt(weight + 1)
        fold = np.ceil(weight.max(axis=1)).astype(int)
        return Stack(samples, interval, centres[:, 0], centres[:, 1], fold, *line)

    plain = stack("asymptotic", "none")
    gains = {
        name: BeforeAfter(plain, stack("asymptotic", name)).power_gain
        for name in totals["asymptotic"]
        if name not in (_WEIGHT, "none")
    }
    return Stacks(
        gains,
        BeforeAfter(plain, stack("asymptotic", "joint")),
        BeforeAfter(stack("depth_varying", "none"), stack("depth_varying", "joint")),
        stack("pp", "none"),
    )
