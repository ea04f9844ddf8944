"""The layered ground under some stations."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfmap.drawing.axes import axes_or_new, colours, literal
from rfmap.drawing.traces import AFTER_P, name_columns
from rfmap.errors import InputError
from rfmap.profiles.products import StationProfiles
from rfmap.results.choosing import choose
from rfmap.results.layered_model import LayeredModel
from rfmap.stations import numbers
from rfmap.survey.names import counted
from rfmap.units import ms

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROCK_VP_VS = 2.0
_SECTION_ROWS = 300


@dataclass(frozen=True, repr=False, eq=False)
class Profiles:
    """The layered model that fits each station, and what follows from it.

    ``profiles["vs_mps"]`` is a column of `layers` or, if that has none so named, of `stations`.

    Attributes
    ----------
    stations
        A row for each station: ``lag_ms``, ``vs30_mps``, ``site_class``, ``f0_hz``, ``n_layers``
        and more, each with its sd. ``profile_note`` says why a station has no profile.
    curves
        For each station, the observed and the modelled receiver function, and Vs against depth.

    Examples
    --------
    >>> import rfmap
    >>> ground = rfmap.LayeredModel([20], vp_mps=[1200, 2400], vs_mps=[400, 1150])
    >>> profiles = rfmap.invert(rfmap.model_receiver_function(ground, 0.4, band_hz=(8, 60)))
    >>> profiles.layers["layer"].tolist()  # the last is the half-space
    [1, 2]
    >>> profiles.plot().get_xlabel()
    'Vs (m/s)'
    """

    stations: pd.DataFrame
    curves: StationProfiles

    @property
    def layers(self) -> pd.DataFrame:
        """``station``, ``layer``, ``top_m``, ``thickness_m``, ``vp_mps``, ``vs_mps``, ``lag_ms``.

        Each has its sd. A station's last row is its half-space.
        """
        return self.curves.layers

    def model(self, station: str | None = None) -> LayeredModel:
        """One station's best model. Where the half-space's Vp is unknown, it is twice its Vs."""
        rows = self.layers[self.layers["station"] == self._names[self._fitted(station)]]
        thickness, vp, vs = (numbers(rows, name) for name in ("thickness_m", "vp_mps", "vs_mps"))
        vp[-1] = vp[-1] if vp[-1] > np.sqrt(2) * vs[-1] else _ROCK_VP_VS * vs[-1]
        return LayeredModel(thickness[:-1], vp, vs)

    def plot(self, ax: "Axes | None" = None, *, station: str | None = None) -> "Axes":
        """Draw Vs under all stations side by side, or one ``station``'s with its 68% band."""
        if station is None and len(self.stations) > 1:
            return self._plot_all(axes_or_new(ax, (9, 4.5)))
        row, curves, ax = self._fitted(station), self.curves, axes_or_new(ax, (4, 5))
        depth, name = curves.depth[row], literal(self._names[row])
        self.model(self._names[row]).plot(ax, label=name)
        band = curves.vs_low[row], curves.vs_high[row]
        ax.fill_betweenx(depth, *band, step="mid", color=ax.lines[-1].get_color(), alpha=0.2, lw=0)
        ax.set_xlim(
            right=max(ax.get_xlim()[1], min(1.05 * band[1].max(), 2 * curves.vs[row].max()))
        )
        ax.set_title(f"Vs under {name}{self._doubt(row)}")
        return ax

    def plot_fit(self, ax: "Axes | None" = None, *, station: str | None = None) -> "Axes":
        """Draw one ``station``'s radial receiver function, two sd round it, and its model's."""
        row, curves = choose("station", station, self._names), self.curves
        ax, time, seen = axes_or_new(ax, (7, 3.5)), ms(curves.times), curves.observed[row]
        reach = 2 * curves.observed_sd[row]
        ax.fill_between(time, seen - reach, seen + reach, color="0.85", linewidth=0)
        ax.plot(time, seen, color="0.1", label="observed")
        ax.plot(time, curves.modelled[row], color="#d55e00", linewidth=1, label="modelled")
        own = self.layers[self.layers["station"] == self._names[row]].dropna(subset="lag_ms")
        for layer, lag in zip(own["layer"], own["lag_ms"], strict=True):
            label = "Ps of a layer's base" if layer == 1 else None
            ax.axvline(lag, color="#0072b2", linewidth=0.7, linestyle="--", label=label)
        title = f"Fit at {literal(self._names[row])}{self._doubt(row)}"
        ax.set(title=title, xlabel=AFTER_P, ylabel="Amplitude", xlim=time[[0, -1]])
        ax.legend(loc="upper right", fontsize="small")
        return ax

    def __getitem__(self, column: Any) -> Any:
        lacks = isinstance(column, str) and column not in self.layers
        return (self.stations if lacks else self.layers)[column]

    __iter__ = None  # or Python would try the columns 0, 1, 2 and so on

    def __len__(self) -> int:
        return len(self.stations)

    def __repr__(self) -> str:
        fitted, vs30 = self.layers["station"].nunique(), self.stations["vs30_mps"].dropna()
        ends = dict.fromkeys(f"{end:.0f}" for end in (vs30.min(), vs30.max()))
        site = f", Vs30 {' to '.join(ends)} m/s" if len(vs30) else ""
        return f"<Profiles: {fitted:,} of {counted(len(self.stations), 'station')}{site}>"

    @property
    def _names(self) -> list[str]:
        return list(self.stations["station"])

    def _doubt(self, row: int) -> str:
        return "" if self.stations["status"].iloc[row] == "ok" else " (doubtful)"

    def _fitted(self, station: str | None) -> int:
        row = choose("station", station, self._names)
        if not (self.layers["station"] == self._names[row]).any():
            why = self.stations["profile_note"].iloc[row] or self.stations["reason"].iloc[row]
            raise InputError(
                f"Station {self._names[row]} has no profile: {why}.\n"
                "Look at its receiver function with plot_fit."
            )
        return row

    def _plot_all(self, ax: "Axes") -> "Axes":
        curves, count = self.curves, len(self.stations)
        ends, vs = curves.depth[:, -1], np.full((_SECTION_ROWS, count), np.nan)
        bottom = float(np.nanpercentile(ends, 90)) if np.isfinite(ends).any() else 1.0
        depth = (np.arange(_SECTION_ROWS) + 0.5) * bottom / _SECTION_ROWS
        for row in np.flatnonzero(np.isfinite(ends)):
            step = np.rint(depth / curves.depth[row, 1]).astype(int)
            vs[:, row] = curves.vs[row].take(step, mode="clip")
        limits = np.nanpercentile(vs, [1, 99]) if np.isfinite(vs).any() else (0, 1)
        style = {"aspect": "auto", "interpolation": "nearest"}
        style |= colours("vs_mps", (limits[0], limits[1]))
        image = ax.imshow(vs, extent=(-0.5, count - 0.5, bottom, 0), **style)  # type: ignore[arg-type]
        if np.isfinite(vs).any():
            ax.figure.colorbar(image, ax=ax, label="Vs (m/s)")
        else:
            ax.text(0.5, 0.5, "No station has a profile", ha="center", transform=ax.transAxes)
        if len(at := np.flatnonzero(np.isfinite(ends) & (self.stations["status"] != "ok"))):
            ax.plot(at, 0 * at, "v", color="#e69f00", clip_on=False, label="doubtful")
            ax.legend(loc="lower right")
        name_columns(ax, self._names)
        ax.set(xlabel="Station", ylabel="Depth (m)")
        return ax
