"""Turn what the user and the first breaks say of the layer into constraints on the profile.

A refraction model stands for the whole stack: it is the one layer that has the stack's thickness
and the stack's delay time.
"""

import numpy as np

from rfmap.arrays import Floats
from rfmap.estimates import Estimate
from rfmap.nearsurface.layer import vertical_slowness
from rfmap.nearsurface.station_layer import Known
from rfmap.profiles.objective import BELOW, DELAY, DEPTH, MEAN_QP, VP_VS
from rfmap.profiles.spectra import Tiling
from rfmap.rf.moveout import SLOWER

_LEAST_SD = 0.01
"""Of a value that the user gives as exact."""
_SEASONS = 0.15
"""How far the P delay may have moved since the table was made, for frost or the water table."""
_REFRACTOR_VP_VS = (2.1, 0.2)
_BEDROCK_VS = (2500.0, 0.4)
"""Each with the sd of its logarithm. An earthquake sees down to the first hard rock."""


def what_is_known(
    known: Known, given: Known, reference: Floats, tiling: Tiling, *, repeat: bool
) -> Floats:
    """(stations, 5, 2), as `Observed.known`. The table is taken to be the baseline's."""
    loose = _SEASONS * repeat
    qp = vertical_slowness(given.vp.value, reference)
    refractor = 1 / reference if not tiling.coda else given.refractor_vp.value
    below = Estimate(
        refractor / _REFRACTOR_VP_VS[0], refractor / _REFRACTOR_VP_VS[0] * _REFRACTOR_VP_VS[1]
    )
    # A wavelet that does not start at the shot time shifts all the delay times together.
    delay = Estimate(known.delay.value, np.hypot(known.delay.sd, 0.5 / tiling.reference))
    # Those to a shallower refractor say nothing of the whole stack.
    delay = delay.scaled(np.where(SLOWER * reference * known.refractor_vp.value < 1, np.nan, 1))
    rows = {
        DEPTH: _logarithm(given.thickness),
        MEAN_QP: np.column_stack(
            [np.log(qp), np.hypot(_logarithm(given.vp)[:, 1] / (given.vp.value * qp) ** 2, loose)]
        ),
        VP_VS: _logarithm(given.vp_vs, loose),
        DELAY: _logarithm(delay),
        BELOW: _logarithm(
            below.otherwise(Estimate.of(_BEDROCK_VS[0], _BEDROCK_VS[0] * _BEDROCK_VS[1]))
        ),
    }
    found = np.stack([rows[which] for which in sorted(rows)], axis=1)
    found[..., 1] = 1 / found[..., 1]
    return np.where(np.isfinite(found).all(axis=-1, keepdims=True), found, 0)


def _logarithm(estimate: Estimate, loose: float = 0.0) -> Floats:
    """(stations, 2): the logarithm and its sd."""
    value = np.where(estimate.value > 0, estimate.value, np.nan)
    return np.column_stack(
        [np.log(value), np.hypot(np.fmax(estimate.sd / value, _LEAST_SD), loose)]
    )
