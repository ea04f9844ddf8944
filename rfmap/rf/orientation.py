"""Find how each sensor really stands, and name what was wrong with it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rfmap.arrays import Bools, Complexes, Floats, Texts
from rfmap.rf.plan import Plan
from rfmap.rf.rotation import Sensors
from rfmap.rf.stacking import station_filter
from rfmap.rf.sums import Directions, Sums, rotate_sums

_FEWEST_RECORDS = 4
"""With fewer, an arrival from outside the source plane cannot be told from a turned sensor."""
_WIDEST_SD = 10.0
_SD_FLOOR = 0.5
_TURNED = 20.0
"""Degrees from nominal beyond which a sensor counts as rotated, not just planted by eye."""
_NEIGHBOURS = 12


@dataclass(frozen=True)
class Orientation:
    """One row per station."""

    sensors: Sensors
    """As measured, or nominal where they could not be."""
    azimuth: Floats
    """Of the inline axis once the wiring is put right, in degrees. NaN where not measured."""
    sd: Floats
    repair: Texts
    vertical_down: bool
    """The whole vintage has the vertical the other way up from how it was read."""


def find_orientation(
    sums: Sums, plan: Plan, nominal: Floats, positions: Floats, trust_vertical: bool
) -> Orientation:
    """Orient the sensors at ``positions`` (stations, 2), whose ``nominal`` azimuth may be NaN.

    A P wave moves the ground up and away from the shot. That gives the inline azimuth, but for a
    reversed vertical, which looks like a half turn; the first motion tells those two apart.
    """
    count = sums.bundles.count.sum(axis=(1, 2))
    paired = count - sums.bundles.lone_count.sum(axis=(1, 2))
    hand, azimuth, sd = _from_polarization(sums.directions)
    planned = np.nan_to_num(nominal)
    if plan.settings.rotation == "geometric":
        azimuth, sd = _refine(sums, plan, hand, azimuth, sd, trust_vertical)
    sd = np.hypot(sd, _SD_FLOOR)
    found = (count >= _FEWEST_RECORDS) & (sd < _WIDEST_SD)

    agreement = np.cos(np.radians(azimuth - nominal))
    voters = np.isfinite(agreement) & (count > 0)
    down = not trust_vertical and agreement[voters].sum() < -0.3 * voters.sum()
    azimuth, agreement = azimuth + 180 * down, np.nan_to_num(agreement) * (-1) ** down
    # Where the first motion is unclear, the simpler story wins: one fault, not two.
    flipped = found & (_first_motion(sums, plan, positions) < -0.1 * agreement * (hand > 0))
    azimuth = np.where(found, azimuth + 180 * flipped, planned) % 360
    hand = np.where(found, hand, 1.0)

    sensors = Sensors(azimuth, np.where(flipped ^ down, -1.0, 1.0), hand)
    known = found & (paired >= count / 2)
    inline, repair = _name_repairs(azimuth, sd, nominal, hand, flipped)
    return Orientation(
        sensors,
        np.where(known, inline, np.nan),
        np.where(known, sd, np.nan),
        np.where(known | flipped, repair, ""),
        bool(down),
    )


def wiring_turn(orientation: Orientation) -> Floats:
    """Degrees from each sensor's inline axis to the axis that was recorded as inline."""
    return np.nan_to_num(orientation.sensors.azimuth - orientation.azimuth)


def _from_polarization(directions: Directions) -> tuple[Floats, Floats, Floats]:
    """Handedness, and the circular mean azimuth with its standard error, in degrees."""
    weight = directions.weight.sum(axis=1) + 1e-30
    records = weight**2 / (directions.weight_squared.sum(axis=1) + 1e-60)
    right = directions.right_handed.sum(axis=1) / weight
    left = directions.left_handed.sum(axis=1) / weight
    # Along a 2D line the two agree, and a mirrored sensor is as good as a turned one.
    margin = np.abs(left) - np.abs(right)
    mirrored = (margin > 0.05) & (records * margin * np.abs(left) > 5 * (1.02 - np.abs(left)))
    mean = np.where(mirrored, left, right)
    length = np.clip(np.abs(mean), 1e-9, 1)
    sd = np.sqrt((1 - length**4) / (2 * np.maximum(records - 1, 1e-9))) / length
    return np.where(mirrored, -1.0, 1.0), np.degrees(np.angle(mean)), np.degrees(sd)


