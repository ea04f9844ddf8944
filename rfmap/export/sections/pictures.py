"""Pictures of a Vs section and of its change. The ``draw_`` functions take any matplotlib axes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Bools, Floats
from rfmap.catalogue import quantity
from rfmap.export.figures.colours import VERMILION
from rfmap.export.figures.history import CHANGES, change_label
from rfmap.export.figures.lines import distance_unit, spaced_names
from rfmap.export.figures.maps import MOST_DOTS
from rfmap.export.figures.svg import GREY, INK, span, ticks
from rfmap.export.figures.traces import encode, frame, heading, largest, sheet
from rfmap.export.figures.wording import number
from rfmap.export.sections.change import ChangeSection
from rfmap.export.sections.slicing import Transect, VsSection
from rfmap.stations import positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

UNRESOLVED = 0.25
"""A Vs that is less sure than this share is hatched: its band spans most of a site class."""

_LEFT, _WIDTH = 0.08, 0.8
_LETTERS_ACROSS, _NOTE_LETTERS = 70, 112
_CROWDED = 80
_BAR_GAP = 0.006  # of the line's length
_LOG_SPAN = 3.0  # past this ratio a linear scale would give all the soft ground one colour
_LINEAR_PCT = 20.0  # on a wider linear scale, frozen soil would outshine any deep change
_LEAST_SCALE_PCT = 5.0  # so that the noise of ground that stayed as it was looks pale


@dataclass(frozen=True)
class VsPicture:
    """All that the picture shows, and so the key under which a report keeps it."""

    title: str
    section: VsSection
    survey: Floats
    """(stations, 2), for the little map."""

    @classmethod
    def of(cls, vintage: str, section: VsSection, stations: GeoDataFrame) -> "VsPicture":
        """The picture of one vintage's section."""
        return cls(f"Vs section, vintage {vintage}", section, _plan(stations))

    def draw(self, file_format: str = "png") -> bytes:
        """The content of a picture file."""
        section = self.section
        hatched = f"Hatched: a doubtful station, or Vs unsure by over {UNRESOLVED:.0%}."
        with sheet(5.75) as figure:
            heading(figure, self.title, f"{_about(section.transect)} {hatched}", _NOTE_LETTERS)
            upper = frame(figure, _LEFT, _WIDTH, 0.72, 2.1)
            _colour_bar(figure, draw_section(upper, section), 0.85, 1.97)
            upper.set_xlabel("")
            middle = frame(figure, _LEFT, _WIDTH, 3.22, 0.85)
            _colour_bar(figure, draw_error(middle, section), 3.22, 0.85)
            middle.set_xlabel("")
            draw_lags(frame(figure, _LEFT, _WIDTH, 4.47, 0.88), section)
            draw_plan(frame(figure, 0.89, 0.1, 0.05, 0.68), section.transect, self.survey)
            return encode(figure, file_format)


@dataclass(frozen=True)
class ChangePicture:
    """All that the picture shows, and so the key under which a report keeps it."""

    title: str
    change: ChangeSection
    survey: Floats

    @classmethod
    def of(
        cls, names: tuple[str, str], change: ChangeSection, stations: GeoDataFrame
    ) -> "ChangePicture":
        """``names`` has the baseline first."""
        return cls("Change of Vs from {} to {}".format(*names), change, _plan(stations))

    def draw(self, file_format: str = "png") -> bytes:
        """The content of a picture file."""
        change, transect = self.change, self.change.before.transect
        untested = "not tested, since the run did not compare them"
        why = "this change of Vs is not significant" if change.lags else untested
        with sheet(4.75 if change.lags else 3.25) as figure:
            heading(
                figure, self.title, f"{_about(transect)} Pale and hatched: {why}.", _NOTE_LETTERS
            )
            upper = frame(figure, _LEFT, _WIDTH, 0.72, 2.1)
            shown = draw_change(upper, change)
            _colour_bar(figure, shown, 0.85, 1.97)
            if change.lags:
                upper.set_xlabel("")
                draw_lag_changes(frame(figure, _LEFT, _WIDTH, 3.25, 1.1), change)
            draw_plan(frame(figure, 0.89, 0.1, 0.05, 0.68), transect, self.survey)
            return encode(figure, file_format)


