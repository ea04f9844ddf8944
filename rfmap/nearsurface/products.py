"""What the statics methods hand on, beside their columns of the station table."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class StaticsProof:
    """The evidence that the statics work."""

    power_gain: Mapping[str, float]
    """Power of the converted-wave stack with each method's statics, over its power with none."""
