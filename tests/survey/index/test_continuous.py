"""Gathers that were laid into continuous records come out as they went in."""

import tomllib
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
import segyio

from benchmarks.accuracy import continuous
from benchmarks.accuracy.continuous import INTERVAL, START, laid
from benchmarks.accuracy.lags import measure
from rfmap.errors import InputError
from rfmap.running.cache import Cache
from rfmap.stages.records import index_vintage
from rfmap.survey.file import load_survey
from rfmap.survey.formats.continuous import archive
from rfmap.survey.formats.kinds import Format
from rfmap.survey.index.sensors.stays import read_stays
from rfmap.survey.index.sensors.times import Calendar

pytestmark = pytest.mark.filterwarnings("ignore:::obspy")
obspy = pytest.importorskip("obspy")

picks = partial(measure, layers=0)


@pytest.fixture(scope="module")
def few(clean):
    """Eight shots on six stations."""
    stations = np.unique(clean.head[233])[[5, 6, 7, 10, 11, 12]]
    return clean.taking(clean.head[233].isin(stations) & clean.head[9].between(5, 12))


@pytest.fixture(scope="module")
def nodes(few):
    return laid(few)


@pytest.fixture(scope="module")
def truth(few):
    """(shots, stations, 3, samples)."""
    order = np.lexsort((few.head[29].map({12: 0, 14: 1, 13: 2}), few.head[233], few.head[9]))
    return few.samples[order].reshape(8, 6, 3, -1)


def indexed(path, cache=None):
    survey = load_survey(path)
    return index_vintage(Cache(cache), survey, survey.vintage[0], None)[1]


def assert_true_to(truth, source, count=48, tolerance=0.0):
    records = source.batches[0].read()
    expected = truth[records.shot, records.station]
    assert len(records) == count
    assert np.abs(records.samples[..., : truth.shape[-1]] - expected).max() <= tolerance


def losses(result):
    return result.n_records, result.rejected


def test_the_lags_are_those_of_the_gathers(clean, tmp_path, caplog):
    gathers = picks(clean.write(tmp_path / "gathers"))
    caplog.clear()
    result = picks(laid(clean).in_files_of(19.7).write(tmp_path))
    assert losses(result) == (320, {})
    assert np.abs(result.stations["lag_ms"] - gathers.stations["lag_ms"]).max() < 0.2
    assert np.abs(result.stations["delay_time_ms"] - gathers.stations["delay_time_ms"]).max() < 1
    assert not [record for record in caplog.records if "clock" in record.name]


def test_the_two_forms_of_a_hammer_line_agree(data):
    one, other = (picks(data / "zurich" / f"{name}.toml") for name in ("survey", "continuous"))
    assert losses(one) == losses(other)
    columns = ["station", "status", "repair", "n_records"]
    pd.testing.assert_frame_equal(one.stations[columns], other.stations[columns])
    np.testing.assert_allclose(one.stations["lag_ms"], other.stations["lag_ms"], atol=0.2)


@pytest.mark.parametrize("form", ["MSEED", "SAC"])
def test_no_record_is_lost_to_the_end_of_a_file(nodes, truth, tmp_path, form):
    middle = nodes.shots.time[3] + 0.3
    split = nodes.changed(lambda p: [p.between(middle, START + 99), p.between(START, middle)])
    assert_true_to(truth, indexed(split.write(tmp_path, form)))


def test_overlaps_and_zero_padding_give_way_to_samples(nodes, truth, tmp_path):
    time = nodes.shots.time[3]

    def untidy(piece):
        early = piece.between(START, time + 0.1)
        padded = replace(early, samples=np.pad(early.samples, (0, 3000)))
        return [padded, piece.between(time - 1, START + 99), piece.between(time + 3, time + 9)]

    assert_true_to(truth, indexed(nodes.changed(untidy).write(tmp_path)))


