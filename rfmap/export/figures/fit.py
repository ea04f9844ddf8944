"""One station's layered model: its receiver function beside the observed one, and its Vs profile.

The ``draw_`` functions take any matplotlib axes.
"""

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from rfmap.arrays import Floats
from rfmap.catalogue import quantity, sd_column
from rfmap.export.figures.colours import BLUE, VERMILION
from rfmap.export.figures.svg import GREY, INK
from rfmap.export.figures.traces import Window
from rfmap.export.figures.wording import number, percent, plus_minus, texts
from rfmap.profiles.products import StationProfiles
from rfmap.stations import numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STAGGER = 3  # rows in which the bars of boundaries stand, so that they do not merge
_TABLE = {
    "thickness_m": "Thickness (m)",
    "vp_mps": "Vp (m/s)",
    "vs_mps": "Vs (m/s)",
    "lag_ms": "Ps of its base (ms)",
}


@dataclass(frozen=True)
class StationFit:
    """One row of `StationProfiles`, with what the station table says of it."""

    window: Window
    observed: Floats
    observed_sd: Floats
    modelled: Floats
    depth: Floats
    vs: Floats
    vs_low: Floats
    vs_high: Floats
    layers: pd.DataFrame
    """From the top down. The last is the half-space. Empty where no model was good enough."""
    misfit: float
    site: str
    """Vs30, the site class and the fundamental frequency; or why there is no profile."""

    @classmethod
    def of(
        cls, stations: GeoDataFrame, profiles: StationProfiles | None, row: int
    ) -> "StationFit | None":
        """None if this station was not fitted."""
        if profiles is None or not np.isfinite(profiles.modelled[row]).any():
            return None
        station = stations.iloc[[row]]
        arrays = {k: v[row] for k, v in vars(profiles).items() if isinstance(v, np.ndarray)}
        layers = profiles.layers[profiles.layers["station"] == station["station"].iloc[0]]
        return cls(
            Window.of(profiles.times),
            layers=layers.sort_values("layer").reset_index(drop=True),
            misfit=float(numbers(station, "misfit")[0]),
            site=_site(station) if len(layers) else _why_no_profile(station),
            **arrays,
        )

    def boundaries(self, column: str) -> Floats:
        """For each boundary from the top down: a column of its depth (``top_m``) or its lag."""
        values = numbers(self.layers, column)
        return values[1:] if column.startswith("top_") else values[:-1]


def draw_fit(axes: "Axes", fit: StationFit) -> None:
    """The observed and the modelled receiver function, whole, with each boundary's Ps numbered."""
    times, reach = fit.window.times, 2 * fit.observed_sd
    axes.axhline(0, color=GREY, linewidth=0.4, zorder=0)
    axes.fill_between(
        times, fit.observed - reach, fit.observed + reach, color=INK, alpha=0.15, lw=0
    )
    axes.plot(times, fit.observed, color=INK, lw=1.3, label="Observed")
    axes.plot(times, fit.modelled, color=VERMILION, lw=0.9, label="Modelled")
    lags, sds = (fit.boundaries(name) * fit.window.per_ms for name in ("lag_ms", "lag_sd_ms"))
    along: dict[str, Any] = {"color": BLUE, "transform": axes.get_xaxis_transform()}
    for index, (lag, sd) in enumerate(zip(lags, sds, strict=True)):
        if np.isfinite(lag):
            height = 0.03 + 0.09 * (index % _STAGGER)
            axes.axvline(lag, color=BLUE, linewidth=0.6, linestyle=(0, (4, 2)))
            axes.plot([max(lag - 2 * sd, 0), lag + 2 * sd], [height] * 2, **along)
            axes.text(lag, height + 0.015, f" {index + 1}", clip_on=True, **along)
    misfit = f": misfit {number(fit.misfit, 1)}" if np.isfinite(fit.misfit) else ""
    axes.set(title=f"Radial receiver function{misfit}", xlabel=fit.window.label, ylabel="Amplitude")
    axes.set_xlim(times[0], times[-1])
    axes.legend(loc="upper right")


