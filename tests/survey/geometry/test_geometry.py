"""Positions from headers, tables and SPS, and the checks on them."""

import re

import numpy as np
import pandas as pd
import pytest
import segyio
from pyproj import CRS, Geod

from benchmarks.accuracy.forms import (
    NO_XY,
    ORDER,
    SAME_SAMPLES,
    XY,
    jittered,
    projected,
    rescaled,
    with_sps,
    with_tables,
)
from rfmap.errors import InputError, LimitError
from rfmap.survey.crs import map_crs, north_azimuth, to_map
from rfmap.survey.geometry.checks import check_first_breaks
from rfmap.survey.tables import points as point_tables

FEET_CRS = "+proj=utm +zone=13 +datum=NAD83 +units=us-ft"


def true_positions(clean):
    return clean.head.drop_duplicates(233).sort_values(233)[[81, 85]].to_numpy() / 100


@pytest.mark.parametrize(
    "form",
    [
        "positive scalar", "feet, with a CRS in metres", "a CRS in feet", "station and shot tables",
        "arc seconds, with a projected CRS", "coordinates in an extended trace header",
        "SPS revision 0", "SPS in feet", "line and point fields",
    ],
)  # fmt: skip
def test_stations_land_where_they_stood(form, clean, opened):
    geometry = opened(SAME_SAMPLES[form](clean)).geometry
    found = np.column_stack([geometry.stations.x, geometry.stations.y])
    assert found == pytest.approx(true_positions(clean), abs=0.05)
    assert CRS(geometry.crs).to_epsg() == 26913


@pytest.mark.parametrize(
    ("crs", "x", "y", "expected"),
    [
        ("EPSG:4326", [151.2], [-33.9], "EPSG:32756"),
        ("EPSG:4326", [179.9, -179.95], [-17, -17], "EPSG:32760"),
        ("EPSG:4326", [256.3], [49.4], "EPSG:32613"),
        ("EPSG:3857", [1_000_000], [7_000_000], "EPSG:32632"),
        ("EPSG:7415", [180_000], [330_000], "EPSG:28992"),
        ("local", [0], [0], None),
    ],
)
def test_maps_are_in_a_crs_that_is_true_to_scale(crs, x, y, expected):
    assert map_crs(crs, x, y) == expected


@pytest.mark.parametrize("deliver", [lambda d: d, with_tables])
@pytest.mark.parametrize("stated", [0, 2])
def test_elevations_in_feet_become_metres(deliver, stated, clean, opened):
    form = rescaled(clean.having({41: 100_000}), 3937 / 1200, crs=FEET_CRS, binary={3255: stated})
    assert opened(deliver(form)).geometry.stations.elevation == pytest.approx(304.8, abs=0.001)


def test_true_north_follows_the_meridian():
    x, y = to_map([5.8], [51.6], "EPSG:4326", "EPSG:32631")
    convergence = (5.8 - 3) * np.sin(np.radians(51.6))
    assert north_azimuth(x, y, "EPSG:32631") == pytest.approx([-convergence], abs=0.01)


def test_offsets_from_degrees_are_distances_on_the_ground(clean, opened, read):
    form = SAME_SAMPLES["arc seconds"](clean)
    degrees = form.head[::3][list(XY)].to_numpy().T / 3_600_000
    metres = Geod(ellps="GRS80").inv(*degrees)[2]
    assert read(opened(form)).offset == pytest.approx(metres, rel=1e-3, abs=0.05)


def edited(form, name, old, new):
    assert old in form.others[name]
    return form.having(others=form.others | {name: form.others[name].replace(old, new, 1)})


REFUSED = [
    (
        "swapped",
        lambda d: d.having({73: d.head[77], 77: d.head[73], 81: d.head[85], 85: d.head[81]}),
    ),
    ("no coordinates", lambda d: d.having(NO_XY)),
    ("no source coordinates", lambda d: d.having({73: 0, 77: 0})),
    ("no receiver coordinates", lambda d: d.having({81: 0, 85: 0})),
    (
        "no receiver coordinates",
        lambda d: d.having({73: d.head[9], 77: 0, 81: 0, 85: 0}, crs="local", headers=""),
    ),
    ("is in degrees, but", lambda d: d.having(crs="EPSG:4326")),
    ("too large for that", lambda d: d.having({89: 3})),
    ("longitude and latitude", lambda d: projected(d, "EPSG:4269", 1e4, -10_000)),
    ("coordinate_unit", lambda d: d.having(binary={3255: 2})),
    ("coordinate_unit", lambda d: rescaled(d, 3937 / 1200, crs=FEET_CRS, binary={3255: 1})),
    ("station_line", lambda d: d.having({233: d.head[233] % 1000})),
    ("several places", lambda d: d.having(headers="station = 237")),
    ("set station", lambda d: with_tables(d).having(headers="")),
    ("none of its stations", lambda d: with_tables(d).having({233: d.head[233] + 77})),
    ("shot = 9 or shot = 17", lambda d: with_tables(d).having({17: 17 - d.head[9]})),
    ("line 3.*listed again", lambda d: edited(with_tables(d), "shots.csv", "\n2,", "\n1,")),
    ("none of its field records", lambda d: with_sps(d, 2).having({9: d.head[9] + 900})),
    ("line 2: the x ", lambda d: edited(with_sps(d, 2), "small.r01", " 59", " 5x")),
    (
        "no source .S. records",
        lambda d: with_sps(d, 2).having(others={"small.r01": with_sps(d, 2).others["small.r01"]}),
    ),
]