def test_every_lost_record_is_counted_with_its_reason(nodes, tmp_path):
    names, time = nodes.stations.station, nodes.shots.time

    def without(first, last):
        return lambda p: [p.between(START, first), p.between(last, START + 99)]

    def padded(piece):
        samples = piece.samples.copy()
        samples[round((time[6] - 0.5 - START) / INTERVAL) :] = 0
        return [replace(piece, samples=samples)]

    holed = (
        nodes.changed(without(time[1] - 1, time[1] + 1), names[0])
        .changed(without(time[2] + 0.02, time[2] + 0.3), names[1])
        .changed(lambda p: [p.between(time[3] - 1, START + 99)], names[2])
        .changed(padded, names[3])
    )
    result = picks(holed.write(tmp_path))
    assert result.n_records == 48 - 4
    assert result.rejected == {
        "gap at the time of the shot": 1,
        "before or after the node's records": 3,
        "gap or zero padding in the record": 3,
    }


def test_other_sample_rates_and_phases_are_brought_into_step(nodes, tmp_path, caplog):
    def wave(piece, interval, late):
        times = late + interval * np.arange(round(40 / interval))
        samples = np.sin(2 * np.pi * 31 * times) + np.sin(2 * np.pi * 53.3 * times)
        return replace(piece, start=START + late, interval=interval, samples=samples.astype("f4"))

    rates = dict(
        zip(nodes.stations.station, (0.002, 0.002, 0.002, 0.002, 0.001, 0.004), strict=True)
    )
    mixed = nodes.changed(lambda p: [wave(p, rates[p.station], 0.0007 * p.code.endswith("2"))])
    records = indexed(mixed.stated(keys='shot_times = "exact"').write(tmp_path)).batches[0].read(1)
    times = (nodes.shots.time[records.shot] - START).to_numpy() + records.start
    times = times[:, None, None] + INTERVAL * np.arange(records.samples.shape[-1])
    expected = np.sin(2 * np.pi * 31 * times) + np.sin(2 * np.pi * 53.3 * times)
    assert np.abs(records.samples - expected).max() < 0.003
    assert "are resampled" in caplog.text


def test_a_node_that_moved_serves_each_station_in_its_time(nodes, truth, tmp_path):
    first, second = nodes.stations.station[:2]
    moved = nodes.shots.time[4] - 1
    text = f"{pd.Timestamp(moved, unit='s'):%Y-%m-%d %H:%M:%S.%f} UTC"
    pieces = nodes.changed(lambda p: [p.between(START, moved)], first).changed(
        lambda p: [replace(p.between(moved, START + 99), station=first)], second
    )
    stations = nodes.stations.assign(sensor=nodes.stations.station.replace(second, first))
    stations.loc[0, "end"], stations.loc[1, "start"] = text, text
    source = indexed(replace(pieces, stations=stations).write(tmp_path))
    assert_true_to(truth, source, count=40)
    batch = source.batches[0]
    assert batch.shot[batch.station == 1].tolist() == [4, 5, 6, 7]
    with pytest.raises(InputError, match="line 2: this sensor is listed again"):
        indexed(replace(pieces, stations=stations.drop(columns="start")).write_tables(tmp_path))


def test_stationxml_places_and_turns_channels_of_any_name(nodes, truth, tmp_path):
    from obspy.core.inventory import Channel, Network, Station
    from pyproj import Transformer

    # Three axes at 35.26° to the horizontal, as a Galperin sensor has them.
    axes = {"DPU": (0, -35.26), "DPV": (120, -35.26), "DPW": (240, -35.26)}
    to_degrees, pieces, stations = Transformer.from_crs(26913, 4326), [], []
    for name, x, y in nodes.stations.itertuples(index=False):
        own = {piece.code: piece for piece in nodes.pieces if piece.station == name}
        up, north, east = (own[code].samples for code in ("DPZ", "DP1", "DP2"))
        place = (*to_degrees.transform(x, y), 580)
        for code, (azimuth, dip) in axes.items():
            around, down = np.radians([azimuth, dip])
            level = np.cos(around) * north + np.sin(around) * east
            samples = (np.cos(down) * level - np.sin(down) * up).astype("f4")
            pieces.append(replace(own["DPZ"], code=code, samples=samples))
        channels = [Channel(code, "", *place, 0, *axis) for code, axis in axes.items()]
        stations.append(Station(name, *place, channels))
    keys = 'stations = "nodes.xml"\nshots = "shots.csv"'
    path = replace(nodes, pieces=pieces, keys=keys).write(tmp_path)
    obspy.Inventory([Network("XX", stations)]).write(tmp_path / "nodes.xml", format="STATIONXML")
    source = indexed(path)
    assert_true_to(truth, source, tolerance=0.1)
    assert source.geometry.stations.x == pytest.approx(nodes.stations.x, abs=0.01)
    with pytest.raises(InputError, match=r"codes \(DPU, DPV, DPW\).*\n.*\n.*channel_codes"):
        indexed(replace(nodes, pieces=pieces).write_tables(tmp_path))


