"""Profiles, splitting and change by depth, as they are stored and shown."""

import datetime
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyogrio
import pytest
from matplotlib.figure import Figure

from rfmap.export.figures.fit import StationFit, draw_fit, draw_profile
from rfmap.export.figures.history import HistoryPicture
from rfmap.export.figures.maps import View
from rfmap.export.figures.scenes import Scene, scale_of
from rfmap.export.figures.splitting import splitting_bars
from rfmap.export.figures.station import StationPicture
from rfmap.export.geopackage.reader import read_profiles
from rfmap.export.report.atlas import Atlas
from rfmap.export.report.change import change_chapter
from rfmap.export.report.finding import findings
from rfmap.export.report.page import write_report
from rfmap.export.webmap.page import write_web_map
from rfmap.running.cache import Cache
from tests.export import layered as truth
from tests.export.pages import number_after
from tests.export.surveys import degrees

MIDDLE, SOFT = (np.array([0.5]), np.array([0.5])), (np.array([0.75]), np.array([0.75]))


def test_profiles_come_back_from_the_geopackage(layered):
    written, path = layered[0].vintages[1].profiles, layered[1] / "site.gpkg"
    read = read_profiles(path, "2021")[1]
    for name in (
        "times",
        "observed",
        "observed_sd",
        "modelled",
        "depth",
        "vs",
        "vs_low",
        "vs_high",
    ):
        np.testing.assert_allclose(getattr(read, name), getattr(written, name), 1e-6, 1e-12)
    for table in (read.layers, pyogrio.read_dataframe(path, layer="profiles_2021")):
        expected = written.layers.reset_index(drop=True)
        pd.testing.assert_frame_equal(table, expected, check_dtype=False)


def test_results_with_no_profiles_open(changed):
    stations, profiles = read_profiles(changed[1] / "site.gpkg", "2019")
    assert (len(stations), profiles) == (144, None)


def test_bars_lie_along_the_fast_direction_where_splitting_is_significant(layered):
    stations = layered[0].vintages[0].stations
    (bars,) = splitting_bars([stations])
    assert list(bars.lines["station"]) == list(stations["station"][stations["split_significant"]])
    east, north = np.diff(bars.lines.get_coordinates().to_numpy(), axis=0)[::2].T
    np.testing.assert_allclose(np.degrees(np.arctan2(east, north)), 60)
    np.testing.assert_allclose(np.hypot(east, north), bars.metres_per_ms * bars.lines["split_ms"])
    assert bars.lines.length.max() < truth.SPACING
    assert splitting_bars([stations.drop(columns="fast_azimuth_deg")]) == [None]


def test_fit_is_drawn_whole_with_every_boundary_on_any_axes(layered):
    vintage = layered[0].vintages[0]
    fit, (left, right) = (
        StationFit.of(vintage.stations, vintage.profiles, 40),
        Figure().subplots(1, 2),
    )
    draw_fit(left, fit)
    draw_profile(right, fit)
    assert left.get_xlim() == pytest.approx(1000 * truth.TIMES[[0, -1]])
    assert [text.get_position()[0] for text in left.texts] == pytest.approx(
        truth.lags_ms(*MIDDLE, 0)[0]
    )
    assert [text.get_position()[1] for text in right.texts] == [4, 25]
    assert StationFit.of(vintage.stations, vintage.profiles, truth.UNFITTED) is None


def test_model_that_was_refused_shows_its_misfit_and_no_profile(layered):
    vintage = layered[0].vintages[0]
    profiles = replace(vintage.profiles, layers=vintage.profiles.layers[:0])
    stations = vintage.stations.assign(profile_note="flat layers do not explain it")
    drawn = StationPicture.of("a", stations, vintage.traces, 40, profiles).draw("svg").decode()
    assert "Modelled" in drawn and "flat layers do not explain it" in drawn
    assert "Vs profile" not in drawn and "Vs30" not in drawn


