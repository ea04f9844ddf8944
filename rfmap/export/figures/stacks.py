"""Stacked sections and semblance panels, drawn alike before and after statics."""

import numpy as np
from markupsafe import Markup

from rfmap.arrays import Floats, Ints
from rfmap.export.figures.colours import VERMILION, Scale, series_colour
from rfmap.export.figures.svg import PAGE_WIDTH, SvgAxes
from rfmap.export.figures.traces import largest
from rfmap.nearsurface.products import Semblance, Stack
from rfmap.units import ms

_WIDTH, _HEIGHT = PAGE_WIDTH / 2, 290
_MOST_PIXELS = 700
_SEMBLANCE_RAMP = ("#ffffff", "#c6dbef", "#4292c6", "#08306b")


def stack_scale(*stacks: Stack) -> Scale:
    """One grey scale for stacks that are to be compared, so that a stronger one looks stronger."""
    clip = max(largest(stack.samples[stack.profile], 0.99) for stack in stacks)
    return Scale("Amplitude", ("#ffffff", "#000000"), (-clip, clip))


def stack_section(title: str, stack: Stack, scale: Scale, picks: Floats | None = None) -> Markup:
    """The stack's profile, peaks black, with ``picks`` (traces, events) in seconds over it."""
    spacing = largest(np.diff(stack.distance), 0.5)
    x_range = stack.distance[0] - spacing / 2, stack.distance[-1] + spacing / 2
    columns = np.linspace(*x_range, 2 * _MOST_PIXELS + 1)[1::2]
    nearest = _nearest(stack.distance, columns)
    every = len(stack.times) // _MOST_PIXELS + 1
    samples = stack.samples[stack.profile[nearest], ::every].T
    is_gap = np.abs(stack.distance[nearest] - columns) > spacing
    axes = _time_axes(title, x_range, stack.times)
    ends = _edges(stack.times[::every], stack.interval * every)
    axes.image(scale.image(np.where(is_gap, 0, samples)), x_range, ends)
    for event, times in enumerate(() if picks is None else picks[stack.profile].T):
        axes.line(stack.distance, ms(times), series_colour(event + 1), stroke_width=1.1)
    axes.scales("Distance along the line (m)", "Time (ms)")
    return axes.svg()


def semblance_panels(semblance: Semblance) -> list[Markup]:
    """Before and after, on one scale, with the velocity that the stacks used."""
    top = max(largest(semblance.before), largest(semblance.after))
    scale = Scale("Semblance", _SEMBLANCE_RAMP, (0, top))
    times = semblance.interval * np.arange(semblance.before.shape[1])
    fastest = np.fmin(semblance.velocity[-1], 1.8 * semblance.used.max())
    x_range = float(semblance.velocity[0]), float(max(fastest, semblance.velocity[1]))
    rows = _nearest(semblance.velocity, np.linspace(*x_range, _MOST_PIXELS // 2))
    pictures = []
    for name, panel in (("Before", semblance.before), ("After", semblance.after)):
        axes = _time_axes(f"{name}: largest semblance {panel.max():.2f}", x_range, times)
        axes.image(scale.image(panel[rows].T), x_range, _edges(times, semblance.interval))
        axes.line(semblance.used, ms(times), VERMILION, stroke_width=1.1)
        axes.scales("Converted-wave velocity Vc (m/s)", "Time (ms)")
        pictures.append(axes.svg())
    return pictures


def _time_axes(title: str, x_range: tuple[float, float], times: Floats) -> SvgAxes:
    return SvgAxes(title, x_range, (ms(times[-1]), 0.0), _WIDTH, _HEIGHT)


def _edges(times: Floats, interval: float) -> tuple[float, float]:
    """Milliseconds at the top of the first sample's pixel and the bottom of the last's."""
    return ms(times[0] - interval / 2), ms(times[-1] + interval / 2)


def _nearest(ascending: Floats, wanted: Floats) -> Ints:
    return np.searchsorted((ascending[1:] + ascending[:-1]) / 2, wanted)
