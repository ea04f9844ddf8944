"""Kriging with variance onto 250 × 250 cells, beside PyKrige: ``python -m benchmarks.kriging``.

Each solver runs in a process of its own, on one core, from the same stations and the same fixed
variogram to the two grids. PyKrige needs about 10 GB for the larger case.
"""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.measuring import Row, one_core

SIDE_M = 5000.0
CELLS = 250
VARIOGRAM = {"psill": 9.0, "range": 1500.0, "nugget": 0.25}
CASES = ((1000, None), (20_000, 32))
"""Stations, and neighbours (None for all)."""


@dataclass(frozen=True)
class Timing:
    solver: str
    seconds: float
    peak_mb: float
    grids: np.ndarray
    """Value and variance."""


def measure(solver, stations, neighbours):
    """Time one solver in a fresh process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_timed, solver, stations, neighbours).result()


def _timed(solver, stations, neighbours):
    random = np.random.default_rng(0)
    xy = random.uniform(0, SIDE_M, (stations, 2))
    value = 35 + 4 * np.sin(xy[:, 0] / 400) * np.cos(xy[:, 1] / 600)
    value += random.normal(0, 0.5, stations)
    axis = (np.arange(CELLS) + 0.5) * SIDE_M / CELLS
    run = _rfmap() if solver == "rfmap" else _pykrige(solver)
    start = time.process_time()
    grids = run(xy, value, axis, neighbours)
    return Timing(solver, time.process_time() - start, _peak_mb(), grids)


def _rfmap():
    from rfmap.mapping.field import Field, Method, Observations
    from rfmap.mapping.variogram import Variogram
    from rfmap.running.workers import start_workers

    def run(xy, value, axis, neighbours):
        given = Observations(xy, value, np.full(len(xy), np.nan), np.zeros(len(xy), bool))
        method = Method(Variogram("spherical", **VARIOGRAM), neighbours or "all")
        cells = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        with start_workers() as workers:
            mapped, sd = Field(given, method).at(cells, workers.map)
        return np.reshape([mapped, sd**2], (2, CELLS, CELLS))

    return run


def _pykrige(backend):
    from pykrige import OrdinaryKriging

    def run(xy, value, axis, neighbours):
        peer = OrdinaryKriging(*xy.T, value, "spherical", VARIOGRAM)
        return np.array(peer.execute("grid", axis, axis, None, backend, neighbours))

    return run


def _peak_mb():
    if sys.platform == "linux":  # its ru_maxrss would count the parent's memory at the fork
        status = Path("/proc/self/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def compare():
    """Yield a row for each case, beside whichever of PyKrige's back ends is fastest at it."""
    for stations, neighbours in CASES:
        backends = ("C", "loop") if neighbours else ("vectorized", "C", "loop")
        ours, *peers = (measure(solver, stations, neighbours) for solver in ("rfmap", *backends))
        best = min(peers, key=lambda run: run.seconds)
        difference = np.abs(best.grids - ours.grids).max()
        used = f"{neighbours} neighbours" if neighbours else "all used"
        yield Row(
            f"Kriging with variance onto {CELLS} × {CELLS}: {stations:,} stations, {used}",
            f"{ours.seconds:.1f} s, {ours.peak_mb:.0f} MB, differs by {difference:.0e}",
            f"PyKrige ({best.solver}): {best.seconds:.1f} s, {best.peak_mb:,.0f} MB",
            f"{best.seconds / ours.seconds:.1f} times faster",
        )


if __name__ == "__main__":
    with one_core():
        for row in compare():
            print(row, flush=True)
