"""Travel times through one flat layer over a half-space, and their inverses.

Thickness is in metres, velocities in m/s, times in seconds, and the slowness (the ray parameter,
1 / refractor velocity for a head wave) in s/m. Where no such wave or layer exists, the answer
is NaN.
"""

from typing import Literal, TypeAlias

import numpy as np

from rfmap.arrays import Floats

Values: TypeAlias = Floats | float

LagEquation: TypeAlias = Literal["exact", "weyburn", "vertical"]
"""``weyburn`` sends the S wave straight up (Gao and Morozov, 2014, eq. 2); ``vertical`` sends
both waves straight up (Din and Morozov, 2005, eq. 1)."""


def vertical_slowness(velocity: Values, slowness: Values) -> Floats:
    """q = sqrt(1/V² − p²), in s/m."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(np.sqrt(1 / np.square(velocity) - np.square(slowness)))


def ps_lag(
    thickness: Values, vp: Values, vs: Values, slowness: Values, equation: LagEquation = "exact"
) -> Floats:
    """Delay of the converted S wave behind the direct P wave: h (qs − qp).

    >>> for equation in ("exact", "weyburn", "vertical"):
    ...     print(f"{1000 * ps_lag(26.0, 1966.0, 600.0, 1 / 2300, equation):.2f} ms")
    34.97 ms
    36.47 ms
    30.11 ms
    """
    of_p, of_s = _slownesses(slowness, equation)
    return thickness * (vertical_slowness(vs, of_s) - vertical_slowness(vp, of_p))


def vs_from_lag(
    lag: Values, thickness: Values, vp: Values, slowness: Values, equation: LagEquation = "exact"
) -> Floats:
    """The S velocity that gives ``lag`` in a layer of known thickness.

    >>> round(float(vs_from_lag(0.03904, 26.0, 1966.0, 1 / 2300)))
    550
    """
    of_p, of_s = _slownesses(slowness, equation)
    return 1 / np.hypot(_positive(lag) / _positive(thickness) + vertical_slowness(vp, of_p), of_s)


def thickness_from_lag(
    lag: Values, vp: Values, vs: Values, slowness: Values, equation: LagEquation = "exact"
) -> Floats:
    """The thickness that gives ``lag`` in a layer of known velocities.

    >>> round(float(thickness_from_lag(0.03497, 1966.0, 600.0, 1 / 2300)), 1)
    26.0
    """
    return _positive(lag) / _positive(ps_lag(1.0, vp, vs, slowness, equation))


def thickness_from_ppps(lag: Values, ppps: Values, vp: Values, slowness: Values) -> Floats:
    """The thickness from Ps and PpPs together, which lie 2 h qp apart whatever Vs is.

    >>> round(float(thickness_from_ppps(0.03497, 0.04870, 1966.0, 1 / 2300)), 1)
    26.0
    """
    return thickness_from_delay((ppps - lag) / 2, vp, slowness)


def thickness_from_delay(delay: Values, vp: Values, slowness: Values) -> Floats:
    """The thickness under one end of a head wave's path, from its delay time h qp."""
    return _positive(delay) / _positive(vertical_slowness(vp, slowness))


def layer_delay(thickness: Values, velocity: Values, replacement: Values) -> Floats:
    """The static: vertical time through the layer, less that at the replacement velocity.

    >>> round(1000 * float(layer_delay(26.0, 600.0, 1100.0)), 1)
    19.7
    """
    return np.asarray(thickness * (1 / _positive(velocity) - 1 / _positive(replacement)))


def _slownesses(slowness: Values, equation: LagEquation) -> tuple[Values, Values]:
    """The ray parameters that an equation gives to the P and to the S wave."""
    return (0.0 if equation == "vertical" else slowness, slowness if equation == "exact" else 0.0)


def _positive(values: Values) -> Floats:
    return np.where(np.greater(values, 0), values, np.nan)
