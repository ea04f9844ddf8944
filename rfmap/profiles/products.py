"""What the fit hands on, beside its columns of the station table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfmap.arrays import Floats


@dataclass(frozen=True)
class StationProfiles:
    """The ground under each station. Arrays follow the station table, and are NaN with no fit."""

    layers: pd.DataFrame
    """A row for each layer: ``station``, ``layer`` (1 at the top; the half-space is the last),
    ``top_m``, ``thickness_m``, ``vp_mps``, ``vs_mps`` and ``lag_ms`` (of Ps from the layer's base),
    each with its sd. ``reason`` says why a value is missing or assumed."""
    start: float
    interval: float
    observed: Floats
    observed_sd: Floats
    modelled: Floats
    """(stations, samples): the radial receiver function in the band that was fitted."""
    depth: Floats
    """(stations, steps): metres, in even steps from 0 to some way into the half-space."""
    vs: Floats
    vs_low: Floats
    vs_high: Floats
    """(stations, steps): the best model's Vs, and the band that holds 68% of all that fit."""

    @property
    def times(self) -> Floats:
        """Seconds after the direct P wave, for each sample."""
        return self.start + self.interval * np.arange(self.observed.shape[-1])