def test_sps_gives_the_shots_and_their_times(few, truth, tmp_path):
    nodes = laid(few, times=3 + 3 * np.arange(8))
    lines = [
        f"S{1:10.2f}{shot:10.2f}  1{'':22}{x:9.1f}{y:10.1f}{580:6.1f}"
        f"{pd.Timestamp(time + 7200, unit='s'):%j%H%M%S}"
        for shot, x, y, time in nodes.shots.itertuples(index=False)
    ]
    keys = 'stations = "stations.csv"\nsps = "a.s01"\ntime_zone = "Europe/Zurich"'
    form = replace(nodes, keys=keys, others={"a.s01": "\n".join(lines)})
    assert_true_to(truth, indexed(form.write(tmp_path)))


@pytest.fixture(scope="module")
def written(nodes, tmp_path_factory):
    """Write the tables again, beside the same records."""
    nodes.write(folder := tmp_path_factory.mktemp("nodes"))
    return lambda form: form.write_tables(folder)


@pytest.mark.parametrize(
    ("error", "words"), [(18, "18 s earlier"), (-1, "1 s later than stated, a constant offset")]
)
def test_leap_seconds_are_named_and_taken_out(nodes, truth, written, caplog, error, words):
    source = indexed(written(nodes.stated(error)))
    assert_true_to(truth, source)
    assert source.untimed is None
    assert words in caplog.text


def test_a_time_zone_is_found_where_the_records_run_that_long(nodes, truth, tmp_path, caplog):
    def with_noise_later(piece):
        noise = np.random.default_rng(0).integers(-300, 300, len(piece.samples), np.int32)
        return [piece, replace(piece, start=START + 7200, samples=noise)]

    assert_true_to(truth, indexed(nodes.changed(with_noise_later).stated(7200).write(tmp_path)))
    assert "2 h earlier than stated, a constant offset of a time zone" in caplog.text


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (lambda time: 0.35, "about 0.3[45] s earlier than stated, a constant offset"),
        (lambda time: 0.016, "about 0.0[12] s earlier than stated, a constant offset"),
        (lambda time: np.floor(time) - time, "they are nominal"),
        (lambda time: (time - time[0]) / 50, "a clock drifts"),
    ],
    ids=["constant", "into the arrivals", "to the second", "drifting"],
)
def test_rough_times_give_lags_but_no_refraction_model(nodes, written, caplog, error, words):
    exact = picks(written(nodes)).stations
    rough = picks(written(nodes.stated(error(nodes.shots.time)))).stations
    assert np.abs(rough["lag_ms"] - exact["lag_ms"]).max() < 0.2
    assert exact["refractor_vp_mps"].notna().all() and rough["refractor_vp_mps"].isna().all()
    assert pd.Series(caplog.messages).str.contains(words).any()


@pytest.mark.parametrize("error", [-18, 0.4])
def test_one_wrong_clock_is_found_among_the_nodes(nodes, tmp_path, caplog, error):
    name = nodes.stations.station[2]
    source = indexed(
        nodes.changed(lambda p: [replace(p, start=p.start + error)], name).write(tmp_path)
    )
    batch = source.batches[0]
    late = batch.zero - nodes.shots.time[batch.shot].to_numpy()
    assert late == pytest.approx(error * (batch.station == 2), abs=0.01)
    assert source.untimed.tolist() == [False, False, True, False, False, False]
    assert f"{name} ({error:+.2f} s)" in caplog.text


