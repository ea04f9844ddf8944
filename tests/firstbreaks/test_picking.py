"""First breaks land on the first arrival, and nowhere where there is none."""

from dataclasses import replace

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from benchmarks.accuracy.near_surface import (
    RECIPES,
    field_pick_errors,
    first_batch,
    first_vintage,
    modelled_pick_errors,
    picked,
    true_first_breaks,
)
from rfmap.firstbreaks.picking import first_break_period, pick_first_breaks
from rfmap.survey.records import Defect, Geometry, Points, Records
from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import Recipe

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """Records, their geometry and their true first breaks."""
    recipe = Recipe(shots={"lines": 3, "per_line": 3})
    records, geometry = first_batch(build_survey(recipe, tmp_path_factory.mktemp("plain")))
    return records, geometry, true_first_breaks(recipe, records)


def shot_gather(verticals, interval, offset):
    """Verticals along a line east of one shot."""
    count = len(verticals)
    samples = np.zeros((count, 3, verticals.shape[1]), np.float32)
    samples[:, 0] = verticals
    zero, unknown, rows = np.zeros(count), np.full(count, np.nan), np.arange(count)
    defect = np.zeros((count, 3), int)
    records = Records(
        samples, defect, interval, zero, 0 * rows, rows, offset, zero + 90, unknown, unknown
    )
    shot = Points(np.array(["1"]), *np.zeros((3, 1)))
    return records, Geometry(
        None, Points(rows.astype(str), offset, zero, zero), shot, zero[:1], zero
    )


def test_field_picks_agree_with_the_authors(data):
    error = field_pick_errors(data / "refraction")
    assert len(error) == 207
    assert np.median(error) <= 2
    assert np.mean(error <= 5) >= 0.9


def test_all_nine_desert_records_are_picked(data):
    time = first_vintage(data / "desert" / "survey.toml").first_breaks.time
    assert len(time) == 9
    assert np.all((time > 1.0) & (time < 1.3))


def test_a_burst_at_the_start_of_airgun_records_is_passed_over(data):
    with segyio.open(data / "obs-airgun" / "Z.segy", ignore_geometry=True) as file:
        verticals, offset = file.trace.raw[:], np.abs(file.attributes(37)[:]).astype(float)
    time = picked(*shot_gather(verticals, 0.005, offset)).time
    near = offset < 3000
    # The water wave: t² is linear in x², with the velocity of sea water.
    assert np.isfinite(time).mean() > 0.95
    known = near & np.isfinite(time)
    assert np.polyfit(offset[known] ** 2, time[known] ** 2, 1)[0] ** -0.5 == pytest.approx(
        1500, rel=0.05
    )


@pytest.mark.parametrize("name", RECIPES)
def test_picks_follow_ray_theory_in_any_band(name, tmp_path):
    error, sd = modelled_pick_errors(RECIPES[name], tmp_path)
    period_ms = 1000 / RECIPES[name].vintage[0].frequency_hz
    found = np.isfinite(error)
    assert found.mean() > 0.95
    assert np.percentile(np.abs(error[found]), 90) < period_ms / 8
    assert np.mean(np.abs(error[found]) < 2 * sd[found]) > 0.8


def test_the_period_is_that_of_the_source(plain):
    assert 1 / first_break_period(plain[0]) == pytest.approx(45, rel=0.15)


def test_ground_roll_does_not_take_the_picks_where_the_head_wave_fades(tmp_path):
    recipe = Recipe(
        receivers={"lines": 1, "per_line": 120, "spacing_m": 10},
        shots={"lines": 1, "per_line": 8},
        recording={"samples": 900},
        vintage=[{"noise": 0.4, "ground_roll": 10}],
    )
    records, geometry = first_batch(build_survey(recipe, tmp_path))
    error = picked(records, geometry).time - true_first_breaks(recipe, records)
    assert np.isfinite(error[records.offset < 200]).mean() > 0.9
    assert np.mean(np.abs(error) > 0.03) < 0.01


@pytest.mark.parametrize("band", [(0.02, 0.95), (0.05, 0.3), (0.1, 0.16)])
def test_pure_noise_gets_no_pick(plain, band):
    records, geometry, _ = plain
    white = np.random.default_rng(1).standard_normal((len(records), 3, 800))
    noise = signal.sosfilt(signal.butter(4, band, "band", output="sos"), white)[..., -320:]
    assert np.isnan(picked(replace(records, samples=noise.astype("f4")), geometry).time).all()


def test_a_channel_that_only_hisses_gets_no_pick(plain):
    records, geometry, _ = plain
    samples, dead = records.samples.copy(), records.station % 16 == 5
    samples[dead] = np.random.default_rng(2).normal(0, 0.02, samples[dead].shape)
    time = picked(replace(records, samples=samples), geometry).time
    assert np.isnan(time[dead]).all()
    assert np.isfinite(time[~dead]).all()


