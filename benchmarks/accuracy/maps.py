"""Accuracy of kriging and of the test for change: ``python -m benchmarks.accuracy.maps``."""

import logging
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import rfmap
from rfmap.change.significance import assess
from rfmap.change.zones import outline_zones
from rfmap.running.workers import Workers
from rfmap.stages.maps.grid import GridRequest, grid_table
from rfmap.survey.settings.maps import MapSettings
from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import Recipe

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
GSTAT_VARIOGRAM = "spherical:nugget=0.05066243,psill=0.59060780,range=897.0209"
GSTAT_FIGURES = (4.7765547, 5.7072287, 7.4399911, 0.0854949, 0.1853319, 0.5002756)
"""Minimum, mean and maximum of R gstat's predictions on the meuse grid, then of its variances."""


def six_figures(predictions):
    """The figures that gstat's are compared with."""
    columns = predictions["value"], predictions["sd"] ** 2
    return np.array([[column.min(), column.mean(), column.max()] for column in columns]).ravel()


def meuse(data, variogram=None):
    """log_zinc, kriged onto the example's grid."""
    folder, settings = data / "meuse", MapSettings(variogram=variogram)
    request = GridRequest(
        folder / "points.csv",
        "log_zinc",
        "x",
        "y",
        "EPSG:28992",
        None,
        folder / "grid.csv",
        settings,
    )
    return grid_table(request, Workers())


def kanto(data):
    """Basement two-way times, with an unattended fit."""
    request = GridRequest(data / "kanto" / "stations.csv", "twt_noise_s", "lon", "lat", "EPSG:4326")
    return grid_table(request, Workers())


def against_truth(change, truth_csv):
    """How a measured change compares with the true one."""
    truth = pd.read_csv(truth_csv, dtype={"vintage": str, "station": str})
    lags = truth.pivot(index="station", columns="vintage", values="lag_ms")
    stations = change.stations[change.stations["d_lag_ms"].notna()]
    true = (lags[change.monitor] - lags[change.baseline])[stations["station"]].to_numpy()
    error = np.abs(stations["d_lag_ms"] - true)
    changed, unchanged = np.abs(true) > 1.5, np.abs(true) < 0.1
    zoned = shapely.intersects(change.zones.union_all(), stations.geometry.array)
    return {
        "95th percentile of the error, ms": float(np.quantile(error, 0.95)),
        "share within two sd": float(np.mean(error <= 2 * stations["d_lag_sd_ms"])),
        "share of changed stations found": float(stations["significant"][changed].mean()),
        "share of changed stations in a zone": float(zoned[changed].mean()),
        "share of unchanged stations in a zone": float(zoned[unchanged].mean()),
        "survey-wide shift, ms": change.shift_ms,
        "zones": len(change.zones),
    }


def unchanged_ground(folder, seed=0):
    """Run two vintages of the same ground, with different noise, wavelets and faults."""
    faults = {"rotated": 0.05, "reversed_z": 0.03, "noisy": 0.04, "dead": 0.02}
    monitor = {"name": "2021", "frequency_hz": 36, "phase_deg": 30, "noise": 0.05, "faults": faults}
    recipe = Recipe(
        seed=seed,
        receivers={"lines": 10, "per_line": 10},
        vintage=[{"name": "2019", "faults": faults}, monitor],
    )
    return rfmap.run(build_survey(recipe, folder / "survey"), folder / "out")


def false_alarms(trials, side=12):
    """Of surveys whose differences are pure noise, the shares with an alarm of each kind."""
    random = np.random.default_rng(0)
    xy = 80.0 * np.indices((side, side)).reshape(2, -1).T
    lag, alarms = np.full(len(xy), 35.0), []
    for _ in range(trials):
        sd = random.uniform(0.15, 0.45, len(xy))
        difference = random.normal(0, sd)
        found = assess(xy, difference, sd, lag=lag, rate=0.05)
        sign = np.sign(difference).astype(int) * found.significant
        zones, _ = outline_zones(xy, sign, found.p_value, 0.05)
        alarms.append([found.significant.any(), bool(zones), found.shift_significant])
    return dict(zip(("station", "zone", "shift"), np.mean(alarms, axis=0).tolist(), strict=True))


def main():
    """Print the figures of docs/maps.md."""
    logging.disable(logging.WARNING)
    misfit = np.abs(six_figures(meuse(DATA, GSTAT_VARIOGRAM).predictions) - GSTAT_FIGURES).max()
    print(f"meuse, gstat's variogram: its six figures are met to {misfit:.1e}")
    for name, gridded in (("meuse", meuse(DATA)), ("kanto", kanto(DATA))):
        (surface,) = gridded.surfaces
        print(f"{name}, unattended: {surface.variogram.description}\n  {surface.validation}")
    with tempfile.TemporaryDirectory() as scratch:
        (change,) = rfmap.run(DATA / "patch" / "survey.toml", Path(scratch) / "patch").changes
        print("patch:")
        for label, figure in against_truth(change, DATA / "patch" / "truth.csv").items():
            print(f"  {label}: {figure:.3g}")
        for seed in range(5):
            (change,) = unchanged_ground(Path(scratch) / str(seed), seed).changes
            print(
                f"unchanged ground, seed {seed}: {change.stations['significant'].sum()} of "
                f"{len(change.stations)} stations significant, {len(change.zones)} zones, shift "
                f"{change.shift_ms:+.2f} ± {change.shift_sd_ms:.2f} ms"
            )
    print(f"share of 2,000 surveys of pure noise with a false alarm: {false_alarms(2000)}")


if __name__ == "__main__":
    main()
