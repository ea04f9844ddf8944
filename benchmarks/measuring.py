"""Time a function or a command, and print the results as a table."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import astuple, dataclass

import psutil
from threadpoolctl import threadpool_limits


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


@contextmanager
def one_core():
    """Hold this process and its children to one core, so that neither side gains by threads."""
    process = psutil.Process()
    cores = process.cpu_affinity()
    process.cpu_affinity(cores[-1:])
    try:
        with threadpool_limits(1):
            yield
    finally:
        process.cpu_affinity(cores)


def processor_time():
    """Seconds that this process and its finished children have run. Others disturb it little."""
    return time.process_time() + _childrens_time()


def _childrens_time():
    return os.times().children_user + os.times().children_system


def best_time(function, repeats=7):
    """The shortest of several timings, in seconds of processor time."""
    times = []
    for _ in range(repeats):
        start = processor_time()
        function()
        times.append(processor_time() - start)
    return min(times)


def python_cost(*arguments):
    """Processor time and peak memory of a Python process and its children, mapped files aside."""
    start, peak = _childrens_time(), 0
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
    return Cost(_childrens_time() - start, peak / 1e6)
