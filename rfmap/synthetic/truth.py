"""The tables that go with a synthetic survey: its true answers, and its refraction model."""

import numpy as np
import pandas as pd

from rfmap.synthetic.recipe import Recipe
from rfmap.synthetic.sensors import PlantedSensors
from rfmap.synthetic.site import Places


def station_truth(
    recipe: Recipe, stations: Places, vintage: int, sensors: PlantedSensors
) -> pd.DataFrame:
    """A row for each station. Lags are those of the head wave, at the refractor's slowness."""
    layers, slowness = stations.layers[vintage], 1 / recipe.ground.refractor_vp_mps
    fast, slow = (layers.delay(vs, slowness) for vs in layers.split_vs())
    columns = {
        "vintage": recipe.vintage[vintage].name,
        "station": stations.number,
        "x": stations.x,
        "y": stations.y,
        "thickness_m": layers.base,
        "vs_mps": layers.average(layers.vs),
        "lag_ms": 1000 * layers.lag(slowness),
        "inline_azimuth_deg": sensors.azimuth,
        "fault": sensors.fault,
        "ppps_ms": 1000 * (layers.delay(layers.vs, slowness) + layers.delay(layers.vp, slowness)),
        "s_time_ms": 1000 * layers.delay(layers.vs),
        "p_time_ms": 1000 * layers.delay(layers.vp),
        "vs30_mps": layers.vs30(),
        "lag_shallow_ms": 1000 * layers.lag(slowness, bottom=recipe.shallow_m),
        "lag_deep_ms": 1000 * layers.lag(slowness, top=recipe.shallow_m),
        "split_ms": 1000 * (slow - fast),
        "fast_azimuth_deg": np.where(slow > fast, layers.fast_azimuth % 180, np.nan),
        "tilt_deg": sensors.tilt,
    }
    return pd.DataFrame(columns).round(3)


def layer_truth(recipe: Recipe, stations: Places, vintage: int) -> pd.DataFrame:
    """A row for each layer under each station, as in rfmap's profiles. The half-space is last."""
    layers, slowness = stations.layers[vintage], 1 / recipe.ground.refractor_vp_mps
    s, p = (np.sqrt(velocity[:, :-1] ** -2.0 - slowness**2) for velocity in (layers.vs, layers.vp))
    unbounded = np.full((len(stations), 1), np.nan)
    columns = {
        "station": stations.number[:, None],
        "layer": 1 + np.arange(layers.vs.shape[1]),
        "top_m": np.pad(layers.thickness.cumsum(axis=1), [(0, 0), (1, 0)]),
        "thickness_m": np.hstack([layers.thickness, unbounded]),
        "vp_mps": layers.vp,
        "vs_mps": layers.vs,
        "lag_ms": 1000 * np.hstack([(layers.thickness * (s - p)).cumsum(axis=1), unbounded]),
    }
    rows = {name: np.broadcast_to(each, layers.vs.shape).ravel() for name, each in columns.items()}
    return pd.DataFrame({"vintage": recipe.vintage[vintage].name, **rows}).round(3)


def refraction_model(recipe: Recipe, stations: Places) -> pd.DataFrame:
    """The one layer that has the true thickness and delays the baseline's head wave as much."""
    layers, slowness = stations.layers[0], 1 / recipe.ground.refractor_vp_mps
    columns = {
        "station": stations.number,
        "thickness_m": layers.base,
        "vp_mps": 1 / np.hypot(layers.delay(layers.vp, slowness) / layers.base, slowness),
        "refractor_vp_mps": recipe.ground.refractor_vp_mps,
    }
    return pd.DataFrame(columns).round(3)
