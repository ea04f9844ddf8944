"""The report's histograms, profiles, cross-plots and variograms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from markupsafe import Markup

from rfmap.arrays import Floats
from rfmap.export.figures.colours import BLUE, VERMILION
from rfmap.export.figures.lines import distance_unit
from rfmap.export.figures.maps import MOST_DOTS
from rfmap.export.figures.svg import INK, PAGE_WIDTH, Style, SvgAxes, span
from rfmap.mapping.products import VariogramFit

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_DASHED: Style = {"stroke_dasharray": "4 3", "stroke_width": 1.0}


@dataclass(frozen=True)
class Curve:
    """Values against distance along a line, or against time."""

    name: str
    colour: str
    at: Floats
    value: Floats
    sd: Floats | None = None
    width: float = 1.1
    doubtful: Floats | None = None
    """Values that are in doubt, NaN elsewhere. They get open marks, and are not joined."""


def histograms(
    samples: Sequence[tuple[str, Floats]], label: str, width: float, *, about_zero: bool = False
) -> list[Markup]:
    """One histogram for each (title, values), on the same bins and scales, with its median."""
    known = [values[np.isfinite(values)] for _, values in samples]
    x_range = span(*known, *(-values for values in known if about_zero))
    bins = int(np.clip(2 * np.sqrt(max(map(len, known))), 8, 48))
    edges = np.linspace(*x_range, bins + 1)
    counts = [np.histogram(values, edges)[0] for values in known]
    top = 1.08 * max(int(np.max(counts)), 1)
    pictures = []
    for (title, _), values, count in zip(samples, known, counts, strict=True):
        axes = SvgAxes(title, x_range, (0, top), width, 165)
        steps = np.repeat(edges, 2), np.pad(np.repeat(count, 2), 1)
        axes.line(*steps, BLUE, fill=BLUE, fill_opacity=0.55, stroke_width=0.7)
        if len(values):
            axes.line([np.median(values)] * 2, [0, top], INK, **_DASHED)
        axes.scales(label, "Stations", whole_y=True)
        pictures.append(axes.svg())
    return pictures


def profile(title: str, curves: Sequence[Curve], label: str) -> Markup:
    """Curves against distance, each in a band of two standard deviations where it has them."""
    metres, unit = distance_unit(span(*(curve.at for curve in curves))[1])
    curves = [replace(curve, at=curve.at / metres) for curve in curves]
    x_range = span(*(curve.at for curve in curves), margin=0.01)
    bands = (c.value + side * 2 * c.sd for c in curves if c.sd is not None for side in (-1, 1))
    usual = (
        np.quantile(edge[known], [0.1, 0.9]) for edge in bands if (known := ~np.isnan(edge)).any()
    )
    doubts = (curve.doubtful for curve in curves if curve.doubtful is not None)
    y_range = span(*(curve.value for curve in curves), *doubts, *usual, margin=0.1)
    axes = SvgAxes(title, x_range, y_range, PAGE_WIDTH, 200)
    for curve in curves:
        if curve.sd is not None:
            _band(axes, curve.at, curve.value, 2 * curve.sd, curve.colour)
    for curve in curves:
        axes.line(
            curve.at, curve.value, curve.colour, stroke_width=curve.width, stroke_linejoin="round"
        )
        axes.dots(curve.at, curve.value, curve.colour, 2.2)
        if curve.doubtful is not None:
            axes.dots(curve.at, curve.doubtful, curve.colour, 5, data_part="doubtful")
            axes.dots(curve.at, curve.doubtful, "white", 3.2)
    axes.scales(f"Distance along the line ({unit})", label)
    if len(curves) > 1:
        axes.key([(curve.name, curve.colour) for curve in curves])
    return axes.svg()


def cross_plot(title: str, x: Floats, y: Floats, x_label: str, y_label: str) -> Markup:
    """One dot for each station, or for an even sample of very many."""
    axes = SvgAxes(title, span(x), span(y), PAGE_WIDTH / 2, 240)
    every = len(x) // MOST_DOTS + 1
    axes.dots(x[::every], y[::every], BLUE, 3.5 if len(x) < 500 else 2, opacity=0.7)
    axes.scales(x_label, y_label)
    return axes.svg()


def variogram(title: str, fit: VariogramFit, unit: str, width: float) -> Markup:
    """The semivariance of pairs of stations, larger where they are many, and the fitted model."""
    top = span([0.0], fit.semivariance, fit.curve, margin=0.1)[1]
    reach = span([0.0], fit.distance, fit.curve_distance, margin=0.02)[1]
    metres, name = distance_unit(reach)
    power = 3 * int(np.floor(np.log10(top) / 3)) if not 0.01 < top < 10_000 else 0
    axes = SvgAxes(title, (0, reach / metres), (0, top / 10.0**power), width, 160)
    axes.line(fit.curve_distance / metres, fit.curve / 10.0**power, VERMILION, stroke_width=1.3)
    sizes = 2 + 3 * np.sqrt(fit.pairs / fit.pairs.max(initial=1))
    for distance, value, size in zip(fit.distance, fit.semivariance, sizes, strict=True):
        axes.dots([distance / metres], [value / 10.0**power], BLUE, size)
    squared = unit and (f"{unit}²" if unit.isalpha() or unit == "%" else f"({unit})²")
    factor = "10" + str(power).translate(_RAISED) if power else ""
    scale = f"{factor} {squared}".strip()
    axes.scales(f"Distance ({name})", f"Semivariance, {scale}" if scale else "Semivariance")
    return axes.svg()


def _band(axes: SvgAxes, x: Floats, middle: Floats, half: Floats, colour: str) -> None:
    known = np.flatnonzero(np.isfinite(middle + half))
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        edge = np.concatenate([(middle + half)[run], (middle - half)[run[::-1]]])
        outline = colour if len(run) == 1 else "none"  # a lone station's band is a bar
        axes.line(np.concatenate([x[run], x[run[::-1]]]), edge, outline, fill=colour, opacity=0.2)
