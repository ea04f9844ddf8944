"""Radial over vertical motion at the top of flat layers under a plane P wave, compiled.

Thomson–Haskell propagators act on displacement and stress (u, w, σ, τ). No S wave comes up
through the half-space. That condition is a row vector, which is carried up to the free surface,
where it gives the ratio. The motion is then carried down, and its products with the row give every
derivative for about the cost of the ratio itself (the adjoint method).

Within a layer, a and b are the sum and the difference of the down- and upgoing P waves, and e and
c those of the S waves; the differences are multiplied by the vertical slowness.
"""

import cmath
import math
from typing import Any

import numpy as np

from rfmap.arrays import Complexes, Floats
from rfmap.compiled import inlined
from rfmap.profiles.lanes import WIDTH, inverse, load, reduced, spread, store
from rfmap.profiles.model import DENSITY, PROPERTIES, QUALITY, SPLIT, THICKNESS, VP, VS

_QP_OVER_QS = 2.0
"""Losses in compression are small, so P waves attenuate less than S waves."""
_WAVE = 6
"""Constants kept for each wave type; the medium's own follow those of P and S."""
_MEDIUM = 2 * _WAVE
_KEPT = 8
"""Lanes kept for each layer between the way up and the way down."""


def workspace(layers: int) -> tuple[Complexes, Floats]:
    """Room for `prepare` and for `ratio`."""
    constants = np.zeros((layers + 1, _MEDIUM + 3), np.complex64)
    return constants, np.zeros((_KEPT * layers, 2 * WIDTH), np.float32)


@inlined
def prepare(model: Floats, layers: int, p: float, side: float, constants: Complexes) -> None:
    """Work out all that does not depend on frequency. ``side`` of the splitting is added to Vs."""
    for k in range(layers + 1):
        h, density = math.exp(model[k, THICKNESS]), math.exp(model[k, DENSITY])
        loss = math.exp(-model[k, QUALITY]) if k < layers else 0.0
        vp, vs = model[k, VP], model[k, VS] + (k < layers) * side * model[layers, SPLIT]
        for first, speed, own_loss in ((0, vp, loss / _QP_OVER_QS), (_WAVE, vs, loss)):
            squared = math.exp(-2 * speed) * (1 - 0.5j * own_loss) ** 2
            q = cmath.sqrt(squared - p * p)
            over_q = 1 / q
            by_speed = -squared * over_q * over_q
            constants[k, first] = -1j * q
            constants[k, first + 1] = -1j * over_q
            constants[k, first + 2] = h * q
            # A constant Q makes waves faster with the logarithm of frequency (Futterman, 1962).
            constants[k, first + 3] = h * q * by_speed * own_loss / math.pi
            constants[k, first + 4] = by_speed
            constants[k, first + 5] = -0.5j * own_loss / (1 - 0.5j * own_loss)
        m = 2 * density * p / squared
        constants[k, _MEDIUM] = m
        constants[k, _MEDIUM + 1] = density - m * p
        constants[k, _MEDIUM + 2] = 1 / density


@inlined
def ratio(
    constants: Complexes, layers: int, p: float, omega: Any, octave: Any, kept: Floats
) -> tuple[Any, Any]:
    """The ratio at eight complex frequencies, and the factor that `derivatives` needs.

    ``octave`` is the natural logarithm of each frequency over the one that the velocities hold at.
    """
    m, g, qs = constants[layers, _MEDIUM], constants[layers, _MEDIUM + 1], constants[layers, _WAVE]
    u, w, s, t = spread(g), spread(1j * qs * m), spread(-p), spread(-1j * qs)
    for k in range(layers - 1, -1, -1):
        m, g, light = constants[k, _MEDIUM], constants[k, _MEDIUM + 1], constants[k, _MEDIUM + 2]
        cos_p, sin_p = _cos_sin(omega * (constants[k, 2] + constants[k, 3] * octave))
        cos_s, sin_s = _cos_sin(
            omega * (constants[k, _WAVE + 2] + constants[k, _WAVE + 3] * octave)
        )
        for index, value in enumerate((cos_p, sin_p, cos_s, sin_s, u, w, s, t)):
            store(kept, _KEPT * k + index, value)
        a, b, c, e = u * p + s * g, w + t * m, u - s * m, t * g - w * p
        a, b = _turned(a, b, cos_p, sin_p, constants[k, 0], constants[k, 1])
        e, c = _turned(e, c, cos_s, sin_s, constants[k, _WAVE], constants[k, _WAVE + 1])
        a, b, c, e = a * light.real, b * light.real, c * light.real, e * light.real
        u, w, s, t = a * m + c * g, b * g - e * m, a - c * p, b * p + e
    factor = inverse(u)
    return w * factor, 0 - factor


