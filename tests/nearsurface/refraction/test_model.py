"""First breaks that obey the head-wave equation give their layer back."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.accuracy.near_surface import errors_of, first_vintage
from rfmap.nearsurface.refraction.delay_times import Arrivals
from rfmap.nearsurface.refraction.model import solve_refraction
from rfmap.survey.records import Geometry, Points
from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import Recipe

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

VP, REFRACTOR = 800.0, 2400.0
Q = np.sqrt(VP**-2 - REFRACTOR**-2)


def thickness(points):
    return 20 + 4 * np.sin(points.x / 130) + 3 * np.cos(points.y / 170) + points.x / 200


def lattice(xs, ys):
    x, y = (axis.ravel().astype(float) for axis in np.meshgrid(xs, ys))
    return Points(np.arange(len(x)).astype(str), x, y, 0 * x)


def layout(line=False, depth=0.0):
    stations = lattice(range(0, 1001, 10 if line else 50), [0] if line else range(0, 501, 50))
    shots = lattice(range(13, 1000, 70), [0] if line else range(22, 500, 110))
    return Geometry(None, stations, shots, np.full(len(shots), depth), 0 * stations.x)


def first_breaks(geometry, *, late=0.0, wild=0.0, tilt=0.0, deeper=False):
    """``tilt`` is the share by which the refractor's slowness rises from middle to end."""
    shots, stations, depth = geometry.shots, geometry.stations, geometry.shot_depth[0]
    shot, station = np.indices((len(shots), len(stations))).reshape(2, -1)
    offset = np.hypot(stations.x[station] - shots.x[shot], stations.y[station] - shots.y[shot])
    above = thickness(shots)[shot] - depth
    legs = np.maximum(above, 0) + thickness(stations)[station]
    midpoint = (stations.x[station] + shots.x[shot]) / 2
    time = offset / REFRACTOR * (1 + tilt * (midpoint / 500 - 1)) + legs * Q
    time = np.where(above > 0, np.minimum(time, np.hypot(offset, depth) / VP), time)
    if deeper:
        time = np.minimum(time, offset / 3600 + legs * Q + 0.06)
    random = np.random.default_rng(0)
    time += late + random.normal(0, 0.0005, len(time))
    time += (random.random(len(time)) < wild) * random.uniform(-0.02, 0.2, len(time))
    return Arrivals(shot, station, offset, time, np.full(len(time), 0.0005))


@pytest.mark.parametrize("line", [False, True])
@pytest.mark.parametrize(
    ("depth", "trouble"),
    [(0, {}), (0, {"wild": 0.1}), (0, {"late": 0.004}), (8, {}), (0, {"deeper": True})],
    ids=["clean", "wild picks", "late clock", "buried shots", "second refractor"],
)
def test_velocities_and_thickness_come_back(line, depth, trouble):
    geometry = layout(line, depth)
    found = solve_refraction(first_breaks(geometry, **trouble), geometry)
    assert found.refractor_vp.value == pytest.approx(REFRACTOR, rel=0.01)
    assert found.direct.vp == pytest.approx(VP, rel=0.02)
    assert found.delay.value / Q == pytest.approx(thickness(geometry.stations), abs=1.0)
    assert not found.hidden_layer


def test_shots_under_the_layer_leave_the_whole_delay_to_the_stations():
    geometry = layout(line=True, depth=45)
    found = solve_refraction(first_breaks(geometry), geometry, vp=VP)
    assert found.direct is None
    assert found.delay.value / Q == pytest.approx(thickness(geometry.stations), abs=0.6)


@pytest.mark.parametrize("line", [False, True])
def test_a_refractor_that_changes_along_the_survey_is_followed(line):
    geometry = layout(line)
    found = solve_refraction(first_breaks(geometry, tilt=0.06), geometry)
    truth = REFRACTOR / (1 + 0.06 * (geometry.stations.x / 500 - 1))
    assert found.refractor_vp.value == pytest.approx(truth, rel=0.01)
    assert found.delay.value / Q == pytest.approx(thickness(geometry.stations), abs=1.0)


def test_the_users_offsets_choose_the_refractor():
    geometry = layout()
    found = solve_refraction(first_breaks(geometry, deeper=True), geometry, offsets=(500, 2000))
    assert found.refractor_vp.value == pytest.approx(3600, rel=0.01)


def test_direct_waves_alone_show_no_refractor():
    geometry = layout(line=True)
    assert solve_refraction(first_breaks(geometry).between(0, 40), geometry) is None


