"""Stacking velocities: the user's, or found by semblance on the receiver gathers."""

from dataclasses import dataclass, replace

import numpy as np

from rfmap.arrays import Bools, Floats, Ints
from rfmap.stages.statics.inputs import Inputs
from rfmap.statics import velocity
from rfmap.statics.gathers import ReceiverGathers
from rfmap.statics.moveout import Moveout
from rfmap.statics.polarity import reversed_traces
from rfmap.statics.preparation import Conditioning, Mute
from rfmap.statics.receiver_stack import flatten, receiver_stack
from rfmap.statics.tracking import coherence
from rfmap.survey.settings.statics import Statics, VelocityFunction
from rfmap.units import seconds

_VC_RANGE, _VP_RANGE = (0.3, 2.0), (0.8, 2.8)
"""Trial velocities, in units of the first arrivals' velocity."""
_LEAST_SEMBLANCE, _LEAST_COHERENCE = 0.1, 0.4
_LONE_GATHERS = 12


@dataclass(frozen=True)
class Analysis:
    """Velocity analysis of one component's gathers."""

    gathers: ReceiverGathers
    blank: Moveout
    trials: Floats
    period: float

    @classmethod
    def of(
        cls, gathers: ReceiverGathers, how: Conditioning, mute: Mute, converted: bool
    ) -> "Analysis":
        """With trial velocities scaled to that of the first arrivals."""
        low, high = mute.velocity * np.array(_VC_RANGE if converted else _VP_RANGE)
        blank = Moveout(how.interval, np.zeros(how.length), converted, mute)
        return cls(gathers, blank, velocity.trial_velocities(low, high), how.period)

    def panel(self, sites: list[Ints], delay: Floats) -> Floats:
        """The semblance of the sites' supergathers, with each station's ``delay`` removed."""
        summed = velocity.supergathers(self.gathers, sites, delay / self.blank.interval)
        return velocity.semblance(summed, self.blank, self.trials, self.period)

    def picked(self, panel: Floats) -> Moveout:
        """The moveout along the best path through a panel."""
        found = velocity.pick_velocity(panel, self.trials, self.period / self.blank.interval)
        return replace(self.blank, velocity=found)

    def moveout(self, sites: list[Ints], delay: Floats, given: Floats | None) -> Moveout:
        """With the ``given`` velocities, or else picked ones."""
        if given is None:
            return self.picked(self.panel(sites, delay))
        return replace(self.blank, velocity=given)


def converted_moveout(
    inputs: Inputs, analysis: Analysis, sites: list[Ints]
) -> tuple[Moveout | None, Floats, Bools]:
    """Vc, the delays that flatten the receiver stack, and the gathers that it turned over.

    Statics blur the semblance of several gathers, but not that of one. So single gathers give a
    first velocity, that gives rough statics, and those let neighbours be summed for a better one.
    There is no Vc if nothing has the moveout of a reflection, unless the user names horizons.
    """
    settings, position, gathers = inputs.settings, inputs.position, analysis.gathers
    times, given = analysis.blank.times, None
    if settings.vc_mps:
        given = _sampled(settings.vc_mps, times)
    elif settings.stacking_vp_mps:
        pp_times = 2 * times / (1 + settings.gamma)
        given = _sampled(settings.stacking_vp_mps, pp_times) / np.sqrt(settings.gamma)
    lone = velocity.choose_sites(position, np.flatnonzero(gathers.live), _LONE_GATHERS, 1)
    first = analysis.moveout(lone, np.zeros(len(position)), given)
    stack = receiver_stack(gathers, first, np.zeros(len(position)))
    max_step = seconds(settings.max_step_ms)
    turned = reversed_traces(stack, first.interval, analysis.period, position, max_step)
    for station in np.flatnonzero(turned):
        gathers.samples[station] *= -1
    guide = flatten(gathers, first, position, analysis.period, max_step)
    panel = analysis.panel(sites, guide)
    stack = receiver_stack(gathers, first, guide)
    alike = coherence(stack, gathers.live, analysis.period / first.interval)
    doubtful = panel.max() < _LEAST_SEMBLANCE or alike < _LEAST_COHERENCE
    if np.isnan(guide).all() or (doubtful and not settings.horizons_ms):
        return None, guide, turned
    return (analysis.picked(panel) if given is None else first), guide, turned


def p_moveout(settings: Statics, analysis: Analysis) -> Moveout:
    """The P-wave stacking velocity, from gathers that are supergathers already."""
    function, sites = settings.stacking_vp_mps, np.arange(len(analysis.gathers.count))
    given = _sampled(function, analysis.blank.times) if function else None
    return analysis.moveout(list(sites[:, None]), np.zeros(len(sites)), given)


def _sampled(function: VelocityFunction, times: Floats) -> Floats:
    knots = np.array(function if isinstance(function, tuple) else [(0, function)])
    return np.asarray(np.interp(times, seconds(knots[:, 0]), knots[:, 1]))
