"""Earthquakes: the directions of their channels, their onsets, and their end before S."""

import tomllib
from datetime import timedelta

import numpy as np
import pytest

from benchmarks.accuracy.lags import measure
from rfmap.errors import InputError
from rfmap.stages.records import warn_of_no_onsets
from rfmap.survey.index.earthquakes.arrivals import METRES_PER_DEGREE, predicted
from rfmap.survey.index.earthquakes.events import Event, read_events
from rfmap.survey.index.sensors.times import Calendar

pytestmark = pytest.mark.filterwarnings("ignore:::obspy")
obspy = pytest.importorskip("obspy")

HEAD = 'name = "q"\ncrs = "EPSG:4326"\n[profiles]\nlayers = 0\n[[vintage]]\nname = "v"\n'
SEDIMENT = {"lag_range_ms": (300, 3000)}


@pytest.fixture(scope="module")
def oplo(data):
    return obspy.read(data / "oplo" / "*.sac")


@pytest.fixture(scope="module")
def ibrh17(data):
    return obspy.read(data / "kiknet" / "ibrh17" / "*.sac")


@pytest.fixture
def survey_of(tmp_path_factory):
    def call(stream, keys=""):
        folder = tmp_path_factory.mktemp("records")
        for number, trace in enumerate(stream):
            name = f"{trace.stats.starttime.year}.{number}.sac"
            trace.write(str(folder / name), format="SAC")
        (path := folder / "survey.toml").write_text(f'{HEAD}files = "*.sac"\n{keys}')
        return path

    return call


def renamed(stream, codes, without=()):
    stream = stream.copy()
    for trace in stream:
        trace.stats.channel = "BH" + codes["ZNE".index(trace.stats.channel[-1])]
        for key in without:
            trace.stats.sac.pop(key, None)
    return stream


@pytest.mark.parametrize("codes", ["Z23", "ZYX", "321"])
def test_azimuth_and_dip_say_what_a_channel_is(oplo, survey_of, open_survey, read, codes):
    expected = read(open_survey(survey_of(oplo[:6])))
    found = read(open_survey(survey_of(renamed(oplo[:6], codes))))
    np.testing.assert_array_equal(found.samples, expected.samples)


@pytest.mark.parametrize("codes", ["Z23", "Z21"])
def test_horizontals_of_no_stated_direction_are_estimated_or_doubted(oplo, survey_of, codes):
    expected = measure(survey_of(oplo), **SEDIMENT).stations.iloc[0]
    stream = renamed(oplo, codes, without=["cmpaz", "cmpinc"])
    found = measure(survey_of(stream), **SEDIMENT).stations.iloc[0]
    assert (found.status, found.lag_ms) == ("ok", pytest.approx(expected.lag_ms, abs=30))
    few = measure(survey_of(stream[:9]), **SEDIMENT).stations.iloc[0]
    assert few.status != "ok" and np.isnan(few.inline_azimuth_deg)


def test_a_vertical_is_never_assumed(oplo, survey_of, open_survey, read):
    stream = renamed(oplo[:3], "312", without=["cmpaz", "cmpinc"])
    with pytest.raises(InputError, match=r"BH1, BH2, BH3\) and headers do not tell"):
        open_survey(survey_of(stream))
    named = 'channel_codes = { vertical = "3", north = "1", east = "BH2" }'
    found, expected = (read(open_survey(survey_of(*one))) for one in ((stream, named), (oplo[:3],)))
    np.testing.assert_array_equal(found.samples, expected.samples)


def test_horizontals_alone_are_refused_as_such(oplo, survey_of, open_survey):
    with pytest.raises(InputError, match="no vertical, only channels"):
        open_survey(survey_of(oplo[:6].select(component="[NE]")))


def test_a_slowness_of_zero_is_unknown(oplo, survey_of):
    stream = renamed(oplo, "ZNE", without=["evla", "evlo", "evdp", "gcarc", "dist"])
    for trace in stream:
        trace.stats.sac.user1, trace.stats.sac.lcalda = 0.0, 0
    station = measure(survey_of(stream), **SEDIMENT).stations.iloc[0]
    assert np.isnan(station.slowness_spkm)
    assert 1100 <= station.lag_ms <= 1500


def test_an_onset_and_a_bearing_of_zero_were_never_set(oplo, survey_of, open_survey, read):
    stream = renamed(oplo[:3], "ZNE")
    for trace in stream:
        trace.stats.sac.update({"a": 0.0, "baz": 0.0, "lcalda": 0})
    found, expected = (read(open_survey(survey_of(one))) for one in (stream, oplo[:3]))
    assert found.azimuth == pytest.approx(expected.azimuth, abs=0.5)
    assert found.start == pytest.approx(expected.start, abs=2)