def test_an_early_spike_does_not_take_the_pick(plain):
    records, geometry, truth = plain
    samples, hit = records.samples.copy(), (truth > 0.2) & (records.station % 7 == 0)
    samples[hit, 0, 45] += 5
    time = picked(replace(records, samples=samples), geometry).time
    kept = hit & np.isfinite(time)
    assert kept.sum() > hit.sum() / 2
    assert time[kept] == pytest.approx(truth[kept], abs=0.003)


def test_a_true_static_at_one_station_is_kept(plain):
    records, geometry, truth = plain
    samples, late = records.samples.copy(), records.station == 27
    samples[late] = np.roll(samples[late], 7, axis=-1)
    error = picked(replace(records, samples=samples), geometry).time - truth
    assert np.median(error[late]) == pytest.approx(0.014, abs=0.0015)


@pytest.mark.parametrize(("gain", "level"), [(-1, 0), (1e-12, 0), (1e9, 0), (1, 50)])
def test_gain_polarity_and_a_constant_level_do_not_matter(plain, gain, level):
    records, geometry, _ = plain
    changed = replace(records, samples=records.samples * np.float32(gain) + np.float32(level))
    assert picked(changed, geometry).time == pytest.approx(picked(records, geometry).time, abs=1e-4)


def test_a_top_mute_is_not_taken_for_an_onset(plain):
    records, geometry, truth = plain
    live = np.arange(320) * records.interval > truth[:, None, None] - 0.06
    time = picked(replace(records, samples=records.samples * live), geometry).time
    assert np.mean(np.abs(time - truth) < 0.003) > 0.95


def test_times_count_from_the_shot_and_not_from_the_first_sample(plain):
    records, geometry, truth = plain
    quiet = np.random.default_rng(3).normal(0, 0.02, (len(records), 3, 50)).astype("f4")
    early = replace(records, samples=np.dstack([quiet, records.samples]), start=records.start - 0.1)
    assert np.median(np.abs(picked(early, geometry).time - truth)) < 0.001


def test_given_onsets_are_kept_and_dead_traces_get_none(plain):
    records, geometry, truth = plain
    defect = records.defect.copy()
    defect[3, 0] = Defect.DEAD
    picks = picked(replace(records, onset=truth + 0.001, defect=defect), geometry)
    assert np.isnan(picks.time[3])
    assert np.array_equal(np.delete(picks.time, 3), np.delete(truth + 0.001, 3))


@given(
    count=st.integers(0, 30),
    length=st.integers(2, 90),
    period=st.floats(0.002, 1),
    kind=st.sampled_from(["zero", "constant", "spikes", "step"]),
    spacing=st.sampled_from([0.0, 5.0, 1e4]),
)
def test_odd_records_give_a_time_inside_them_or_none(count, length, period, kind, spacing):
    random = np.random.default_rng(length)
    verticals = {
        "zero": np.zeros((count, length)),
        "constant": np.ones((count, length)),
        "spikes": 1e6 * (random.random((count, length)) < 0.03),
        "step": random.normal(size=(count, length)) * (np.arange(length) > length // 2),
    }[kind]
    records, geometry = shot_gather(verticals, 0.002, spacing * np.arange(count))
    assert first_break_period(records) > 0
    time = pick_first_breaks(records, geometry, period).time
    assert not np.any((time < -0.002) | (time > 0.002 * length))


def test_noise_that_hides_the_first_swing_does_not_slow_the_refractor(data):
    records, geometry = first_batch(data / "patch" / "survey.toml")
    noise = np.random.default_rng(4).normal(0, 0.1, records.samples.shape).astype("f4")
    time = picked(replace(records, samples=records.samples + noise), geometry).time
    used = np.isfinite(time) & (records.offset > 100)
    assert used.mean() > 0.8
    assert 1 / np.polyfit(records.offset[used], time[used], 1)[0] == pytest.approx(2300, rel=0.01)


@pytest.mark.parametrize("skipped", [0, 30])
@pytest.mark.parametrize("gap", [slice(250, None), slice(260, 290)], ids=["padding", "dropout"])
def test_zeros_after_the_arrival_move_no_pick(plain, skipped, gap):
    records, geometry, truth = plain
    samples = np.pad(records.samples, ((0, 0), (0, 0), (0, 300 * (gap.stop is None))))
    samples[..., gap] = 0
    start = records.start + skipped * records.interval
    zeroed = replace(records, samples=samples[..., skipped:], start=start)
    inside = (truth > start + 0.05) & (truth < 0.4)
    assert inside.sum() > 100
    assert np.mean(np.abs(picked(zeroed, geometry).time - truth)[inside] < 0.004) > 0.98
