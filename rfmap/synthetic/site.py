"""Lay out a recipe's stations and shots, and give each the ground that lies under it."""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from rfmap.arrays import Floats, Ints
from rfmap.synthetic.layers import LAYER_DENSITY, REFRACTOR_DENSITY, TrueLayers
from rfmap.synthetic.recipe import Acquisition, Recipe

_FAST_SWING_DEG = 20


@dataclass(frozen=True)
class Places:
    """Numbered points, and the ground under each."""

    number: Ints
    x: Floats
    y: Floats
    elevation: Floats
    layers: tuple[TrueLayers, ...]
    """At the time of each vintage."""

    def __len__(self) -> int:
        return len(self.number)


@dataclass(frozen=True)
class Site:
    """The stations and shots, which all vintages share."""

    stations: Places
    shots: Places

    def spread(self, shot: int, max_offset: float | None) -> tuple[Ints, Floats, Floats]:
        """The stations that record a shot, their offsets, and the azimuths of travel in degrees."""
        east, north = self.stations.x - self.shots.x[shot], self.stations.y - self.shots.y[shot]
        offset = np.hypot(east, north)
        live = np.flatnonzero(offset <= (max_offset or np.inf))
        return live, offset[live], np.degrees(np.arctan2(east[live], north[live]))


def lay_out(recipe: Recipe) -> Site:
    """Place the stations and the shots."""
    receivers, shots = recipe.receivers, recipe.shots
    random = np.random.default_rng([recipe.seed, 0])
    length, width = _extent(recipe)

    line, point = np.indices((receivers.lines, receivers.per_line)).reshape(2, -1)
    local = np.array([point * receivers.spacing_m, line * width / max(receivers.lines - 1, 1)])
    local += random.normal(0, receivers.scatter_m, local.shape)
    stations = _places(recipe, (101 + line) * 1000 + point + 1, local, random)

    line, point = np.indices((shots.lines, shots.per_line)).reshape(2, -1)
    along = (point + 0.5) / shots.per_line * (length + 2 * shots.margin_m) - shots.margin_m
    across = (line + 0.5) / shots.lines * (width + 2 * shots.margin_m) - shots.margin_m
    local = np.array([along, across]) + random.normal(0, receivers.scatter_m, (2, len(line)))
    return Site(stations, _places(recipe, np.arange(1, len(line) + 1), local, random))


def _extent(recipe: Recipe) -> tuple[float, float]:
    receivers = recipe.receivers
    across = receivers.line_spacing_m or receivers.spacing_m
    return (receivers.per_line - 1) * receivers.spacing_m, (receivers.lines - 1) * across


def _places(recipe: Recipe, number: Ints, local: Floats, random: np.random.Generator) -> Places:
    """``local`` is (2, points): metres along and across the lines."""
    ground, (along, across) = recipe.ground, local
    angle = np.radians(recipe.receivers.azimuth_deg)
    hills = _undulation(recipe, 0, along, across)
    jitter = ground.vs_jitter_mps * random.standard_normal(len(number)).clip(-3, 3)
    layers, channel = _layers(recipe, along, across, jitter), _channel(recipe, along, across)
    return Places(
        number=number,
        x=np.round(recipe.origin[0] + along * np.sin(angle) - across * np.cos(angle), 2),
        y=np.round(recipe.origin[1] + along * np.cos(angle) + across * np.sin(angle), 2),
        elevation=np.round(ground.elevation_m + ground.elevation_swing_m * hills, 2),
        layers=tuple(_changed(layers, vintage, channel, hills) for vintage in recipe.vintage),
    )


def _layers(recipe: Recipe, along: Floats, across: Floats, jitter: Floats) -> TrueLayers:
    """The soil and the layer under it, before any change."""
    ground, kinds = recipe.ground, count(1)

    def swung(mean: float, swing: float) -> Floats:
        return mean + swing * _undulation(recipe, next(kinds), along, across)

    def columns(*values: Floats | float) -> Floats:
        return np.column_stack([np.broadcast_to(each, along.shape) for each in values]).astype(
            float
        )

    base = swung(ground.thickness_m, ground.thickness_swing_m).round(2)
    vs = swung(ground.vs_mps, ground.vs_swing_mps) + jitter
    soils = ground.soil
    cover = [swung(soil.thickness_m, soil.thickness_swing_m).clip(0).round(2) for soil in soils]
    soil_vs = [swung(soil.vs_mps, soil.vs_swing_mps) for soil in soils]
    splitting = ground.splitting_pct / 100 * _patch(recipe, along)
    return TrueLayers(
        thickness=columns(*cover, base - sum(cover)),
        vp=columns(*(soil.vp_mps for soil in soils), ground.vp_mps, ground.refractor_vp_mps),
        vs=columns(*soil_vs, vs, ground.refractor_vs_mps),
        density=columns(*(soil.density_kgm3 for soil in soils), LAYER_DENSITY, REFRACTOR_DENSITY),
        qp=columns(*(soil.qp for soil in soils), ground.qp),
        qs=columns(*(soil.qs for soil in soils), ground.qs),
        splitting=columns(*[0.0] * len(soils), splitting),
        fast_azimuth=swung(ground.fast_azimuth_deg, _FAST_SWING_DEG),
    )


def _changed(
    layers: TrueLayers, vintage: Acquisition, channel: Floats, hills: Floats
) -> TrueLayers:
    vp, vs, wetness = layers.vp.copy(), layers.vs.copy(), 1 - hills[:, None] / 2
    vs[:, -2] *= 1 + (vintage.overall_vs_pct + vintage.channel_vs_pct * channel) / 100
    vs[:, :-2] *= 1 + vintage.soil_vs_pct / 100 * wetness
    vp[:, :-2] *= 1 + vintage.soil_vp_pct / 100 * wetness
    return replace(layers, vp=vp, vs=vs)


def _undulation(recipe: Recipe, kind: int, along: Floats, across: Floats) -> Floats:
    """A smooth random surface between −1 and 1, the same wherever it is sampled."""
    random = np.random.default_rng([recipe.seed, 1, kind])
    waves = 12
    wavenumber = 2 * np.pi / recipe.ground.wavelength_m * random.uniform(0.4, 1.4, waves)
    heading, phase = random.uniform(0, 2 * np.pi, (2, waves))
    distance = np.outer(along, np.cos(heading)) + np.outer(across, np.sin(heading))
    return np.asarray(np.tanh(np.cos(wavenumber * distance + phase).sum(axis=1) / np.sqrt(waves)))


def _channel(recipe: Recipe, along: Floats, across: Floats) -> Floats:
    """It winds across the lines, and covers a third of their length."""
    length, width = _extent(recipe)
    length = max(length, 1.0)
    course = across / width - 0.5 if width else 0.0
    axis = length * (0.5 + 0.3 * course + 0.1 * np.sin(2 * np.pi * course))
    return np.asarray(np.cos(np.pi / 2 * np.clip((along - axis) / (length / 6), -1, 1)) ** 2)


def _patch(recipe: Recipe, along: Floats) -> Floats:
    """1 over the first sixth of the lines, falling to 0 at a third."""
    length = max(_extent(recipe)[0], 1.0)
    return np.asarray((1 + np.cos(np.pi * np.clip(6 * along / length - 1, 0, 1))) / 2)
