"""File names, CSV and run.json: users' text stays text, and numbers keep their value."""

import csv
import dataclasses
import json
import os
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from rfmap.errors import InputError
from rfmap.export.first_breaks_csv import write_first_breaks
from rfmap.export.names import file_name
from rfmap.export.run_record import survey_of
from rfmap.export.tables import write_csv
from rfmap.rf.products import FirstBreaks
from rfmap.survey.tables.reader import read_table
from tests.export.made_up import made_up_result, publish

NAMES = ["=1+1", "@SUM(A1)", "-A", "'=x", 'a,"b"', "<script>`", "-5", "Été"]


@given(st.text(), st.text())
@example("a/b", "a\\b")
@example("..", "nul.txt")
@example("é" * 300 + "a", "é" * 300 + "b")
def test_file_names_are_safe_and_distinct(first, second):
    names = file_name(first), file_name(second)
    assert (names[0] == names[1]) == (first == second)
    for name in names:
        assert PureWindowsPath(name).parts == (name,) and name.strip(". ") == name
        assert not set(name) & set('<>:"|?*\0') and len(name.encode()) < 200
        assert name.split(".")[0].lower() not in ("con", "nul", "com1")


def test_no_cell_of_a_csv_is_a_formula_and_the_names_read_back(tmp_path):
    frame = pd.DataFrame({"station": NAMES, "=lag": [-1.5, np.nan, *range(6)]})
    write_csv(frame, tmp_path / "a.csv")
    rows = list(csv.reader((tmp_path / "a.csv").read_text("utf-8").splitlines()))
    assert rows[:3] == [["station", "'=lag"], ["'=1+1", "-1.5"], ["'@SUM(A1)", ""]]
    assert list(read_table(tmp_path / "a.csv", texts=["station"])["station"]) == NAMES


def test_first_breaks_read_back_with_their_names_and_places(tmp_path):
    vintage = made_up_result(stations=NAMES, shots=1100).vintages[0]
    picks, stations, shots = vintage.first_breaks, vintage.geometry.stations, vintage.geometry.shots
    write_first_breaks(picks, vintage.geometry, path := tmp_path / "a.csv")
    assert list(read_table(path, texts=["station"])["station"]) == NAMES * 1100
    found = pd.read_csv(path)
    assert found["station"][0] == "'=1+1"
    np.testing.assert_array_equal(found["shot"], picks.shot)
    np.testing.assert_allclose(found["time_ms"], 1000 * picks.time, rtol=0, atol=0.00051)
    np.testing.assert_allclose(found["y"], stations.y[picks.station], rtol=0, atol=0.0051)
    np.testing.assert_allclose(found["source_x"], shots.x[picks.shot], rtol=0, atol=0.0051)
    offset = np.hypot(found["x"] - found["source_x"], found["y"] - found["source_y"])
    np.testing.assert_allclose(found["offset_m"], offset, rtol=0, atol=0.02)


@given(st.lists(st.floats(-1e5, 1e5) | st.sampled_from([np.nan, -4e-4, 9.9999996]), max_size=9))
def test_any_time_is_spelt_to_a_microsecond(tmp_path_factory, times):
    times, rows = np.array(times, float), np.zeros(len(times), int)
    path = tmp_path_factory.getbasetemp() / "times.csv"
    geometry = made_up_result(("a",)).vintages[0].geometry
    write_first_breaks(FirstBreaks(rows, rows, times, times), geometry, path)
    found = pd.read_csv(path)["time_ms"].astype(float)
    np.testing.assert_allclose(found, 1000 * times, rtol=0, atol=0.00051)


def test_first_breaks_are_rewritten_only_if_they_or_their_file_changed(tmp_path):
    path = publish(made_up_result(), tmp_path).with_name("first_breaks_2019.csv")
    content = path.read_bytes()
    os.utime(path, (1, 1))
    publish(made_up_result(lag=40), tmp_path)
    assert path.stat().st_mtime == 1
    path.write_text("edited")
    publish(made_up_result(), tmp_path)
    assert path.read_bytes() == content
    publish(made_up_result(shots=4), tmp_path)
    assert len(pd.read_csv(path)) == 4 * 6


def test_the_run_record_is_strict_json_with_settings_and_counts(tmp_path):
    result = made_up_result()
    change = dataclasses.replace(result.changes[0], shift_ms=np.float32("nan"))
    publish(dataclasses.replace(result, changes=(change,)), tmp_path)
    record = json.loads((tmp_path / "run.json").read_text(), parse_constant=pytest.fail)
    assert record["settings"]["statics"]["methods"] == ["rf"]
    assert record["vintages"][0]["rejected"] == {"dead": 3}
    assert record["vintages"][0]["stations"] == {"ok": 4, "low_confidence": 1, "no_data": 1}
    assert (record["changes"][0]["shift_ms"], record["changes"][0]["n_significant"]) == (None, 2)
    assert all((tmp_path / name).is_file() for name in record["outputs"])


def test_the_survey_is_found_after_either_or_both_have_moved(tmp_path):
    (job := tmp_path / "job").mkdir()
    (job / "survey.toml").touch()
    publish(made_up_result(survey_file=job / "survey.toml"), job / "out")
    assert survey_of((job / "out").rename(tmp_path / "out")) == job / "survey.toml"
    (tmp_path / "out").rename(job / "out")
    moved = job.rename(tmp_path / "moved")
    assert survey_of(moved / "out") == moved / "survey.toml"
    (moved / "survey.toml").unlink()
    with pytest.raises(InputError, match="no longer there"):
        survey_of(moved / "out")
