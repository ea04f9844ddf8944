"""How badly a model fits a station's ratios and what is known of its ground. Compiled.

The unknowns are an array of (layers + 2, 5): the sensor's row, then `rfmap.profiles.model`'s rows.
The cost is minus twice the logarithm of the posterior density.
"""

import math
from typing import NamedTuple

from rfmap.arrays import Complexes, Floats
from rfmap.compiled import inlined
from rfmap.profiles.lanes import conjugate, inverse, load, store, total
from rfmap.profiles.model import PROPERTIES, SPLIT, THICKNESS, VP, VS
from rfmap.profiles.propagator import derivatives, prepare, ratio

GAIN, TILT, RESONANCE, DAMPING, SLOWNESS = range(PROPERTIES)
"""The sensor's row. Horizontal gain, coupling resonance, its damping and the factor on the slowness
are logarithms; tilt is the mean turn of the (vertical, radial) plane, in radians."""
DEPTH, MEAN_QP, VP_VS, DELAY, BELOW = range(5)
"""What may be known, as logarithms: the total thickness; the mean vertical P slowness; the S time
over the P time; the head wave's delay time; and Vs of the half-space."""

_NOISE_BELIEF = 8.0
"""The stated variances count as this many observations of the true ones."""
_LEAST_VP_VS = math.log(1.45)
"""Below about this, Poisson's ratio is negative."""
_SLOWEST, _FASTEST = math.log(40), math.log(2400)
"""Vs of a layer: from peat to the stiffest sediment. Faster rock is not near surface."""
_FASTEST_P = 5000.0
_HARDEST = math.log(3900)
"""Vs of the half-space: crystalline crust."""
_STEP_SD = 0.1
_INVERSION_SD = 0.45
"""Ground mostly stiffens with depth. A crust 2.5 times as fast as the layer below is two sd."""
_WALL_SD = 0.02
_TAILS = 2.0


class Observed(NamedTuple):
    """The stations' data, as lanes."""

    omega: Floats
    octave: Floats
    ratios: Floats
    """(stations, rays, blocks, 3, 16): vertical, radial, and one over the sd of a real part."""
    counts: Floats
    """(stations, blocks): the independent real numbers up to and with each block."""
    slowness: Floats
    """(stations, rays); 0 for a ray with no records."""
    side: Floats
    reference: Floats
    """The slowness that lags and delays refer to."""
    known: Floats
    """(stations, 5, 2): the value of each known thing, and one over its sd."""
    least_step: float
    """The half-space is stiffer than the layer on it, and seldom by less than this logarithm."""
    spring: complex
    """1 for a coupling resonance. With i, and no damping, the same filter is 1 / (1 + (f / f₀)²):
    how the coherent share of an earthquake's coda falls with frequency."""


class Room(NamedTuple):
    """Working arrays."""

    constants: Complexes
    kept: Floats
    slopes: Floats
    """(unknowns + 1, rays × blocks, 16): the residuals, then their derivatives."""
    row: Floats
    hessian: Floats
    gradient: Floats


