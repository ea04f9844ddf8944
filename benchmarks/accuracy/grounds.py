"""Surveys over layered ground with a known truth, from a modeller that shares no code with rfmap.

The modeller is ``ground_survey.py`` of the reference material. It has twelve grounds of its own,
and takes the further ones below. A ground gives, for each vintage, rows of (thickness, Vp, Vs, Qs);
then Vp and Vs of the half-space.
"""

import importlib
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np

TOOLS = Path(__file__).resolve().parents[3] / "shared" / "tools"
SHALE = 2500, 1150


def _till(at):
    return 25 + 2.5 * at.a, 1800, 500 * np.exp(0.08 * at.b), 20


def _soil(at, vs=180.0, depth=3.5):
    return depth + 0.6 * at.c, 480, vs * np.exp(0.06 * at.d), 10


def _pinch(at):
    soil = np.maximum(7 * (at.east - 0.3), 0.01), 500, 190 * np.exp(0.06 * at.d), 10
    return [[soil, _till(at)]], SHALE


def _lens(at):
    clay = np.maximum(9 * at.channel - 1, 0.01), 1500, 230 * np.exp(0.05 * at.d), 15
    return [[(8 + at.c, 1600, 400, 20), clay, (15 + 2 * at.a, 1900, 600, 25)]], SHALE


def _fault(at):
    return [[_soil(at), (np.where(at.east > 0.5, 38, 20) + at.a, *_till(at)[1:])]], SHALE


def _three(at):
    sand = 9 + at.a, 1550, 300 * np.exp(0.06 * at.b), 15
    return [[_soil(at, 150, 2.5), sand, (22 + 2 * at.c, 2000, 650, 25)]], (3200, 1600)


def _peat(at):
    peat = 1.5 + 3 * at.east.clip(0), 350, 80 * np.exp(0.06 * at.d), 8
    return [[peat, (18 + 2 * at.a, 1600, 330 * np.exp(0.07 * at.b), 18)]], SHALE


def _thin(at):
    soil = 2 + 0.3 * at.c, 450, 170 * np.exp(0.06 * at.d), 10
    return [[soil, (7 + at.a, 1500, 420 * np.exp(0.07 * at.b), 20)]], (3600, 1900)


def _deep(at):
    return [[_soil(at), (65 + 5 * at.a, 1850, 560 * np.exp(0.06 * at.b), 30)]], (3000, 1500)


def _valley(at):
    fill = 6 + 26 * at.channel + at.a, 1600, 300 * np.exp(0.06 * at.b), 16
    return [[_soil(at, 200, 2.5), fill, (10 + at.c, 2000, 700, 25)]], (3300, 1700)


def _loess(at):
    dry = 14 + 2 * at.a, 620, 280 * np.exp(0.06 * at.b), 14
    return [[dry, (np.maximum(24 * at.east - 6, 0.01), 1700, 420, 20)]], (2800, 1400)


def _saprolite(at):
    h = 5 + 0.7 * at.a + 2 * at.east
    return [[(h, vs * 2.1, vs * np.exp(0.06 * at.b), 18) for vs in (210, 340, 520, 800)]], (
        4600,
        2600,
    )


def _paved(at):
    made = np.where(at.east < 0.5, 0.6, 0.01), 2200, 1100, 30
    return [[made, _soil(at, 210, 5), _till(at)]], SHALE


def _dunes(at):
    sand = 6 + 2.4 * at.c, 420, 230 * np.exp(0.05 * at.d), 12
    return [[sand, (7 + at.a, 1600, 260, 15), (16 + 2 * at.b, 1850, 520, 22)]], (2600, 1250)


def _drawn(at):
    """Another ground for each seed: two to four units, which may be graded, thin out or be dry."""
    rng, count = at.rng, at.rng.integers(2, 5)
    fields = rng.permutation([at.a, at.b, at.c, at.d])
    rock = rng.uniform(1100, 2000)
    speeds = np.geomspace(rng.uniform(130, 260), rock * rng.uniform(0.3, 0.5), count)
    speeds *= np.exp(rng.normal(0, 0.15, count))
    depths = np.geomspace(rng.uniform(2, 8), rng.uniform(18, 50), count)
    dry, rows = rng.integers(0, count), []
    for k, (h, vs) in enumerate(zip(np.diff(depths, prepend=0), speeds, strict=True)):
        shapes = [1, 1, 0.6 + 0.8 * at.east, np.maximum(2 * at.east - 0.5, 0.002), 0.6 + at.channel]
        h *= shapes[rng.integers(3 if k == count - 1 else 5)] * (1 + 0.12 * fields[k])
        vs *= np.exp(0.06 * fields[k - 1])
        ratio, quality = rng.uniform(1.8, 2.8), rng.uniform(10, 25)
        steps = [1] if rng.random() < 0.65 else [0.85, 1, 1.12]
        for own in np.outer(steps, vs):
            vp = np.minimum(ratio * own, 2000) if k < dry else 1400 + 0.7 * own
            rows.append((h / len(steps), vp, own, quality))
    return [rows], (max(2500, 1.9 * rock), rock)


