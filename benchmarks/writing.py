"""Writing the layers and first breaks of a Weyburn-size result, beside pandas's CSV writer.

Run as ``python -m benchmarks.writing``. Times are CPU seconds on one core.
"""

import dataclasses
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import Row
from rfmap.export.first_breaks_csv import write_first_breaks
from tests.export.made_up import made_up_result, publish

VINTAGES = ("2019", "2021", "2023")
COLUMNS = ("lag_ms", "thickness_m", "vs_mps", "vs_vp", "p_static_ms", "s_static_ms")


def weyburn_result(lag):
    """986 stations, 630 shots and 250 × 250 cells. Noise keeps the rasters from compressing."""
    size = {"stations": [str(n) for n in range(986)], "shots": 630, "shape": (250, 250)}
    result = made_up_result(VINTAGES, lag=lag, columns=COLUMNS, samples=200, **size)
    noise = np.random.default_rng(0).random((250, 250))
    rough = [
        dataclasses.replace(s, value=s.value + noise, sd=s.sd + noise) for s in result.surfaces
    ]
    return dataclasses.replace(result, surfaces=tuple(rough))


def cpu_time(function, *arguments, **options):
    start = time.process_time()
    function(*arguments, **options)
    return time.process_time() - start


def compare(folder):
    """Yields a row for the first breaks alone, and two for all that a GIS opens with them."""
    result, path = weyburn_result(30), folder / "picks.csv"
    vintage = result.vintages[0]
    ours = cpu_time(write_first_breaks, vintage.first_breaks, vintage.geometry, path)
    peer = cpu_time(pd.read_csv(path).to_csv, path, index=False)
    times = {
        "621,180 first breaks as CSV": ours,
        "All layers and first breaks, per vintage": cpu_time(publish, result, folder) / 3,
        "The same after an override": cpu_time(publish, weyburn_result(31), folder) / 3,
    }
    for work, seconds in times.items():
        beside = f"pandas, the first breaks alone: {peer:.1f} s"
        yield Row(work, f"{seconds:.2f} s", beside, f"{peer / seconds:.0f} times faster")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(*compare(Path(scratch)), sep="\n")
