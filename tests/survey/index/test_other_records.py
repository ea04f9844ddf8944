"""SEG-2, and earthquakes in SAC and miniSEED."""

import sys

import numpy as np
import pytest

from rfmap.errors import InputError, MissingExtraError
from rfmap.survey.records import Defect

pytestmark = pytest.mark.filterwarnings("ignore:::obspy")

EVENT = "20200213T103345"
HEAD = 'name = "q"\ncrs = "EPSG:4326"\n[[vintage]]\nname = "v"\n'


@pytest.fixture(scope="module")
def obspy():
    return pytest.importorskip("obspy")


@pytest.fixture
def stream(obspy, data):
    return obspy.read(str(data / "oplo" / f"{EVENT}*.sac"))


@pytest.fixture
def as_sac(tmp_path, write, open_survey):
    def call(stream):
        for trace in stream:
            trace.write(str(tmp_path / f"{trace.id}.sac"), format="SAC")
        return open_survey(write("survey.toml", f'{HEAD}files = "*.sac"'))

    return call


def detrended(stream, components):
    return np.array(
        [stream.select(component=c)[0].copy().detrend("linear").data for c in components]
    )


def assert_close(found, expected):
    assert np.abs(found - expected).max() < 1e-3 * np.abs(expected).max()


def test_seg2_positions_are_distances_along_the_line(obspy, data, open_survey, read):
    source = open_survey(data / "refraction/survey.toml")
    assert source.geometry.stations.x.tolist() == list(range(0, 240, 5))
    assert source.geometry.shots.x.tolist() == [-2.5, *np.arange(27.5, 208, 30), 221]
    records, peer = read(source), obspy.read(data / "refraction/10.dat")[-1]
    assert (source.has_horizontals, records.interval, len(records)) == (False, 0.00025, 216)
    assert records.samples[-1, 0] == pytest.approx(peer.data * peer.stats.calib)


def test_a_missing_extra_is_named(data, open_survey, monkeypatch):
    from rfmap.survey.index.earthquakes import arrivals

    monkeypatch.setitem(sys.modules, "obspy.taup.tau_model", None)
    arrivals._model.cache_clear()
    arrivals._rays.cache_clear()
    with pytest.raises(MissingExtraError, match="'obspy' extra"):
        open_survey(data / "kiknet/ibrh17/survey.toml")


def test_sac_headers_give_onset_slowness_and_direction(stream, as_sac, read):
    source, header = as_sac(stream), stream[0].stats.sac
    records = read(source)
    assert_close(records.samples[0], detrended(stream, "ZNE"))
    assert records.onset - records.start == pytest.approx([header.a - header.b], abs=1e-4)
    assert records.slowness == pytest.approx([header.user1 / 111_195], rel=1e-4)
    travel = records.azimuth - source.geometry.inline_azimuth
    assert travel % 360 == pytest.approx([header.baz + 180])


def test_an_onset_is_predicted_from_the_origin_or_from_quakeml(
    obspy, stream, as_sac, read, tmp_path, write, open_survey
):
    from obspy.core.event import Event, Origin

    header, time = dict(stream[0].stats.sac), obspy.UTCDateTime(EVENT)
    for trace in stream:
        del trace.stats.sac["a"], trace.stats.sac["user1"], trace.stats.sac["baz"]
        trace.stats.sac.o = time - trace.stats.starttime
    from_origin = read(as_sac(stream))
    place = {"latitude": header["evla"], "longitude": header["evlo"], "depth": header["evdp"] * 1e3}
    catalogue = obspy.Catalog([Event(origins=[Origin(time=time, **place)])])
    catalogue.write(str(tmp_path / "q.xml"), format="QUAKEML")
    listed = read(open_survey(write("survey.toml", f'{HEAD}files = "*.sac"\nevents = "q.xml"')))
    for records in (from_origin, listed):
        assert records.onset - records.start == pytest.approx([header["a"]], abs=1)
        assert records.slowness == pytest.approx([header["user1"] / 111_195], rel=0.01)
        assert records.azimuth == pytest.approx([header["baz"] + 180 - 2.2], abs=0.3)  # grid north


