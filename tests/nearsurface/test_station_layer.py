"""Lags and the user's model give thickness, Vs and statics, with their errors and their reasons."""

import numpy as np
import pandas as pd
import pytest
from geopandas import GeoDataFrame
from hypothesis import given
from hypothesis import strategies as st

from rfmap.errors import InputError
from rfmap.nearsurface.layer import ps_lag, thickness_from_lag, vs_from_lag
from rfmap.running.cache import Cache
from rfmap.stages.layer.solving import add_layer, solve_layer
from rfmap.stages.layer.table import read_known
from rfmap.survey.records import Geometry, Points
from rfmap.survey.settings import Survey

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

WEYBURN = {"vp_mps": 1966, "refractor_vp_mps": 2300}
LAG_600, LAG_550 = 34.97, 39.04  # Under 26 m of that ground, with Vs of 600 and 550 m/s.


def solved(names, near_surface, statics=None, geometry=None):
    vintage = [{"name": "a", "table": "lags.csv"}]
    keys = {"near_surface": near_surface, "statics": statics or {}, "vintage": vintage}
    survey = Survey(name="test", crs="local", **keys)
    given = read_known(survey, names, geometry)
    return solve_layer(Cache(None), survey.near_surface, survey.statics, given, geometry, None)


def layer_of(lags, near_surface, statics=None, **columns):
    names = np.arange(1, len(lags) + 1).astype(str)
    stations = GeoDataFrame({"station": names, "status": "ok", "lag_ms": lags, **columns})
    return add_layer(
        stations, solved(names, near_surface, statics), near_surface.get("equation", "exact")
    )


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "model.csv").write_text(text)
        return tmp_path / "model.csv"

    return write


@given(
    h=st.floats(1, 3000),
    vp=st.floats(300, 4000),
    ratio=st.floats(1.5, 12),
    sine=st.floats(0, 0.99),
    equation=st.sampled_from(["exact", "weyburn", "vertical"]),
)
def test_the_inverses_undo_the_lag(h, vp, ratio, sine, equation):
    lag = ps_lag(h, vp, vp / ratio, sine / vp, equation)
    assert vs_from_lag(lag, h, vp, sine / vp, equation) == pytest.approx(vp / ratio)
    assert thickness_from_lag(lag, vp, vp / ratio, sine / vp, equation) == pytest.approx(h)


def test_a_known_thickness_gives_vs_and_statics():
    found = layer_of(
        [LAG_600, LAG_550], {"thickness_m": 26, **WEYBURN}, {"replacement_vs_mps": 1100}
    )
    assert list(found["vs_mps"]) == pytest.approx([600, 550], abs=0.1)
    assert list(found["s_static_ms"]) == pytest.approx([19.70, 23.64], abs=0.01)
    assert list(found["p_static_ms"]) == pytest.approx([26 / 1.966 - 26 / 2.3] * 2)
    assert list(found["layer_reason"]) == ["", ""]
    assert found["p_static_sd_ms"].isna().all()


@pytest.mark.parametrize(("equation", "lag"), [("weyburn", 36.47), ("vertical", 30.11)])
def test_the_approximations_are_chosen_by_name(equation, lag):
    found = layer_of([lag], {"thickness_m": 26, "equation": equation, **WEYBURN})
    assert found["vs_mps"][0] == pytest.approx(600, abs=0.1)


def test_vp_vs_turns_a_lag_into_thickness():
    found = layer_of([60.0, np.nan], {"vp_mps": 2500, "vp_vs": 2.5})
    assert found["thickness_m"][0] == pytest.approx(0.06 / (1 / 1000 - 1 / 2500))
    assert "rays taken as vertical" in found["layer_source"][0]
    assert "no replacement velocity" in found["layer_reason"][0]
    assert np.isnan(found["thickness_m"][1])
    assert found["layer_reason"][1] == "no lag"


def test_a_datum_adds_the_time_to_it_at_the_replacement_velocity():
    model, statics = {"thickness_m": 26, **WEYBURN}, {"replacement_vs_mps": 1100, "datum_m": 500}
    found = layer_of([LAG_600] * 3, model, statics, elevation_m=[500, 511, np.nan])
    assert found["s_static_ms"].diff()[1] == pytest.approx(10)
    assert found["p_static_ms"].diff()[1] == pytest.approx(11 / 2.3)
    assert np.isnan(found["s_static_ms"][2])
    assert "no elevation" in found["layer_reason"][2]


def test_ppps_gives_thickness_and_vs_together():
    ppps = 1000 * 26 * np.sqrt(np.array([600.0, 1966]) ** -2 - 2300.0**-2).sum()
    found = layer_of(
        [LAG_600] * 3, WEYBURN, ppps_ms=[ppps, np.nan, 30], lag_sd_ms=0.3, ppps_sd_ms=0.4
    )
    assert found["thickness_m"][0] == pytest.approx(26, abs=0.02)
    assert found["vs_vp_hk"][0] == pytest.approx(600 / 1966, abs=0.001)
    gap_sd = np.linalg.norm([0.3, 0.4, ppps / 100])
    assert found["thickness_sd_m"][0] == pytest.approx(26 * gap_sd / 13.73, rel=0.01)
    assert found["thickness_m"][1:].isna().all()


