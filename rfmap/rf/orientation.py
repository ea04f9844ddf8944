"""Find how each sensor really stands, and name what was wrong with it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rfmap.arrays import Bools, Complexes, Floats, Texts
from rfmap.rf.peaks import find_peaks
from rfmap.rf.plan import Plan
from rfmap.rf.rotation import Sensors
from rfmap.rf.stacking import make_gather, weigh_by_agreement
from rfmap.rf.sums import Bundles, Directions, Sums

_FEWEST_RECORDS = 4
"""With fewer, an arrival from outside the source plane cannot be told from a turned sensor."""
_WIDEST_SD = 10.0
_SD_FLOOR = 0.5
_TURNED = 20.0
"""Degrees from nominal beyond which a sensor counts as rotated, not just planted by eye."""
_NEIGHBOURS = 12
_CLEAR_VOTES = 1.0
"""Of about 3, which plain ground gives."""
_STRONG = 0.6
"""Of the largest arrival."""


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
    sign_in_doubt: Bools
    """The azimuth may be half a turn off, and so the radial upside down."""


@dataclass(frozen=True)
class Axes:
    """What each station's own records say, with the vertical taken as it was read."""

    azimuth: Floats
    sd: Floats
    hand: Floats
    clear_sign: Bools
    """Which end of the axis points away from the shots is beyond doubt."""


def measure_axes(plan: Plan, sums: Sums) -> Axes:
    """The azimuth and handedness of each sensor: a P wave moves the ground up and away."""
    hand, mean, sd = _from_polarization(sums.directions)
    azimuth, votes = np.degrees(np.angle(mean)), np.full(len(hand), np.inf)
    if plan.settings.rotation == "geometric":
        azimuth, sd, votes = _refine(sums.bundles, plan, hand, mean, sd)
    return Axes(azimuth, np.hypot(sd, _SD_FLOOR), hand, np.abs(votes) > _CLEAR_VOTES)


def find_orientation(
    axes: Axes, sums: Sums, plan: Plan, nominal: Floats, positions: Floats, trust_vertical: bool
) -> Orientation:
    """Orient the sensors at ``positions`` (stations, 2), whose ``nominal`` azimuth may be NaN.

    A reversed vertical looks like a half turn. The first motion, against the neighbours', tells
    those two apart.
    """
    count = sums.bundles.count.sum(axis=(1, 2))
    paired = count - sums.bundles.lone_count.sum(axis=(1, 2))
    azimuth, sd, hand, planned = axes.azimuth, axes.sd, axes.hand, np.nan_to_num(nominal)
    found = (count >= _FEWEST_RECORDS) & (sd < _WIDEST_SD)

    agreement = np.cos(np.radians(azimuth - nominal))
    voters = np.isfinite(agreement) & (count > 0)
    down = not trust_vertical and agreement[voters].sum() < -0.3 * voters.sum()
    azimuth, agreement = azimuth + 180 * down, np.nan_to_num(agreement) * (-1) ** down
    flipped = found & _reversed_vertical(_first_motion(sums, plan, positions), agreement, hand)
    # Where the sign is in doubt, a sensor is far more likely to stand as planned than half turned.
    upright = np.where(flipped, -agreement, agreement)
    as_planned = (np.abs(upright) > np.cos(np.radians(_TURNED))) & (hand > 0)
    turned_back = ~axes.clear_sign & as_planned & (upright < 0)
    azimuth = np.where(found, azimuth + 180 * (flipped ^ turned_back), planned) % 360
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
        found & ~axes.clear_sign & ~as_planned,
    )


def wiring_turn(orientation: Orientation) -> Floats:
    """Degrees from each sensor's inline axis to the axis that was recorded as inline."""
    return np.nan_to_num(orientation.sensors.azimuth - orientation.azimuth)


def _from_polarization(directions: Directions) -> tuple[Floats, Complexes, Floats]:
    """Handedness, the mean phasor of the inline azimuth, and its standard error in degrees."""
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
    return np.where(mirrored, -1.0, 1.0), mean, np.degrees(sd)


