"""Find how each sensor really stands, and name what was wrong with it.

Each test rests on the first arrival being a P wave in the plane of shot and station. Near a
hammer it is not, and a station's records may then agree closely on a wrong answer. So a test
changes a sensor only if the survey as a whole shows that it works.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from rfmap.arrays import Bools, Complexes, Floats, Texts, replace_rows, take_rows
from rfmap.estimates import MAD_TO_SD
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
_NEARLY_ALL = 0.8
"""The share of sensors that a test of sign must get right: by chance it gets half."""
_TWO_SIDES = 0.9
"""The mean length of the phasors of travel, below which shots lie in different directions."""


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
    unknown: Bools
    """Neither the survey nor the records tell where the sensor points."""
    checked: bool
    """The first arrivals are fit to orient sensors by. If not, all stand as the survey says."""


@dataclass(frozen=True)
class Axes:
    """What each station's own records say, with the vertical taken as it was read."""

    azimuth: Floats
    sd: Floats
    hand: Floats
    clear_sign: Bools
    """Which end of the axis points away from the shots is beyond doubt."""
    confirmed: Bools
    """The first swing and the stacked RFs, which are measured apart, have the same axis."""
    follows: Bools
    """The shots lie in different directions, and the polarization turns with them."""
    steady: Bools
    """Waves that came along different lines agree closely on the axis."""


def measure_axes(plan: Plan, sums: Sums) -> Axes:
    """The azimuth and handedness of each sensor: a P wave moves the ground up and away."""
    axes = _axes(plan, sums, _handedness(sums.directions))
    # Under thick sediment the first swing is too steep to show a mirrored pair. The stack does.
    rows = np.flatnonzero((axes.sd >= _WIDEST_SD) & _from_several_sides(sums.directions))
    if not len(rows) or plan.settings.rotation != "geometric":
        return axes
    mirrored = _axes(plan, take_rows(sums, rows), -axes.hand[rows])
    return replace_rows(axes, rows[mirrored.steady], take_rows(mirrored, mirrored.steady))


def _axes(plan: Plan, sums: Sums, hand: Floats) -> Axes:
    mean, sd = _from_polarization(sums.directions, hand)
    azimuth, votes = np.degrees(np.angle(mean)), np.full(len(hand), np.inf)
    confirmed = np.zeros(len(hand), bool)
    if plan.settings.rotation == "geometric":
        azimuth, sd, votes, confirmed = _refine(sums.bundles, plan, hand, mean, sd)
    # Motion that ignores the shots would scatter as widely as their directions do.
    travel = np.abs(_mean(sums.directions.travel, sums.directions))
    return Axes(
        azimuth=azimuth,
        sd=np.hypot(sd, _SD_FLOOR),
        hand=hand,
        clear_sign=np.abs(votes) > _CLEAR_VOTES,
        confirmed=confirmed,
        follows=(travel < _TWO_SIDES) & (1 - np.abs(mean) < (1 - travel) / 2),
        steady=_from_several_sides(sums.directions) & (sd < _WIDEST_SD / 2),
    )


def find_orientation(
    axes: Axes,
    sums: Sums,
    plan: Plan,
    nominal: Floats,
    positions: Floats,
    trust_vertical: bool,
    proven: Floats | float = np.nan,
) -> Orientation:
    """Orient the sensors at ``positions`` (stations, 2), whose ``nominal`` azimuth may be NaN.

    A reversed vertical looks like a half turn. The first motion, against the neighbours', tells
    those two apart. Where a fit has ``proven`` an azimuth, as `as_read` gives it, that settles
    which end of the axis is which.
    """
    other_end, settled = np.cos(np.radians(axes.azimuth - proven)) < 0, np.isfinite(proven)
    axes = replace(
        axes, azimuth=axes.azimuth + 180 * other_end, clear_sign=axes.clear_sign | settled
    )
    count = sums.bundles.count.sum(axis=(1, 2))
    paired = count - sums.bundles.lone_count.sum(axis=(1, 2))
    measured = (count >= _FEWEST_RECORDS) & (axes.sd < _WIDEST_SD)
    agreement = np.cos(np.radians(axes.azimuth - nominal))
    voters = np.isfinite(agreement) & (count > 0)
    down = not trust_vertical and agreement[voters].sum() < -0.3 * voters.sum()
    azimuth, agreement = axes.azimuth + 180 * down, np.nan_to_num(agreement) * (-1) ** down

    along_plan = (np.abs(agreement) > np.cos(np.radians(_TURNED))) & (axes.hand > 0)
    signs_work = _signs_work(axes, agreement > 0, measured & along_plan, measured)
    witnesses = along_plan & signs_work, axes.confirmed, axes.follows, axes.steady
    checked = any(_most(witness, measured) for witness in witnesses)
    found, signs_work = measured & checked, signs_work and checked
    # With no plan to contradict, a clear vote is the best that can be had.
    clear = axes.clear_sign & (signs_work | np.isnan(nominal))
    rarely_backward = _most(agreement > 0, found & along_plan, _NEARLY_ALL)
    half_turned = found & along_plan & (agreement < 0) & rarely_backward
    flipped = measured & _reversed_vertical(_first_motion(sums, plan, positions), half_turned)

    # Where the sign is in doubt, a sensor is far more likely to point forward than backward.
    backward = np.where(flipped, -agreement, agreement) < 0
    clear &= ~backward | axes.confirmed | axes.follows | (plan.settings.rotation != "geometric")
    clear |= settled
    turned_back = ~clear & backward
    unknown = ~found & np.isnan(nominal)
    azimuth = np.where(found | unknown, azimuth + 180 * (flipped ^ turned_back), nominal) % 360
    hand = np.where(found, axes.hand, 1.0)

    known = found & (paired >= count / 2)
    inline, repair = _name_repairs(azimuth, axes.sd, nominal, hand, flipped)
    return Orientation(
        sensors=Sensors(azimuth, np.where(flipped ^ down, -1.0, 1.0), hand),
        azimuth=np.where(known, inline, np.nan),
        sd=np.where(known, axes.sd, np.nan),
        repair=np.where(known | flipped, repair, ""),
        vertical_down=bool(down),
        sign_in_doubt=(found & ~clear & ~along_plan) | unknown,
        unknown=unknown,
        checked=checked,
    )