def draw_section(axes: "Axes", section: VsSection) -> "ScalarMappable":
    """Vs in colour, with each boundary and two sd of its depth. Gives what a colour bar needs."""
    known = section.vs[np.isfinite(section.vs)]
    limits = span(np.quantile(known, [0.01, 0.99]) if known.size else [], margin=0)
    shown = _paint(axes, section, section.vs, "Vs (m/s)", "viridis", limits)
    if 0 < _LOG_SPAN * limits[0] < limits[1]:
        shown.set_norm("log")
        shown.set_clim(*limits)
    is_unsure = section.is_doubtful | ~(section.error <= UNRESOLVED)
    _hatch(axes, section, is_unsure & np.isfinite(section.vs), "white")
    _boundaries(axes, section)
    if len(section.transect.feet) < _CROWDED:
        _depth_bars(axes, section)
    _stations(axes, section)
    return shown


def draw_error(axes: "Axes", section: VsSection) -> "ScalarMappable":
    """The uncertainty of Vs, in per cent."""
    percent = 100 * np.minimum(section.error, 1)
    limits = 0, max(largest(percent, 0.98), _LEAST_SCALE_PCT)
    ramp = quantity("vs_sd_mps").ramp[1:]  # its white would pass for a gap
    axes.set_title("Uncertainty: half the band that holds 68% of the models that fit")
    return _paint(axes, section, percent, "Share of Vs (%)", ramp, limits)


def draw_lags(axes: "Axes", section: VsSection) -> None:
    """The Ps lags, with bars of two sd each way. They are known far better than the depths."""
    feet, lags = section.transect.feet, section.boundary_lags
    along, size = _along(section.transect)[feet], 3.5 if len(feet) < _CROWDED else 1.5
    at = np.repeat(along, lags.value.shape[1])
    value, sd = lags.value[feet].ravel(), lags.sd[feet].ravel()
    if value.size:
        axes.errorbar(
            at, value, 2 * sd, fmt="_", color=INK, ms=2 * size, lw=0.5, label="Boundaries"
        )
    lag, sd, is_ok = section.lag.value[feet], section.lag.sd[feet], section.status[feet] == "ok"
    axes.vlines(along, lag - 2 * sd, lag + 2 * sd, VERMILION, lw=0.7)
    look: dict[str, Any] = {
        "color": VERMILION,
        "ms": size,
        "mew": 0.7,
        "zorder": 3,
        "clip_on": False,
    }
    axes.plot(along[is_ok], lag[is_ok], "o", label="The station's lag", **look)
    axes.plot(along[~is_ok], lag[~is_ok], "o", mfc="white", **look)
    _distance_axis(axes, section.transect)
    axes.set(title="Ps lags", ylabel="Lag (ms)", ylim=(1.2 * largest(np.append(lag, value)), 0))
    axes.legend(loc="lower right", bbox_to_anchor=(1.01, 0.95), ncols=2)


def draw_change(axes: "Axes", change: ChangeSection) -> "ScalarMappable":
    """The change of Vs in colour. Slower is red, as a lag that rises is on the maps."""
    section, percent, is_sure = change.before, change.percent, change.is_sure
    sizes = percent[is_sure] if is_sure.any() else change.percent_sd
    reach = float(np.clip(largest(sizes, 0.98), _LEAST_SCALE_PCT, 100))
    ramp = quantity("d_lag_ms").ramp[::-1]
    shown = _paint(axes, section, percent, "Change of Vs (%)", ramp, (-reach, reach))
    if reach > _LINEAR_PCT:
        from matplotlib.colors import AsinhNorm

        shown.set_norm(AsinhNorm(_LEAST_SCALE_PCT, -reach, reach))
    _hatch(axes, section, ~is_sure & np.isfinite(percent), "#a9b0b9", veil=0.65)
    _boundaries(axes, section)
    if change.shallow_m is not None:
        level = _heights(section, np.array([change.shallow_m]))[:, 0]
        axes.plot(_along(section.transect), level, color=INK, lw=0.8, linestyle=(0, (4, 2)))
    _stations(axes, section)
    return shown


