"""Phase identification on arrivals placed by the layer equations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfmap.nearsurface.layer import ps_lag
from rfmap.rf.moveout import Rays, moveout_sign, ps_stretch
from rfmap.rf.peaks import Peaks, find_peaks, peak_time
from rfmap.rf.phases import Evidence, Phases, guide_by_neighbours, identify_phases
from rfmap.rf.plan import make_plan
from rfmap.rf.stacking import Gather, correct_moveout
from rfmap.survey.settings.rf import RfSettings

PLAN = make_plan(RfSettings(), period=0.025, interval=0.002, offsets=np.linspace(0, 1000, 101))


def pulses(arrivals):
    """A band-limited trace with an amplitude at each time, in seconds."""
    spectrum = sum(a * np.exp(-2j * np.pi * PLAN.frequencies * t) for t, a in arrivals.items())
    return PLAN.traces(spectrum * PLAN.band_pass / PLAN.band_pass.sum())


def identify(arrivals, two_way=np.nan, moveout=None):
    """``arrivals`` maps milliseconds to amplitudes. Gives Ps, PpPs and the rival."""
    time, amplitude = np.array([list(arrivals)]) / 1000, np.array([list(arrivals.values())])
    moveout = np.array([moveout or [0] * len(arrivals)])
    evidence = Evidence(np.abs(amplitude) / 0.01, moveout, np.ones(time.shape, bool))
    peaks = Peaks(time, amplitude, np.array([0.5]))
    found = identify_phases(peaks, evidence, np.array([two_way / 1000]), PLAN.pulse_width)
    return tuple(
        None if np.isnan(t) else round(1000 * t) for (t,) in (found.ps, found.ppps, found.rival)
    )


@pytest.mark.parametrize(
    ("arrivals", "two_way", "moveout", "expected"),
    [
        pytest.param({35: 0.3, 49: 0.5}, 14, None, (35, 49, None), id="PpPs by the known gap"),
        pytest.param({35: 0.3, 49: 0.5, 84: -0.3}, np.nan, None, (35, 49, None), id="by PpSs"),
        pytest.param({35: 0.3, 49: 0.5}, np.nan, [1, -1], (35, 49, None), id="by moveout"),
        pytest.param({35: 0.4, 49: 0.5}, np.nan, None, (35, None, 49), id="nothing to tell by"),
        pytest.param({35: 0.5, 70: 0.2}, np.nan, None, (35, None, None), id="a smaller multiple"),
        pytest.param({14: 0.5, 35: 0.4, 49: 0.2}, 14, [-1, 1, -1], (35, 49, None), id="Ppp"),
        pytest.param({30: 0.5, 60: 0.3}, 30, [-1, 0], (30, 60, None), id="Ps at the time of Ppp"),
        pytest.param({35: 0.5, 90: 0.45}, 14, None, (35, None, 90), id="a second converter"),
        pytest.param({35: -0.5, 49: -0.2}, 14, None, (None, None, None), id="troughs only"),
    ],
)
def test_ps_is_told_from_its_multiples(arrivals, two_way, moveout, expected):
    assert identify(arrivals, two_way, moveout) == expected


@given(lag=st.floats(0.016, 0.15), amplitude=st.floats(0.1, 1), direct=st.floats(0, 1))
def test_an_arrival_is_timed_between_samples_and_side_lobes_are_not_arrivals(
    lag, amplitude, direct
):
    stack = np.array([[pulses({0: 1}), pulses({0: direct, lag: amplitude}), pulses({0: 0})]])
    peaks = find_peaks(stack, PLAN)
    order = np.argsort(-np.abs(peaks.amplitude[0]))
    assert peaks.time[0, order[0]] == pytest.approx(lag, abs=2e-4)
    assert peaks.amplitude[0, order[0]] == pytest.approx(amplitude, rel=0.05)
    assert abs(peaks.amplitude[0, order[1]]) < 0.1 * amplitude


def test_moveout_has_opposite_signs_for_ps_and_ppps_and_its_correction_flattens_ps():
    slowness, layer = np.linspace(1 / 6000, 1 / 2000, 8), (40.0, 1500.0, 600.0)
    ps = ps_lag(*layer, slowness)
    ppps = ps + 2 * 40 * np.sqrt(1500.0**-2 - slowness**2)
    radial = np.array(
        [pulses({t: 0.5, multiple: 0.3}) for t, multiple in zip(ps, ppps, strict=True)]
    )
    traces = np.stack([0 * radial, radial, 0 * radial], axis=1)[None, :, None]
    gather = Gather(traces, np.full((1, 8, 1), 1 / 8), np.ones((1, 8, 1)))
    signs = moveout_sign(gather, slowness[None], np.array([[ps.mean(), ppps.mean()]]), PLAN)
    assert signs.tolist() == [[1, -1]]

    rays = Rays(slowness[None], slowness[-1:], np.array([40.0]), np.array([1500.0]))
    flat = correct_moveout(gather, ps_stretch(rays, ps[-1:]), PLAN).traces[:, :, 0, 1]
    assert np.ptp(ps) > 0.005
    np.testing.assert_allclose(peak_time(flat, ps[-1:], 0.004, PLAN), ps[-1], atol=2e-4)


def test_neighbours_choose_between_rivals_but_leave_a_clear_anomaly():
    positions = np.stack(np.meshgrid(range(6), range(6)), axis=-1).reshape(-1, 2) * 50.0
    ps, rival = np.full(36, 0.030), np.full(36, np.nan)
    ps[[7, 14, 28]], rival[[14, 28]] = 0.055, [0.031, 0.080]
    phases = Phases(ps, ps, ps, ps, rival, np.zeros(36, bool), rival, rival)
    choice = guide_by_neighbours(phases, np.isnan(rival), positions, PLAN.pulse_width)
    assert choice[14] == 0.031
    assert np.isnan(np.delete(choice, 14)).all()
