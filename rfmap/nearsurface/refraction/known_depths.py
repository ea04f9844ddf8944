"""Use the depths that the user knows to fix what first breaks leave open."""

from dataclasses import replace

import numpy as np

from rfmap.estimates import Estimate, propagate, robust_sd
from rfmap.nearsurface.layer import vertical_slowness
from rfmap.nearsurface.refraction.model import Refraction
from rfmap.nearsurface.station_layer import Known


def vp_from_depths(known: Known, refraction: Refraction) -> Estimate:
    """The one Vp with which the known depths give their delay times: 1/Vp² = (delay/h)² + p²."""
    has = (known.thickness.value > 0) & (refraction.delay.value > 0)
    if not has.any():
        return Estimate.of()
    thickness = known.thickness.value[has]
    each = refraction.delay.value[has] / thickness
    q = float(np.median(each))
    q_sd = np.hypot(robust_sd(each - q), refraction.level_sd / np.median(thickness))
    velocity = refraction.refractor_vp
    below = Estimate.of(float(np.median(velocity.value[has])), float(np.median(velocity.sd[has])))
    inputs = {"q": Estimate.of(q, q_sd), "below": below}
    return propagate(lambda x: {"vp": 1 / np.hypot(x["q"], 1 / x["below"])}, inputs)["vp"]


def with_delays(known: Known, refraction: Refraction) -> Known:
    """Add the delay times with their whole error, shifted to agree with any known depths."""
    delay = refraction.delay
    q = vertical_slowness(known.vp.value, 1 / known.refractor_vp.value)
    gap = known.thickness.value * q - delay.value
    has = np.isfinite(gap)
    if not has.any():
        return replace(known, delay=Estimate(delay.value, np.hypot(delay.sd, refraction.level_sd)))
    shift = float(np.median(gap[has]))
    stated = np.hypot(delay.sd, np.nan_to_num(known.thickness.sd) * q)[has]
    shift_sd = max(robust_sd(gap[has] - shift), float(np.median(stated))) / has.sum() ** 0.5
    tied = Estimate(delay.value + shift, np.hypot(delay.sd, shift_sd))
    return replace(known, delay=tied, anchor=float(np.median(known.thickness.value[has])))
