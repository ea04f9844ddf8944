"""Surveys of lags whose ground is known by formula. x and y run from 0 to 1 across them."""

import json

import numpy as np
import pandas as pd
from pyproj import Transformer

SIDE = 1100.0
ORIGIN = (260_000.0, 5_480_000.0)
"""In UTM zone 13, far enough from its meridian that grid north is 2.5° off true north."""
HOSTILE = (
    "<script>alert(1)</script>",
    "=1+`${alert(2)}`{{7*7}}",
    "</title><img src=x onerror=alert(3)>",
    "\"'><svg onload=alert(4)>$x^$<!--",
)


def plane(x, y):
    return 30 + 10 * x + 4 * y


def bump(x, y):
    return np.exp(-((np.hypot(x - 0.8, y - 0.8) / 0.2) ** 2))


def disc(x, y):
    return 1.0 * (np.hypot(x - 0.8, y - 0.8) < 0.17)


def degrees(x, y, crs="EPSG:26913", origin=ORIGIN):
    """Longitude and latitude of a place in the survey."""
    to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    return to_degrees.transform(origin[0] + SIDE * x, origin[1] + SIDE * y)


def write_lag_survey(
    folder, lags, *, name="site", crs="EPSG:26913", origin=ORIGIN, count=12, prefix="", empty=()
):
    """``count`` × ``count`` stations, numbered row by row from the south-west, 0.1 ms of noise."""
    random = np.random.default_rng(1)
    y, x = np.array(np.divmod(np.arange(count**2), count)) / (count - 1)
    text = f"name = {json.dumps(name)}\ncrs = {json.dumps(crs)}\n"
    text += "[near_surface]\nthickness_m = 26\nvp_mps = 1966\nrefractor_vp_mps = 2300\n"
    for index, (vintage, lag) in enumerate(lags.items()):
        table = pd.DataFrame(
            {
                "station": [f"{prefix}{number}" for number in range(len(x))],
                "x": origin[0] + SIDE * x,
                "y": origin[1] + SIDE * y,
                "lag_ms": lag(x, y) + random.normal(0, 0.1, len(x)),
                "lag_sd_ms": 0.1,
            }
        )
        table.loc[list(empty), "lag_ms"] = np.nan
        table.to_csv(folder / f"{index}.csv", index=False)
        text += f'[[vintage]]\nname = {json.dumps(vintage)}\ntable = "{index}.csv"\n'
    (folder / "survey.toml").write_text(text, "utf-8")
    return folder / "survey.toml"
