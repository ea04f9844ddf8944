"""All the surfaces of a survey: one grid, one scale, and only sure stations."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

from rfmap.errors import InputError
from rfmap.mapping.field import Raster
from rfmap.mapping.footprint import cell_centres
from rfmap.results import Result
from rfmap.running.cache import Cache
from rfmap.running.runner import Runner
from rfmap.stages.maps.surfaces import dress_surfaces
from rfmap.stages.maps.survey import map_survey, plan_maps
from tests.mapping.ground import (
    CRS,
    ORIGIN,
    channel,
    compared,
    lattice,
    static_lag,
    survey,
    vintage,
)

XY = lattice(12, 12)
BASELINE = vintage("2019", XY)
COARSE = {"cell_m": 40, "variogram": "gaussian"}


def mapped(vintages, changes=(), runner=None, **settings):
    site = survey(map=COARSE | settings)
    return map_survey(runner or Runner(), Result(site, tuple(vintages), tuple(changes), None, ()))


def surfaces_of(vintages, changes=(), **settings):
    result = mapped(vintages, changes, **settings)
    return result.grid, {surface.name: surface for surface in result.surfaces}


def cells(grid, surface):
    mask = np.isfinite(surface.value)
    return cell_centres(grid, mask), surface.value[mask], surface.sd[mask]


def test_the_channel_is_plain_on_the_patch_difference_map(reference_run):
    result, _ = reference_run("patch")
    (surface,) = (each for each in result.surfaces if each.name == "d_lag_ms_2021_2019")
    assert np.nanmin(surface.value) == pytest.approx(-5.9, abs=0.7)
    assert np.nanmax(np.abs(surface.value[:10])) < 0.7  # the northern edge did not change
    assert surface.limits[0] == -surface.limits[1]


@pytest.mark.parametrize(("offset", "paired"), [(0, True), (40, False)])
def test_the_change_map_holds_the_truth_whether_or_not_stations_repeat(offset, paired):
    monitor = vintage("2021", XY + offset, channel(XY + offset, 150))
    change = compared(BASELINE, monitor)
    grid, surfaces = surfaces_of([BASELINE, monitor], [change])
    centres, value, sd = cells(grid, surfaces["d_lag_ms_2021_2019"])
    assert change.paired == paired
    assert np.mean(np.abs(value - channel(centres, 150)) < 1.96 * sd) > 0.9
    assert np.median(sd) < 0.3
    assert change.zones["sign"].tolist() == [-1]
    assert surfaces["lag_ms_2019"].limits == surfaces["lag_ms_2021"].limits
    limit = np.nanmedian(surfaces["detectable_ms_2021_2019"].value)
    assert limit == pytest.approx(change.detectable_ms, rel=0.15)


def test_doubtful_lags_stay_off_the_map_but_a_given_thickness_does_not():
    west = XY[:, 0] < ORIGIN[0] + 360
    doubtful = vintage(
        "2019",
        XY,
        status=np.where(west, "low_confidence", "ok"),
        thickness_m=26.0,
        thickness_source="given",
    )
    grid, surfaces = surfaces_of([doubtful])
    assert cells(grid, surfaces["lag_ms_2019"])[0][:, 0].min() > ORIGIN[0] + 300
    assert cells(grid, surfaces["thickness_m_2019"])[0][:, 0].min() < ORIGIN[0]
    grid, surfaces = surfaces_of([doubtful], keep_low_confidence=True)
    assert cells(grid, surfaces["lag_ms_2019"])[0][:, 0].min() < ORIGIN[0]


def test_a_lag_that_the_user_set_is_no_outlier(caplog):
    spike = np.arange(144) == 77
    _, surfaces = surfaces_of([vintage("2019", XY, 30.0 * spike, lag_sd_ms=np.nan)])
    assert np.nanmax(surfaces["lag_ms_2019"].value) < static_lag(XY).max() + 1
    assert "neighbours: 178" in caplog.text
    overruled = {"lag_sd_ms": np.nan, "override": np.where(spike, "lag", "")}
    _, surfaces = surfaces_of([vintage("2019", XY, 30.0 * spike, **overruled)])
    assert np.nanmax(surfaces["lag_ms_2019"].value) > static_lag(XY).max() + 5


@pytest.mark.parametrize("source", ["given_vp_vs", "fitted_vp_vs", "ppps", "profile"])
def test_a_thickness_that_rests_on_a_doubtful_lag_stays_off_the_map(source):
    status = np.where(XY[:, 0] < ORIGIN[0] + 360, "low_confidence", "ok")
    doubtful = vintage("2019", XY, status=status, thickness_m=26.0, thickness_source=source)
    grid, surfaces = surfaces_of([doubtful])
    assert cells(grid, surfaces["thickness_m_2019"])[0][:, 0].min() > ORIGIN[0] + 300


def test_a_spike_in_several_columns_is_named_once(caplog):
    spike = 30.0 * (np.arange(144) == 77)
    mapped([vintage("2021", XY, spike, lag_sd_ms=np.nan, s_static_ms=static_lag(XY) + spike)])
    (warning,) = (text for text in caplog.messages if "out of line" in text)
    assert warning.startswith("lag_ms, s_static_ms of 2021:")


def test_one_large_error_does_not_set_the_scale_of_errors():
    result = mapped([BASELINE])
    grid, (surface,) = result.grid, result.surfaces
    sd = np.full_like(surface.value, 0.2)
    sd[0, 0] = 7
    (dressed,) = dress_surfaces(grid, {("lag_ms", ()): Raster(surface.value, sd)}, {})
    assert dressed.sd_limits[0] == 0
    assert 0.2 <= dressed.sd_limits[1] < 1


def test_a_spike_in_the_detectable_change_casts_no_doubt_on_the_lag():
    rough = vintage("2021", XY, deep_detectable_ms=static_lag(XY) + 30.0 * (np.arange(144) == 77))
    result = mapped([rough])
    assert [list(surface.left_out) for surface in result.surfaces] == [[], [77]]
    assert set(result.vintages[0].stations["status"]) == {"ok"}


def test_a_station_that_is_left_out_of_a_map_is_not_ok():
    spiked = vintage("2021", XY, 30.0 * (np.arange(144) == 77), lag_sd_ms=np.nan)
    result = mapped([BASELINE, spiked])
    before, after = (each.stations.query("status != 'ok'") for each in result.vintages)
    assert before.empty and after["station"].tolist() == ["178"]
    assert "left out of the map of lag_ms" in after["reason"].item()


def test_too_few_stations_give_a_warning_and_no_grid(caplog):
    assert surfaces_of([vintage("2019", XY[:5])]) == (None, {})
    assert "too few stations to krige lag_ms" in caplog.text


def test_a_boundary_clips_maps_and_zones(tmp_path):
    boundary, path = shapely.Point(ORIGIN + 440).buffer(300), tmp_path / "lease.gpkg"
    gpd.GeoSeries([boundary], crs=CRS).to_crs(3857).to_file(path)
    grid, surfaces = surfaces_of([BASELINE], boundary=path, cell_m=10)
    centres = cells(grid, surfaces["lag_ms_2019"])[0]
    assert shapely.contains_xy(boundary.buffer(0.01), *centres.T).all()
    assert len(centres) * 10**2 == pytest.approx(boundary.area, rel=0.02)
    zones = compared(BASELINE, vintage("2021", XY, channel(XY)), map={"boundary": path}).zones
    assert zones.within(boundary.buffer(0.01)).tolist() == [True]


@pytest.mark.parametrize(
    ("shape", "cause"),
    [(shapely.box(0, 0, 9, 9), "no station lies inside"), (shapely.Point(0, 0), "no polygon")],
)
def test_a_boundary_that_cannot_be_meant_is_refused(tmp_path, shape, cause):
    gpd.GeoSeries([shape], crs=CRS).to_file(tmp_path / "lease.shp")
    with pytest.raises(InputError, match=cause):
        plan_maps(survey(map={"boundary": tmp_path / "lease.shp"}), [XY], CRS)


def test_a_fixed_variogram_is_for_the_lag_unless_columns_are_named():
    fixed, both = "spherical:nugget=0,psill=9,range=700", vintage("2019", XY, vs_mps=XY[:, 0] % 900)
    _, surfaces = surfaces_of([both], variogram=fixed)
    assert surfaces["lag_ms_2019"].variogram.description == fixed
    assert surfaces["vs_mps_2019"].variogram.description != fixed
    assert surfaces["vs_mps_2019"].variogram.description.startswith("spherical")
    _, surfaces = surfaces_of([both], variogram={"vs_mps": fixed})
    assert surfaces["vs_mps_2019"].variogram.description == fixed
    with pytest.raises(InputError, match="lag is not mapped"):
        surfaces_of([both], variogram={"lag": fixed})


def test_only_surfaces_whose_stations_changed_are_kriged_again(tmp_path):
    totals = []
    runner = Runner(cache=Cache(tmp_path), progress=lambda _, done, total: totals.append(total))
    first = mapped([BASELINE, vintage("2021", XY)], runner=runner).surfaces
    second = mapped([BASELINE, vintage("2021", XY, 1.0)], runner=runner).surfaces
    assert (totals[0], totals[-1]) == (2, 1)
    np.testing.assert_array_equal(first[0].value, second[0].value)
    assert np.nanmean(second[1].value - first[1].value) == pytest.approx(1, abs=0.01)