@pytest.mark.parametrize(
    ("error", "cause"), [(-6 * 3600, '6 h behind.*"-06:00"'), (3 * 86_400, "3 days apart")]
)
def test_times_that_match_no_record_give_both_spans_and_the_cause(nodes, written, error, cause):
    spans = "They run from 2021-05-.* and the records from 2021-05-08 20:00:00 to"
    with pytest.raises(InputError, match=f"{spans}.*\n.*{cause}"):
        indexed(written(nodes.stated(error)))


def test_a_clock_that_is_a_minute_off_is_not_taken_for_other_shots(nodes, written, caplog):
    source = indexed(written(nodes.stated(-60)))
    assert source.geometry.shot_time == pytest.approx(nodes.shots.time, abs=0.1)
    assert "about 60" in caplog.text


def test_a_node_on_local_time_is_cut_where_its_arrivals_are(nodes, tmp_path, caplog):
    name = nodes.stations.station[2]
    late = nodes.changed(lambda p: [replace(p, start=p.start + 7200)], name)
    (batch,) = indexed(late.write(tmp_path)).batches
    error = batch.zero - nodes.shots.time[batch.shot].to_numpy()
    assert len(batch) == 48 and error == pytest.approx(7200 * (batch.station == 2), abs=0.01)


def test_a_node_in_another_year_is_named(nodes, tmp_path, caplog):
    name, rollover = nodes.stations.station[2], 1024 * 7 * 86_400
    indexed(nodes.changed(lambda p: [replace(p, start=p.start - rollover)], name).write(tmp_path))
    assert f"Stations {name} recorded no shot" in caplog.text and "2001-09-22" in caplog.text


def test_shots_in_another_zone_than_the_stations_are_doubted(nodes, written, caplog):
    far = replace(nodes, shots=nodes.shots.assign(x=nodes.shots.x - 430_000))
    indexed(written(far.stated(keys='shot_times = "exact"')))
    assert "the nearest shot is 430 km from any station" in caplog.text


@pytest.mark.parametrize("form", ["{}", "{:,}", "{:,.2f}"])
def test_a_serial_number_is_known_by_its_last_digits(nodes, truth, written, form):
    serials = (453_000_000 + nodes.stations.station.astype(int)).map(form.format)
    stations = nodes.stations.assign(station=range(6), sensor=serials)
    assert_true_to(truth, indexed(written(replace(nodes, stations=stations))))


def test_a_shot_that_nobody_heard_is_named(nodes, written, caplog):
    misfire = nodes.shots[:1].assign(shot=99, time=START + 1)
    picks(written(replace(nodes, shots=pd.concat([nodes.shots, misfire]))))
    assert "at the time of these shots: 99." in caplog.text


def test_waves_far_longer_than_a_record_are_taken_out(nodes, truth, tmp_path):
    def on_a_swell(piece):
        swell = 1e5 * np.sin(2 * np.pi * 0.05 * INTERVAL * np.arange(len(piece.samples)))
        return [replace(piece, samples=piece.samples + swell.astype("i4"))]

    form = nodes.changed(on_a_swell).stated(keys="record_length_ms = 1000")
    assert_true_to(truth, indexed(form.write(tmp_path)), tolerance=0.05 * np.abs(truth).max())


def test_an_untidy_archive_loses_no_record(nodes, truth, tmp_path, caplog):
    def with_health(piece):
        logs = [replace(piece, code=code, interval=10.0) for code in ("LCQ", "VEP")]
        return [piece, *logs * (piece.code == "DPZ")]

    path = nodes.changed(with_health).write(tmp_path, reclen=512)
    (tmp_path / "nodes").rename(disk := tmp_path / "disk")
    (tmp_path / "nodes").mkdir()
    for folder in disk.iterdir():
        (tmp_path / "nodes" / folder.name).symlink_to(folder)
        (folder / "loop").symlink_to(tmp_path / "nodes")
        (folder / "pulse.WAV").write_bytes(b"RIFF" + bytes(999))
        (folder / "empty.mseed").touch()
        for day in range(8):
            (folder / f"{day}.log").write_text("battery 7.4 V")
    damaged = min(disk.glob("*/DPZ*"))
    damaged.write_bytes(damaged.read_bytes()[100:])
    assert_true_to(truth, indexed(path))
    notes, damage = caplog.messages
    assert "0.log" in notes and damaged.name in damage