@inlined
def derivatives(
    constants: Complexes,
    layers: int,
    p: float,
    omega: Any,
    octave: Any,
    kept: Floats,
    radial: Any,
    factor: Any,
    out: Floats,
    first: int,
    stride: int,
) -> None:
    """``factor`` times the derivative of the row's product with the motion, by each logarithm.

    They go to ``out`` from row ``first`` on, ``stride`` rows apart, in the order of the model.
    """
    u, w, s, t = radial * factor, 0 - factor, spread(0), spread(0)
    for k in range(layers):
        m, g, light = constants[k, _MEDIUM], constants[k, _MEDIUM + 1], constants[k, _MEDIUM + 2]
        at = _KEPT * k
        cos_p, sin_p = load(kept, at), load(kept, at + 1)
        cos_s, sin_s = load(kept, at + 2), load(kept, at + 3)
        row_u, row_w = load(kept, at + 4), load(kept, at + 5)
        row_s, row_t = load(kept, at + 6), load(kept, at + 7)
        row_a, row_b = row_u * p + row_s * g, row_w + row_t * m
        row_c, row_e = row_u - row_s * m, row_t * g - row_w * p
        top_a, top_b = _turned(row_a, row_b, cos_p, sin_p, constants[k, 0], constants[k, 1])
        qs, over_qs = constants[k, _WAVE], constants[k, _WAVE + 1]
        top_e, top_c = _turned(row_e, row_c, cos_s, sin_s, qs, over_qs)
        top_s, top_t = (top_a - top_c * p) * light.real, (top_b * p + top_e) * light.real

        # What a property does to the layer is what it does at the base, less that at the top.
        a, c = (u * m + s) * light.real, (u * g - s * p) * light.real
        b, e = (w * g + t * p) * light.real, (t - w * m) * light.real
        by_qp, by_qs = top_b * b, top_c * c
        by_m, by_density = top_t * w - top_s * u, top_s * s + top_t * t
        a, b = _turned(a, b, cos_p, sin_p, constants[k, 1], constants[k, 0])
        e, c = _turned(e, c, cos_s, sin_s, over_qs, qs)
        u, w, s, t = a * p + c, b - e * p, a * g - c * m, b * m + e * g
        by_qp, by_qs = row_b * b - by_qp, row_c * c - by_qs
        by_m, by_density = row_t * w - row_s * u - by_m, row_s * s + row_t * t - by_density
        by_p_phase = omega * (row_a * b * constants[k, 1] + row_b * a * constants[k, 0])
        by_s_phase = omega * (row_e * c * over_qs + row_c * e * qs)

        h_p, vp, q_p = _chain(constants, k, 0, by_p_phase, by_qp, octave)
        h_s, vs, q_s = _chain(constants, k, _WAVE, by_s_phase, by_qs, octave)
        at = first + stride * PROPERTIES * k
        store(out, at + stride * THICKNESS, h_p + h_s)
        store(out, at + stride * VP, vp)
        store(out, at + stride * VS, vs + by_m * (2 * m))
        store(out, at + stride * QUALITY, q_p + q_s + by_m * (2 * m * constants[k, _WAVE + 5]))
        store(out, at + stride * DENSITY, by_density)
    m, g = constants[layers, _MEDIUM], constants[layers, _MEDIUM + 1]
    qs, at = 1j * constants[layers, _WAVE], first + stride * PROPERTIES * layers
    by_qs = (w * m - t) * (qs * constants[layers, _WAVE + 4])
    for unseen in (THICKNESS, VP, QUALITY):
        store(out, at + stride * unseen, 0)
    store(out, at + stride * VS, (w * qs - u * p) * (2 * m) + by_qs)
    store(out, at + stride * DENSITY, u * g + w * (qs * m))


@inlined
def _chain(
    constants: Complexes, k: int, wave: int, by_phase: Any, by_q: Any, octave: Any
) -> tuple[Any, Any, Any]:
    """One wave's part in the derivatives by thickness, by its velocity and by Q."""
    plain, dispersed = by_phase * constants[k, wave + 2], by_phase * octave * constants[k, wave + 3]
    by_speed = (plain + by_q - dispersed) * constants[k, wave + 4] - dispersed * 2
    return plain + dispersed, by_speed, by_speed * constants[k, wave + 5] - dispersed


@inlined
def _turned(x: Any, y: Any, cos: Any, sin: Any, to_x: Any, to_y: Any) -> tuple[Any, Any]:
    return x * cos + y * (sin * to_x), y * cos + x * (sin * to_y)


@inlined
def _cos_sin(angle: Any) -> tuple[Any, Any]:
    """From exp(i angle): a Taylor series of a sixteenth of the angle, squared four times."""
    z = reduced(angle) * (1j / 16)
    square = z * z
    even = 1 + square * (1 / 2 + square * (1 / 24 + square * (1 / 720)))
    rising = even + z * (1 + square * (1 / 6 + square * (1 / 120 + square * (1 / 5040))))
    for _ in range(4):
        rising = rising * rising
    falling = inverse(rising)
    return (rising + falling) * 0.5, (rising - falling) * -0.5j
