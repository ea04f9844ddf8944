"""Receiver functions and lags from arrays and streams."""

import numpy as np
import pandas as pd
import pytest

import rfmap

obspy = pytest.importorskip("obspy")


def assert_true_lags(rfs, truth):
    lags = rfmap.pick_lags(rfs)
    assert lags["station"].tolist() == truth["2019"]["station"].tolist()
    assert (lags["status"] == "ok").all()
    np.testing.assert_allclose(lags["lag_ms"], truth["2019"]["lag_ms"], atol=1)


def test_an_array_gives_the_true_lags_and_the_sensors_true_axes(rfs, truth):
    assert_true_lags(rfs, truth)
    turn = rfs.stations["inline_azimuth_deg"] - truth["2019"]["inline_azimuth_deg"]
    # The sample's verticals are positive down, which only a nominal direction could show.
    assert np.abs((turn + 90) % 180 - 90).max() < 5
    np.testing.assert_allclose(rfs.vertical[:, np.abs(rfs.time_ms).argmin()], 1, atol=1e-3)


def test_neither_the_order_nor_the_unit_of_records_matters(records, described, truth):
    order = np.random.default_rng(0).permutation(len(records))
    samples = 1e-25 * records.samples[order].astype(float)
    samples[7, 1, 100] = np.nan
    before = samples.copy()
    told = {key: value[order] if np.ndim(value) else value for key, value in described.items()}
    rfs = rfmap.receiver_functions(samples, **told | {"station": told["station"].astype(float)})

    assert_true_lags(rfs, truth)
    assert rfs.stations["n_rejected"].sum() == 1
    np.testing.assert_array_equal(samples, before)


@pytest.mark.parametrize("form", ["list", "NaN"])
def test_records_may_differ_in_length(records, described, truth, form):
    own = described["station"] == "103003"
    pieces = [record[:, : 299 - k] for k, record in enumerate(records.samples[own])]
    if form == "NaN":
        pieces = np.array(
            [np.pad(p, ((0, 0), (0, k + 1)), constant_values=np.nan) for k, p in enumerate(pieces)]
        )
    told = {name: described[name][own, None] for name in ("offset_m", "azimuth_deg")}
    rfs = rfmap.receiver_functions(
        pieces, interval_ms=[2] * own.sum(), station=b"103003", fit_signs=False, **told
    )
    found = rfs.stations.set_index("station").loc["103003"]
    assert found["n_rejected"] == 0
    true = truth["2019"].set_index("station").loc["103003", "lag_ms"]
    assert found["lag_ms"] == pytest.approx(true, abs=1)


def test_positions_give_a_table_that_maps(records, truth):
    lags = rfmap.pick_lags(rfmap.receiver_functions(records))
    assert lags.crs.to_epsg() == 26913
    np.testing.assert_allclose(lags.geometry.x, truth["2019"]["x"], atol=0.02)
    np.testing.assert_allclose(
        lags["inline_azimuth_deg"], truth["2019"]["inline_azimuth_deg"], atol=5
    )
    np.testing.assert_allclose(lags["refractor_vp_mps"], 2400, rtol=0.03)


def test_over_soil_the_fit_settles_the_sign_that_no_nominal_direction_gives(tmp_path):
    survey = rfmap.sample_survey("tutorial", tmp_path)
    records, first = rfmap.read_records(survey), survey.vintage[0].name
    told = {name: records.table[name] for name in ("station", "offset_m", "azimuth_deg")}
    rfs = rfmap.receiver_functions(records.samples, interval_ms=records.interval_ms, **told)
    found = rfmap.invert(rfs).stations.query("status == 'ok'").set_index("station")

    truth = pd.read_csv(survey.path.with_name("truth.csv"), dtype={"station": str, "vintage": str})
    truth = truth[truth["vintage"] == first].set_index("station")
    assert len(found) > 0.85 * len(truth)
    np.testing.assert_allclose(found["lag_ms"], truth["lag_ms"][found.index], atol=2)


def test_a_window_picks_again(rfs, truth):
    late = rfmap.pick_lags(rfs, lag_range_ms=(48, 75))
    np.testing.assert_allclose(late["lag_ms"], truth["2019"]["ppps_ms"], atol=3)
    with pytest.raises(rfmap.InputError, match="hold lags up to"):
        rfmap.pick_lags(rfs, lag_range_ms=(500, 900))


def as_stream(records, codes):
    """Each shot a minute after the last. The horizontals start half a sample late."""
    hertz, traces = np.fft.rfftfreq(300), []
    for record, row in zip(records.samples, records.table.itertuples(), strict=True):
        for samples, code, late in zip(record, codes, (0, 0.5, 0.5), strict=True):
            start = obspy.UTCDateTime(60 * float(row.shot) + 0.002 * late)
            data = np.fft.irfft(np.fft.rfft(samples) * np.exp(2j * np.pi * hertz * late))
            stats = {"station": row.station, "channel": code, "delta": 0.002, "starttime": start}
            traces.append(
                obspy.Trace(data, stats | {"offset": row.offset_m, "az": row.azimuth_deg})
            )
    return obspy.Stream(traces)


