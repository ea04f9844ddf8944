"""The parts of the converted-wave methods, each against physics or a planted truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import minimize_scalar
from scipy.sparse.csgraph import connected_components

from rfmap.estimates import Estimate
from rfmap.statics import alignment, neighbours, preparation, tracking
from rfmap.statics.joint import solve_joint
from rfmap.statics.kernels import despike, sample_at
from rfmap.statics.layout import conversion_share
from rfmap.statics.lowpass import low_pass
from rfmap.statics.moveout import reflection_time
from rfmap.statics.polarity import reversed_traces
from rfmap.statics.receiver_stack import average_events

INTERVAL, PERIOD = 0.002, 0.025
TIMES = INTERVAL * np.arange(400)
LINE = np.column_stack([10.0 * np.arange(200), np.zeros(200)])
GRID = 10.0 * np.indices((40, 40)).reshape(2, -1).T
seeds = st.integers(0, 2**32 - 1)


def ricker(time, period=PERIOD):
    square = (np.pi * time / period) ** 2
    return (1 - 2 * square) * np.exp(-square)


def section(delays):
    return sum(ricker(TIMES - event - delays[:, None]) for event in (0.2, 0.37, 0.6))


def fermat(offset, depth, vp, vs):
    """The conversion point and the time of the quickest PS path."""
    path = minimize_scalar(
        lambda x: np.hypot(x, depth) / vp + np.hypot(offset - x, depth) / vs, bounds=(0, offset)
    )
    return path.x, path.fun


@given(st.floats(0.05, 1.0), st.floats(1.6, 2.6))
def test_moveout_and_conversion_point_follow_fermats_principle(ratio, gamma):
    depth, vp = 600.0, 2500.0
    offset, vs = np.array(ratio * depth), vp / gamma
    point, time = fermat(offset, depth, vp, vs)
    t0 = np.array(depth / vp + depth / vs)
    moved = reflection_time(t0, offset, np.sqrt(vp * vs), converted=True)
    assert moved - t0 == pytest.approx(time - t0, rel=0.06)
    assert conversion_share(offset, depth, gamma) == pytest.approx(point / offset, abs=0.005)


@given(st.floats(-20, 20))
def test_resampling_moves_a_wavelet_by_any_part_of_a_sample(shift):
    moved = sample_at(ricker(TIMES - 0.3)[None], np.arange(400)[None] + shift)
    assert moved[0] == pytest.approx(ricker(TIMES - 0.3 + shift * INTERVAL), abs=0.01)


@pytest.mark.parametrize("width", [1, 2])
def test_a_spike_goes_and_a_sharp_wavelet_stays(width):
    clean = ricker(TIMES - 0.3, period=5 * INTERVAL).astype(np.float32)[None]
    spiked = clean.copy()
    spiked[0, 250 : 250 + width] = 1000
    np.testing.assert_allclose(despike(spiked), clean, atol=1e-6)


def test_ground_roll_thirty_times_a_reflection_ends_up_the_weaker():
    noise = 0.05 * np.random.default_rng(0).standard_normal((30, 400))
    raw = ricker(TIMES - 0.2) + 30 * ricker(TIMES - 0.55, 4 * PERIOD) + noise
    how = preparation.design_conditioning(raw, INTERVAL, (16, 80), TIMES[-1])
    prepared = np.abs(preparation.prepare(raw, INTERVAL, np.zeros(30), how).mean(axis=0))
    assert how.times[prepared.argmax()] == pytest.approx(0.2, abs=INTERVAL)
    assert prepared[how.times > 0.4].max() < 0.25 * prepared.max()


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=2, max_size=30))
def test_the_graph_joins_all_stations_even_repeated_or_collinear_ones(points):
    position = 10.0 * np.array(points) + [500_000, 5_000_000]
    pairs = neighbours.adjacent_pairs(position, np.arange(len(points)))
    graph = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(points),) * 2)
    assert connected_components(graph, directed=False)[0] == 1


def test_loops_outvote_a_skipped_cycle():
    truth = 0.01 * np.random.default_rng(0).standard_normal(len(GRID))
    pairs = neighbours.near_pairs(GRID, np.arange(len(GRID)), 6)
    lag = np.diff(truth[pairs])[:, 0]
    lag[::97] += PERIOD
    found, _ = neighbours.integrate(neighbours.Steps(pairs, lag, 0 * lag + 2e-4), len(GRID))
    assert np.abs(found - truth + truth.mean()).max() < 1e-4


def test_the_error_of_a_running_sum_grows_as_the_root_of_its_steps():
    pairs = neighbours.adjacent_pairs(LINE, np.arange(200))
    sd = neighbours.integration_sd(neighbours.Steps(pairs, np.zeros(199), np.ones(199)), 200, 0)
    assert sd[[0, 25, 100]] == pytest.approx([0, 5, 10], rel=0.15)


@given(seeds)
def test_alignment_bridges_a_trace_of_noise(seed):
    random = np.random.default_rng(seed)
    delays = random.uniform(-0.015, 0.015, 20).cumsum()
    traces = section(delays)
    traces[9] = random.standard_normal(400)
    measure = alignment.match_traces(traces, INTERVAL, PERIOD)
    found = alignment.align(measure, LINE[:20], np.ones(20, bool), PERIOD, 0.02)
    assert np.flatnonzero(np.isnan(found)).tolist() == [9]
    assert np.nanstd(found - delays) < 1e-4


def test_a_step_past_the_limit_is_edited_out():
    delays = 0.06 * (np.arange(20) >= 10)
    measure = alignment.match_traces(section(delays), INTERVAL, PERIOD)
    found = alignment.align(measure, LINE[:20], np.ones(20, bool), PERIOD, 0.02)
    assert np.abs(found).max() < 1e-4


@given(seeds)
def test_reversed_traces_are_found_singly_and_in_runs(seed):
    random = np.random.default_rng(seed)
    turned = (random.random(40) < 0.1) | (np.arange(40) < 6)
    traces = section(random.uniform(-0.012, 0.012, 40).cumsum()) * np.where(turned, -1, 1)[:, None]
    assert (reversed_traces(traces, INTERVAL, PERIOD, LINE[:40], 0.02) == turned).all()


def test_denoising_lowers_noise_and_keeps_small_shifts():
    random = np.random.default_rng(0)
    clean = ricker(TIMES[:50] - 0.05 - random.normal(0, 0.002, (200, 1)))
    noise = random.normal(0, 0.06, clean.shape)
    assert np.std(tracking.denoise(clean + noise) - clean) < 0.5 * noise.std()


@pytest.mark.parametrize("position", [LINE, GRID])
def test_the_low_pass_keeps_dip_to_the_edges_and_drops_short_waves(position):
    dip = position @ [1e-3, 4e-4]
    short = 0.003 * np.sin(2 * np.pi * position[:, 0] / 40)
    assert np.abs(low_pass(position, dip + short, 300) - dip).max() < 0.0025


def test_the_low_pass_halves_its_own_wavelength():
    wave = np.cos(2 * np.pi * LINE[:, 0] / 250)
    assert low_pass(LINE, wave, 250)[50:150] == pytest.approx(wave[50:150] / 2, abs=0.02)


def test_the_outlier_radius_is_a_setting_and_one_event_is_enough():
    residuals = np.array([[1.0, 2.0, 3.0, 22.0], [4.0, np.nan, np.nan, np.nan], [np.nan] * 4])
    np.testing.assert_array_equal(average_events(residuals, 1).value, [2, 4, np.nan])
    np.testing.assert_array_equal(average_events(residuals, 2).value, [7, 4, np.nan])


@pytest.fixture(params=[LINE, GRID[:400]], ids=["line", "3D"])
def three_methods(request):
    """RF with white errors, CRS without the long waves, and CRG with a drift."""
    position, random = request.param, np.random.default_rng(1)
    count, x = len(position), position[:, 0] + position[:, 1]
    long, short = 0.03 + 0.008 * np.sin(x / 400), random.normal(0, 0.003, count)

    def seen(values, sd):
        return Estimate(values + random.normal(0, sd, count), np.full(count, sd))

    truth = long + short
    methods = {
        "rf": seen(truth, 1e-3),
        "crs": seen(short, 3e-4),
        "crg": seen(truth + 5e-6 * x, 3e-4),
    }
    return position, methods, truth


def test_the_joint_solution_takes_each_wavelength_from_its_best_method(three_methods):
    position, methods, truth = three_methods
    static = solve_joint(position, methods, PERIOD).static
    error = static.value - truth
    assert np.sqrt(np.mean(error**2)) < 5e-4
    assert 0.6 < np.sqrt(np.mean((error / static.sd) ** 2)) < 1.4


def test_a_run_of_wrong_lags_is_outvoted_and_flagged(three_methods):
    position, methods, truth = three_methods
    methods["rf"].value[50:58] += 0.03
    joint = solve_joint(position, methods, PERIOD)
    assert np.abs(joint.static.value - truth).max() < 0.002
    assert np.flatnonzero(joint.disagreement["rf", "crg"]).tolist() == list(range(50, 58))
    assert not joint.disagreement["crs", "crg"].any()


def test_a_station_with_no_lag_takes_its_level_from_its_neighbours(three_methods):
    position, methods, truth = three_methods
    methods["rf"].value[[70, 90]] = methods["crs"].value[90] = methods["crg"].value[90] = np.nan
    static = solve_joint(position, methods, PERIOD).static
    assert static.value[70] == pytest.approx(truth[70], abs=0.0015)
    assert np.isnan([static.value[90], static.sd[90]]).all()