def test_vp_vs_is_fitted_to_known_depths(table, caplog):
    depth = np.linspace(50, 400, 12)
    lag = 1000 * depth * (2.5 - 1) / 2500
    wells = table("station,thickness_m\n" + "".join(f"{i + 1},{depth[i]}\n" for i in (0, 4, 9)))
    found = layer_of(lag, {"table": wells, "vp_mps": 2500})
    assert found["thickness_m"].to_numpy() == pytest.approx(depth)
    assert "fitted" in found["layer_source"][1]
    assert found["thickness_sd_m"][1] > 0
    assert "Vp/Vs = 2.50" in caplog.text


def test_with_p_statics_alone_the_s_static_is_their_sum_with_the_lag(table):
    statics = table("station,p_static_ms,p_static_sd_ms\n1,4.5,0.4\n2,-3,0.4\n")
    found = layer_of([30.0, 40.0, 35.0], {"table": statics}, lag_sd_ms=0.3)
    assert list(found["s_static_ms"][:2]) == pytest.approx([34.5, 37])
    assert found["s_static_sd_ms"][0] == pytest.approx(0.5)
    assert np.isnan(found["s_static_ms"][2])


def test_stated_errors_match_a_simulation():
    random, count = np.random.default_rng(0), 20_000
    lag, h, vp = (random.normal(*pair, count) for pair in ((0.035, 5e-4), (26, 1), (1966, 20)))
    vs = 1 / np.hypot(lag / h + np.sqrt(vp**-2 - 2300.0**-2), 1 / 2300)
    model = {"thickness_m": 26, "thickness_sd_m": 1, "vp_sd_mps": 20, **WEYBURN}
    found = layer_of([35.0], model, {"replacement_vs_mps": 1100}, lag_sd_ms=0.5).iloc[0]
    assert found["vs_sd_mps"] == pytest.approx(vs.std(), rel=0.03)
    assert found["vs_vp_sd"] == pytest.approx((vs / vp).std(), rel=0.03)
    assert found["s_static_sd_ms"] == pytest.approx(1000 * (h / vs - h / 1100).std(), rel=0.03)
    assert found["p_static_sd_ms"] == pytest.approx(1000 * (h / vp - h / 2300).std(), rel=0.03)


def test_with_no_model_nothing_is_made_up():
    found = layer_of([LAG_600], {})
    assert found.filter(regex="^(thickness|vp|vs|._static|refractor)").isna().all(axis=None)
    assert "give vp_mps" in found["layer_reason"][0]


def test_a_lag_too_short_for_real_ground_gives_no_vs():
    found = layer_of([3.0], {"thickness_m": 26, **WEYBURN})
    assert found[["vs_mps", "s_static_ms"]].isna().all(axis=None)
    assert "too short" in found["layer_reason"][0]


def test_constants_fill_the_gaps_of_a_table(table):
    model = table("Station;Thickness_m\n02;13,0\n1.0;NA\n")
    found = layer_of([LAG_600, LAG_600 / 2], {"table": model, "thickness_m": 26, **WEYBURN})
    assert list(found["vs_mps"]) == pytest.approx([600, 600], abs=0.1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,vp_mps\n1,1966\n2,1.9\n", "line 3: vp_mps must lie between"),
        ("station,vp_vs\n1,0.3\n", "line 2: vp_vs must lie between"),
        ("station,thickness_m\n1,-4\n", "line 2: thickness_m must lie between"),
        ("station,vp_mps,refractor_vp_mps\n1,2300,1966\n", "must be above vp_mps"),
        ("station,thickness_m\n1,20\n1,30\n", "listed 2 times"),
        ("station,thickness_m\n77,20\n", "none of its rows"),
        ("station,colour\n1,red\n", "no values of the layer"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(table, text, message):
    with pytest.raises(InputError, match=message):
        layer_of([LAG_600, LAG_550], {"table": table(text)})


def test_a_shot_is_delayed_by_the_layer_below_it_alone():
    points = Points(np.array(["1", "2", "3"]), np.array([0.0, 50, 100]), np.zeros(3), np.zeros(3))
    geometry = Geometry(None, points, points, np.array([0.0, 10, 40]), np.zeros(3))
    ground = {"thickness_m": 26, "vp_mps": 1000, "refractor_vp_mps": 2000}
    static = solved(points.name, ground, geometry=geometry).shot_static
    time_to_50_m = pd.Series([26 / 1000 + 24 / 2000, 16 / 1000 + 24 / 2000, 10 / 2000])
    assert static == pytest.approx(time_to_50_m - 50 / 2000)
