"""What the receiver-function stage hands on, beside the station table."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class FirstBreaks:
    """The accepted first breaks of a vintage, one row per record."""

    shot: Ints
    station: Ints
    """Rows of the geometry's shots and stations."""
    time: Floats
    """Seconds after the shot."""
    sd: Floats


@dataclass(frozen=True)
class StationTraces:
    """Each station's receiver functions, in the order of the station table.

    Components are vertical, radial and transverse. Time zero is the direct P wave, where the
    vertical is 1. A station or class with no records is NaN.
    """

    start: float
    interval: float
    stack: Floats
    """(stations, 3, samples)."""
    gather: Floats
    """(stations, classes, 3, samples): partial stacks, by class of offset."""
    gather_offset: Floats
    gather_count: Ints
    gather_used: Bools
    """(stations, classes): mean offset in metres, records, and whether they are in the stack."""
    hodogram: Floats
    """(stations, 3, samples): ground motion from the first break on, in the clearest record."""
    hodogram_interval: float
    source_azimuth: Floats
    polarization_azimuth: Floats
    incidence: Floats
    linearity: Floats
    """(stations, sectors), angles in degrees: means over the records in each sector of azimuth.
    Both azimuths point from the station to the source; they agree where P is in its plane."""

    @property
    def times(self) -> Floats:
        """Seconds after the direct P wave, for each sample of `stack` and `gather`."""
        return self.start + self.interval * np.arange(self.stack.shape[-1])