def test_plot_of_a_station_has_its_layers_in_figures(cli, layered, tmp_path):
    assert cli("plot", layered[1], "--station", "12", "--out", tmp_path / "a.svg").status == 0
    drawn = (tmp_path / "a.svg").read_text("utf-8")
    for words in ("Modelled", "180.0 ± 3.6", "14.22 ± 0.20", "Half-space", "needs replanting"):
        assert words in drawn


def test_history_follows_a_station_by_date(layered):
    result = layered[0]
    tables, dates = (
        {c.monitor: c.stations for c in result.changes},
        {"2024": datetime.date(2025, 1, 1)},
    )
    picture = HistoryPicture.of("60", result.vintages, tables, dates, truth.SHALLOW_M)
    assert picture.history.years.tolist() == [0, 2, 6]
    till = [np.diff(truth.lags_ms(*SOFT, age)).item() for age in range(3)]
    assert picture.history.changes["d_lag_deep_ms"][0] == pytest.approx(np.subtract(till, till[0]))
    assert [visit.fit.vs[0] for visit in picture.visits] == [180, 225, 270]


def test_history_is_drawn_from_waveforms_or_from_tables_of_lags(cli, layered, changed, tmp_path):
    for out, words in ((layered[1], "Deep, below 6 m"), (changed[1], "Lag change since 2019")):
        assert (
            cli("plot", out, "--station", "60", "--history", "--out", tmp_path / "a.svg").status
            == 0
        )
        assert words in (tmp_path / "a.svg").read_text("utf-8")
    assert "--station" in cli("plot", layered[1], "--history").err


def test_report_says_how_deep_what_changed_and_why(layered, visit):
    tab = visit(layered[1] / "report.html")
    finding, said = tab.text(".finding"), tab.text()
    assert "below 6 m, in 1 zone" in finding and "above 6 m, over the whole survey" in finding
    assert "Deep zone 1 lies in the north-east" in finding
    soil = np.ptp([truth.lags_ms(*MIDDLE, age)[0, 0] for age in (0, 1)])
    assert number_after("arises above 6 m fell by", finding) == pytest.approx(soil, abs=0.01)
    assert f"What changed: Vs. Causes that fit: {truth.CAUSES}." in finding
    assert "1 sensor of 2021 needs replanting: 12" in finding and "tilted by 11°" in said
    assert "parted into shallow and deep at 6 m, a depth taken from the profiles" in said
    assert "What a repeat survey would detect" in said and "the half-space's Vs is assumed" in said
    pictures = " ".join(image.get_attribute("alt") for image in tab.page.locator("img").all())
    assert all(title in pictures for title in ("Vs section", "Change of Vs", "in each vintage"))


def test_report_does_not_illustrate_the_change_with_a_doubtful_station(layered):
    result, change = layered[0], layered[0].changes[0]
    stations = change.stations.copy()
    columns = ["d_lag_deep_ms", "significant_deep", "status"]
    stations.loc[0, columns] = 99.0, True, "low_confidence"
    result = replace(result, changes=(replace(change, stations=stations),))
    blocks = change_chapter(result, Atlas.of(result), Cache(None))
    captions = " ".join(getattr(block, "caption", "") for block in blocks)
    largest = change.stations["d_lag_deep_ms"].max()
    assert number_after("deep lag change,", captions) == pytest.approx(largest, abs=0.01)
    assert "arises below 6 m." in captions


def test_noise_looks_pale_at_stations_too_few_to_krige(layered):
    noise = np.resize([-1.0, 0.5], len(layered[0].changes[0].stations))
    stations = layered[0].changes[0].stations.assign(d_lag_ms=noise, d_lag_sd_ms=1.0)
    scenes = [Scene("b − a", ("b", "a"), stations, {})]
    assert scale_of(scenes, "d_lag_ms").limits[1] >= 3
    assert scale_of(scenes, "d_lag_ms", sd=True).limits[0] == 0


def test_curve_along_a_line_does_not_join_a_doubtful_station(layered):
    vintage = layered[0].vintages[0]
    line = vintage.stations[4 * truth.COUNT : 5 * truth.COUNT]
    atlas = Atlas([Scene("a", ("a",), line, {})], View.of([line], None))
    curve = list(atlas.figures("lag_ms"))[-1]
    assert "Open marks are doubtful" in curve.caption
    (marks,) = re.findall(r'<path[^>]*data-part="doubtful"[^>]*>', curve.panels[0])
    assert marks.count("h0") == 1