def _thaw(at):
    h, vp, vs, q = _till(at)
    depth, *soil = _soil(at)
    frost, stiffer = 0.6 + 0.1 * at.a, (h, vp, vs * (1 + 0.12 * at.channel), q)
    before = [(frost, 2400, 1200, 30), (depth - frost, *soil), _till(at)]
    return [before, [_soil(at, 165), stiffer]], SHALE


def _flooded(at):
    depth, vp, vs, q = _soil(at, depth=4)
    dry = depth * (1 - 0.7 * at.channel) - 0.01
    after = [(dry, vp, vs, q), (depth - dry, 1500, vs, q), _till(at)]
    return [[(depth, vp, vs, q), _till(at)], after], SHALE


def _compacted(at):
    h, vs = 12 + at.c, 250 * np.exp(0.05 * at.d)
    before = [_soil(at, 170, 3), (h, 1500, vs, 15), (14 + 2 * at.a, 1900, 620, 25)]
    after = [_soil(at, 195, 3), (h, 1500, vs * (1 + 0.1 * at.channel), 15), before[2]]
    return [before, after], (2700, 1300)


def _filled(at):
    fill = 0.01 + 1.2 * at.channel, 420, 160, 10
    return [[_soil(at), _till(at)], [fill, _soil(at), _till(at)]], SHALE


def _wetter(at):
    h, vp, vs, q = _till(at)
    return [
        [_soil(at), _till(at)],
        [_soil(at, 160), (h, vp, vs * (1 - 0.08 * at.channel), q)],
    ], SHALE


def _moved(at):
    h, *till = _till(at)
    return [[_soil(at), (h, *till)], [_soil(at), (h + 3 * at.channel, *till)]], SHALE


def _frozen_deep(at):
    depth, *soil = _soil(at, depth=4.2)
    h, vp, vs, q = _till(at)
    frost, softer = 2.4 + 0.1 * at.b, (h, vp, vs * (1 - 0.1 * at.channel), q)
    frozen = [(frost, 2000, 1000, 30), (depth - frost, *soil), softer]
    return [[(depth, *soil), _till(at)], frozen], SHALE


def _eroded(at):
    depth, *soil = _soil(at, depth=4.5)
    return [[(depth, *soil), _till(at)], [(depth - 1.5 * at.channel, *soil), _till(at)]], SHALE


def _grouted(at):
    sand = 10 + at.a, 1600, 280 * np.exp(0.05 * at.d), 15
    after = sand[0], 1600 + 150 * at.channel, sand[2] * (1 + 0.4 * at.channel), 15
    rest = 16 + 2 * at.b, 1900, 600, 25
    return [[_soil(at, 170, 3), sand, rest], [_soil(at, 170, 3), after, rest]], (2700, 1300)


def _rained(at):
    """The soil softens by up to a quarter, unevenly, over the whole survey."""
    depth, vp, vs, q = _soil(at)
    h, till_vp, till_vs, till_q = _till(at)
    wet = depth, vp * 1.1, vs * (0.87 + 0.06 * at.a), q
    softer = h, till_vp, till_vs * (1 - 0.08 * at.channel), till_q
    return [[_soil(at), _till(at)], [wet, softer]], SHALE


def _same(at):
    return [[_soil(at), _till(at)]] * 2, SHALE


TUNED_ON = {
    "pinch": _pinch,
    "lens": _lens,
    "fault": _fault,
    "three": _three,
    "peat": _peat,
    "thin": _thin,
    "deep": _deep,
    "valley": _valley,
}
"""Looked at while the fit was written."""
HELD_OUT = {
    "loess": _loess,
    "saprolite": _saprolite,
    "paved": _paved,
    "dunes": _dunes,
    "drawn": _drawn,
}
"""Run only to be reported."""
HELD_OUT_CHANGES = {
    "compacted": _compacted,
    "grouted": _grouted,
    "rained": _rained,
}
CHANGES = {
    "wetter": _wetter,
    "moved": _moved,
    "frozen-deep": _frozen_deep,
    "thaw": _thaw,
    "flooded": _flooded,
    "filled": _filled,
    "eroded": _eroded,
    "same": _same,
}
GROUNDS = TUNED_ON | HELD_OUT | CHANGES | HELD_OUT_CHANGES


def modeller():
    if str(TOOLS) not in sys.path:
        sys.path.append(str(TOOLS))
    return importlib.import_module("ground_survey")


def ground_survey(case, seed, folder, **size):
    """Write a survey into ``folder``, unless it is there, and give its survey file."""
    tool = modeller()

    def ground(_, rng, xy, side):
        a, b, c, d = (tool.smooth_field(rng, xy, each).clip(-2, 2) for each in (300, 200, 150, 250))
        east = xy[:, 0] / side
        axis = side * (rng.uniform(0.35, 0.65) + 0.15 * np.sin(4 * east + rng.uniform(0, 6)))
        channel = np.exp(-0.5 * ((xy[:, 1] - axis) / 80) ** 2)
        vintages, below = GROUNDS[case](
            SimpleNamespace(a=a, b=b, c=c, d=d, east=east, channel=channel, rng=rng)
        )
        return [np.stack([tool.layer(*row) for row in rows], 1) for rows in vintages], below

    if not (folder / "survey.toml").exists():
        tool.build(case, seed, folder, ground=ground if case in GROUNDS else tool.ground, **size)
    return folder / "survey.toml"