@pytest.mark.parametrize(("message", "form"), REFUSED)
def test_geometry_that_cannot_be_right_is_refused(message, form, clean, opened):
    with pytest.raises(InputError, match=message):
        opened(form(clean))


WARNED = [
    ("outside the area", lambda d: d.having(crs="EPSG:27700")),
    ("in feet, so they are converted", SAME_SAMPLES["feet, with a CRS in metres"]),
    ("jitters", lambda d: jittered(d, 1)),
    ("jitters", lambda d: jittered(d, 1, headers="")),
    (
        r"offsets 0\.(1|099).* times those in bytes 37-40",
        lambda d: d.having({71: -1000}, crs="local"),
    ),
    ("IBM floats, but the samples are IEEE", SAME_SAMPLES["IEEE labelled IBM"]),
    ("not listed .*left out", lambda d: edited(with_tables(d), "shots.csv", "\n2,", "\n99,")),
    ("repeat the shot", lambda d: d.plus(d)),
    ("trace code of a vertical", lambda d: d.having({29: d.head[29][::-1]}, keys=ORDER)),
    (
        "trace code of a vertical",
        lambda d: d.having(split_by=29, files='{ vertical = "14.sgy", inline = "12.sgy" }'),
    ),
    (
        "headers put .* at the place of another station",
        lambda d: with_sps(d, 2).having({81: d.head[81][::-1], 85: d.head[85][::-1]}),
    ),
    (
        "headers put .* at the place of another shot",
        lambda d: with_tables(d).having({73: d.head[73][::-1], 77: d.head[77][::-1]}),
    ),
    (
        "far from all the others",
        lambda d: d.having({81: d.head[81] // np.where(d.head[233] == d.head[233][0], 10, 1)}),
    ),
]


@pytest.mark.parametrize(("message", "form"), WARNED)
def test_whatever_is_mended_or_doubtful_is_said(message, form, clean, opened, caplog):
    assert len(opened(form(clean)).geometry.stations) == 20
    assert any(re.search(message, said) for said in caplog.messages)


def test_a_clean_survey_draws_no_warning(clean, opened, caplog):
    opened(clean), opened(with_sps(clean, 2)), opened(with_tables(clean))
    assert not caplog.messages


def test_a_record_far_from_its_station_is_left_out(clean, opened):
    source = opened(clean.having({81: clean.head[81] + (clean.head.index < 3) * 30_000}))
    assert source.skipped == {"no position": 3}
    assert source.geometry.stations.x == pytest.approx(true_positions(clean)[:, 0])


def test_one_wrong_source_position_does_not_make_another_shot(clean, opened, read):
    source = opened(clean.having({73: clean.head[73] - (clean.head.index == 1) * 900_000}))
    assert source.geometry.shots.x[0] == clean.head[73][0] / 100
    assert not read(source).defect.any()


def test_blank_coordinates_are_filled_from_the_station_s_other_traces(clean, opened):
    blank = clean.head.index < 6
    source = opened(clean.having({byte: clean.head[byte].mask(blank, 0) for byte in XY}))
    assert (len(source.geometry.shots), len(source.batches[0]), source.skipped) == (16, 320, {})


def test_close_stations_that_record_the_same_shot_stay_apart(clean, opened):
    twin = clean.taking(clean.head[233] == clean.head[233][0])
    form = clean.plus(twin.having({81: twin.head[81] + 100})).having(headers="")
    assert len(opened(form).geometry.stations) == 21


def test_sps_points_are_named_by_line_and_point(clean, opened):
    geometry = opened(with_sps(clean, 2)).geometry
    numbers = np.unique(clean.head[233])
    assert geometry.stations.name.tolist() == [f"{n // 1000}-{n % 1000}" for n in numbers]
    assert (geometry.station_line * 1000 + geometry.station_point == numbers).all()


def test_an_sps_spread_may_run_backwards_and_have_a_relation_for_each_component(
    clean, opened, read
):
    form = with_sps(clean, 2)
    relations = [
        f"{x[:38]}{int(x[38:43]) + n:>5}{int(x[43:48]) + n:>5}{x[48:59]}{x[69:79]}{x[59:69]}1"
        for x in form.others["small.x01"].splitlines()[1:]
        for n in range(3)
    ]
    channel = form.head[13].to_numpy().reshape(-1, 5, 3)[:, ::-1].ravel()
    form = form.having({13: channel}, others=form.others | {"small.x01": "\n".join(relations)})
    assert np.array_equal(read(opened(form)).samples.reshape(-1, 320), clean.samples)


def test_sps_points_serve_as_tables_where_there_are_no_relations(clean, opened, read):
    form, number = with_sps(clean, 0), clean.head[233]
    form = form.having(
        {189: number // 1000, 233: number % 1000, 17: clean.head[9] + 500},
        headers="station = 233\nstation_line = 189",
        others={name: text for name, text in form.others.items() if name != "small.x01"},
    )
    assert read(opened(form)).offset == pytest.approx(read(opened(clean)).offset)


def test_too_many_stations_are_refused(clean, opened, monkeypatch):
    monkeypatch.setattr(point_tables, "MAX_STATIONS", 19)
    with pytest.raises(LimitError, match="20 stations"):
        opened(clean)


def test_given_first_breaks_arrive_as_onsets(clean, opened, read):
    station = clean.head[233][0]
    table = f"shot;station;time_ms\n001;{station}.0;123,5\n2;{station};-1\n"
    records = read(opened(clean.having(others={"p.csv": table}, keys='first_breaks = "p.csv"')))
    assert records.onset[0] == 0.1235
    assert np.isnan(records.onset[1:]).all()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda time, records: time, ""),
        (lambda time, records: np.random.default_rng(0).permutation(time), "do not grow"),
        (lambda time, records: time + 0.1 * (records.shot == 4), "these shots"),
        (lambda time, records: time + 0.1 * (records.station == 4), "these stations"),
        (lambda time, records: time / 10, "no P wave"),
    ],
)
def test_first_breaks_are_checked_against_offsets(fault, message, clean, opened, read, caplog):
    source = opened(clean)
    records = read(source)
    statics = np.random.default_rng(1).normal(0.014, 0.001, 20)[records.station]
    time = fault(records.offset / 2320 + statics, records)
    check_first_breaks(source.geometry, records.shot, records.station, time)
    assert message in caplog.text
    assert len(caplog.messages) == bool(message)