@inlined
def data_misfit(
    data: Observed, station: int, x: Floats, layers: int, blocks: int, room: Room
) -> tuple[float, int]:
    """χ² over the lowest ``blocks`` of frequencies, and the lanes of `Room.slopes` it filled."""
    sensor, slopes, stride = x[0], room.slopes, room.slopes.shape[1]
    gain, tilt = math.exp(sensor[GAIN]), sensor[TILT]
    per_radian, damping = (
        data.spring * math.exp(-sensor[RESONANCE]) / math.tau,
        2j * math.exp(sensor[DAMPING]),
    )
    squares, filled = 0.0, 0
    for ray in range(data.slowness.shape[1]):
        p = data.slowness[station, ray] * math.exp(sensor[SLOWNESS])
        side = data.side[station, ray]
        if p == 0:
            continue
        prepare(x[1:], layers, p, side, room.constants)
        seen = data.ratios[station, ray]
        for block in range(blocks):
            omega, octave = load(data.omega, block), load(data.octave, block)
            ground, factor = ratio(room.constants, layers, p, omega, octave, room.kept)
            # A geophone in soil is a damped mass on a spring, shaken through its base.
            pitch = omega * per_radian
            drive, square = 1 + pitch * damping, pitch * pitch
            over_drive, over_spring = inverse(drive), inverse(drive - square)
            over_tilt = inverse(1 - ground * tilt)
            scale = drive * over_spring * over_tilt * gain
            model = (ground + tilt) * scale

            z, r, weight = (
                load(seen, 3 * block),
                load(seen, 3 * block + 1),
                load(seen, 3 * block + 2),
            )
            weight = weight * inverse(1 + model * conjugate(model))
            apart = r - model * z
            squares += total(apart * conjugate(apart) * weight * load(seen, 3 * block + 2))
            store(slopes, filled, apart * conjugate(z + conjugate(model) * r) * weight)

            by_gain, turned = model * weight, scale * over_tilt * weight
            by_damping = by_gain * pitch * damping * (over_drive - over_spring)
            store(slopes, filled + stride * (1 + GAIN), by_gain)
            store(slopes, filled + stride * (1 + TILT), turned * (1 + ground * ground))
            store(slopes, filled + stride * (1 + DAMPING), by_damping)
            store(
                slopes,
                filled + stride * (1 + RESONANCE),
                by_gain * square * over_spring * -2 - by_damping,
            )
            first = filled + stride * (1 + PROPERTIES)
            factor = factor * turned * (1 + tilt * tilt)
            derivatives(
                room.constants,
                layers,
                p,
                omega,
                octave,
                room.kept,
                ground,
                factor,
                slopes,
                first,
                stride,
            )
            # A larger slowness is the same as a ground that is larger and faster throughout.
            by_slowness = 0 * model
            for k in range(layers + 1):
                for own in (THICKNESS, VP, VS):
                    by_slowness = by_slowness + load(
                        slopes, first + stride * (PROPERTIES * k + own)
                    )
            store(slopes, filled + stride * (1 + SLOWNESS), by_slowness)
            by_vs = 0 * model
            for k in range(layers):
                by_vs = by_vs + load(slopes, first + stride * (PROPERTIES * k + VS))
            store(slopes, first + stride * (PROPERTIES * layers + SPLIT), by_vs * side)
            filled += 1
    return squares, filled


@inlined
def data_cost(squares: float, count: float) -> tuple[float, float]:
    """The cost of a χ² when the level of the noise is itself in doubt, and its slope."""
    freedom = count + _NOISE_BELIEF
    return freedom * math.log((squares + _NOISE_BELIEF) / freedom), freedom / (
        squares + _NOISE_BELIEF
    )


@inlined
def add_data(room: Room, unknowns: int, filled: int, weight: float) -> None:
    """Add the data's part to the normal equations."""
    slopes, stride = room.slopes, room.slopes.shape[1]
    for i in range(unknowns):
        for j in range(-1, i + 1):
            product = load(slopes, stride * (i + 1)) * conjugate(load(slopes, stride * (j + 1)))
            for lane in range(1, filled):
                own, other = stride * (i + 1) + lane, stride * (j + 1) + lane
                product = product + load(slopes, own) * conjugate(load(slopes, other))
            if j < 0:
                room.gradient[i] -= weight * total(product)
            else:
                room.hessian[i, j] += weight * total(product)


