"""Large surveys: neighbours from all sides, no seams, and lines that are joined."""

import numpy as np
import pytest
import shapely

from rfmap.estimates import spacing
from rfmap.mapping.field import Field, Method
from rfmap.mapping.footprint import footprint, open_gap
from rfmap.mapping.kriging import GlobalKriging
from rfmap.mapping.patches import PatchKriging
from rfmap.mapping.samples import Drift, Samples, compact_blocks
from rfmap.mapping.variogram import Variogram
from tests.mapping.ground import ORIGIN, lattice, observed, static_lag

RANDOM = np.random.default_rng(4)
LINES = lattice(160, 5, 5, 150)
NOISY = static_lag(LINES) + RANDOM.normal(0, 0.3, len(LINES))
MODEL = Variogram("gaussian", psill=12, range=900)
ALONG = np.arange(0, 1000, 4.0)


def lines(*northings):
    xy = np.vstack([np.column_stack([ALONG, 0 * ALONG + y]) for y in northings])
    return xy + np.random.default_rng(5).normal(0, 0.2, xy.shape)


def turned(xy, degrees):
    sine, cosine = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    return ORIGIN + (xy - ORIGIN) @ np.array([[cosine, sine], [-sine, cosine]])


@pytest.mark.parametrize(("degrees", "neighbours"), [(0, None), (35, None), (0, 32)])
def test_ground_between_dense_lines_is_known_far_better_than_at_one_station(degrees, neighbours):
    between = ORIGIN + RANDOM.uniform(0, (795, 600), (400, 2))
    field = Field(observed(turned(LINES, degrees), NOISY, 0.3), Method(neighbours=neighbours))
    value, sd = field.at(turned(between, degrees))
    error = value - static_lag(between)
    assert np.sqrt(np.mean(error**2)) < 0.3 / 3
    assert np.mean(np.abs(error) < 2 * sd) > 0.85


def test_no_seam_shows_between_patches_whatever_else_is_asked_for():
    across = ORIGIN + np.linspace((0, -20), (800, 620), 2000)
    field = Field(observed(LINES, NOISY, 0.3), Method(MODEL))
    value, _ = field.at(across)
    assert np.abs(np.diff(value - static_lag(across))).max() < 0.005
    assert field.at(across[700:701])[0] == pytest.approx(value[700])


def test_both_back_ends_give_the_same_patches():
    targets = ORIGIN + RANDOM.uniform(0, 200, (20, 2))
    ours, theirs = (
        Field(observed(LINES, NOISY, 0.3), Method(MODEL, backend=backend))
        for backend in ("scipy", "pykrige")
    )
    np.testing.assert_allclose(ours.at(targets), theirs.at(targets), atol=1e-6)


@pytest.mark.parametrize("size", [1, 20])
def test_stations_left_out_of_patches_miss_as_they_do_among_all(size):
    xy = lattice(25, 24, 40, 40)
    value = static_lag(xy) + RANDOM.normal(0, 0.3, len(xy))
    given = Samples(xy, value, np.full(len(xy), 0.09)), Variogram("exponential", 12, 900)
    drift, blocks = Drift.of(xy, linear=False), compact_blocks(xy, size)[::5]
    misfit, variance = PatchKriging(*given, drift, 144).leave_out(blocks)
    exact = GlobalKriging(*given, drift).leave_out(blocks)
    assert (np.abs(misfit - exact[0]) < 0.2 * np.sqrt(exact[1])).all()
    np.testing.assert_allclose(variance, exact[1], rtol=0.02)


@pytest.mark.parametrize(
    "xy",
    [
        lines(0, 200, 400, 600),
        lines(0, 400),
        np.vstack([lines(0, 500, 1000), lines(0, 500, 1000)[:, ::-1]]),
    ],
    ids=["four", "two", "crossing"],
)
def test_dense_lines_far_apart_are_joined(xy):
    assert footprint(xy).contains(shapely.box(10, 10, 990, 390))
    assert open_gap(xy) is None


@pytest.mark.parametrize(
    "xy",
    [
        np.vstack([lines(0), lines(0)[:, ::-1]]),
        np.column_stack([5 * ALONG, 300 * np.sin(ALONG / 50)]),
    ],
    ids=["corner", "winding"],
)
def test_the_bends_of_one_line_are_no_gaps(xy):
    assert shapely.multipoints(xy).buffer(4 * spacing(xy)).contains(footprint(xy))
    assert open_gap(xy) is None


@pytest.mark.parametrize(("xy", "gap"), [(lines(0, 900), 900), (lines(0, 50, 100, 500, 550), 400)])
def test_a_gap_that_stays_open_comes_with_the_distance_that_fills_it(xy, gap):
    assert 0.499 * gap <= open_gap(xy) <= 0.7 * gap