def test_station_in_a_deep_zone_is_not_called_lone(layered):
    change = layered[0].changes[0]
    stations = change.stations.assign(zone=np.nan, d_lag_local_ms=0.0, detectable_ms=1.0)
    stations.loc[[0, 60], ["d_lag_local_ms", "significant_deep"]] = 9.0, True
    (finding,) = findings(replace(layered[0], changes=(replace(change, stations=stations),)))
    assert re.findall(r"At station (\d+) alone", " ".join(finding.sentences)) == ["0"]


def test_report_of_plain_lags_says_what_it_cannot_tell(changed):
    assert any("cannot tell how deep" in each for each in findings(changed[0])[0].sentences)


def test_seasonal_change_alone_is_not_called_deep(layered):
    change = layered[0].changes[0]
    stations = change.stations.assign(significant_deep=False)
    change = replace(change, stations=stations, deep_zones=change.deep_zones[:0])
    (finding,) = findings(replace(layered[0], changes=(change,)))
    assert finding.headline.endswith("2021: above 6 m, over the whole survey.")
    assert "at none of 81 stations" in finding.sentences[0]


def test_outputs_bear_a_fit_that_failed_everywhere(layered, tmp_path):
    def failed(vintage):
        profiles = vintage.profiles
        arrays = {k: v * np.nan for k, v in vars(profiles).items() if isinstance(v, np.ndarray)}
        stations = vintage.stations.assign(site_class=None, vs30_mps=np.nan, split_ms=np.nan)
        profiles = replace(profiles, layers=profiles.layers[:0], **arrays)
        return replace(vintage, stations=stations, profiles=profiles)

    vintages, changes = tuple(map(failed, layered[0].vintages[:2])), layered[0].changes[:1]
    result = replace(layered[0], vintages=vintages, changes=changes, surfaces=())
    truth.write_outputs(result, tmp_path, write_web_map, write_report)
    assert "Vs section" not in (tmp_path / "report.html").read_text("utf-8")
    assert read_profiles(tmp_path / "site.gpkg", "2019")[1].layers.empty


def test_web_map_opens_on_the_deep_change_and_each_depth_has_its_zones(layered, visit):
    tab, between = visit(layered[1] / "map.html"), degrees(0.69, 0.69)
    assert "below 6 m" in tab.text("#legend")
    said = tab.click(between)
    assert said.startswith("Deep zone 1") and truth.CAUSES in said
    tab.choose(quantity="Shallow lag change (ms)")
    tab.page.wait_for_selector(".popup", state="detached")
    assert "frost" in tab.click(degrees(0.19, 0.19))


def test_web_map_has_site_classes_bars_and_each_stations_model(layered, visit):
    tab = visit(layered[1] / "map.html")
    tab.choose(quantity="Site class", scene="2019")
    assert "Station 0: C" in tab.hover(degrees(0, 0))
    on_bar = degrees(1 + 0.035 * np.sin(np.radians(60)), 0.5 + 0.035 * np.cos(np.radians(60)))
    assert tab.darkest(on_bar) < 80
    tab.choose(quantity="Ps lag (ms)")  # the bars lie over a kriged surface too
    assert tab.darkest(on_bar) < 80
    tab.choose(quantity="Site class")
    tab.page.get_by_role("checkbox", name="Splitting").uncheck()
    assert tab.darkest(on_bar) > 200
    said = tab.click(degrees(0.5, 0.5))
    for number, lag in enumerate(truth.lags_ms(*MIDDLE, 0)[0], 1):
        assert number_after(f"Boundary {number} Ps", said) == pytest.approx(lag, abs=0.01)
    for part, count in {"trace": 1, "modelled": 1, "profile": 1, "band": 1, "boundary": 2}.items():
        assert tab.page.locator(f".popup .{part}").count() == count
    assert tab.page.get_attribute(".popup .modelled", "d").count("L") == len(truth.TIMES) - 1
