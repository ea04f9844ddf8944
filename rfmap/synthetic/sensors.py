"""What real sensors make of the ground's motion: they stand askew, fail and pick up noise."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from rfmap.arrays import Floats, Ints, Texts
from rfmap.synthetic.recipe import Acquisition, Recording

_NOISY_GAIN = 8
_WIRING = {
    "reversed-z": [[-1, 0, 0], [0, 1, 0], [0, 0, 1]],
    "reversed-inline": [[1, 0, 0], [0, -1, 0], [0, 0, 1]],
    "reversed-crossline": [[1, 0, 0], [0, 1, 0], [0, 0, -1]],
    "swapped": [[1, 0, 0], [0, 0, 1], [0, 1, 0]],
    "dead": [[0, 0, 0], [0, 0, 0], [0, 0, 0]],
}


@dataclass(frozen=True)
class PlantedSensors:
    """Each station's sensor in one vintage."""

    azimuth: Floats
    """Of the inline axis, in degrees clockwise from grid north."""
    fault: Texts
    coupling: Floats

    def record(self, motion: Floats, noise: Floats, station: Ints, azimuth: Floats) -> Floats:
        """Vertical, inline and crossline traces of waves that travel towards ``azimuth``."""
        angle = np.radians(azimuth - self.azimuth[station])
        axes = np.zeros((len(station), 3, 2))
        axes[:, 0, 0], axes[:, 1, 1], axes[:, 2, 1] = 1, np.cos(angle), np.sin(angle)
        fault = self.fault[station]
        for name, wiring in _WIRING.items():
            axes[fault == name] = np.array(wiring) @ axes[fault == name]
        level = np.select([fault == "dead", fault == "noisy"], [0, _NOISY_GAIN], 1)
        axes *= self.coupling[station, None, None]
        return axes.astype(np.float32) @ motion + noise * level.astype(np.float32)[:, None, None]


def plant_sensors(
    count: int, nominal_azimuth: float, vintage: Acquisition, random: np.random.Generator
) -> PlantedSensors:
    """Deal the vintage's faults out to the stations."""
    faults = [
        name.replace("_", "-")
        for name, share in vintage.faults
        for _ in range(round(share * count))
    ]
    fault = random.permutation(np.array((faults + [""] * count)[:count]))
    turn = random.normal(0, vintage.orientation_sd_deg, count)
    turn = np.where(fault == "rotated", random.uniform(25, 335, count), turn)
    return PlantedSensors((nominal_azimuth + turn) % 360, fault, random.lognormal(0, 0.15, count))


class Noise:
    """Random noise over the band of the signal and somewhat beyond.

    Traces are windows at random places in one long series, which is much quicker than filtering
    each, and long enough that two traces of a gather seldom overlap.
    """

    _LENGTH = 2**21

    def __init__(
        self, vintage: Acquisition, recording: Recording, random: np.random.Generator
    ) -> None:
        relative = fft.rfftfreq(self._LENGTH, recording.interval_ms / 1000) / vintage.frequency_hz
        band = relative / np.hypot(relative, 0.15) / np.hypot(1, (relative / 2) ** 4)
        white = random.standard_normal(2 * len(band), np.float32).view(np.complex64)
        series = fft.irfft(white * band.astype(np.float32))
        series *= vintage.noise / series.std()
        self._windows = sliding_window_view(series, recording.samples)
        self._random = random

    def draw(self, records: int) -> Floats:
        """(records, 3, samples)."""
        return np.asarray(self._windows[self._random.integers(0, len(self._windows), (records, 3))])