def test_horizontals_at_known_azimuths_are_turned_to_north_and_east(stream, as_sac, read):
    expected = detrended(stream, "ZNE")
    for trace, code, azimuth in zip(stream, "12", (200, 110), strict=False):
        angle = np.radians(azimuth)
        trace.data = (np.cos(angle) * expected[1] + np.sin(angle) * expected[2]).astype("f4")
        trace.stats.channel, trace.stats.sac.cmpaz = f"BH{code}", azimuth
    stream[2].data, stream[2].stats.sac.cmpinc = -stream[2].data, 180
    assert_close(read(as_sac(stream)).samples[0], expected)


def test_records_may_be_rotated_already_and_lack_the_transverse(stream, as_sac, read):
    stream.rotate("NE->RT", back_azimuth=stream[0].stats.sac.baz)
    source = as_sac(stream.select(component="[ZR]"))
    records = read(source)
    assert source.rotated
    assert records.defect.tolist() == [[Defect.NONE, Defect.NONE, Defect.MISSING]]
    assert_close(records.samples[0, :2], detrended(stream, "ZR"))


def test_components_that_start_apart_or_are_sampled_apart_are_aligned(stream, as_sac, read):
    def wave(trace):
        time = trace.times(reftime=stream[2].stats.starttime) - 40
        return (np.exp(-((time / 2) ** 2)) * np.sin(6 * time)).astype("f4")

    stream[0].stats.starttime -= 1.0123
    stream[1].resample(100.0)
    for trace in stream:
        trace.data = wave(trace)
    samples = read(as_sac(stream)).samples[0]
    assert np.abs(samples[1:] - samples[0]).max() < 5e-3


def test_miniseed_with_stationxml_and_events_matches_the_sac_headers(
    obspy, stream, tmp_path, write, open_survey, read
):
    from obspy.core.inventory import Channel, InstrumentSensitivity, Network, Response, Station

    header, expected = stream[0].stats.sac, detrended(stream, "ZNE")
    place, channels = (float(header.stla), float(header.stlo), 20.0), []
    for trace, gain, azimuth, dip in zip(stream, (4, 2, 1), (90, 0, 0), (0, 0, -90), strict=True):
        trace.data = (trace.data * gain).astype(np.int32)
        response = Response(instrument_sensitivity=InstrumentSensitivity(gain, 1, "M/S", "COUNTS"))
        channels.append(
            Channel(trace.stats.channel, "01", *place, 0, azimuth, dip, response=response)
        )
    inventory = obspy.Inventory([Network("NL", [Station("OPLO", *place, channels)])])
    inventory.write(str(tmp_path / "stations.xml"), format="STATIONXML")
    stream.write(str(tmp_path / "day.mseed"), format="MSEED")
    with pytest.raises(InputError, match="StationXML"):
        open_survey(write("survey.toml", f'{HEAD}files = "day.mseed"'))
    keys = f'{HEAD}files = "day.mseed"\nstations = "stations.xml"\n'
    with pytest.raises(InputError, match="events = "):
        open_survey(write("survey.toml", keys))

    event = f"2020-02-13 10:33:45,{header.evla},{header.evlo},{header.evdp}"
    write("events.csv", f"time,latitude,longitude,depth_km\n{event}\n2001-01-01T00:00:00,0,0,10\n")
    records = read(open_survey(write("survey.toml", f'{keys}events = "events.csv"')))
    # The header's own onset and slowness are from iasp91 too. The origin time is rounded.
    assert records.onset - records.start == pytest.approx([header.a], abs=1)
    assert records.slowness == pytest.approx([header.user1 / 111_195], rel=0.01)
    skipped = expected.shape[1] - records.samples.shape[2]
    assert np.corrcoef(records.samples.ravel(), expected[:, skipped:].ravel())[0, 1] > 0.999
