"""Time a function or a command, and print the results as a table."""

import subprocess
import sys
import time
from dataclasses import astuple, dataclass

import psutil


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    beside: str
    ratio: str

    def __str__(self):
        return f"| {' | '.join(astuple(self))} |"


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def best_time(function, repeats=7):
    """The shortest of several timings, in seconds: the one that other programs disturbed least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def python_cost(*arguments):
    """Wall time and peak memory of a Python process and its children, mapped files aside."""
    start, peak = time.perf_counter(), 0
    command = [sys.executable, *map(str, arguments)]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            family = [p.memory_info() for p in (process, *process.children(recursive=True))]
            peak = max(peak, sum(use.rss - getattr(use, "shared", 0) for use in family))
            process.wait(0.05)
        except (psutil.NoSuchProcess, psutil.TimeoutExpired):
            pass
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(time.perf_counter() - start, peak / 1e6)
