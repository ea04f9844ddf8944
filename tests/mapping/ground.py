"""Stations and ground with known answers."""

import geopandas as gpd
import numpy as np

from rfmap.mapping.field import Observations
from rfmap.results import VintageResult
from rfmap.running.cache import Cache
from rfmap.stages.change.pairing import match_vintages
from rfmap.stages.change.vintages import ChangeRules, compare_vintages
from rfmap.survey.settings import Survey

CRS = "EPSG:26913"
ORIGIN = np.array([590_000.0, 5_478_000.0])


def lattice(columns, rows, dx=80.0, dy=80.0):
    """Stations on a lattice, a little off their pegs."""
    pegs = np.indices((columns, rows)).reshape(2, -1).T * [dx, dy]
    return ORIGIN + pegs + np.random.default_rng(7).normal(0, min(dx, dy) / 50, pegs.shape)


def observed(xy, value, sd=np.nan):
    return Observations(xy, np.array(value, float), sd + np.zeros(len(xy)), np.zeros(len(xy), bool))


def random_field(xy, variogram, seed=0):
    """One draw of the Gaussian field that has this variogram."""
    points = variogram.reduced(xy - xy.mean(axis=0))
    covariance = variogram.covariance(points, points) + (variogram.nugget + 1e-9) * np.eye(len(xy))
    return np.linalg.cholesky(covariance) @ np.random.default_rng(seed).normal(size=len(xy))


def static_lag(xy):
    x, y = (xy - ORIGIN).T
    return 35 + 4 * np.sin(x / 300) + 3 * np.cos(y / 250)


def channel(xy, width=90.0):
    """A fall of the lag, by 5 ms on the axis of a winding channel."""
    x, y = (xy - ORIGIN).T
    return -5 * np.exp(-(((y - 440 - 150 * np.sin(x / 200)) / width) ** 2))


def vintage(name, xy, change=0.0, *, noise=0.2, seed=None, **columns):
    """A station table over the static ground, with noise of its own."""
    random = np.random.default_rng(list(name.encode()) if seed is None else seed)
    table = {
        "station": [str(101 + row) for row in range(len(xy))],
        "status": "ok",
        "reason": "",
        "lag_ms": static_lag(xy) + change + random.normal(0, noise, len(xy)),
        "lag_sd_ms": noise,
    }
    points = gpd.points_from_xy(*xy.T)
    return VintageResult(name, gpd.GeoDataFrame(table | columns, geometry=points, crs=CRS), ())


def survey(**sections):
    vintages = [{"name": "2019", "table": "lags.csv"}]
    return Survey.model_validate({"name": "site", "crs": CRS, "vintage": vintages} | sections)


def compared(baseline, monitor, measured=None, **sections):
    rules = ChangeRules.of(survey(**sections))
    pairs = match_vintages(rules.change, baseline, monitor)
    return compare_vintages(Cache(None), rules, baseline, monitor, pairs, measured)
