"""The cost of a command in processor time, which other programs disturb far less than wall time."""

import os
import subprocess
import sys

from benchmarks.measuring import Cost

# A process starts with its parent's peak of memory on its account, so its parent must be small.
GO_BETWEEN = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3)
"""


def processor_cost(*arguments, source=None):
    """Processor seconds and peak resident memory of a Python process, mapped files included.

    ``source`` is a folder to import rfmap from, such as a checkout of another release.
    """
    environment = os.environ | ({"PYTHONPATH": str(source)} if source else {})
    command = [sys.executable, "-c", GO_BETWEEN, sys.executable, *map(str, arguments)]
    return Cost(*map(float, subprocess.check_output(command, cwd=source, env=environment).split()))