@given(
    count=st.integers(0, 80), scatter=st.sampled_from([0.0, 0.001, 1.0]), seed=st.integers(0, 99)
)
def test_any_few_picks_give_a_sound_answer_or_none(count, scatter, seed):
    geometry, random = layout(line=True), np.random.default_rng(seed)
    every = first_breaks(geometry)
    few = every.where(random.permutation(len(every)) < count)
    few.time[:] += random.normal(0, scatter, count)
    found = solve_refraction(few, geometry)
    assert found is None or np.all((found.refractor_vp.value > 0) & (found.refractor_vp.sd > 0))


def test_patch_without_its_table_gives_the_refractor_and_invents_no_vp(data, caplog):
    stations = first_vintage(data / "patch" / "survey.toml").stations
    assert stations["refractor_vp_mps"].to_numpy() == pytest.approx(2300, rel=0.02)
    # These records hold no direct wave; near the shots, ground roll comes first.
    fitted = stations["layer_source"].str.contains("profile")
    assert stations["vp_mps"][~fitted].isna().all()
    assert stations["layer_reason"][~fitted].str.contains("give vp_mps").all()
    assert ((stations["vp_mps"] - 1966).abs() < 2 * stations["vp_sd_mps"])[fitted].mean() > 0.9
    assert "No direct arrivals" in caplog.text


@pytest.mark.parametrize(("name", "vp"), [("patch", 1966), ("line", 1400)])
def test_with_vp_given_the_true_thickness_is_within_two_sd(data, name, vp):
    vintage = first_vintage(data / name / "survey.toml", vp_mps=vp)
    error = errors_of(vintage, data / name, "thickness_m").dropna()
    assert len(error) > 0.95 * len(vintage.stations)
    assert np.mean(error.abs() < 2 * vintage.stations["thickness_sd_m"][error.index]) > 0.9
    assert error.std() < 1.5


def test_vertical_records_alone_give_the_p_wave_layer(tmp_path):
    ground = {"vp_mps": 1000, "vs_mps": 400}
    recipe = Recipe(recording={"vertical_only": True}, ground=ground)
    vintage = first_vintage(build_survey(recipe, tmp_path))
    stations = vintage.stations
    error = errors_of(vintage, tmp_path, "thickness_m")
    assert error.abs().max() < 2
    true_static = 1000 * (stations["thickness_m"] - error) * (1 / 1000 - 1 / 2300)
    assert stations["p_static_ms"].to_numpy() == pytest.approx(true_static, abs=1)
    assert set(stations["layer_source"]) == {"thickness from first breaks; Vp from direct arrivals"}
    assert stations["vs_mps"].isna().all()


def test_a_few_known_depths_stand_in_for_a_missing_direct_wave(data, tmp_path):
    rows = (data / "patch" / "truth.csv").read_text().splitlines()[3:145:24]
    wells = tmp_path / "wells.csv"
    wells.write_text("x,y,thickness_m\n" + "\n".join(",".join(r.split(",")[2:5]) for r in rows))
    vintage = first_vintage(data / "patch" / "survey.toml", table=wells)
    assert vintage.stations["vp_mps"].to_numpy() == pytest.approx(1966, rel=0.03)
    assert errors_of(vintage, data / "patch", "thickness_m").abs().median() < 1


def test_picks_ahead_of_the_shot_give_a_velocity_but_no_delays():
    geometry = layout()
    found = solve_refraction(first_breaks(geometry, late=-0.07).between(200, 2000), geometry, vp=VP)
    assert found.refractor_vp.value == pytest.approx(REFRACTOR, rel=0.01)
    assert np.isnan(found.delay.value).all()


@pytest.mark.parametrize(("late", "vp"), [(-0.02, None), (-0.05, None), (-0.05, VP)])
def test_a_wrong_shot_time_does_not_make_the_direct_wave_a_refractor(late, vp):
    geometry = layout(line=True)
    found = solve_refraction(first_breaks(geometry, late=late), geometry, vp=vp)
    assert found.refractor_vp.value == pytest.approx(REFRACTOR, rel=0.01)
    error = found.delay.value - Q * thickness(geometry.stations)
    assert not (np.abs(error) > 2 * found.level_sd).any()
    if vp:
        assert found.direct.intercept == pytest.approx(late, abs=0.001)
        assert np.abs(error).max() < 0.001
