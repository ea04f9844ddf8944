"""Work out which channels of a sensor make a record, and how to turn them upright."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rfmap.arrays import Floats, Ints
from rfmap.survey.formats.continuous.contents import Channel, Mounting
from rfmap.survey.index.components import SLOTS
from rfmap.survey.records import Defect

_BY_LETTER = {"Z": "vertical", "N": "north", "E": "east", "R": "radial", "T": "transverse"}
"""1, 2, 3, X, Y, U, V and W say nothing of direction."""
_BY_NAME = {"UP": "vertical", "UD": "vertical", "U": "vertical", "NS": "north", "EW": "east"}
_BY_NAME |= {name.upper(): name for name in SLOTS}
_KIKNET = {f"{axis}{level}" for axis in ("UD", "NS", "EW") for level in "12"}
_AZIMUTHS = {"north": 0.0, "east": 90.0}
_LEAST_VOLUME = 0.5
"""Spanned by three axes of unit length: 1 at right angles, and 0 where two are the same."""
_STEEP = 45.0
_ROUNDING = 1e-6


class Member(NamedTuple):
    """A channel of a sensor, as it was mounted for some time."""

    code: str
    component: str
    """What the user or the code says that it is; empty if they do not."""
    mounting: Mounting


@dataclass(frozen=True)
class Rig:
    """How a sensor's channels become the vertical (up), inline and crossline of a record."""

    members: tuple[int, ...]
    """Three places among the sensor's channels; -1 for a component that it lacks."""
    matrix: Floats
    azimuth: float = math.nan
    """Of the inline axis that results, from true north. NaN if nothing tells it."""
    contradicted: bool = False
    """The stated azimuths and dips cannot all be true, so the codes were followed."""


def component_of(channel: Channel, codes: Mapping[str, str]) -> str:
    """What a channel is by its name. ``codes`` are the user's: a whole code, or its last letter."""
    code = channel.code.upper()
    named = channel.component or codes.get(code) or codes.get(code[-1:])
    by_code = _BY_NAME.get(code[:2] if code in _KIKNET else code) or _BY_LETTER.get(code[-1:], "")
    return named or by_code


def instrument_of(channel: Channel) -> str:
    """What the codes of one sensor's channels share.

    >>> [instrument_of(Channel("", "", "", code)) for code in ("BHZ", "UD2", "NS", "E")]
    ['BH', '2', '', '']
    """
    code = channel.code.upper()
    if code in _KIKNET:
        return code[-1]
    return "" if code in _BY_NAME or (channel.component and len(code) != 3) else code[:-1]


def in_borehole(channel: Channel) -> bool:
    """Whether this is the lower of a KiK-net station's two sensors."""
    return channel.code.upper() in _KIKNET and channel.code.endswith("1")


def make_rig(members: Sequence[Member], rotated: bool, positive: str | None) -> Rig | None:
    """By azimuth and dip where they are given, or else by the codes. None if no vertical is known.

    ``rotated`` asks for the radial and transverse. ``positive`` overrules the vertical's dip.
    """
    rows = [
        row
        for row, member in enumerate(members)
        if (member.component in ("radial", "transverse")) == rotated or _is_upright(member)
    ]
    rows.sort(key=lambda row: (not members[row].component, members[row].code))
    three = rows[:3]
    axes = np.array([_axis(members[row], positive) for row in three]).reshape(-1, 3)
    stated = len(three) == 3 and not rotated and bool(np.isfinite(axes).all())
    if stated and abs(np.linalg.det(axes)) > _LEAST_VOLUME:
        # The steepest first, then by how far north they point, as the components will come.
        up = int(np.abs(axes[:, 0]).argmax())
        order = sorted(range(3), key=lambda k: (k != up, -abs(axes[k, 1])))
        rig = Rig(tuple(three[k] for k in order), np.linalg.inv(axes[order]), 0.0)
    elif by_codes := _by_codes(members, rows, positive):
        rig = replace(by_codes, contradicted=stated)
    else:
        return None
    gains = [members[row].mounting.gain if row >= 0 else 1 for row in rig.members]
    scale = np.array(gains if all(gains) else [1, 1, 1], float)
    matrix = np.where(np.abs(rig.matrix) < _ROUNDING, 0, rig.matrix)
    return replace(rig, matrix=matrix * abs(scale[0]) / scale)