@pytest.mark.parametrize("form", ["table", "FDSN text"])
def test_a_row_for_each_channel_gives_its_direction(nodes, truth, tmp_path, form):
    from pyproj import Transformer

    codes, down = {"DPZ": "DP1", "DP1": "DP3", "DP2": "DP2"}, {"DPZ": -1}
    renamed = nodes.changed(
        lambda p: [replace(p, code=codes[p.code], samples=p.samples * down.get(p.code, 1))]
    )
    axes = pd.DataFrame(
        {"channel": ["DP1", "DP2", "DP3"], "azimuth": [0, 90, 0], "dip": [90, 0, 0]}
    )
    rows = nodes.stations.merge(axes, how="cross")
    path = replace(renamed, stations=rows).write(tmp_path)
    if form == "FDSN text":
        lines = [
            "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|"
            "SensorDescription|Scale|ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime"
        ]
        for name, x, y, code, azimuth, dip in rows.itertuples(index=False):
            place = "{}|{}|580|0".format(*Transformer.from_crs(26913, 4326).transform(x, y))
            lines.append(f"XX|{name}||{code}|{place}|{azimuth}|{dip}|node|1|10|m/s|500|2021-05-01|")
        (tmp_path / "stations.csv").write_text("\n".join(lines))
    assert_true_to(truth, indexed(path))


def test_a_file_is_listed_once_whatever_else_changes(nodes, written, tmp_path, monkeypatch):
    listed, scan = [], archive.SCANNERS[Format.MINISEED]
    monkeypatch.setitem(archive.SCANNERS, Format.MINISEED, lambda p: listed.append(p) or scan(p))
    indexed(written(nodes), tmp_path)
    assert len(listed) == 18
    listed[4].touch()
    source = indexed(written(replace(nodes, shots=nodes.shots[:5])), tmp_path)
    assert (len(source.geometry.shots), listed[18:]) == (5, [listed[4]])


def test_gathers_are_written_with_full_headers(nodes, few, truth, written, cli, tmp_path):
    keys = "record_length_ms = 640\n[near_surface]\nvp_mps = 1800"
    finished = cli("gathers", written(nodes.stated(keys=keys)), "--out", tmp_path)
    assert finished.status == 0, finished.err
    assert load_survey(tmp_path / "gathers.toml").near_surface.vp_mps == 1800
    with segyio.open(tmp_path / "2019.sgy", ignore_geometry=True) as file:
        assert np.array_equal(file.trace.raw[:].reshape(8, 6, 3, -1), truth[..., :320])
        head = few.head.sort_values([9, 233], kind="stable")
        for byte in (9, 29, 71, 73, 77, 81, 85, 117):
            assert np.array_equal(file.attributes(byte)[:], head[byte])
        assert np.abs(file.attributes(37)[:] - head[37]).max() < 15  # the test rounds its positions
        last = pd.Timestamp(nodes.shots.time[7], unit="s")
        assert [file.header[-1][byte] for byte in range(157, 169, 2)] == [
            *(2021, 128, last.hour, last.minute, last.second, 4)
        ]
    again = indexed(tmp_path / "gathers.toml")
    assert_true_to(truth[..., :320], again)
    assert (again.geometry.inline_azimuth == 90).all()


def test_init_drafts_a_folder_of_nodes(nodes, tmp_path, cli):
    nodes.write(tmp_path).unlink()
    (tmp_path / "nodes" / "notes.log").write_text("rain")
    finished = cli("init", tmp_path, "--crs", "26913", "--out", path := tmp_path / "survey.toml")
    assert "48 records of 8 shots on 6 stations" in finished.out
    (vintage,) = tomllib.loads(path.read_text())["vintage"]
    assert (vintage["stations"], vintage["shots"]) == ("stations.csv", "shots.csv")
    assert vintage["files"] == ["nodes/*/**/*"]


def test_init_passes_over_the_logs_in_a_nodes_folder(nodes, tmp_path, cli):
    nodes.write(tmp_path).unlink()
    for folder in (tmp_path / "nodes").iterdir():
        (folder / "script.xml").write_text("<script/>")
        (folder / "gps.csv").write_text("time,lat,lon\n2021-05-08,49,-103\n")
    finished = cli("init", tmp_path, "--crs", "26913", "--out", path := tmp_path / "survey.toml")
    assert "48 records" in finished.out and len(tomllib.loads(path.read_text())["vintage"]) == 1


