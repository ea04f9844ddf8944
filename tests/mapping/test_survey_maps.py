"""All the surfaces of a survey: one grid, one scale, and only sure stations."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
import shapely

from rfmap.errors import InputError
from rfmap.mapping.footprint import cell_centres
from rfmap.running.cache import Cache
from rfmap.stages.maps.survey import map_survey, plan_maps
from tests.mapping.ground import CRS, ORIGIN, channel, compared, job, lattice, static_lag, vintage

XY = lattice(12, 12)
BASELINE = vintage("2019", XY)
COARSE = {"cell_m": 40, "variogram": "gaussian"}


def surfaces_of(vintages, changes=(), **settings):
    grid, surfaces, _ = map_survey(job(map=COARSE | settings), vintages, changes, None)
    return grid, {surface.name: surface for surface in surfaces}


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
        layer_source="thickness given",
    )
    grid, surfaces = surfaces_of([doubtful])
    assert cells(grid, surfaces["lag_ms_2019"])[0][:, 0].min() > ORIGIN[0] + 300
    assert cells(grid, surfaces["thickness_m_2019"])[0][:, 0].min() < ORIGIN[0]
    grid, surfaces = surfaces_of([doubtful], keep_low_confidence=True)
    assert cells(grid, surfaces["lag_ms_2019"])[0][:, 0].min() < ORIGIN[0]


def test_a_lag_that_the_user_set_is_no_outlier(caplog):
    spike = np.arange(144) == 77
    _, surfaces = surfaces_of([vintage("2019", XY, 30.0 * spike)])
    assert np.nanmax(surfaces["lag_ms_2019"].value) < static_lag(XY).max() + 1
    assert "neighbours: 178" in caplog.text
    _, surfaces = surfaces_of(
        [vintage("2019", XY, 30.0 * spike, override=np.where(spike, "lag", ""))]
    )
    assert np.nanmax(surfaces["lag_ms_2019"].value) > static_lag(XY).max() + 5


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
        plan_maps(job(map={"boundary": tmp_path / "lease.shp"}).survey, [XY], CRS)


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
    work = replace(
        job(map=COARSE), cache=Cache(tmp_path), progress=lambda _, done, total: totals.append(total)
    )
    _, first, _ = map_survey(work, [BASELINE, vintage("2021", XY)], (), None)
    _, second, _ = map_survey(work, [BASELINE, vintage("2021", XY, 1.0)], (), None)
    assert (totals[0], totals[-1]) == (2, 1)
    np.testing.assert_array_equal(first[0].value, second[0].value)
    assert np.nanmean(second[1].value - first[1].value) == pytest.approx(1, abs=0.01)