def turned(matrix: Floats, degrees: Floats) -> Floats:
    """(n, 3, 3) matrices for an inline axis that lies ``degrees`` clockwise of the present one."""
    angle = np.radians(degrees)[:, None]
    cos, sin, inline, crossline = np.cos(angle), np.sin(angle), matrix[:, 1], matrix[:, 2]
    parts = matrix[:, 0], cos * inline + sin * crossline, cos * crossline - sin * inline
    return np.stack(parts, axis=1)


def upright(samples: Floats, defect: Ints, matrix: Floats) -> tuple[Floats, Ints]:
    """Records and their defects from (n, 3, samples) channels. A bad one spoils its users."""
    samples[defect != Defect.NONE] = 0
    spoilt = np.where(np.abs(matrix) > _ROUNDING, defect[:, None, :], 0).max(axis=2)
    if not (matrix == np.eye(3)).all():
        samples = matrix.astype(np.float32) @ samples
        samples[spoilt != Defect.NONE] = 0
    return samples, spoilt.astype(np.int8)


def _is_upright(member: Member) -> bool:
    if member.component:
        return member.component == "vertical"
    return _STEEP < abs(member.mounting.dip or 0) <= 90


def _axis(member: Member, positive: str | None) -> tuple[float, float, float]:
    """The motion up, north and east that the channel records as positive; NaN if unknown."""
    dip, azimuth = member.mounting.dip, member.mounting.azimuth
    if dip is None:
        dip = -90.0 if member.component == "vertical" else 0.0
    if positive and abs(dip) > _STEEP:
        dip = abs(dip) * (1 if positive == "down" else -1)
    if azimuth is None:
        azimuth = 0.0 if abs(dip) == 90 else _AZIMUTHS.get(member.component, math.nan)
    down, around = math.radians(dip), math.radians(azimuth)
    return -math.sin(down), math.cos(down) * math.cos(around), math.cos(down) * math.sin(around)


def _by_codes(members: Sequence[Member], rows: list[int], positive: str | None) -> Rig | None:
    """Horizontals of no stated direction come in the order of their codes; the data orient them."""
    vertical = next((row for row in rows if _is_upright(members[row])), None)
    if vertical is None:
        return None
    others = [row for row in rows if row != vertical and members[row].component != "vertical"]
    slots = {SLOTS[members[row].component]: row for row in others if members[row].component}
    unnamed = iter([row for row in others if not members[row].component])
    first, second = (slots[slot] if slot in slots else next(unnamed, -1) for slot in (1, 2))
    down = positive == "down" if positive else (members[vertical].mounting.dip or 0) > _STEEP
    matrix = np.diag([-1.0 if down else 1.0, 1.0, 1.0])
    pair = [members[row] for row in (first, second) if row >= 0]
    if any(member.component in ("radial", "transverse") for member in pair):
        return Rig((vertical, first, second), matrix)
    level = [member._replace(mounting=replace(member.mounting, dip=0.0)) for member in pair]
    axes = np.array([_axis(member, None)[1:] for member in level]).reshape(-1, 2)
    if len(pair) == 2 and np.isfinite(axes).all():
        if abs(np.linalg.det(axes)) > _LEAST_VOLUME:
            matrix[1:, 1:] = np.linalg.inv(axes)
            return Rig((vertical, first, second), matrix, 0.0)
        azimuth = _AZIMUTHS.get(pair[0].component, math.nan)
    elif pair:
        azimuth = math.degrees(math.atan2(axes[0, 1], axes[0, 0])) - 90 * (first < 0)
    else:
        azimuth = math.nan
    return Rig((vertical, first, second), matrix, azimuth)
