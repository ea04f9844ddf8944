"""What real sensors make of the ground's motion: they stand askew, fail and pick up noise."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from rfmap.arrays import Floats, Ints, Texts
from rfmap.synthetic.recipe import Acquisition, Recording

_NOISY_GAIN = 8
_TILT_DEG = 6, 15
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
    tilt: Floats
    lean: Floats
    """Degrees from the vertical, and the direction of that, clockwise from the inline axis."""

    def record(self, motion: Floats, noise: Floats, station: Ints, azimuth: Floats) -> Floats:
        """Vertical, inline and crossline traces of waves that travel towards ``azimuth``.

        ``motion`` is upward, radial and, if there is any, transverse.
        """
        axes = _turned(azimuth - self.azimuth[station], 1, 2)
        if self.tilt.any():
            leaning = _turned(self.lean[station], 1, 2)
            axes = leaning @ _turned(-self.tilt[station], 0, 1) @ leaning.mT @ axes
        axes = axes[:, :, : motion.shape[1]]
        fault = self.fault[station]
        for name, wiring in _WIRING.items():
            axes[fault == name] = np.array(wiring) @ axes[fault == name]
        level = np.select([fault == "dead", fault == "noisy"], [0, _NOISY_GAIN], 1)
        axes *= self.coupling[station, None, None]
        return axes.astype(np.float32) @ motion + noise * level.astype(np.float32)[:, None, None]


def _turned(degrees: Floats, first: int, second: int) -> Floats:
    """Rotations that take the axis ``first`` towards the axis ``second``."""
    rotation, angle = np.tile(np.eye(3), (len(degrees), 1, 1)), np.radians(degrees)
    rotation[:, first, first] = rotation[:, second, second] = np.cos(angle)
    rotation[:, second, first], rotation[:, first, second] = np.sin(angle), -np.sin(angle)
    return rotation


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
    coupling, (tilt, lean) = random.lognormal(0, 0.15, count), np.zeros((2, count))
    tilted = np.flatnonzero(fault == "tilted")
    tilt[tilted] = random.uniform(*_TILT_DEG, len(tilted))
    lean[tilted] = random.uniform(0, 360, len(tilted))
    return PlantedSensors((nominal_azimuth + turn) % 360, fault, coupling, tilt, lean)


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
