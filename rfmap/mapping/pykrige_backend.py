"""The same kriging by PyKrige, for those who want a second opinion."""

from importlib.util import find_spec
from typing import Any

import numpy as np

from rfmap.arrays import Floats
from rfmap.errors import LimitError, MissingExtraError
from rfmap.mapping.kriging import own_variance
from rfmap.mapping.samples import Drift, Samples
from rfmap.mapping.variogram import Variogram

MOST_FOR_PYKRIGE = 5000
"""PyKrige holds several matrices of all stations by all, whatever the neighbourhood."""


def check_pykrige(stations: int = 0) -> None:
    """Refuse where PyKrige is not installed, or could not hold so many stations."""
    if find_spec("pykrige") is None:
        raise MissingExtraError.of("pykrige", "The PyKrige back end")
    if stations > MOST_FOR_PYKRIGE:
        raise LimitError(
            f"PyKrige would need many gigabytes for {stations:,} stations; its limit here is "
            f"{MOST_FOR_PYKRIGE:,}.\nUse the default back end, scipy."
        )


class PyKrige:
    """PyKrige takes no error per station: their mean joins its nugget, and leaves its variance."""

    def __init__(
        self, samples: Samples, variogram: Variogram, drift: Drift, count: int | None
    ) -> None:
        from pykrige import OrdinaryKriging, UniversalKriging

        self._drift, self._count, self._model = drift, count, variogram.model
        self._error = variogram.independent * float(samples.error.mean())
        self._universal = count is None and drift.axes.shape[1] > 0
        arguments = (*(samples.xy - drift.centre).T, samples.value)
        options = _options(variogram, float(own_variance(samples, variogram).mean()))
        if self._universal:
            slopes = list(drift.terms(samples.xy).T[1:])
            self._peer = UniversalKriging(
                *arguments, drift_terms=["specified"], specified_drift=slopes, **options
            )
        else:
            self._peer = OrdinaryKriging(*arguments, **options)

    def predict(self, targets: Floats) -> Floats:
        """(2, targets): value and variance."""
        terms = self._drift.terms(targets)
        options: dict[str, Any] = {}
        if self._universal:
            options = {"specified_drift_arrays": list(terms.T[1:])}
        elif self._count is not None:
            backend = "loop" if self._model == "matern" else "C"
            options = {"n_closest_points": self._count, "backend": backend}
        x, y = (targets - self._drift.centre).T.copy()
        value, variance = map(np.asarray, self._peer.execute("points", x, y, **options))
        return np.stack([value, np.maximum(variance - self._error, 0)])


def _options(variogram: Variogram, nugget: float) -> dict[str, Any]:
    options: dict[str, Any] = {
        "anisotropy_angle": 90 - variogram.azimuth,
        "anisotropy_scaling": 1 / variogram.ratio,
        "exact_values": False,
    }
    if variogram.model == "matern":
        extra = nugget - variogram.nugget
        return options | {
            "variogram_model": "custom",
            "variogram_parameters": [],
            "variogram_function": lambda _, distance: variogram.semivariance(distance) + extra,
        }
    # PyKrige's Gaussian is exp(−(7h/4a)²), where ours is exp(−3(h/a)²).
    reach = variogram.range * (7 / 4 / np.sqrt(3) if variogram.model == "gaussian" else 1)
    return options | {
        "variogram_model": variogram.model,
        "variogram_parameters": {"psill": variogram.psill, "range": reach, "nugget": nugget},
    }