def draw_lag_changes(axes: "Axes", change: ChangeSection) -> None:
    """The lag change at each station, with bars of two sd each way. Open marks are doubtful."""
    transect = change.before.transect
    feet, along = transect.feet, _along(transect)
    sure, doubtful = feet[change.is_compared[feet]], feet[~change.is_compared[feet]]
    axes.axhline(0, color=GREY, linewidth=0.4, zorder=0)
    for column, lag in change.lags.items():
        _, colour, marker = CHANGES[column]
        look: dict[str, Any] = {
            "color": colour,
            "ms": 3 if len(feet) < _CROWDED else 1.5,
            "mew": 0.6,
        }
        reach, label = 2 * lag.sd[feet], change_label(column, change.shallow_m)
        axes.vlines(along[feet], lag.value[feet] - reach, lag.value[feet] + reach, colour, lw=0.7)
        axes.plot(along[sure], lag.value[sure], marker, label=label, **look)
        axes.plot(along[doubtful], lag.value[doubtful], marker, mfc="white", **look)
    _distance_axis(axes, transect)
    axes.set(title="Lag change at the stations", ylabel="Lag change (ms)")
    axes.legend(loc="lower right", bbox_to_anchor=(1.01, 0.97), ncols=3)


def draw_plan(axes: "Axes", transect: Transect, survey: Floats) -> None:
    """Where the line runs among the stations, north up. A dot marks its start."""
    axes.plot(*survey.T, ".", color="#a9b0b9", ms=1.5 if len(survey) < 700 else 0.5, mew=0)
    axes.plot(*transect.line.T, "-o", color=VERMILION, lw=0.9, ms=2.5, markevery=[0])
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()