@pytest.mark.parametrize(
    ("head", "time"),
    [
        ("time", "2021-05-08T20:06:07Z"),
        ("Date,Time", "2021-05-08,20:06:07"),
        ("year,month,day,hour,minute,second", "2021,5,8,20,6,7"),
    ],
)
def test_a_catalogue_gives_its_times_in_any_columns(write, head, time):
    path = write("events.csv", f"{head},Lat,Lon,Depth,Ms\n{time},36.1,140.9,45,6.1\n")
    assert read_events(path, Calendar("UTC", (0, 0))) == [Event(1620504367, 36.1, 140.9, 45)]


@pytest.mark.parametrize(
    ("depth", "distance"), [(8, 0.05), (45, 0.7), (12, 4), (147, 78), (600, 31)]
)
def test_predictions_are_those_of_taup(depth, distance):
    from obspy.taup import TauPyModel

    arrival = predicted(Event(0, 0, 0, depth), 0, distance)
    model = TauPyModel("iasp91")
    p, s = (
        model.get_travel_times(depth, arrival.distance, list(waves))[0] for waves in ("pP", "sS")
    )
    assert arrival.time == pytest.approx(p.time, abs=0.02)
    assert arrival.slowness * METRES_PER_DEGREE == pytest.approx(p.ray_param_sec_degree, rel=0.02)
    if distance < 12:
        assert arrival.s_delay == pytest.approx(s.time - p.time, abs=0.05)


def test_a_local_record_ends_before_s_and_gives_the_boreholes_lag(
    ibrh17, survey_of, open_survey, read
):
    path = survey_of(ibrh17)
    records = read(open_survey(path))
    last = (records.samples.any(axis=1)[:, ::-1]).argmax(axis=1)
    heard = records.start + records.interval * (records.samples.shape[-1] - last) - records.onset
    # The crust gives about 1 s from P to S for each 8 km from the hypocentre.
    by_time = sorted(ibrh17.select(component="Z"), key=lambda trace: trace.stats.starttime)
    distance = [np.hypot(trace.stats.sac.dist, trace.stats.sac.evdp) for trace in by_time]
    assert heard == pytest.approx(np.array(distance) / 8, rel=0.25)
    assert (heard < np.array(distance) / 8).all()
    station = measure(path, band_hz=(0.3, 3)).stations.iloc[0]
    assert station.lag_ms == pytest.approx(652, abs=35)


