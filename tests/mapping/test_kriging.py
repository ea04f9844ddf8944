"""The solvers, against PyKrige and against the equations written out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfmap.errors import LimitError
from rfmap.mapping.field import Field, Method
from rfmap.mapping.kriging import GlobalKriging, LocalKriging
from rfmap.mapping.samples import Drift, Samples, compact_blocks
from rfmap.mapping.variogram import Variogram
from rfmap.survey.settings.maps import VARIOGRAM_MODELS, parse_variogram
from tests.mapping.ground import ORIGIN, lattice, observed, static_lag

RANDOM = np.random.default_rng(0)
XY = ORIGIN + RANDOM.uniform(0, 1000, (150, 2))
VALUE = static_lag(XY) + RANDOM.normal(0, 0.3, len(XY))
ERROR = RANDOM.uniform(0.01, 1, len(XY))
TARGETS = ORIGIN + RANDOM.uniform(-50, 1050, (300, 2))
MODEL = Variogram("spherical", psill=9, range=600, nugget=0.2)


@pytest.mark.parametrize("model", VARIOGRAM_MODELS)
@pytest.mark.parametrize("neighbours", ["all", 16])
@pytest.mark.parametrize("linear_trend", [False, True])
def test_both_back_ends_give_the_same_map(model, neighbours, linear_trend):
    variogram = Variogram(model, psill=9, range=600, nugget=0.2, azimuth=30, ratio=0.5)
    ours, theirs = (
        Field(observed(XY, VALUE, 0.3), Method(variogram, neighbours, linear_trend, backend))
        for backend in ("scipy", "pykrige")
    )
    np.testing.assert_allclose(ours.at(TARGETS), theirs.at(TARGETS), atol=1e-6)


@pytest.mark.parametrize("count", [len(XY), 12])
def test_station_errors_enter_the_textbook_system(count):
    value, sd = Field(observed(XY, VALUE, ERROR**0.5), Method(MODEL, count)).at(TARGETS[:5])
    for target, found in zip(TARGETS, np.column_stack([value, sd**2]), strict=False):
        rows = np.argsort(np.hypot(*(XY - target).T))[:count]
        system = np.ones((count + 1, count + 1))
        system[:-1, :-1] = MODEL.semivariance(np.linalg.norm(XY[rows, None] - XY[rows], axis=2))
        np.fill_diagonal(system, [*-ERROR[rows], 0])
        right = np.append(MODEL.semivariance(np.hypot(*(XY[rows] - target).T)), 1)
        weights = np.linalg.solve(system, right)
        np.testing.assert_allclose(found, [weights[:-1] @ VALUE[rows], weights @ right], atol=1e-6)


@pytest.mark.parametrize("count", [None, 12])
def test_leaving_out_equals_kriging_without_those_stations(count):
    samples, drift = Samples(XY, VALUE, ERROR), Drift.of(XY, linear=count is None)

    def solver(some):
        if count is None:
            return GlobalKriging(some, MODEL, drift)
        return LocalKriging(some, MODEL, drift, count)

    blocks = [*compact_blocks(XY, 9)[:3]]
    expected = []
    for rows in blocks:
        value, variance = solver(samples[np.delete(np.arange(len(XY)), rows)]).predict(XY[rows])
        expected.append([VALUE[rows] - value, variance + ERROR[rows]])
    np.testing.assert_allclose(solver(samples).leave_out(blocks), np.hstack(expected), atol=1e-6)


def test_a_station_with_no_error_is_honoured():
    value, sd = Field(observed(XY, VALUE), Method(MODEL)).at(XY)
    assert (value == VALUE).all()
    assert not sd.any()


@pytest.mark.parametrize("neighbours", ["all", 8])
def test_a_linear_trend_carries_a_plane_beyond_the_stations(neighbours):
    far = ORIGIN + np.array([[5000.0, -3000.0]])
    method = Method(MODEL, neighbours, linear_trend=True)
    value, _ = Field(observed(XY, 3 + (XY - ORIGIN) @ [0.01, 0.02]), method).at(far)
    assert value == pytest.approx(3 + 50 - 60)


@given(st.floats(-6, 6), st.floats(-1e4, 1e4), st.sampled_from(["all", 10]))
def test_the_map_follows_a_change_of_unit_and_datum(exponent, datum, neighbours):
    unit = 10.0**exponent
    scaled = Variogram("spherical", 9 * unit**2, 600, 0.2 * unit**2)
    plain = Field(observed(XY, VALUE, 0.3), Method(MODEL, neighbours)).at(TARGETS[:20])
    other = Field(observed(XY, unit * (VALUE + datum), 0.3 * unit), Method(scaled, neighbours))
    value, sd = other.at(TARGETS[:20])
    np.testing.assert_allclose([value / unit - datum, sd / unit], plain, atol=1e-6)


@pytest.mark.parametrize("smoothness", [0.5, 1.5, 1.5001, 2.5])
def test_the_matern_range_is_where_the_correlation_is_five_per_cent(smoothness):
    model = Variogram("matern", 1, 1, smoothness=smoothness)
    assert model.correlation(np.array([0.0, 1.0])) == pytest.approx([1, np.exp(-3)])


def test_matern_of_smoothness_one_half_is_exponential():
    h = np.linspace(0, 3, 20)
    matern = Variogram("matern", 1, 1, smoothness=0.5)
    assert matern.correlation(h) == pytest.approx(np.exp(-3 * h))


def test_a_variogram_reads_back_from_its_description():
    model = Variogram("matern", 2.5, 1.25e6, 1e-7, 30, 0.5, 2.5, 0.25)
    name, parameters = parse_variogram(str(model))
    assert Variogram(name, **parameters) == model


@given(st.text("sphericalmtnug:=,.0129-ef ", max_size=40), st.sampled_from(["", "spherical:"]))
def test_any_text_is_a_variogram_or_is_explained(text, start):
    try:
        name, _ = parse_variogram(start + text)
    except ValueError as error:
        assert ". " in str(error)
    else:
        assert name in VARIOGRAM_MODELS


@pytest.mark.parametrize("method", [Method(neighbours="all"), Method(backend="pykrige")])
def test_a_system_that_needs_gigabytes_is_refused(method):
    xy = lattice(101, 100)
    with pytest.raises(LimitError, match="10,100 stations"):
        Field(observed(xy, static_lag(xy)), method)
