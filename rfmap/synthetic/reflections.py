"""PP and PS reflections, ray-traced through the layers below the refractor.

Times are exact for flat layers, so they owe nothing to the moveout equations that processing
uses. Amplitudes only have the right trend with angle.
"""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import PositiveFloat

from rfmap.arrays import Floats, Ints
from rfmap.nearsurface.layer import vertical_slowness
from rfmap.survey.settings.base import Section

if TYPE_CHECKING:
    from rfmap.synthetic.recipe import Recipe
    from rfmap.synthetic.site import Site


class Reflector(Section):
    """``[[reflectors]]``, from the top down. The refractor's rock lies above the first."""

    depth_m: PositiveFloat
    """Below the mean surface, in the middle of the survey."""
    vp_mps: PositiveFloat
    vs_mps: PositiveFloat
    """Of the rock below it."""
    strength: float = 0.3
    """Its peak on a record, as a share of the head wave's at the median offset."""
    dip_deg: float = 0
    """A gentle dip, down towards the east."""


def reflections(
    recipe: "Recipe", site: "Site", vs: Floats, shot: int, station: Ints, offset: Floats
) -> list[tuple[Floats, Floats, Floats]]:
    """The time and the upward and radial amplitudes of each reflection, at each ``station``.

    ``vs`` is the layer's S velocity at every station of the site.
    """
    ground, reflectors = recipe.ground, recipe.reflectors
    thickness = np.diff([0, *(reflector.depth_m for reflector in reflectors)])
    p_rock = np.array([ground.refractor_vp_mps, *(below.vp_mps for below in reflectors)])
    s_rock = np.array([ground.refractor_vs_mps, *(below.vs_mps for below in reflectors)])
    shot_x, to_station = site.shots.x[shot], site.stations.x[station] - site.shots.x[shot]
    shot_height = site.shots.elevation[shot] - recipe.shots.depth_m - ground.elevation_m
    under_shot = site.shots.thickness[shot] - recipe.shots.depth_m
    height = site.stations.elevation[station] - ground.elevation_m
    arrivals = []
    for count, reflector in enumerate(reflectors, 1):
        for rock, soil in ((p_rock, ground.vp_mps), (s_rock, vs[station])):
            down, up = p_rock[:count], rock[:count]
            slowness, time, share = _trace_rays(thickness[:count], down, up, offset)
            time += _near_surface(under_shot, shot_height, ground.vp_mps, down[0], slowness)
            time += _near_surface(site.stations.thickness[station], height, soil, up[0], slowness)
            east = shot_x + share * to_station - site.stations.x.mean()
            per_metre = vertical_slowness(down[-1], slowness) + vertical_slowness(up[-1], slowness)
            time += east * np.tan(np.radians(reflector.dip_deg)) * per_metre
            angle, tilt = np.arcsin(slowness * down[-1]), np.arcsin(slowness * soil)
            if rock is p_rock:
                amplitude, motion = np.cos(angle), (np.cos(tilt), 0.3 * np.sin(tilt))
            else:
                amplitude, motion = np.sin(2 * angle), (-0.3 * np.sin(tilt), np.cos(tilt))
            upward, radial = reflector.strength * amplitude * np.array(motion)
            arrivals.append((time, upward, radial))
    return arrivals


def _trace_rays(
    thickness: Floats, down: Floats, up: Floats, offset: Floats
) -> tuple[Floats, Floats, Floats]:
    """At each offset: the ray parameter, the time, and the share of the way to the reflection."""
    fan = np.sin(np.linspace(1e-6, np.pi / 2 - 1e-3, 1000))[:, None] / down.max()
    q_down, q_up = vertical_slowness(down, fan), vertical_slowness(up, fan)
    x_down, x_up = (fan / q_down) @ thickness, (fan / q_up) @ thickness
    slowness, intercept, share = (
        np.interp(offset, x_down + x_up, values)
        for values in (fan[:, 0], (q_down + q_up) @ thickness, x_down / (x_down + x_up))
    )
    return slowness, intercept + slowness * offset, share


def _near_surface(
    thickness: Floats, height: Floats, soil: Floats | float, rock: float, slowness: Floats
) -> Floats:
    """The delay of one leg by the layer and by the ground's height."""
    q_rock = vertical_slowness(rock, slowness)
    return np.asarray(thickness * (vertical_slowness(soil, slowness) - q_rock) + height * q_rock)
