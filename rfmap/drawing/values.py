"""The values of stations that have no positions, side by side."""

from typing import TYPE_CHECKING

import numpy as np
from pandas import DataFrame

from rfmap.catalogue import quantity
from rfmap.drawing.axes import literal
from rfmap.drawing.traces import name_columns
from rfmap.stations import estimate_of, numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_values(ax: "Axes", table: DataFrame, column: str) -> None:
    """With bars of two sd each way. Doubtful stations are triangles, and significant ones red."""
    found, sure = estimate_of(table, column), (table["status"] == "ok").to_numpy(bool)
    significant = numbers(table, "significant") == 1
    for chosen, marker, colour, label in (
        (sure & ~significant, "o", "0.3", "measured"),
        (~sure & ~significant, "^", "#e69f00", "doubtful"),
        (significant, "o", "#d55e00", "significant"),
    ):
        if len(at := np.flatnonzero(chosen & np.isfinite(found.value))):
            ax.errorbar(at, found.value[at], 2 * found.sd[at], fmt=marker, c=colour, label=label)
            ax.legend(fontsize="small")
    name_columns(ax, list(table["station"]))
    ax.set(xlabel="Station", ylabel=literal(quantity(column).title))