@inlined
def prior_cost(
    data: Observed,
    station: int,
    x: Floats,
    layers: int,
    cover: int,
    mean: Floats,
    precision: Floats,
    room: Room,
) -> float:
    """The cost of the model itself. Starts the normal equations, in their lower triangle."""
    unknowns, cost = PROPERTIES * (layers + 2), 0.0
    for i in range(unknowns):
        room.row[i] = x[i // PROPERTIES, i % PROPERTIES] - mean[i]
    for i in range(unknowns):
        pull = 0.0
        for j in range(unknowns):
            pull += precision[i, j] * room.row[j]
            room.hessian[i, j] = precision[i, j]
        room.gradient[i] = pull
        cost += pull * room.row[i]

    grazing = -math.log(max(data.reference[station] * 1.02, 1 / _FASTEST_P))
    for k in range(1, layers + 1):
        vp, vs, last = PROPERTIES * k + VP, PROPERTIES * k + VS, k == layers
        cost += _wall(room, x[k, VP] - grazing, vp, -1, _WALL_SD / 4)
        cost += _wall(room, x[k, VS] - x[k, VP] + _LEAST_VP_VS, vs, vp, _WALL_SD)
        cost += _wall(room, _SLOWEST - x[k, VS], -1, vs, _WALL_SD)
        cost += _wall(room, x[k, VS] - _FASTEST, vs, -1, _WALL_SD)
        step = x[k, VS] - x[k + 1, VS] + last * data.least_step
        cost += _wall(room, step, vs, vs + PROPERTIES, _STEP_SD if last else _INVERSION_SD)
    cost += _wall(room, x[layers + 1, VS] - _HARDEST, unknowns - PROPERTIES + VS, -1, _WALL_SD)
    return cost + _known_cost(data.known[station], data.reference[station], x, layers, cover, room)


@inlined
def _wall(room: Room, excess: float, up: int, down: int, sd: float) -> float:
    """A cost on the unknown ``up`` less the unknown ``down`` (−1 for none), past a bound."""
    if excess <= 0:
        return 0.0
    for index, sign in ((up, 1), (down, -1)):
        if index >= 0:
            room.gradient[index] += sign * excess / sd**2
            room.hessian[index, index] += 1 / sd**2
    if min(up, down) >= 0:
        room.hessian[max(up, down), min(up, down)] -= 1 / sd**2
    return (excess / sd) ** 2


@inlined
def _known_cost(known: Floats, p: float, x: Floats, layers: int, cover: int, room: Room) -> float:
    depth = delay = p_time = s_time = 0.0
    for k in range(1, cover + 1):
        h, vp, qp = _layer(x, k, p)
        depth, delay, p_time = depth + h, delay + h * qp, p_time + h / vp
        s_time += math.exp(x[k, THICKNESS] - x[k, VS])
    unknowns, cost, row = PROPERTIES * (layers + 2), 0.0, room.row
    values = depth, delay / depth, s_time / p_time, delay, math.exp(x[layers + 1, VS])
    for which in range(len(values)):
        weight = known[which, 1] ** 2
        if weight == 0:
            continue
        for i in range(unknowns):
            row[i] = 0
        row[unknowns - PROPERTIES + VS] = which == BELOW
        of_depth = (which == DEPTH) - (which == MEAN_QP)
        of_delay, of_ratio = which in (MEAN_QP, DELAY), which == VP_VS
        for k in range(1, cover + 1):
            h, vp, qp = _layer(x, k, p)
            s_share = of_ratio * math.exp(x[k, THICKNESS] - x[k, VS]) / s_time
            p_share, delay_share = of_ratio * h / vp / p_time, of_delay * h * qp / delay
            row[PROPERTIES * k + THICKNESS] = of_depth * h / depth + delay_share + s_share - p_share
            row[PROPERTIES * k + VP] = p_share - delay_share / (vp * qp) ** 2
            row[PROPERTIES * k + VS] = -s_share
        off = math.log(values[which]) - known[which, 0]
        # A table is now and then far off, so its errors follow Student's t.
        excess = 1 + weight * off**2 / _TAILS
        cost += (_TAILS + 1) * math.log(excess)
        weight *= (_TAILS + 1) / (_TAILS * excess)
        for i in range(unknowns):
            if row[i] != 0:
                room.gradient[i] += weight * off * row[i]
                for j in range(i + 1):
                    room.hessian[i, j] += weight * row[i] * row[j]
    return cost


@inlined
def _layer(x: Floats, k: int, p: float) -> tuple[float, float, float]:
    vp = math.exp(x[k, VP])
    return math.exp(x[k, THICKNESS]), vp, math.sqrt(max(1 / vp**2 - p * p, (0.05 * p) ** 2))