def test_two_nodes_in_each_others_place_are_named(clean, tmp_path, caplog):
    nodes = laid(clean)
    names = nodes.stations.station
    swapped = nodes.stations.assign(
        station=names.replace({names[0]: names[13], names[13]: names[0]})
    )
    indexed(replace(nodes, stations=swapped).write(tmp_path))
    assert f"{names[0]} (at {names[13]})" in caplog.text


def test_a_move_with_no_time_of_day_costs_that_day(write, caplog):
    rows = "1,5,0,0,7,2021-05-02,2021-05-08\n2,5,0,60,7,2021-05-08,\n"
    path = write("stations.csv", f"line,point,x,y,Serial No,start,end\n{rows}")
    stays, day = read_stays(path, "local", Calendar("UTC", (START, START))), START - 20 * 3600
    assert (stays.name.tolist(), stays.sensor.tolist()) == (["1-5", "2-5"], ["7", "7"])
    assert (stays.end.iloc[0], stays.start.iloc[1]) == (day, day + 86_400)
    assert "moved at an unknown time of a day" in caplog.text


def by_station(nodes):
    for row, (name, x, y) in enumerate(nodes.stations.itertuples(index=False)):
        own = {piece.code[-1]: piece.samples for piece in nodes.pieces if piece.station == name}
        yield {"line": 1, "point": row + 1, "x": x, "y": y}, (-own["Z"], own["1"], own["2"])


def write_segd(nodes, write, files, keys):
    for name, content in files.items():
        folder = write(f"nodes/{name}", content).parents[1]
    return replace(nodes, keys=keys).write_tables(folder)


@pytest.mark.parametrize("polarity", [0, 5])
def test_fairfield_headers_give_places_directions_and_polarity(nodes, truth, write, polarity):
    files = {}
    for place, components in by_station(nodes):
        traces = [
            (kind, START + first * INTERVAL, samples[first:][:1000] * (-1 if polarity else 1))
            for kind, samples in zip((2, 3, 4), components, strict=True)
            for first in range(0, len(samples), 1000)
        ]
        files[f"{place['point']}.fcnt"] = continuous.fairfield(
            traces, **place, heading=90, polarity=polarity
        )
    source = indexed(write_segd(nodes, write, files, 'shots = "shots.csv"'))
    # Inline is east and crossline south, so north is minus the crossline.
    assert_true_to(truth[:, :, [0, 2, 1]] * np.array([1, -1, 1])[:, None], source, tolerance=0.1)
    assert source.geometry.stations.y == pytest.approx(nodes.stations.y)
    assert source.geometry.station_point.tolist() == [1, 2, 3, 4, 5, 6]


def test_fairfield_files_that_are_cut_need_no_table(nodes, truth, write):
    files = {}
    for place, components in by_station(nodes):
        traces = [
            (kind, time, samples[round((time - START) / INTERVAL) :][:400], shot, x, y)
            for kind, samples in zip((2, 3, 4), components, strict=True)
            for shot, x, y, time in nodes.shots.itertuples(index=False)
        ]
        files[f"{place['point']}.fcnt"] = continuous.fairfield(traces, **place, continuous=False)
    source = indexed(write_segd(nodes, write, files, ""))
    assert_true_to(truth[..., :400], source)
    assert source.geometry.shots.name.tolist() == list(map(str, nodes.shots.shot))
    assert np.isnan(source.geometry.inline_azimuth).all()


def test_smartsolo_files_are_in_gps_time_and_named_by_component(nodes, truth, write, caplog):
    files = {}
    for place, components in by_station(nodes):
        for letter, samples in zip("ZXY", components, strict=True):
            firsts = range(0, len(samples) - 500, 500)
            traces = [(START + first * INTERVAL, samples[first:][:501]) for first in firsts]
            files[f"{place['point']}.2021.{letter}.segd"] = continuous.smartsolo(traces, **place)
    assert_true_to(truth, indexed(write_segd(nodes, write, files, 'shots = "shots.csv"')))
    assert not caplog.records
