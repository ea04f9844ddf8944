"""Fitted variograms, honest errors, masks and awkward stations."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from rfmap.errors import LimitError
from rfmap.mapping.contours import trace_contours
from rfmap.mapping.field import Field, Method
from rfmap.mapping.fitting import fit_variogram
from rfmap.mapping.footprint import cell_axes, cell_centres, footprint, lay_grid
from rfmap.mapping.samples import Samples, merge_duplicates
from rfmap.mapping.variogram import Variogram
from rfmap.survey.settings.maps import VARIOGRAM_MODELS
from tests.mapping.ground import ORIGIN, lattice, observed, random_field, static_lag

SCATTERED = ORIGIN + np.random.default_rng(1).uniform(0, 2000, (900, 2))
ALONG = np.arange(120) * 10.0


def noise(count, sd):
    return np.random.default_rng(2).normal(0, sd, count)


def mapped(xy, value, sd=np.nan, method=None, cell=None):
    """The raster, and the centre, value and sd of each mapped cell."""
    grid = lay_grid([xy], None, cell=cell)
    raster = Field(observed(xy, value, sd), method or Method()).on_grid(grid)
    mask = np.isfinite(raster.value)
    return raster, cell_centres(grid, mask), raster.value[mask], raster.sd[mask]


@pytest.mark.parametrize("model", VARIOGRAM_MODELS)
@pytest.mark.parametrize("count", [15, 600])
def test_the_95_per_cent_interval_holds_on_ground_that_was_not_seen(model, count):
    random, held = np.random.default_rng(3), []
    for seed in range(20 if count < 100 else 2):
        xy = SCATTERED[: count + 200]
        ground = random_field(xy, Variogram(model, psill=4, range=700, nugget=0.05), seed)
        error = random.uniform(0.1, 0.8, count)
        seen = observed(xy[:count], random.normal(ground[:count], error), error)
        value, sd = Field(seen, Method()).at(xy[count:])
        held.append(np.abs(value - ground[count:]) <= 1.96 * sd)
    assert np.mean(held) == pytest.approx(0.95, abs=0.04)


@pytest.mark.parametrize(
    ("model", "kin"),
    [("gaussian", {"gaussian"}), ("exponential", {"exponential", "spherical"})],
)
def test_cross_validation_tells_smooth_ground_from_rough(model, kin):
    truth = Variogram(model, psill=4, range=500, nugget=0.01)
    samples = Samples(SCATTERED, random_field(SCATTERED, truth), np.zeros(len(SCATTERED)))
    found, near = fit_variogram(samples, VARIOGRAM_MODELS), np.array([50.0, 100.0])
    assert found.model in kin
    assert found.ratio == 1
    assert found.semivariance(near) == pytest.approx(truth.semivariance(near), rel=0.25)


@pytest.mark.parametrize("azimuth", [30, 110])
def test_anisotropy_is_found_with_its_azimuth(azimuth):
    # Built by stretching the coordinates, so that the test does not rest on our own convention.
    along = np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    squeezed = np.column_stack([SCATTERED @ along / 3, SCATTERED @ [along[1], -along[0]]])
    ground = random_field(squeezed, Variogram("matern", psill=4, range=300))
    found = fit_variogram(Samples(SCATTERED, ground, np.zeros(len(ground))), VARIOGRAM_MODELS)
    assert found.azimuth == pytest.approx(azimuth, abs=8)
    assert found.ratio == pytest.approx(1 / 3, abs=0.08)


def test_an_error_that_all_stations_share_is_not_averaged_away():
    xy = lattice(12, 12)
    _, centres, value, sd = mapped(xy, static_lag(xy) + 1.5 + noise(144, 0.05), 1.5, cell=40)
    assert np.median(sd) == pytest.approx(1.5, rel=0.1)
    assert np.median(np.abs(value - 1.5 - static_lag(centres))) < 0.05


def test_a_small_anomaly_in_flat_ground_keeps_its_peak_and_an_honest_error():
    def spot(xy):
        return -5 * np.exp(-np.sum((xy - ORIGIN - [1000, 600]) ** 2, axis=1) / 2 / 60**2)

    xy = lattice(80, 8, 25, 200)
    _, centres, value, sd = mapped(xy, spot(xy) + noise(len(xy), 0.3), 0.3)
    assert value.min() == pytest.approx(-5, abs=0.6)
    assert np.mean((np.abs(value - spot(centres)) < 1.96 * sd)[spot(centres) < -1]) > 0.9


def test_blocked_errors_exceed_leave_one_out_errors():
    ground = random_field(SCATTERED, Variogram("exponential", psill=4, range=700))
    found = mapped(SCATTERED, ground, cell=100)[0].validation
    assert found.blocked_rmse > 1.3 * found.loo_rmse
    assert (found.loo_coverage, found.blocked_coverage) == pytest.approx((0.95, 0.95), abs=0.04)


def test_a_lone_spike_is_left_out_unless_it_is_wanted():
    xy = lattice(12, 12)
    spiked = static_lag(xy) + noise(144, 0.1) + 500 * (np.arange(144) == 77)
    raster, centres, value, _ = mapped(xy, spiked, cell=40)
    assert raster.outliers == (77,)
    assert np.abs(value - static_lag(centres)).max() < 1
    kept = Field(observed(xy, spiked), Method(keep_outliers=True))
    assert kept.at(xy[[77]])[0] == pytest.approx(spiked[77])
    far = centres[np.hypot(*(centres - xy[77]).T) > 80]
    assert np.abs(kept.at(far)[0] - static_lag(far)).max() < 1


def test_an_anomaly_of_three_stations_is_no_outlier():
    xy = lattice(12, 12)
    value = noise(144, 0.1) + 20 * np.isin(np.arange(144), [77, 78, 89])
    assert mapped(xy, value, cell=80)[0].outliers == ()


def test_values_at_one_place_are_averaged_by_their_errors():
    xy = ORIGIN + np.array([[0, 0], [0, 1e-5], [50, 0]])
    merged = merge_duplicates(Samples(xy, np.array([10, 10.5, 7]), np.array([1.0, 4, 1])))
    assert merged.value == pytest.approx([10.1, 7])
    assert merged.error == pytest.approx([0.8, 1])


def test_constant_values_give_a_flat_map_with_the_stations_error():
    raster, _, value, sd = mapped(lattice(5, 5), np.full(25, 26.0), 0.5)
    assert value == pytest.approx(26)
    assert sd == pytest.approx(0.5)
    assert raster.variogram is None


@pytest.mark.parametrize("linear_trend", [False, True])
@pytest.mark.parametrize(
    "line",
    [
        np.column_stack([ALONG, 0 * ALONG]),
        np.column_stack([0.8 * ALONG, 0.6 * ALONG + noise(120, 0.5)[::-1]]),
        np.column_stack([ALONG, 100 * np.sin(ALONG / 200)]),
    ],
    ids=["straight", "surveyed", "crooked"],
)
def test_a_2d_line_gets_a_corridor(line, linear_trend):
    xy = ORIGIN + line
    method = Method(linear_trend=linear_trend)
    _, centres, value, _ = mapped(xy, static_lag(xy) + noise(120, 0.2), 0.2, method, cell=5)
    off_line = shapely.distance(shapely.LineString(xy), shapely.points(centres))
    assert 15 < off_line.max() < 25
    assert np.abs(value - static_lag(centres)).max() < 0.8


def test_receiver_lines_are_joined_and_a_lake_stays_open():
    assert footprint(lattice(60, 6, 25, 200)).contains(
        shapely.box(*ORIGIN, *np.add(ORIGIN, [1400, 1000]))
    )
    xy, middle = lattice(30, 30, 40, 40), ORIGIN + 600
    shore = footprint(xy[np.hypot(*(xy - middle).T) > 250])
    assert shore.distance(shapely.Point(middle)) > 150


def test_a_mistyped_cell_size_is_refused():
    with pytest.raises(LimitError, match="The default here is"):
        lay_grid([lattice(12, 12)], None, cell=0.001)


def test_contours_of_a_plane_lie_where_it_has_their_level():
    grid = lay_grid([lattice(6, 6)], None)
    x, y = cell_axes(grid)
    lines = trace_contours(grid, (x - ORIGIN[0]) + 2 * (y[:, None] - ORIGIN[1]), np.array([300.0]))
    assert lines["level"].tolist() == [300]
    assert (lines.get_coordinates() - ORIGIN).to_numpy() @ [1, 2] == pytest.approx(300)


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 3)), min_size=8, max_size=30, unique=True),
    st.lists(st.sampled_from([0, 0, 1, -3, 1e-6, 1e6]), min_size=60, max_size=60),
    st.sampled_from([np.nan, 0, 1e-9, 1, 1e7]),
    st.sampled_from([None, 3]),
    st.booleans(),
)
def test_awkward_stations_give_a_finite_map(places, values, sd, neighbours, linear_trend):
    xy = ORIGIN + 50.0 * np.array(places + places[:3])
    method = Method(None, neighbours, linear_trend)
    _, _, value, sd = mapped(xy, values[: len(xy)], sd, method, cell=25)
    assert len(value) >= len(places)
    assert np.isfinite(sd).all()
