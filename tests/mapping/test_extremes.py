"""A real extreme is mapped; a spike is left out, and the map's error says so."""

import numpy as np
import pytest

from rfmap.mapping.field import Field, Method
from rfmap.mapping.footprint import lay_grid
from tests.mapping.ground import lattice, observed, static_lag

XY = lattice(11, 11, 50, 50)
GROUND = static_lag(XY) + np.random.default_rng(6).normal(0, 0.1, len(XY))
GRID = lay_grid([XY], None, cell=50)
MIDDLE, NEXT = 60, 61
AT_MIDDLE = np.arange(len(XY)) == MIDDLE


def plume(xy, centre, width):
    return 30 * np.exp(-np.sum((xy - centre) ** 2, axis=1) / 2 / width**2)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("centre", "width"),
    [
        (XY[[MIDDLE, NEXT]].mean(axis=0), 20),
        (0.7 * XY[MIDDLE] + 0.3 * XY[NEXT], 20),
        (XY[MIDDLE], 25),
    ],
    ids=["at two stations", "with one flank", "with a low rim"],
)
def test_a_plume_that_neighbours_bear_out_is_mapped(centre, width, sign):
    value = GROUND + sign * plume(XY, centre, width)
    field = Field(observed(XY, value), Method())
    assert field.on_grid(GRID).outliers == ()
    assert field.at(XY[[MIDDLE, NEXT]] + 0.5)[0] == pytest.approx(value[[MIDDLE, NEXT]], abs=3)
    round_it = centre + np.random.default_rng(0).uniform(-60, 60, (300, 2))
    mapped, sd = field.at(round_it)
    truth = static_lag(round_it) + sign * plume(round_it, centre, width)
    assert np.mean(np.abs(mapped - truth) < 2 * sd) > 0.85


def test_a_lone_extreme_with_a_small_error_is_mapped_and_named():
    field = Field(observed(XY, GROUND + 30 * AT_MIDDLE, 0.1), Method())
    raster, (value, sd) = field.on_grid(GRID), field.at(XY[[MIDDLE, NEXT]])
    assert (raster.outliers, raster.left_out) == ((MIDDLE,), ())
    assert value == pytest.approx(GROUND[[MIDDLE, NEXT]] + [30, 0], abs=0.3)
    assert sd.max() < 0.3


@pytest.mark.parametrize("sd", [np.nan, np.where(AT_MIDDLE, 2.0, 0.1)], ids=["no error", "large"])
def test_the_error_of_the_map_covers_a_spike_that_is_left_out(sd):
    field = Field(observed(XY, GROUND + 30 * AT_MIDDLE, sd), Method())
    assert field.on_grid(GRID).left_out == (MIDDLE,)
    value, sd = field.at(XY[[MIDDLE, 0]])
    assert value == pytest.approx(GROUND[[MIDDLE, 0]], abs=0.4)
    assert 30 < 2 * sd[0] < 60
    assert sd[1] < 0.3


def test_a_spike_is_in_doubt_where_another_value_at_its_place_denies_it():
    xy, value = np.vstack([XY, XY[MIDDLE]]), np.append(GROUND, GROUND[MIDDLE] + 30)
    field = Field(observed(xy, value, 0.1), Method())
    assert field.on_grid(GRID).left_out == (len(XY),)
    assert field.at(XY[[MIDDLE]])[1] > 15


def test_cross_validation_counts_the_spikes_that_are_on_the_map():
    given = observed(XY, GROUND + 30 * AT_MIDDLE)
    left, kept = (Field(given, Method(keep_outliers=keep)).on_grid(GRID) for keep in (False, True))
    assert left.validation.loo_rmse == pytest.approx(0.1, rel=0.3)
    for rmse in (kept.validation.loo_rmse, kept.validation.blocked_rmse):
        assert rmse == pytest.approx(30 / np.sqrt(len(XY)), rel=0.02)


def test_the_ends_of_a_channel_one_station_wide_are_not_named():
    xy, channel = lattice(5, 5, 50, 50), np.zeros(25)
    channel[[1, 6, 12, 18, 23]] = [1.5, 3, 6, 3, 2.5]
    value = np.random.default_rng(0).normal(0, 0.05, 25) - channel
    raster = Field(observed(xy, value, 0.12), Method()).on_grid(lay_grid([xy], None, cell=50))
    assert raster.outliers == ()