def as_read(sensors: Sensors) -> Floats:
    """The azimuths that give the same receiver functions with the verticals left as they are."""
    return np.asarray(sensors.azimuth + 180 * (sensors.vertical_sign < 0))


def wiring_turn(orientation: Orientation) -> Floats:
    """Degrees from each sensor's inline axis to the axis that was recorded as inline."""
    return np.nan_to_num(orientation.sensors.azimuth - orientation.azimuth)


def _most(true: Bools, among: Bools, share: float = 0.5) -> bool:
    return bool((true & among).sum() > share * among.sum())


def _signs_work(axes: Axes, forward: Bools, along_plan: Bools, found: Bools) -> bool:
    """Whether the vote on which end of an axis is which can be believed against the plan.

    Either it nearly always agrees with the plan, or it is nearly always clear and on a sound axis,
    as where every other line was planted backwards.
    """
    beyond_doubt = axes.clear_sign & (axes.confirmed | axes.follows)
    return _most(forward, along_plan, _NEARLY_ALL) or _most(beyond_doubt, found, _NEARLY_ALL)


def _mean(phasors: Complexes, directions: Directions) -> Complexes:
    return np.asarray(phasors.sum(axis=1) / (directions.weight.sum(axis=1) + 1e-30))


def _effective_records(directions: Directions) -> Floats:
    weight = directions.weight.sum(axis=1) + 1e-30
    return np.asarray(weight**2 / (directions.weight_squared.sum(axis=1) + 1e-60))


def _from_several_sides(directions: Directions) -> Bools:
    """Whether waves came along more than one line. The two ends of a line count as one."""
    doubled = directions.weight * np.exp(2j * np.angle(directions.travel))
    return np.asarray((np.abs(_mean(doubled, directions)) < _TWO_SIDES) & doubled.any(axis=1))


def _handedness(directions: Directions) -> Floats:
    """-1 where the crossline axis is clearly anticlockwise of the inline one."""
    right = np.abs(_mean(directions.right_handed, directions))
    left = np.abs(_mean(directions.left_handed, directions))
    # Along a 2D line the two agree, and a mirrored sensor is as good as a turned one.
    margin, records = left - right, _effective_records(directions)
    return np.where((margin > 0.05) & (records * margin * left > 5 * (1.02 - left)), -1.0, 1.0)


def _from_polarization(directions: Directions, hand: Floats) -> tuple[Complexes, Floats]:
    """The mean phasor of the inline azimuth, and its standard error in degrees."""
    phasors = np.where(hand[:, None] < 0, directions.left_handed, directions.right_handed)
    mean, records = _mean(phasors, directions), _effective_records(directions)
    length = np.clip(np.abs(mean), 1e-9, 1)
    sd = np.sqrt((1 - length**4) / (2 * np.maximum(records - 1, 1e-9))) / length
    return mean, np.degrees(sd)


def _refine(
    bundles: Bundles, plan: Plan, hand: Floats, mean: Complexes, sd: Floats
) -> tuple[Floats, Floats, Floats, Bools]:
    """The principal axis of the stacked horizontal RFs, where that is the surer measure.

    Stacking before taking the axis beats the noise that scatters single records. Also gives the
    votes for the end of the axis that the polarization has, and whether the two axes agree.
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
    confirmed = np.isfinite(stacked_sd) & (np.abs(turn) < np.radians(_TURNED))
    return azimuth, np.where(surer, stacked_sd, sd), votes, confirmed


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


def _reversed_vertical(motion: Floats, half_turned: Bools) -> Bools:
    """Where the first motion is unclear, the simpler story wins: one fault rather than two.

    ``half_turned`` are the few sensors that point backwards if their vertical is as it was read.
    """
    if np.isnan(motion).all():
        return np.zeros(len(motion), bool)
    usual = np.nanmedian(motion)
    scatter = MAD_TO_SD * np.nanmedian(np.abs(motion - usual))
    if usual <= 2 * scatter:  # sound neighbours hardly agree, so only a glaring case counts
        return np.asarray(motion < np.where(half_turned, 0, -3 * scatter))
    doubt = min(0.5 * usual, 2 * scatter)
    return np.asarray(motion < np.where(half_turned, doubt, -doubt))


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