def _refine(
    sums: Sums, plan: Plan, hand: Floats, azimuth: Floats, sd: Floats, direct_only: bool
) -> tuple[Floats, Floats]:
    """The principal axis of the stacked horizontal RFs, where that is the surer measure.

    Stacking before taking the axis beats the noise that scatters single records. The axis points
    the way that makes direct P positive, or the largest arrival where direct P is faint.
    """
    bundles = sums.bundles
    rotated = rotate_sums(bundles.horizontal, Sensors(azimuth, np.ones(len(hand)), hand))
    rotated *= station_filter(bundles.vertical.sum(axis=(1, 2)), plan)[:, None, None, None]
    times = np.arange(0, min(plan.lag_range[1], 4 * plan.period), plan.pulse_width / 3)
    parts = plan.traces(rotated, times).reshape(len(hand), -1, 2, len(times))
    motion = parts[:, :, 0] + 1j * parts[:, :, 1]
    stack = motion.sum(axis=1)
    turn = np.angle((stack**2).sum(axis=1)) / 2
    motion *= np.exp(-1j * turn)[:, None, None].astype(np.complex64)
    radial = motion.real.sum(axis=1)

    live = np.maximum((bundles.count > 0).sum(axis=(1, 2)), 1)
    pulls = np.einsum("sbt,st->sb", motion.imag, radial)
    scatter = np.sqrt((pulls**2).sum(axis=1) * live / np.maximum(live - 1, 1e-9))
    stacked_sd = np.degrees(scatter / ((radial**2).sum(axis=1) + 1e-30))
    largest = np.take_along_axis(radial, np.abs(radial).argmax(axis=1)[:, None], 1)[:, 0]
    has_direct = np.abs(radial[:, 0]) > 0.3 * np.abs(largest)
    backward = np.where(has_direct, radial[:, 0], largest) < 0
    surer = (stacked_sd < sd) & (live > 2) & (has_direct | (not direct_only))
    azimuth = azimuth - np.where(surer, np.degrees(turn) + 180 * backward, 0)
    return azimuth, np.where(surer, stacked_sd, sd)


def _first_motion(sums: Sums, plan: Plan, positions: Floats) -> Floats:
    """Positive where a station's vertical starts as its neighbours' do, negative where opposite.

    It is the highest correlation less the deepest, over shifts of up to half a period.
    """
    live = np.flatnonzero(sums.bundles.count.sum(axis=(1, 2)) >= _FEWEST_RECORDS)
    motion = np.ones(len(positions))
    if len(live) < 4:
        return motion
    own: Complexes = sums.arrivals.wavelet[live]
    own = own / (np.linalg.norm(own, axis=(1, 2), keepdims=True) + 1e-30)
    _, near = KDTree(positions[live]).query(positions[live], min(_NEIGHBOURS + 1, len(live)))
    pilot = sum(own[column] for column in near.T[1:])
    cross = (own * np.conj(pilot)).sum(axis=1)
    size = np.sqrt((np.abs(pilot) ** 2).sum(axis=(1, 2)))[:, None] + 1e-30
    correlation = plan.traces(cross, plan.period * np.linspace(-0.5, 0.5, 41)) / size
    motion[live] = correlation.max(axis=1) + correlation.min(axis=1)
    return motion


def _name_repairs(
    azimuth: Floats, sd: Floats, nominal: Floats, hand: Floats, flipped: Bools
) -> tuple[Floats, Texts]:
    """The azimuth of the true inline axis, and each station's faults in words."""
    # A mirrored pair has one of four wirings. Take the one that needs the least turning.
    quarter = np.where(hand < 0, np.round(np.nan_to_num(azimuth - nominal) / 90) % 4, 0)
    inline = (azimuth - 90 * quarter) % 360
    turn = (inline - nominal + 180) % 360 - 180
    wirings = (
        "reversed crossline",
        "swapped horizontals",
        "reversed inline",
        "swapped and reversed horizontals",
    )
    repairs = []
    for row in range(len(inline)):
        faults = ["reversed vertical"] if flipped[row] else []
        if hand[row] < 0:
            faults.append(wirings[int(quarter[row])])
        if abs(turn[row]) > max(_TURNED, 3 * sd[row]):
            faults.append(f"rotated {turn[row]:+.0f}°")
        repairs.append("; ".join(faults))
    return inline, np.array(repairs, str)