def _plan(stations: GeoDataFrame) -> Floats:
    return positions(stations)[:: len(stations) // MOST_DOTS + 1]


def _about(transect: Transect) -> str:
    (x, y), (to_x, to_y) = transect.line[[0, -1]]
    return (
        f"From x {x:.0f}, y {y:.0f} to x {to_x:.0f}, y {to_y:.0f}. Each place shows its nearest "
        f"station within {number(transect.reach)} m; white has no profile."
    )


def _along(transect: Transect) -> Floats:
    return transect.distance / distance_unit(transect.length)[0]


def _distance_axis(axes: "Axes", transect: Transect) -> None:
    metres, unit = distance_unit(transect.length)
    axes.set(xlim=(0, transect.length / metres), xlabel=f"Distance along the line ({unit})")


def _heights(section: VsSection, depths: Floats) -> Floats:
    """(places, depths): where they lie on the vertical axis."""
    if section.by_elevation:
        return section.elevation[:, None] - depths
    return np.zeros((len(section.elevation), 1)) + depths


def _image(section: VsSection, values: Floats) -> tuple[Floats, Any]:
    """(rows, places) from the top down, and its extent. By elevation, each column is moved down."""
    right = section.transect.length / distance_unit(section.transect.length)[0]
    if not section.by_elevation:
        return values.T, (0, right, section.bottom, 0)
    top, count = np.nanmax(section.elevation), len(section.depth)
    height = float(top - np.nanmin(section.elevation)) + section.bottom
    rows = int(min(count * height / section.bottom, 10 * count))
    depth = (np.arange(rows) + 0.5) * height / rows - (top - section.elevation[:, None])
    is_within = (depth >= 0) & (depth < section.bottom)
    step = np.where(is_within, depth / section.bottom * count, 0).astype(int)
    hung = np.where(is_within, np.take_along_axis(values, step, axis=1), np.nan)
    return hung.T, (0, right, top - height, top)


def _paint(
    axes: "Axes",
    section: VsSection,
    values: Floats,
    label: str,
    ramp: str | list[str],
    limits: tuple[float, float],
) -> "ScalarMappable":
    from matplotlib.colors import LinearSegmentedColormap

    colours = ramp if isinstance(ramp, str) else LinearSegmentedColormap.from_list(label, ramp)
    cells, extent = _image(section, values)
    shown = axes.imshow(cells, colours, aspect="auto", interpolation="nearest", extent=extent)
    shown.set(clim=limits, label=label)
    _distance_axis(axes, section.transect)
    axes.set(ylim=extent[2:], ylabel="Elevation (m)" if section.by_elevation else "Depth (m)")
    return shown


def _hatch(axes: "Axes", section: VsSection, chosen: Bools, colour: str, veil: float = 0) -> None:
    """Hatch the chosen cells, over white of opacity ``veil``."""
    import contourpy
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    cells, (left, right, bottom, top) = _image(section, chosen.astype(float))
    cells = np.pad(np.nan_to_num(cells), 1)
    x = left + (np.arange(cells.shape[1]) - 0.5) * (right - left) / (cells.shape[1] - 2)
    y = top + (np.arange(cells.shape[0]) - 0.5) * (bottom - top) / (cells.shape[0] - 2)
    outlines = contourpy.contour_generator(x, y, cells, fill_type="ChunkCombinedCode")
    (points,), (codes,) = outlines.filled(0.5, 1.5)  # type: ignore[misc]
    if points is not None:
        look: dict[str, Any] = {"facecolor": (1, 1, 1, veil), "edgecolor": colour, "linewidth": 0}
        axes.add_artist(PathPatch(Path(points, codes), hatch="////", **look))


def _boundaries(axes: "Axes", section: VsSection) -> None:
    heights, along = _heights(section, section.boundaries.value), _along(section.transect)
    ends = np.array([run[[0, -1]] for run in section.transect.stretches], int).reshape(-1, 2)
    left, right = along[ends[:, 0]] - along[0], along[ends[:, 1]] + along[0]
    for level in heights[ends[:, 0]].T:
        axes.hlines(level, left, right, color=INK, linewidth=0.6)


def _depth_bars(axes: "Axes", section: VsSection) -> None:
    """Side by side, since those of unsure boundaries would run into one line."""
    feet, along = section.transect.feet, _along(section.transect)
    levels = _heights(section, section.boundaries.value)[feet]
    reach, count = 2 * section.boundaries.sd[feet], np.isfinite(levels).sum(axis=1, keepdims=True)
    step = _BAR_GAP * along[-1]
    middle = np.clip(along[feet, None], step * count / 2, along[-1] - step * count / 2)
    at = middle + step * (np.arange(levels.shape[1]) - (count - 1) / 2)
    axes.vlines(at.ravel(), (levels - reach).ravel(), (levels + reach).ravel(), INK, lw=0.5)


def _stations(axes: "Axes", section: VsSection) -> None:
    """A mark above each station: open if it is not ``ok``, and a cross if it has no profile."""
    feet, along = section.transect.feet, _along(section.transect)
    above: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
    size, is_ok = 3.5 if len(feet) < _CROWDED else 1.5, section.status[feet] == "ok"
    fitted = np.isfinite(section.vs[feet]).any(axis=1)
    for chosen, mark, face in (
        (fitted & is_ok, "v", INK),
        (fitted & ~is_ok, "v", "white"),
        (~fitted, "x", INK),
    ):
        at = along[feet[chosen]], np.full(chosen.sum(), 1.02)
        axes.plot(*at, mark, ms=size, mfc=face, mec=INK, mew=0.6, **above)
    names = section.station[feet].tolist()
    for place, name in spaced_names(along[feet], names, along[-1] / _LETTERS_ACROSS):
        axes.text(place, 1.045, name, ha="center", size=6, **above)


def _colour_bar(figure: "Figure", shown: Any, top: float, height: float) -> None:
    low, high = shown.get_clim()
    marks = ticks(low, high, 96 * height, stacked=True)
    bar = frame(figure, _LEFT + _WIDTH + 0.012, 0.016, top, height)
    if 0 < _LOG_SPAN * low < high:
        steps = (size * 10**power for power in range(1, 5) for size in (1, 2, 3, 5, 7))
        marks = {step: str(step) for step in steps if low <= step <= high}
    elif low < -_LINEAR_PCT:
        changes = [
            side * size for side in (-1, 1) for size in (0, 5, 10, 20, 50, 100) if size <= high
        ]
        marks = {change: number(change, 0) for change in changes}
    scale = figure.colorbar(shown, bar, label=shown.get_label())
    scale.set_ticks(list(marks), labels=list(marks.values()))
    scale.minorticks_off()
