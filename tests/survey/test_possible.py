"""Values that cannot be true are named where they enter, and never leave as results."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.accuracy.lags import measure
from rfmap.errors import InputError
from rfmap.survey.elevations import possible_elevations
from rfmap.survey.file import load_survey
from rfmap.survey.geometry.checks import check_layer_velocity
from rfmap.survey.possible import no_value_codes, possible_results, warn_of_far_datum
from rfmap.survey.tables.lags import read_lags
from rfmap.survey.tables.overrides import read_overrides
from rfmap.survey.tables.reader import read_table

DEPTHS = np.random.default_rng(0).uniform(16, 28, 40).round(2)
XY = 50.0 * np.indices((8, 8)).reshape(2, -1).T
SURVEY = 'name = "s"\ncrs = "local"\n{}\n[[vintage]]\nname = "a"\ntable = "lags.csv"\n'


@pytest.mark.parametrize(
    ("code", "rows"),
    [(-99, 1), (-1, 4), (99, 3), (999, 1), (9999, 25), (-32768, 2), (1.70141e38, 2), (12345, 3),
     (-999, 1), (-999.25, 2)],
)  # fmt: skip
def test_a_code_for_no_value_is_no_value_and_is_named(code, rows, write, caplog):
    values = np.r_[[code] * rows, DEPTHS[rows:]]
    table = read_table(write("t.csv", "\n".join(["depth", *map(str, values)])), numbers=["depth"])
    np.testing.assert_array_equal(table["depth"], np.r_[[np.nan] * rows, DEPTHS[rows:]])
    assert f"depth is {code:.10g} in line 2" in caplog.text


@pytest.mark.parametrize(
    "values",
    [
        np.r_[DEPTHS, 60, 60],  # an anomaly at two stations
        np.r_[DEPTHS, 0, 0, 0],  # outcrop
        np.r_[DEPTHS + 70, 99, 99],
        np.r_[DEPTHS - 120, -99, -99],
        np.r_[DEPTHS, [1800] * 50],  # a default, and some measured values
        np.r_[[0] * 30, [1] * 10],
    ],
)
def test_real_values_that_repeat_are_kept(values):
    assert no_value_codes(values.astype(float)) == []


def test_zeros_far_from_all_other_values_are_not_mapped(write, cli, tmp_path):
    rows = (f"{x},{y},{depth}" for (x, y), depth in zip(XY, np.r_[[0] * 6, DEPTHS], strict=False))
    path = write("t.csv", "\n".join(["x,y,depth", *rows]))
    finished = cli("grid", path, "--value", "depth", "--crs", "local", "--out", tmp_path / "out")
    assert "40 of 46 points" in finished.out and "depth is 0 in line 2, 3" in finished.err


@pytest.mark.parametrize(("origin", "lost"), [(500_000, 1), (100, 0)])
def test_a_position_of_zeros_is_none_unless_the_survey_lies_there(write, origin, lost):
    path = write("t.csv", "\n".join(["x,y", "0,0", *(f"{x},{y}" for x, y in XY + origin)]))
    assert read_table(path, numbers=["x", "y"]).isna().sum().tolist() == [lost, lost]


def test_first_breaks_too_late_for_a_head_wave_give_no_thickness(clean, tmp_path, caplog):
    early = np.hstack([clean.samples[:, 9::-1], clean.samples[:, :-10]])
    form = clean.having({109: 20}, samples=early, keys="[near_surface]\nvp_mps = 1966")
    found = measure(form.write(tmp_path / "late"), layers=0).stations
    true = measure(clean.write(tmp_path / "true"), layers=0).stations
    assert not (found["thickness_source"] == "delay_time").any()
    assert found["lag_ms"].to_numpy() == pytest.approx(true["lag_ms"], abs=0.3)
    assert "too late for a layer of this Vp" in caplog.text


@given(st.integers(0, 10**6), st.integers(6, 300), st.integers(0, 2))
def test_rounded_measurements_hold_no_code(seed, count, decimals):
    values = np.random.default_rng(seed).lognormal(3, 0.4, count).round(decimals)
    assert no_value_codes(values) == []


def unknown(elevation, xy=XY):
    found = possible_elevations(xy, elevation, list(map(str, range(len(xy)))), "file", "")
    return np.flatnonzero(np.isnan(found)).tolist()


@pytest.mark.parametrize("value", [-999, -99, 9999, 58, 1903, 58_000])
def test_one_impossible_elevation_is_forgotten(value, caplog):
    elevation = 580 + 0.02 * XY[:, 0]
    elevation[20] = value
    assert unknown(elevation) == [20]
    assert "elevation of 20 " in caplog.text


def test_a_line_in_feet_among_lines_in_metres_is_forgotten():
    assert unknown(np.where(XY[:, 0] == 0, 580 / 0.3048, 580)) == list(range(8))


@pytest.mark.parametrize("level", [30, 85, 580])
def test_elevations_in_centimetres_are_all_forgotten(level, caplog):
    assert len(unknown(100 * (level + 0.03 * XY[:, 0] + 0.02 * XY[:, 1]))) == len(XY)
    assert "centimetres" in caplog.text


@pytest.mark.parametrize(
    ("spacing", "ground"),
    [
        (1, lambda x, y: 2500 + 0.7 * x),  # a mountainside
        (1, lambda x, y: 900 + 200 * (x > 170)),  # a mesa
        (1, lambda x, y: -2000 - 0.1 * y),  # the sea floor
        (400, lambda x, y: 100 + 2000 * (x + y == 0)),  # one station on a far summit
    ],
)
def test_real_relief_is_kept(spacing, ground):
    assert unknown(ground(*XY.T), spacing * XY) == []


def test_header_elevations_with_no_scalar_are_unknown_until_it_is_given(clean, opened, caplog):
    form = clean.having({69: 0})
    assert np.isnan(opened(form).geometry.stations.elevation).all()
    assert "centimetres" in caplog.text and "elevation_scalar" in caplog.text
    mended = opened(form.having(keys="elevation_scalar = -100")).geometry.stations.elevation
    assert mended == pytest.approx(clean.head.groupby(233)[41].first().to_numpy() / 100)


def test_a_datum_in_another_unit_than_the_elevations_is_named(caplog):
    warn_of_far_datum(np.full(3, 580.0), 0, "survey.toml")
    assert not caplog.messages
    warn_of_far_datum(np.full(3, 580.0), 1800, "survey.toml")
    assert "feet" in caplog.text


@pytest.mark.parametrize(
    ("fields", "binary", "keys"),
    [
        ({117: 2}, {3217: 2}, ""),
        ({}, {}, "sample_interval_ms = 0.002"),
        ({}, {}, "sample_interval_ms = 2000"),
        ({109: 20_000}, {}, ""),
    ],
)
def test_records_that_cannot_hold_the_arrivals_are_refused(fields, binary, keys, clean, opened):
    with pytest.raises(InputError, match="sample_interval_ms"):
        opened(clean.having(fields, binary=binary, keys=keys))


@pytest.mark.parametrize(("factor", "unit"), [(1e-3, "seconds"), (1e3, "microseconds")])
def test_first_breaks_in_another_unit_are_refused(factor, unit, clean, opened):
    head = clean.head[::3]
    picks = pd.DataFrame({"shot": head[9], "station": head[233], "time_ms": head[37] / 2 * factor})
    with pytest.raises(InputError, match=f"picks.csv.*time_ms looks like {unit}"):
        opened(
            clean.having(others={"picks.csv": picks.to_csv()}, keys='first_breaks = "picks.csv"')
        )


@pytest.mark.parametrize(
    ("row", "cause"), [("0.03,", "like seconds"), ("30000,", "microseconds"), ("30,0.0003", "sd")]
)
def test_lags_in_another_unit_are_refused(row, cause, write):
    write("lags.csv", f"station,x,y,lag_ms,lag_sd_ms\n1,0,0,{row}\n")
    survey = load_survey(write("survey.toml", SURVEY.format("")))
    with pytest.raises(InputError, match=cause):
        read_lags(survey, survey.vintage[0])


def test_an_override_in_seconds_is_refused(write):
    write("survey.overrides.csv", "station,lag_ms\n1,0.03\n")
    with pytest.raises(InputError, match=r"line 2.*seconds"):
        read_overrides(load_survey(write("survey.toml", SURVEY.format(""))))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("replacement_vs_mps = 1.15", "km/s"),
        ("horizons_ms = [0.5, 1.2]", "seconds"),
        ("[rf]\nlag_range_ms = [0.01, 0.08]", "seconds"),
        ("[near_surface]\nvp_mps = 1.8", "km/s"),
        ("[near_surface]\nvp_vs = 0.3", "inverse ratio"),
        ("datum_m = 55000", "centimetres"),
        ("replacement_vs_mps = 2300\nreplacement_vp_mps = 1150", "below"),
    ],
)
def test_impossible_settings_are_refused(keys, cause, write):
    with pytest.raises(InputError, match=cause):
        load_survey(write("survey.toml", SURVEY.format(f"[statics]\n{keys}")))


def test_an_impossible_result_leaves_as_null_with_what_follows_from_it():
    stations = pd.DataFrame(
        {
            "elevation_m": [580, 580, 5800],
            "refractor_vp_mps": [2500, 2.5e6, 2500],
            "thickness_m": 25.0,
            "s_static_ms": 27.0,
            "s_static_sd_ms": 0.3,
            "layer_reason": "",
        }
    )
    left = possible_results(stations, datum=550)
    assert left["thickness_m"].notna().tolist() == [True, False, True]
    assert left[["s_static_ms", "s_static_sd_ms"]].count(axis=1).tolist() == [2, 0, 0]
    assert left["layer_reason"].astype(bool).tolist() == [False, True, True]


@pytest.mark.parametrize("codes", [[-9.99], [-99, -98]])
def test_each_of_several_codes_is_found(codes):
    assert no_value_codes(np.r_[np.repeat(codes, 3), np.linspace(16, 28, 30)]) == codes


@pytest.mark.parametrize(
    ("usual", "datum", "cause"),
    [
        (-580, 550, "wrong sign"),
        (1800, 10, "centimetres"),
        (1900, 550, "feet"),
        (1500, 0, "another unit"),
        (580, 0, None),
        (580, 400, None),
    ],
)
def test_a_datum_far_from_the_ground_is_doubted(usual, datum, cause, caplog):
    warn_of_far_datum(usual + np.arange(5.0), datum, "survey.toml")
    assert cause in caplog.text if cause else not caplog.records


def test_a_height_that_repeats_far_from_the_rest_is_a_code_but_a_terrace_is_not():
    xy, names = 100.0 * np.indices((5, 4)).reshape(2, -1).T, list(map(str, range(20)))
    odd = np.arange(20) % 3 == 0
    for height, expected in ((-1, np.nan), (600, 600)):
        given = np.where(odd, height, 577 + np.arange(20) / 10)
        found = possible_elevations(xy, given, names, "a.sgy", "")
        np.testing.assert_array_equal(found, np.where(odd, expected, given))


@pytest.mark.parametrize(("vp", "is_doubted"), [(1800, False), (1800 / 0.3048, True)])
def test_first_breaks_slower_than_the_layer_are_doubted(vp, is_doubted, caplog):
    offset = np.linspace(10, 500, 100)
    check_layer_velocity(vp, offset, np.minimum(offset / 400, 0.03 + offset / 2300))
    assert ("travel at 2,300 m/s" in caplog.text) == is_doubted


def test_a_few_first_breaks_in_seconds_are_named_and_left_out(clean, opened, caplog):
    rows = clean.head[clean.head[29] == 12]
    time = (16 + rows[37] / 2.3) / np.where(rows[9] == 3, 1000, 1)
    picks = pd.DataFrame({"shot": rows[9], "station": rows[233], "time_ms": time})
    others = {"picks.csv": picks.to_csv(index=False)}
    (batch,) = opened(clean.having(others=others, keys='first_breaks = "picks.csv"')).batches
    assert (np.isnan(batch.onset) == (batch.shot == 2)).all()
    assert "no wave is as fast as the times in line 42" in caplog.text