def test_the_airgun_survey_is_told_how_to_supply_coordinates_and_then_runs(data, write, cli):
    names = {"vertical": "Z", "inline": "H1", "crossline": "H2"}
    files = ", ".join(f"{key} = '{data}/obs-airgun/{name}.segy'" for key, name in names.items())
    text = f'name = "obs"\ncrs = "local"\n[[vintage]]\nname = "1"\nfiles = {{ {files} }}\n'
    survey = write("survey.toml", text)
    refused = cli("run", survey, "--out", survey.parent / "out")
    assert refused.status == 2
    assert "no coordinates" in refused.err
    assert 'shots = "shots.csv"' in refused.err

    with segyio.open(data / "obs-airgun/Z.segy", ignore_geometry=True) as file:
        shots = pd.DataFrame({"shot": file.attributes(21)[:], "x": file.attributes(37)[:], "y": 0})
    write("shots.csv", shots.to_csv(index=False))
    write("stations.csv", "station,x,y\nOBS,0,0\n")
    write("survey.toml", f'{text}stations = "stations.csv"\nshots = "shots.csv"\nheaders.shot = 21')
    finished = cli("run", survey, "--out", survey.parent / "out")
    assert finished.status == 0
    picks = pd.read_csv(survey.parent / "out/first_breaks_1.csv", comment="#")
    assert len(picks) > 176 / 2
    assert picks["offset_m"].corr(picks["time_ms"]) > 0.9


@pytest.mark.parametrize("deliver", [with_tables, lambda d: with_sps(d, 2)])
def test_headers_that_roughly_agree_with_the_geometry_files_pass(deliver, clean, opened, caplog):
    opened(deliver(clean).having({byte: clean.head[byte] + 700 for byte in (73, 77, 81, 85)}))
    assert not caplog.messages