def _refine(
    bundles: Bundles, plan: Plan, hand: Floats, mean: Complexes, sd: Floats
) -> tuple[Floats, Floats, Floats]:
    """The principal axis of the stacked horizontal RFs, where that is the surer measure.

    Stacking before taking the axis beats the noise that scatters single records. Also gives the
    votes for the end of the axis that the polarization has.
    """
    azimuth = np.degrees(np.angle(mean))
    gather = make_gather(bundles, Sensors(azimuth, np.ones(len(hand)), hand), plan)
    gather = weigh_by_agreement(gather, plan, np.ones(gather.weight.shape[:2], bool))
    early = (plan.times >= 0) & (plan.times <= plan.lag_range[1])
    parts = gather.traces[:, :, :, 1:, early].reshape(len(hand), -1, 2, early.sum())
    share = gather.weight.reshape(len(hand), -1, 1)
    motion = share * (parts[:, :, 0] + 1j * parts[:, :, 1])
    turn = np.angle((motion.sum(axis=1) ** 2).sum(axis=1)) / 2
    motion *= np.exp(-1j * turn)[:, None, None]
    radial = motion.real.sum(axis=1)
    energy = (radial**2).sum(axis=1) + 1e-30

    count = gather.effective_bundles()
    pulls = np.einsum("sbt,st->sb", motion.imag, radial)
    scatter = np.sqrt((pulls**2).sum(axis=1) * count / np.maximum(count - 1, 1e-9))
    noise = (np.abs(motion - share * motion.sum(axis=1, keepdims=True)) ** 2).sum(axis=(1, 2))
    # Noise has a principal axis too.
    stacked_sd = np.where((count > 2.5) & (energy > noise), np.degrees(scatter / energy), np.inf)
    # An axis has two ends. The records' polarization votes, and so do the arrivals; any one of
    # them can be misled by a thin layer.
    votes = np.abs(mean) * np.cos(turn) + _arrivals_sign(gather.stack(), turn, plan)
    backward = (votes < 0) & (stacked_sd < _WIDEST_SD)
    surer = (stacked_sd < sd) | backward
    azimuth = azimuth - np.degrees(turn) * surer + 180 * backward
    return azimuth, np.where(surer, stacked_sd, sd), votes


def _arrivals_sign(stack: Floats, turn: Floats, plan: Plan) -> Floats:
    """Positive if the radial is: its direct P, its first strong arrival and its larger swings."""
    radial = np.cos(turn)[:, None] * stack[:, 1] + np.sin(turn)[:, None] * stack[:, 2]
    peaks = find_peaks(np.stack([stack[:, 0], radial], axis=1), plan)
    amplitude = np.column_stack([peaks.direct, peaks.amplitude])
    amplitude /= np.abs(amplitude).max(axis=1, keepdims=True) + 1e-30
    time = np.column_stack([np.zeros(len(stack)), peaks.time])
    first = np.where(np.abs(amplitude) >= _STRONG, time, np.inf).argmin(axis=1)
    late = radial[:, plan.times >= 0]
    skew = (late**3).sum(axis=1) / ((late**2).sum(axis=1) * np.abs(late).max(axis=1) + 1e-30)
    return np.asarray(amplitude[:, 0] + np.sign(amplitude[np.arange(len(stack)), first]) / 2 + skew)


def _first_motion(sums: Sums, plan: Plan, positions: Floats) -> Floats:
    """Positive where a station's vertical starts as its neighbours' do, negative where opposite.

    It is the highest correlation less the deepest, over shifts of up to half a period.
    """
    live = np.flatnonzero(sums.bundles.count.sum(axis=(1, 2)) >= _FEWEST_RECORDS)
    motion = np.full(len(positions), np.nan)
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


def _reversed_vertical(motion: Floats, agreement: Floats, hand: Floats) -> Bools:
    """Where the first motion is unclear, the simpler story wins: one fault rather than two.

    ``agreement`` is the cosine from the nominal azimuth to the one found with the vertical as read.
    """
    if np.isnan(motion).all():
        return np.zeros(len(motion), bool)
    usual = np.nanmedian(motion)
    scatter = 1.5 * np.nanmedian(np.abs(motion - usual))
    doubt = min(0.5 * usual, 2 * scatter) if usual > 2 * scatter else 3 * scatter
    explains_all = (agreement < -np.cos(np.radians(_TURNED))) & (hand > 0)
    return np.asarray(motion < np.where(explains_all, doubt, -doubt))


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