def knet(trace, direction):
    sac, japan = trace.stats.sac, trace.stats.starttime.datetime + timedelta(hours=9, seconds=15)
    counts = trace.data[: len(trace) // 200 * 200] / np.abs(trace.data).max() * 1e5
    values = {
        "Origin Time": f"{japan:%Y/%m/%d %H:%M}:00", "Lat.": sac.evla, "Long.": sac.evlo,
        "Depth. (km)": sac.evdp, "Mag.": 5, "Station Code": "IBRH17", "Station Lat.": sac.stla,
        "Station Long.": sac.stlo, "Station Height(m)": 26,
        "Record Time": f"{japan:%Y/%m/%d %H:%M:%S}", "Sampling Freq(Hz)": "100Hz",
        "Duration Time(s)": len(counts) // 100, "Dir.": direction,
        "Scale Factor": "3920(gal)/6170801", "Max. Acc. (gal)": 1,
        "Last Correction": f"{japan:%Y/%m/%d %H:%M:%S}", "Memo.": "",
    }  # fmt: skip
    counts = (counts - 7000).astype(int).reshape(-1, 8)
    lines = [f"{key:18}{value}" for key, value in values.items()]
    return "\n".join(lines + ["".join(f"{count:8} " for count in row) for row in counts]) + "\n"


def test_kiknet_text_gives_the_surface_sensor_and_its_onsets(ibrh17, write, open_survey, read):
    for number, trace in enumerate(ibrh17):
        place = "NEZ".index(trace.stats.channel[-1])
        name = f"IBRH17{number // 3}.{('NS', 'EW', 'UD')[place]}"
        write(f"{name}2", knet(trace, place + 4))
        write(f"{name}1", knet(trace.copy().differentiate(), place + 1))
    source = open_survey(write("survey.toml", f'{HEAD}files = "IBRH17*"'))
    records = read(source)
    assert source.skipped == {"borehole sensor": 15}
    verticals = ibrh17.select(component="Z").sort(["starttime"])
    onsets = [trace.stats.sac.a for trace in verticals]
    assert records.onset - records.start == pytest.approx(onsets, abs=0.1)
    first = verticals[0].data
    assert np.corrcoef(records.samples[0, 0, :1500], first[:1500])[0, 1] > 0.99
    with pytest.raises(InputError, match="borehole sensor"):
        open_survey(write("survey.toml", f'{HEAD}files = "IBRH17*1"'))


def test_a_catalogue_cuts_records_across_files(oplo, survey_of, write, open_survey, read, tmp_path):
    stream = oplo[:3].copy()
    expected, sac = read(open_survey(survey_of(stream))), stream[0].stats.sac
    for number, trace in enumerate(stream):
        for part, samples in enumerate((slice(1250), slice(1250, None))):
            piece = trace.copy()
            piece.data = trace.data[samples]
            piece.stats.starttime += 1250 * part * trace.stats.delta
            piece.write(tmp_path / f"{number}.{part}.mseed", format="MSEED")
    write("events.csv", f"time,lat,lon,depth\n2020-02-13 10:33:45,{sac.evla},{sac.evlo},{sac.evdp}")
    write("stations.csv", f"station,lon,lat\nOPLO,{sac.stlo},{sac.stla}")
    keys = 'files = "*.mseed"\nevents = "events.csv"\nstations = "stations.csv"'
    found = read(open_survey(write("survey.toml", HEAD + keys)))
    late = expected.samples.shape[-1] - found.samples.shape[-1]
    assert 0 <= late < 80
    assert np.corrcoef(found.samples.ravel(), expected.samples[..., late:].ravel())[0, 1] > 0.999


def test_a_catalogue_counts_each_earthquake_once_and_names_its_gaps(write, caplog):
    rows = [
        "20:06:07,36.1,140.9,45",
        "20:06:08.2,36.2,141.0,40",
        "20:06:09,-20,-70,90",
        "21:00,1,2,",
    ]
    text = "time,evla,evlo,evdp\n" + "".join(f"2021-05-08 {row}\n" for row in rows)
    events = read_events(write("events.csv", text), Calendar("UTC", (0, 0)))
    assert [event.latitude for event in events] == [36.1, -20]
    assert "1 of 4 events lack" in caplog.text and "1 events lie within 5 s" in caplog.text


@pytest.fixture
def archive(oplo, write, tmp_path):
    """Six earthquakes as miniSEED, with StationXML of these channel keys, and a catalogue."""
    from obspy.core.inventory import Channel, Network, Station

    def call(stream, network="NL", **keys):
        stream.write(tmp_path / "all.mseed", format="MSEED")
        sac, axes = oplo[0].stats.sac, {"BHZ": (0, -90), "BHN": (0, 0), "BHE": (90, 0)}
        place = sac.stla, sac.stlo, 0
        channels = [Channel(code, "01", *place, 0, *axis, **keys) for code, axis in axes.items()]
        stations = obspy.Inventory([Network(network, [Station("OPLO", *place, channels)])])
        stations.write(tmp_path / "stations.xml", format="STATIONXML")
        rows = ["time,lat,lon,depth"]
        for stats in (trace.stats for trace in oplo[:18:3]):
            event = Event(0, stats.sac.evla, stats.sac.evlo, stats.sac.evdp)
            arrival = stats.starttime + stats.sac.a - stats.sac.b
            origin = arrival - predicted(event, *place[:2]).time
            rows.append(f"{origin},{event.latitude},{event.longitude},{event.depth_km}")
        write("events.csv", "\n".join(rows))
        keys = 'files = "*.mseed"\nevents = "events.csv"\nstations = "stations.xml"'
        return write("survey.toml", HEAD + keys)

    return call


def test_stationxml_of_another_network_or_time_is_not_passed_over(
    oplo, archive, open_survey, caplog
):
    source = open_survey(archive(oplo[:18], "XX", end_date=obspy.UTCDateTime(2020, 6, 1)))
    assert (len(source.batches[0]), source.skipped) == (3, {"sensor at no station": 3})
    assert "NL.OPLO.01.BHE as XX.OPLO.01.BHE" in caplog.text


def test_a_catalogue_that_cuts_only_noise_is_doubted(oplo, archive, open_survey, caplog):
    noise = oplo[:18].copy()
    warn_of_no_onsets("v", open_survey(archive(noise)).batches)
    assert not caplog.records
    for trace in noise:
        trace.data = np.random.default_rng(len(trace)).standard_normal(len(trace), np.float32)
    warn_of_no_onsets("v", open_survey(archive(noise)).batches)
    assert "0 of 6 sampled records have a clear P onset" in caplog.text


@pytest.mark.parametrize("band", [(0.01, 0.03), (0.5, 900)])
def test_a_band_that_cannot_work_is_refused_with_one_that_does(oplo, survey_of, band):
    path = survey_of(oplo[:15])
    with pytest.raises(InputError, match="Give a band such as") as refusal:
        measure(path, band_hz=band)
    offered = tomllib.loads("band = [" + str(refusal.value).rpartition("[")[2].partition(", or")[0])
    for works in (offered["band"], (0.1, 5), (1, 19)):
        assert measure(path, band_hz=tuple(works)).stations["lag_ms"].notna().all()


def test_init_parts_earthquakes_by_year_only_if_asked(ibrh17, survey_of, cli):
    path = survey_of(ibrh17)
    for flags, names in ([], ["all"]), (["--by-year"], ["2010", "2011", "2017", "2022"]):
        assert cli("init", path.with_name("*.sac"), "--out", path, "--force", *flags).status == 0
        assert [one["name"] for one in tomllib.loads(path.read_text())["vintage"]] == names
