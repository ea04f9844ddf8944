"""A result on layered ground whose profiles, splitting and change are known by formula.

Soil lies on till on rock. The till thickens eastward. In each monitor the soil has stiffened
everywhere, and the till has softened in the north-east.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

import rfmap
from rfmap.export.geodata import write_geodata
from rfmap.export.publishing.publish import publishing
from rfmap.profiles.products import StationProfiles
from rfmap.rf.products import StationTraces
from rfmap.running.cache import Cache
from rfmap.stations import positions
from tests.export.surveys import ORIGIN, SIDE, write_lag_survey

COUNT = 9
SPACING = SIDE / (COUNT - 1)
SOIL_M, SHALLOW_M = 4.0, 6.0
VP = np.array([500.0, 1800.0, 2600.0])
ERROR = np.array([0.02, 0.03, 0.4])
"""Of each layer's Vs, as a share. The rock's is not resolved."""
UNFITTED, DOUBTFUL, TILTED = 38, 42, 12
"""Rows of stations. The first two are on the middle line."""
TIMES = np.arange(-20, 200) / 1000
CAUSES = "softening at depth <b>or a rising water table"


def till_m(x):
    return 16 + 10 * x


def is_softened(x, y):
    return np.hypot(x - 0.75, y - 0.75) < 0.3


def velocities(x, y, age):
    """(stations, 3): Vs of soil, till and rock, ``age`` vintages after the baseline."""
    till = 420 * (1 - 0.12 * age * is_softened(x, y))
    return np.column_stack(
        [np.full_like(x, 180.0 * (1 + 0.25 * age)), till, np.full_like(x, 1200.0)]
    )


def lags_ms(x, y, age):
    """(stations, 2): of vertical Ps from the base of the soil and of the till."""
    thickness = np.column_stack([np.full_like(x, SOIL_M), till_m(x)])
    return 1000 * np.cumsum(thickness * (1 / velocities(x, y, age)[:, :2] - 1 / VP[:2]), axis=1)


def layered_result(folder, names=("2019", "2021", "2024")):
    lags = {name: lambda x, y, age=age: lags_ms(x, y, age)[:, 1] for age, name in enumerate(names)}
    result = rfmap.run(write_lag_survey(folder, lags, count=COUNT), folder / "lags")
    x, y = ((positions(result.vintages[0].stations) - ORIGIN) / SIDE).T
    vintages = [_fitted(each, x, y, age) for age, each in enumerate(result.vintages)]
    changes = [_parted(each, x, y, age) for age, each in enumerate(result.changes, 1)]
    return replace(result, vintages=tuple(vintages), changes=tuple(changes))


def write_outputs(result, out, *pages):
    with publishing(out) as staging:
        for write in (write_geodata, *pages):
            write(result, staging, Cache(None))
    return out


def _fitted(vintage, x, y, age):
    rows, vs, lags = np.arange(len(x)), velocities(x, y, age), lags_ms(x, y, age)
    tops = np.column_stack([0 * x, 0 * x + SOIL_M, SOIL_M + till_m(x)])
    vs30 = 30 / (np.diff(tops, append=30.0) / vs).sum(axis=1)
    stations = vintage.stations.assign(
        status=np.where(rows == DOUBTFUL, "low_confidence", "ok"),
        n_records=40,
        elevation_m=500 + 12 * x,
        vs30_mps=vs30,
        vs30_sd_mps=0.02 * vs30,
        vs30_note=np.where(x == 0, "the half-space's Vs is assumed", ""),
        site_class=np.where(rows == UNFITTED, None, np.where(vs30 > 360, "C", "D")),
        site_class_probability=0.97,
        f0_hz=250 / lags[:, 1],
        misfit=1.1,
        split_ms=2 + 4 * x,
        fast_azimuth_deg=60.0,
        split_significant=y > 0.3,
        tilt_deg=np.where(rows == TILTED, 11.0, 1.0),
        tilt_sd_deg=0.5,
        replant=np.where(rows == TILTED, "tilted by 11°", ""),
        shallow_detectable_ms=0.6 + 0 * x,
        deep_detectable_ms=0.8 + 0.4 * x,
    )
    below = np.full((len(x), 1), np.nan)
    layers = pd.DataFrame(
        {
            "station": np.repeat(stations["station"].to_numpy(), 3),
            "layer": np.tile([1, 2, 3], len(x)),
            "top_m": tops.ravel(),
            "top_sd_m": 0.05 * tops.ravel(),
            "thickness_m": np.hstack([np.diff(tops), below]).ravel(),
            "vp_mps": np.tile(VP, len(x)),
            "vs_mps": vs.ravel(),
            "vs_sd_mps": (vs * ERROR).ravel(),
            "lag_ms": np.hstack([lags, below]).ravel(),
            "lag_sd_ms": np.tile([0.2, 0.3, np.nan], len(x)),
            "reason": "",
        }
    )[np.repeat(rows != UNFITTED, 3)]
    depth = np.linspace(0, 1.5 * tops[:, 2], 150, axis=1)
    layer = (depth[..., None] >= tops[:, None, 1:]).sum(axis=-1)
    best = np.take_along_axis(vs, layer, axis=1)
    peaks = ((0.3, 0 * lags[:, 0]), (0.4, lags[:, 0]), (0.8, lags[:, 1]), (-0.3, 3 * lags[:, 1]))
    modelled = sum(size * np.exp(-(((1000 * TIMES - at[:, None]) / 5) ** 2)) for size, at in peaks)
    observed = modelled + np.random.default_rng(age).normal(0, 0.01, modelled.shape)
    arrays = [observed, 0 * observed + 0.01, modelled, depth, best]
    arrays += [best * np.exp(side * ERROR[layer]) for side in (-1, 1)]
    arrays = [np.where(rows[:, None] == UNFITTED, np.nan, array) for array in arrays]
    profiles = StationProfiles(layers, TIMES[0], 0.001, *arrays)
    return replace(vintage, stations=stations, profiles=profiles, traces=_traces(observed))


def _traces(radial):
    ones = np.ones((len(radial), 4))
    stack = np.stack([np.exp(-((TIMES / 0.005) ** 2)) + 0 * radial, radial, 0.1 * radial], axis=1)
    gather = np.repeat(stack[:, None], 4, axis=1), ones * [100, 200, 300, 400], 10 * ones, ones > 0
    azimuths = ones * [45, 135, 225, 315]
    return StationTraces(
        TIMES[0], 0.001, stack, *gather, stack[..., 15:45], 0.001, azimuths, azimuths, ones, ones
    )


def _parted(change, x, y, age):
    shallow, whole = (lags_ms(x, y, age) - lags_ms(x, y, 0)).T
    deep, softened = whole - shallow, is_softened(x, y)
    stations = change.stations.assign(
        d_lag_shallow_ms=shallow,
        d_lag_shallow_sd_ms=0.2,
        significant_shallow=True,
        d_lag_deep_ms=deep,
        d_lag_deep_sd_ms=0.3,
        significant_deep=softened,
    )

    def zone(inside, lag, causes):
        outline = shapely.MultiPoint(positions(stations)[inside]).convex_hull.buffer(SPACING / 2)
        mean, peak = lag[inside].mean(), max(lag[inside], key=abs)
        columns = {"zone": 1, "sign": int(np.sign(mean)), "area_m2": outline.area}
        columns |= {"n_stations": inside.sum(), "d_lag_ms": mean, "d_lag_sd_ms": 0.1}
        columns |= {"peak_d_lag_ms": peak, "d_s_time_ms": mean, "d_s_time_sd_ms": 0.2}
        columns |= {"d_p_time_ms": 0.0, "d_p_time_sd_ms": 0.2, "changed": "Vs", "causes": causes}
        return GeoDataFrame([columns], geometry=[outline], crs=stations.crs)

    zones = {
        "shallow_zones": zone(x >= 0, shallow, "frost"),
        "deep_zones": zone(softened, deep, CAUSES),
    }
    return replace(change, stations=stations, shallow_m=SHALLOW_M, **zones)