def draw_vs(axes: "Axes", fit: StationFit, colour: str, label: str | None = None) -> None:
    """Vs against depth, in the band that holds 68% of the models that fit."""
    axes.fill_betweenx(
        fit.depth, fit.vs_low, fit.vs_high, step="mid", color=colour, alpha=0.22, lw=0
    )
    steps = np.repeat(fit.vs, 2), np.repeat(cell_edges(fit.depth), 2)[1:-1]
    axes.plot(*steps, color=colour, lw=1.2, label=label)
    axes.set(title="Vs profile", xlabel="Vs (m/s)", ylabel="Depth (m)")


def frame_vs(axes: "Axes", fits: list[StationFit]) -> None:
    """Fit the axes to the profiles. A band that the data do not close runs off the frame."""
    best, high = (np.nanmax([(fit.vs, fit.vs_high)[k] for fit in fits], initial=1) for k in (0, 1))
    deepest = np.nanmax([fit.depth[-1] for fit in fits], initial=1e-3)
    axes.set(xlim=(0, 1.08 * min(high, 2 * best)), ylim=(deepest, 0))


def draw_profile(axes: "Axes", fit: StationFit) -> None:
    """The Vs profile, with each boundary numbered and a bar of two sd each way on its depth."""
    draw_vs(axes, fit, INK)
    frame_vs(axes, [fit])
    axes.set_xlim(right=1.25 * axes.get_xlim()[1])  # room for the bars
    across = axes.get_yaxis_transform()
    depths, sds = fit.boundaries("top_m"), np.nan_to_num(fit.boundaries("top_sd_m"))
    for index, (depth, sd) in enumerate(zip(depths, sds, strict=True)):
        if np.isfinite(depth):
            at = 0.92 - 0.08 * (index % _STAGGER)
            axes.axhline(depth, color=BLUE, linewidth=0.6, linestyle=(0, (4, 2)))
            axes.plot([at, at], [depth - 2 * sd, depth + 2 * sd], color=BLUE, transform=across)
            axes.text(
                at, depth, f" {index + 1}", color=BLUE, va="top", transform=across, clip_on=True
            )


def draw_layer_table(axes: "Axes", fit: StationFit) -> None:
    """The layers in figures, and under them the values of the site."""
    count = len(fit.layers)
    axes.set_axis_off()
    axes.set_ylim(count + 1.6, 0)
    axes.text(0, count + 0.8 * bool(count), fit.site, va="top")
    if not count:
        return
    names = ["Layer", *map(str, range(1, count)), "Half-space"]
    for row, name in enumerate(names):
        axes.text(0, row, name, color=BLUE if 0 < row < count else INK, va="center")
    for at, (column, title) in zip((0.36, 0.55, 0.74, 1), _TABLE.items(), strict=True):
        values = map(plus_minus, *(numbers(fit.layers, c) for c in (column, sd_column(column))))
        for row, cell in enumerate([title, *values]):
            axes.text(at, row, cell, ha="right", va="center")
    axes.axhline(0.5, color=GREY, linewidth=0.5)


def cell_edges(middles: Floats) -> Floats:
    """Halfway between even steps, and no further out than the first and the last.

    >>> cell_edges(np.array([0.0, 2.0, 4.0]))
    array([0., 1., 3., 4.])
    """
    return np.concatenate([middles[:1], (middles[1:] + middles[:-1]) / 2, middles[-1:]])


def _why_no_profile(station: GeoDataFrame) -> str:
    why = texts(station, "profile_note").iloc[0] or texts(station, "reason").iloc[0]
    return textwrap.shorten(f"No profile is given{': ' * bool(why)}{why}", 120)


def _site(station: GeoDataFrame) -> str:
    def measured(column: str, label: str) -> str:
        value, sd = (numbers(station, name)[0] for name in (column, sd_column(column)))
        return f"{label} {plus_minus(value, sd, quantity(column).unit)}" * bool(np.isfinite(value))

    name, note = (texts(station, column).iloc[0] for column in ("site_class", "vs30_note"))
    chance = numbers(station, "site_class_probability")[0]
    site_class = name and f"site class {name}" + f" ({percent(min(chance, 0.999))})" * bool(
        np.isfinite(chance)
    )
    facts = measured("vs30_mps", "Vs30"), site_class, measured("f0_hz", "fundamental frequency")
    said = ", ".join(filter(None, facts))
    lines = said[:1].upper() + said[1:], note and f"Vs30: {note}"
    return "\n".join(textwrap.shorten(line, 120) for line in lines if line)
