"""Working arrays that are too large for memory."""

import math
import shutil
import tempfile

import numpy as np

from rfmap.arrays import Floats
from rfmap.errors import OutputError

IN_MEMORY_BYTES = 100 * 2**20


def scratch_zeros(shape: tuple[int, ...]) -> Floats:
    """float32 zeros: in memory if small, or else in a mapped file that goes when they do."""
    size = 4 * math.prod(shape)
    if size <= IN_MEMORY_BYTES:
        return np.zeros(shape, np.float32)
    folder = tempfile.gettempdir()
    if shutil.disk_usage(folder).free < size:
        raise OutputError(
            f"{folder} has no room for {size / 1e9:.1f} GB of receiver gathers.\n"
            "Set TMPDIR to a larger disk, or lower [statics] max_time_ms."
        )
    with tempfile.TemporaryFile(prefix="rfmap-") as file:
        return np.memmap(file, np.float32, "w+", shape=shape)
