"""Arrays made small enough to live in a page. ``unpack`` in ``data.js`` undoes `pack`."""

import base64
import zlib
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def pack(values: ArrayLike, width: int) -> dict[str, Any]:
    """Round to whole numbers of ``width`` bytes between the extremes, and compress.

    Zero stands for unknown. Neighbours are alike, so their differences are stored, one byte of
    each at a time: the high bytes are then long runs.
    """
    flat = np.array(values, float).ravel()
    known = np.isfinite(flat)
    low, high = (flat[known].min(), flat[known].max()) if known.any() else (0.0, 0.0)
    step = (high - low) / (256**width - 2) or 1.0
    flat -= low  # in place: all the traces of a large survey pass through here
    flat /= step
    flat[~known] = -1
    flat += 1.5
    differences = np.diff(flat.astype(np.uint32), prepend=np.uint32(0)).astype("<u4", copy=False)
    planes = differences.view(np.uint8).reshape(-1, 4)[:, :width].T
    data = base64.b64encode(zlib.compress(planes.tobytes(), 1)).decode()
    return {"low": float(low), "step": float(step), "width": width, "packed": data}


def pack_texts(texts: pd.Series) -> dict[str, Any]:
    """Each distinct text once, and for each row its number among them."""
    index, distinct = pd.factorize(texts.astype("string").fillna(""))
    return {"distinct": distinct.tolist(), "index": pack(index, 3)}
