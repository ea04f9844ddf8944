"""PP and PS reflections, ray-traced through the layers below the refractor.

Times are exact for flat layers, so they owe nothing to the moveout equations that processing
uses. Amplitudes only have the right trend with angle.
"""

import numpy as np

from rfmap.arrays import Floats, Ints
from rfmap.nearsurface.layer import vertical_slowness
from rfmap.synthetic.layers import TrueLayers
from rfmap.synthetic.recipe import Recipe
from rfmap.synthetic.site import Site


def reflections(
    recipe: Recipe, site: Site, vintage: int, shot: int, station: Ints, offset: Floats
) -> list[tuple[Floats, Floats, Floats]]:
    """The time and the upward and radial amplitudes of each reflection, at each ``station``."""
    ground, reflectors, depth = recipe.ground, recipe.reflectors, recipe.shots.depth_m
    thickness = np.diff([0, *(reflector.depth_m for reflector in reflectors)])
    p_rock = np.array([ground.refractor_vp_mps, *(below.vp_mps for below in reflectors)])
    s_rock = np.array([ground.refractor_vs_mps, *(below.vs_mps for below in reflectors)])
    shot_x, to_station = site.shots.x[shot], site.stations.x[station] - site.shots.x[shot]
    shot_height = site.shots.elevation[shot] - depth - ground.elevation_m
    source, layers = (
        site.shots.layers[vintage][shot : shot + 1],
        site.stations.layers[vintage][station],
    )
    height = site.stations.elevation[station] - ground.elevation_m
    arrivals = []
    for count, reflector in enumerate(reflectors, 1):
        for rock, soil in ((p_rock, layers.vp), (s_rock, layers.vs)):
            down, up = p_rock[:count], rock[:count]
            slowness, time, share = _trace_rays(thickness[:count], down, up, offset)
            time += _near_surface(source, source.vp, shot_height, down[0], slowness, depth)
            time += _near_surface(layers, soil, height, up[0], slowness)
            east = shot_x + share * to_station - site.stations.x.mean()
            per_metre = vertical_slowness(down[-1], slowness) + vertical_slowness(up[-1], slowness)
            time += east * np.tan(np.radians(reflector.dip_deg)) * per_metre
            angle, tilt = np.arcsin(slowness * down[-1]), np.arcsin(slowness * soil[:, 0])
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
    layers: TrueLayers,
    soil: Floats,
    height: Floats,
    rock: float,
    slowness: Floats,
    depth: float = 0.0,
) -> Floats:
    """The delay of one leg, from ``depth`` down, by the layers and by the ground's height."""
    replaced = height - layers.between(depth).sum(axis=1)
    in_layers = layers.delay(soil, slowness, top=depth)
    return np.asarray(in_layers + replaced * vertical_slowness(rock, slowness))
