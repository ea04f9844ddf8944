import numpy as np
import pandas as pd
import pytest

from rfmap.change.causes import what_changed


def told(s=(0, 0), p=(0, 0), depth=0.0):
    """From changes of the S and P times, shallow and deep, each known to 0.1 ms."""
    values = {"d_thickness_m": depth}
    for part, own_s, own_p in zip(
        ("_shallow", "_deep", ""), (*s, sum(s)), (*p, sum(p)), strict=True
    ):
        values |= {f"d_s_time{part}_ms": own_s, f"d_p_time{part}_ms": own_p}
        values[f"d_lag{part}_ms"] = own_s - own_p
    errors = {"_sd_".join(name.rsplit("_", 1)): 0.1 for name in values}
    table = pd.DataFrame([values | errors | {"boundary_probability": 0.0}])
    significant = {
        part: np.abs(table[f"d_lag_{part}_ms"].to_numpy()) > 0.3 for part in ("shallow", "deep")
    }
    return tuple(texts[0] for texts in what_changed(table, significant))


@pytest.mark.parametrize(
    ("change", "changed", "causes"),
    [
        ({}, "", ""),
        ({"s": (0, 3)}, "Vs", "softening at depth"),
        ({"s": (2, 0)}, "Vs", "wetting or thaw of the soil"),
        ({"p": (1, 3)}, "Vp", "a falling water table"),
        (
            {"s": (1.7, -1.6), "p": (-0.5, 0)},
            "Vs and Vp",
            "wetting or thaw of the soil; stiffening at depth",
        ),
        (
            {"s": (0, 6), "p": (0, 1.7), "depth": 3},
            "the depth of the base",
            "fill on the surface, or a base that lies deeper",
        ),
    ],
)
def test_the_cause_follows_the_times(change, changed, causes):
    assert told(**change) == (changed, causes)
