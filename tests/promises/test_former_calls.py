"""Calls that rfmap no longer makes itself. This file passes on release f11ebf0 too."""

import numpy as np
import pandas as pd
import pytest
from rfmap.stages.job import Job

from rfmap.survey.file import load_survey


def test_the_steps_still_take_a_job(updated):
    from rfmap.stages import change, converted, differences, lags, maps, near_surface, records
    from rfmap.stages.vintage import process_vintage

    job = Job(load_survey(updated / "survey.toml"))
    first, _, table = job.survey.vintage
    truth = pd.read_csv(updated / "truth.csv").pivot(index="station", columns="vintage")
    scan = records.scan_vintage(job, first, None, None)
    geometry = records.index_vintage(job=job, vintage=first, crs=None)[1].geometry
    layer = near_surface.solve_layer(job, geometry.stations.name, geometry, scan.first_breaks)
    measured = lags.measure_vintage(job, first, scan, layer)
    stations = near_surface.add_layer(job, lags.station_table(scan, measured), layer)
    np.testing.assert_allclose(stations["lag_ms"], truth["lag_ms", 2019], atol=1)
    np.testing.assert_allclose(stations["vs_mps"], truth["vs_mps", 2019], rtol=0.03)

    after = process_vintage(job, table).result
    before = type(after)(first.name, stations, ())
    found = change.compare_vintages(job, before, after, change.match_vintages(job, before, after))
    true = (truth["lag_ms", 2021] - 0.5 - truth["lag_ms", 2019]).to_numpy()
    kriged = differences.kriged_differences(job, before, after)
    for own in (found.stations, differences.add_layer_change(job, kriged, stations)):
        assert np.nanmedian(np.abs(own["d_lag_ms"] - true)) < 0.5
        assert own["d_vs_vp_pct"].count() > 15
    assert change.fit_trend(job, [before, after], [found]) is None
    lone = type(after)(
        first.name, stations[["station", "status", "reason", "lag_ms", "geometry"]], ()
    )
    grid, surfaces, _ = maps.map_survey(job, [lone], [], None)
    assert (grid.cell, surfaces[0].name) == (20, "lag_ms_2019")
    sensors = measured.orientation.sensors
    joined = converted.add_converted_statics(job, scan.source, before, layer, sensors, stations)
    np.testing.assert_allclose(joined.stations["s_static_ms"], stations["s_static_ms"])
    assert list(job.map("Halving", lambda number: number / 2, [2, 4])) == [1, 2]


def test_the_multiples_and_the_response_of_one_layer():
    from rfmap.nearsurface.layer import ppp_lag, ppps_lag
    from rfmap.synthetic.response import Medium, surface_response

    assert ppp_lag(20.0, 2000.0, 0.0) == pytest.approx(0.02)
    assert ppps_lag(20.0, 2000.0, 500.0, 0.0) == pytest.approx(0.05)
    rock = Medium(2000.0, 1000.0, 2000.0)
    up, radial = surface_response(20.0, rock, rock, 2e-4, np.array([30.0]))
    assert radial / up == pytest.approx(np.tan(2 * np.arcsin(2e-4 * 1000)))


def test_small_helpers(stored, capsys):
    from rfmap.export.geopackage_reader import has_traces, read_stations
    from rfmap.stages.observations import overridden
    from rfmap.survey.segy.samples import float_encoding

    from rfmap.cli._console import show_error
    from rfmap.cli.export_statics import Form, Wave
    from rfmap.export.figures.charts import Curve, waveforms
    from rfmap.mapping.anomalies import spikes_at

    path = stored / "out" / "site.gpkg"
    assert [has_traces(path, name) for name in ("2019", "2023")] == [True, False]
    stations = read_stations(path, "2019")
    assert stations["station"][overridden(stations)].tolist() == ["101002", "104005"]
    wave = np.sin(np.arange(2000) / 7.3) * np.exp(-np.arange(2000) / 300)
    assert float_encoding(wave.astype(">f4").view(np.uint8)[None], "ibm", ">") == "float32"
    added, _ = spikes_at(np.array([[0.0, 0], [9, 0]]), np.zeros((1, 2)), np.array([3.0]), 5)
    assert added.tolist() == [3, 0]
    assert "Station 7" in waveforms("Station 7", [(Curve("a", "red", wave, wave), 0.1)], "ms")
    assert (Form.LINE_POINT, Wave.S) == ("line-point", "s")
    show_error(ValueError("no such file"))
    assert capsys.readouterr().err == "error: no such file\n"