def test_a_stream_is_sorted_by_its_codes_and_put_on_one_clock(records, rfs):
    stream = as_stream(records, ["DPZ", "DP1", "DP2"]).sort()
    told = {
        "offset_m": [t.stats.offset for t in stream],
        "azimuth_deg": [t.stats.az for t in stream],
    }
    found = rfmap.receiver_functions([stream[:700], stream[700:]], fit_signs=False, **told)
    # Half a sample would be 1 ms.
    np.testing.assert_allclose(found.stations["lag_ms"], rfs.stations["lag_ms"], atol=0.2)


def test_a_segy_stream_may_be_sorted_by_component(survey, truth):
    stream = obspy.read(survey.vintage[0].files[0], unpack_trace_headers=True)
    stream.traces.sort(key=lambda trace: trace.stats.segy.trace_header.trace_identification_code)
    headers = [trace.stats.segy.trace_header for trace in stream]
    at, source = (
        np.array([one[f"{end}_coordinate_y"] + 1j * one[f"{end}_coordinate_x"] for one in headers])
        / -headers[0].scalar_to_be_applied_to_all_coordinates
        for end in ("group", "source")
    )
    places = truth["2019"]
    row = np.abs(at[:, None] - (places["y"] + 1j * places["x"]).to_numpy()).argmin(axis=1)
    way = {"offset_m": np.abs(at - source), "azimuth_deg": np.angle(at - source, deg=True)}
    assert_true_lags(rfmap.receiver_functions(stream, station=places["station"][row], **way), truth)


def test_sac_earthquakes_give_the_lag_of_the_borehole(data):
    stream = obspy.read(data / "kiknet" / "ibrh17" / "*.sac")
    for trace in stream:
        trace.trim(trace.stats.starttime + 2)
    station = rfmap.invert(rfmap.receiver_functions(stream)).stations.iloc[0]
    assert station["status"] == "ok"
    assert station["lag_ms"] == pytest.approx(652, abs=35)  # S less P between its two sensors


def test_earthquakes_as_an_array_give_the_published_peak(data):
    stream = obspy.read(data / "oplo" / "*.sac").sort(["starttime"])
    parts = [stream.select(component=letter) for letter in "ZNE"]
    headers = [trace.stats.sac for trace in parts[0]]
    rfs = rfmap.receiver_functions(
        np.stack([[trace.data[:3500] for trace in part] for part in parts], axis=1),
        interval_ms=25,
        station="OPLO",
        azimuth_deg=[header.baz + 180 for header in headers],
        onset_ms=[1000 * (header.a - header.b) for header in headers],
        lag_range_ms=(300, 3000),
    )
    assert rfs.earthquakes
    lag, sd = rfs.stations.loc[0, ["lag_ms", "lag_sd_ms"]]
    assert 1330 - 2 * sd < lag < 1450 + 2 * sd  # where water-level deconvolution peaks
    assert sd < 200


def test_components_in_obspy_s_order_give_no_sure_lag(records, described):
    lags = rfmap.pick_lags(rfmap.receiver_functions(records.samples[:, ::-1], **described))
    assert lags["reason"].str.contains("does not seem to be the vertical").all()


def test_one_offset_gives_lags_but_no_fit_until_the_slowness_is_given(records, described, truth):
    own = described["station"] == "103003"
    told = described | {"station": "103003", "offset_m": 500}
    told["azimuth_deg"] = told["azimuth_deg"][own]
    with pytest.raises(rfmap.InputError, match="Give slowness_spkm"):
        rfmap.invert(rfmap.receiver_functions(records.samples[own], **told))
    rfs = rfmap.receiver_functions(records.samples[own], slowness_spkm=1 / 2.4, **told)
    true = truth["2019"].set_index("station").loc["103003"]
    assert rfmap.invert(rfs).stations["vs_mps"][0] == pytest.approx(true["vs_mps"], rel=0.1)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"interval_ms": 0.002}, "looks like seconds"),
        ({"interval_ms": None}, "interval_ms is missing"),
        ({"interval_ms": []}, "Give one, in ms"),
        ({"interval_ms": np.timedelta64(2, "us")}, "real numbers"),
        ({"station": None}, "station is missing"),
        ({"station": ["a", "b"]}, "2 values, and there are 500 records"),
        ({"offset_m": -1}, "negative"),
        ({"offset_m": "far"}, "real numbers"),
        ({"azimuth_deg": [np.nan] + 499 * [1]}, "azimuth_deg, record 0"),
        ({"slowness_spkm": 0.0004}, "s/m times 1000"),
        ({"band": (5, 50)}, "Did you mean band_hz"),
        ({"band_hz": (5, 500)}, "nothing above 250 Hz"),
        ({"earthquakes": True}, "onset_ms is missing"),
        ({"samples": np.zeros((500, 300, 3))}, r"moveaxis\(samples, 2, 1\)"),
        ({"samples": np.zeros((1500, 300))}, r"reshape\(-1, 3, 300\)"),
        ({"samples": np.zeros((500, 3, 300))}, "every vertical"),
        ({"samples": "2019.sgy"}, "read_records"),
        ({"samples": obspy.Stream()}, "no trace"),
    ],
)
def test_a_mistake_is_named_with_its_mend(records, described, change, said):
    with pytest.raises(rfmap.InputError, match=said):
        rfmap.receiver_functions(**{"samples": records.samples} | described | change)
