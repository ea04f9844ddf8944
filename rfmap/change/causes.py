"""Say in words what changed, and which processes in the ground would do that."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rfmap.arrays import Bools, Floats, Texts
from rfmap.stations import all_reasons, estimate_of, first_reason, numbers

PARTS = ("shallow", "deep")
TIMES = [f"d_{wave}_time{part}_ms" for part in ("", "_shallow", "_deep") for wave in "sp"]
"""With ``d_thickness_m`` and ``boundary_probability``, the columns that causes are told from."""

_CLEAR = 3.0
"""Standard deviations from zero at which a time or a depth is said to have changed."""
_POSSIBLE = 0.2
"""The chance that a boundary moved, from which that is named beside the velocities."""
_SLOWER_AND_FASTER = {
    "shallow": ("wetting or thaw of the soil", "frost, drying or other stiffening of the soil"),
    "deep": ("softening at depth", "stiffening at depth"),
}


def what_changed(
    table: pd.DataFrame, significant: Mapping[str, Bools], whole: Bools | bool = False
) -> tuple[Texts, Texts]:
    """For each row, what changed and the causes that fit, in the parts that are ``significant``.

    A water table or a base that moved is also named where only the ``whole`` change is.
    """
    depth, whole_p = _sign(table, "d_thickness_m"), _sign(table, "d_p_time_ms")
    # Vs alone cannot move the P time, and Vp alone cannot move the S time.
    s_time, p_time = (np.abs(numbers(table, f"d_{wave}_time_ms")) for wave in "sp")
    steady = np.all([_sign(table, name) == 0 for name in TIMES if "_s_" in name], axis=0)
    water = (whole_p != 0) & steady & (s_time < p_time / 2)
    fits = {
        "fill on the surface, or a base that lies deeper": depth > 0,
        "loss of ground from the surface, or a base that lies higher": depth < 0,
        "a falling water table": water & (whole_p > 0) & (depth == 0),
        "a rising water table": water & (whole_p < 0) & (depth == 0),
    }
    vs, vp = np.zeros((2, len(table)), bool)
    for part, within in significant.items():
        own = within & ~water & (depth == 0)
        p, lag = _sign(table, f"d_p_time_{part}_ms") * own, numbers(table, f"d_lag_{part}_ms")
        s = _sign(table, f"d_s_time_{part}_ms") * own
        # What the P time cannot account for in a lag is the S time's.
        most = estimate_of(table, f"d_p_time_{part}_ms")
        beyond = own & (-np.sign(lag) * most.value + 2 * most.sd < np.abs(lag))
        s = np.where((s == 0) & beyond, np.sign(lag), s)
        fits |= dict(zip(_SLOWER_AND_FASTER[part], (s > 0, s < 0), strict=True))
        vs, vp = vs | (s != 0), vp | (p != 0)
    # A layer that is thicker delays the waves as one that is slower does.
    moved = vs & (numbers(table, "boundary_probability") > _POSSIBLE)
    fits["a boundary that moved"] = moved
    kinds = {
        "the depth of the base": depth != 0,
        "Vs and Vp, or the depth of a boundary": moved & vp,
        "Vs, or the depth of a boundary": moved,
        "Vs and Vp": vs & vp,
        "Vs": vs,
        "Vp": water | vp,
    }
    changed = np.any(list(significant.values()), axis=0) | whole
    return np.where(changed, first_reason(kinds), ""), np.where(changed, all_reasons(fits), "")


def _sign(table: pd.DataFrame, column: str) -> Floats:
    change = estimate_of(table, column)
    return np.where(np.abs(change.value) > _CLEAR * change.sd, np.sign(change.value), 0)
