"""Times are read as people write them."""

from datetime import UTC, datetime

import pandas as pd
import pytest

from rfmap.errors import InputError
from rfmap.survey.index.nodes.shots import shots_of_table
from rfmap.survey.index.sensors.times import Calendar, read_times

SHOT = datetime(2021, 5, 8, 20, 6, 7, 250_000, UTC).timestamp()


@pytest.fixture
def time_of(write):
    def call(columns, cells, zone="UTC", span=(SHOT - 99, SHOT + 99)):
        path = write("shots.csv", f"shot;x;y;{columns}\n1;5;6;{cells}\n")
        return shots_of_table(path, "local", Calendar(zone, span), pd.DataFrame()).time.iloc[0]

    return call


@pytest.mark.parametrize(
    "text",
    ["2021-05-08T20:06:07.25Z", "2021-05-08 20:06:07,250", "2021/5/8 20:06:07.25 UTC",
     "2021-05-08T14:06:07.25-06:00", "2021-05-09 01:36:07.25 +0530", "2021-05-08 22:06:07.25 GMT+2",
     "2021:128:20:06:07.250", "2021-128T20:06:07.25", "2021.128.20.06.07.25", "2021128200607.25",
     "20210508T200607.25", "20210508200607.25", "20210508_200607.250", "08.05.2021 20:06:07.25",
     "08/05/2021 20:06:07.25", "5/8/21 8:06:07.25 PM", "8-May-2021 20:06:07.25",
     "May 8, 2021 20:06:07.25", "1620504367.25", "1620504367250", "1620504367250000",
     "2021-05-08 14:06:07.25 MDT", "44324.83758391204", "Sat May  8 20:06:07.25 2021",
     "Sat May 8 14:06:07.25 MDT 2021", "1304539585.25", "1304539585250000"],
)  # fmt: skip
def test_one_moment_in_any_spelling(time_of, text):
    assert time_of("time", text) == pytest.approx(SHOT, abs=1e-6, rel=0)


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("Date;Time", "2021-05-08;20:06:07.25"),
        ("date;time", "08.05.2021;200607.25"),
        ("year;month;day;hour;minute;second", "2021;5;8;20;6;7.25"),
        ("Year;Julian day;Time", "2021;128;20:06:07.25"),
        ("GPS time;ms", "2021-05-08 20:06:07;250"),
        ("yr;jd;hr;mn;sec", "2021;128;20;6;7.25"),
        ("GPS week;GPS seconds", "2156;590785.25"),
        ("Shot time", "2021-05-08 20:06:07.25"),
    ],
)
def test_a_time_may_fill_several_columns(time_of, columns, cells):
    assert time_of(columns, cells) == SHOT


def test_a_shot_with_no_time_is_kept_for_the_count(write):
    path = write("shots.csv", "FFID,x,y,time\n1,5,6,2021-05-08T20:06:07.25Z\n2,5,7,NA\n")
    shots = shots_of_table(path, "local", Calendar(None, (SHOT, SHOT)), pd.DataFrame())
    assert shots.time.fillna(0).tolist() == [SHOT, 0]


@pytest.mark.parametrize("zone", ["UTC", "America/Denver"])
def test_a_year_that_stands_for_no_end_is_a_time(tmp_path, zone):
    ends = read_times(tmp_path, pd.Series(["2599-12-31T23:59:59"]), Calendar(zone, (SHOT, SHOT)))
    assert ends[0] == pytest.approx(datetime(2600, 1, 1, tzinfo=UTC).timestamp(), abs=86_400)


def test_a_time_with_no_zone_is_utc_and_the_run_says_so(time_of, caplog):
    assert time_of("time", "2021-05-08T20:06:07.25Z", None) == SHOT
    assert time_of("Time (UTC)", "2021-05-08 20:06:07.25", None) == SHOT
    assert time_of("time", "2021-05-08 14:06:07.25", "America/Denver") == SHOT
    assert time_of("time", "2021-05-08 14:06:07.25", "-06:00") == SHOT
    assert not caplog.records
    assert time_of("time", "2021-05-08 20:06:07.25", None) == SHOT
    assert "taken as UTC" in caplog.text


@pytest.mark.parametrize(
    ("text", "zone", "problem"),
    [
        ("06:07.2", "UTC", "line 2: '06:07.2' is not a date"),
        ("2021-05-08", "UTC", "is not a date with a time of day"),
        ("2021-05-08 20:06:07 CST", "UTC", "is not a date"),
        ("03/04/2021 20:06:07", "UTC", "whether the day or the month comes first"),
        ("2021-11-07 01:30:00", "America/Denver", "clocks of America/Denver changed"),
    ],
)
def test_a_time_that_is_not_one_moment_is_refused(time_of, text, zone, problem):
    with pytest.raises(InputError, match=problem):
        time_of("time", text, zone)
