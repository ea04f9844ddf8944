"""Lay out a recipe's stations and shots, and give each the ground that lies under it."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats, Ints
from rfmap.synthetic.recipe import Acquisition, Recipe


@dataclass(frozen=True)
class Places:
    """Numbered points, and the layer at each. Metres and m/s."""

    number: Ints
    x: Floats
    y: Floats
    elevation: Floats
    thickness: Floats
    vs: Floats
    """Before any change."""
    channel: Floats
    """1 on the axis of the channel, falling to 0 outside it."""

    def __len__(self) -> int:
        return len(self.number)

    def vs_in(self, vintage: Acquisition) -> Floats:
        """The layer's S velocity at the time of a vintage."""
        return self.vs * (
            1 + (vintage.overall_vs_pct + vintage.channel_vs_pct * self.channel) / 100
        )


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
    hills, depth, stiffness = (_undulation(recipe, kind, along, across) for kind in range(3))
    jitter = ground.vs_jitter_mps * random.standard_normal(len(number)).clip(-3, 3)
    return Places(
        number=number,
        x=np.round(recipe.origin[0] + along * np.sin(angle) - across * np.cos(angle), 2),
        y=np.round(recipe.origin[1] + along * np.cos(angle) + across * np.sin(angle), 2),
        elevation=np.round(ground.elevation_m + ground.elevation_swing_m * hills, 2),
        thickness=np.round(ground.thickness_m + ground.thickness_swing_m * depth, 2),
        vs=ground.vs_mps + ground.vs_swing_mps * stiffness + jitter,
        channel=_channel(recipe, along, across),
    )


def _undulation(recipe: Recipe, kind: int, along: Floats, across: Floats) -> Floats:
    """A smooth random surface between −1 and 1, the same wherever it is sampled."""
    random = np.random.default_rng([recipe.seed, 1, kind])
    count = 12
    wavenumber = 2 * np.pi / recipe.ground.wavelength_m * random.uniform(0.4, 1.4, count)
    heading, phase = random.uniform(0, 2 * np.pi, (2, count))
    distance = np.outer(along, np.cos(heading)) + np.outer(across, np.sin(heading))
    return np.asarray(np.tanh(np.cos(wavenumber * distance + phase).sum(axis=1) / np.sqrt(count)))


def _channel(recipe: Recipe, along: Floats, across: Floats) -> Floats:
    """It winds across the lines, and covers a third of their length."""
    length, width = _extent(recipe)
    length = max(length, 1.0)
    course = across / width - 0.5 if width else 0.0
    axis = length * (0.5 + 0.3 * course + 0.1 * np.sin(2 * np.pi * course))
    return np.asarray(np.cos(np.pi / 2 * np.clip((along - axis) / (length / 6), -1, 1)) ** 2)
