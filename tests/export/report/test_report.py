"""report.html: what it says, and how it looks in headless Chromium."""

import re
from dataclasses import replace

import numpy as np
import pytest
import shapely
from geopandas import GeoDataFrame, points_from_xy
from hypothesis import given
from hypothesis import strategies as st

import rfmap
from rfmap.export.figures.section import SectionPicture
from rfmap.export.figures.station import StationPicture
from rfmap.export.figures.svg import span, ticks
from rfmap.export.report.finding import findings
from rfmap.export.report.page import write_report
from rfmap.export.report.places import whereabouts
from rfmap.running.cache import Cache
from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import Recipe
from tests.export.pages import number_after
from tests.export.surveys import HOSTILE, SIDE, disc, plane, write_lag_survey

A4_TEXT_WIDTH = 680


def test_opens_with_what_changed_where_by_how_much_and_how_sure(tmp_path, visit):
    lags = {"2019": plane, "2023": lambda x, y: plane(x, y) - 8 * disc(x, y)}
    rfmap.run(write_lag_survey(tmp_path, lags), tmp_path / "out")
    tab = visit(tmp_path / "out" / "report.html")
    assert tab.text().index("The ground changed between 2019 and 2023, in 1 zone") < 150
    said = tab.text(".finding")
    assert "in the north-east" in said
    assert number_after("lag fell by", said) == pytest.approx(8, abs=0.2)
    assert number_after("covers", said) == pytest.approx(np.pi * (0.17 * SIDE) ** 2 / 1e4, rel=0.2)
    assert "Vs/Vp rose" in said
    assert "false discovery rate 5%" in said


def test_unchanged_ground_under_other_wavelets_noise_and_faults_is_no_change(tmp_path):
    vintages = [
        {"name": "a", "faults": {"rotated": 0.1, "dead": 0.03}},
        {"name": "b", "frequency_hz": 38, "phase_deg": 30, "faults": {"noisy": 0.1}},
    ]
    rfmap.run(build_survey(Recipe(vintage=vintages), tmp_path), tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "No change was found between a and b." in page
    assert "Zones of significant change" not in page


def test_shift_of_the_whole_survey_is_neither_no_change_nor_a_zone(tmp_path):
    survey = write_lag_survey(tmp_path, {"a": plane, "b": lambda x, y: plane(x, y) - 2}, count=7)
    (finding,) = findings(rfmap.run(survey, tmp_path / "out"))
    assert number_after("shifted by", finding.headline) == pytest.approx(-2, abs=0.1)
    assert finding.sentences[0].startswith("No local change")


def test_a_large_change_at_one_station_is_named_and_its_map_is_not_sure(tmp_path):
    lags = {"a": plane, "b": lambda x, y: plane(x, y) + 11 * (np.arange(len(x)) == 77)}
    result = rfmap.run(write_lag_survey(tmp_path, lags), tmp_path / "out")
    (finding,) = findings(result)
    assert finding.headline.endswith("except at 1 lone station.")
    assert finding.sentences[0].startswith("At station 77 alone")
    assert number_after("rose by", finding.sentences[0]) == pytest.approx(11, abs=0.4)
    (change,) = [surface for surface in result.surfaces if surface.column == "d_lag_ms"]
    assert 2 * np.nanmax(change.sd) > 11 > 50 * np.nanmedian(change.sd)


def test_ground_that_stood_still_amid_change_is_not_said_to_have_changed(tmp_path):
    lags = {"a": plane, "b": lambda x, y: plane(x, y) - 4 * (x > 0.3)}
    (finding,) = findings(rfmap.run(write_lag_survey(tmp_path, lags), tmp_path / "out"))
    assert "except in 1 zone" in finding.headline
    assert "stayed as it was" in finding.sentences[0]


def test_change_that_cannot_be_tested_is_not_called_no_change(tmp_path, visit):
    survey = write_lag_survey(tmp_path, {"a": plane, "b": plane}, count=4)
    monitor = (tmp_path / "1.csv").read_text().splitlines()
    blank = [",".join(row.split(",")[:3]) + ",," for row in monitor[2:]]
    (tmp_path / "1.csv").write_text("\n".join([*monitor[:2], *blank]))
    baseline = (tmp_path / "0.csv").read_text().splitlines()
    (tmp_path / "0.csv").write_text("\n".join([baseline[0], *baseline[2:]]))
    rfmap.run(survey, tmp_path / "out")
    assert "could not be tested" in visit(tmp_path / "out" / "report.html").text(".headline")
    assert visit(tmp_path / "out" / "map.html").text("#panel h1") == "site"


@pytest.mark.parametrize(
    ("zone", "words"),
    [
        (shapely.box(0, 0, 20, 20), "in the south-west"),
        (shapely.box(40, 80, 60, 100), "in the north"),
        (shapely.box(40, 40, 60, 60), "in the middle"),
        (shapely.box(0, 45, 100, 55), "across the middle, from west to east"),
        (shapely.box(85, 0, 95, 100), "across the east, from south to north"),
    ],
)
def test_zone_is_placed_in_words(zone, words):
    assert whereabouts(zone, GeoDataFrame(geometry=points_from_xy([0, 100], [0, 100]))) == words


def test_has_the_figures_of_a_time_lapse_study(reference_run, visit):
    tab = visit(reference_run("patch")[1] / "report.html")
    captions = " ".join(tab.page.locator("figcaption, caption").all_inner_texts())
    for subject in (
        *("A sample gather", "Ps lag.", "Ps lag at the measured stations", "Lag change."),
        *("Vs/Vp change.", "S static.", "Zones of significant change", "Smallest detectable"),
        *("Stations and records", "Variograms", "Cross-validation", "Settings from survey.toml"),
    ):
        assert subject in captions
    assert tab.page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    assert not re.search(r"\b(nan|None|inf)\b", tab.page.text_content("body"))


def test_every_map_has_a_true_scale_bar_a_north_arrow_and_units(changed, visit):
    result, out = changed
    maps = visit(out / "report.html").page.eval_on_selector_all(
        "figure svg[role=img]:has(svg image)",
        """(maps) => maps.map((map) => {
            const part = (name) => map.querySelector(`[data-part=${name}]`);
            return {
                grid: map.querySelector(":scope > svg image").width.baseVal.value,
                bar: part("scale-bar").getBBox().width,
                length: part("scale-bar").nextSibling.textContent,
                north: part("north-arrow").nextSibling.textContent,
                legend: map.lastChild.textContent,
            };
        })""",
    )
    assert len(maps) > 20
    metres = result.grid.columns * result.grid.cell
    for each in maps:
        assert (
            f"{each['bar'] / each['grid'] * metres:.2g}"
            == f"{number_after('', each['length']):.2g}"
        )
        assert each["north"] == "N"
        assert re.search(r"\((ms|m|m/s|%|ms/year)\)$|^Vs/Vp", each["legend"])


def test_scale_of_a_change_is_centred_on_zero(changed, visit):
    page = visit(changed[1] / "report.html").page
    picture = page.locator("#finding svg[role=img]").first
    bar = picture.locator("[data-part=colour-bar]").bounding_box()
    zero = picture.get_by_text("0", exact=True).bounding_box()
    assert zero["x"] + zero["width"] / 2 == pytest.approx(bar["x"] + bar["width"] / 2, abs=1)


def test_one_vintage_gives_a_survey_report_with_the_proof_of_its_statics(reference_run, visit):
    result, out = reference_run("line")
    tab, proof = visit(out / "report.html"), result.vintages[0].proof
    said = tab.text()
    assert said.startswith("SURVEY REPORT line")
    assert "Lag change" not in said
    assert number_after("converted-wave stack by", said) > 0
    for subject in (
        *("Common-receiver stacks", "asymptotic binning", "conversion point at each depth"),
        *("Semblance of the converted waves", "side by side", "S against P statics", "PP stack"),
    ):
        assert subject in said
    for method, name in [("rf", "RF"), ("crs", "CRS"), ("crg", "CRG"), ("joint", "Joint")]:
        row = tab.text(f"tr:has(td:first-child:text-is('{name}'))")
        assert number_after("×", row) == pytest.approx(proof.power_gain[method], abs=0.006)


def test_doubtful_lags_are_not_reported_as_measured(reference_run):
    (finding,) = findings(reference_run("desert")[0])
    assert finding.headline.startswith("No lag in 2000 is sure")


def test_many_vintages_with_long_names_fit_the_printed_page(tmp_path, visit):
    lags = {f"North Field monitor survey, spring {year}": plane for year in range(2010, 2022)}
    rfmap.run(write_lag_survey(tmp_path, lags, count=2), tmp_path / "out")
    page = visit(tmp_path / "out" / "report.html", width=A4_TEXT_WIDTH).page
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") == A4_TEXT_WIDTH
    cut_off = """(texts) => texts.filter((text) => {
        const [box, frame] = [text, text.parentNode].map((each) => each.getBoundingClientRect());
        return box.left < frame.left - 1 || box.right > frame.right + 1 || box.top < frame.top - 1;
    }).map((text) => text.textContent)"""
    assert page.eval_on_selector_all("svg text", cut_off) == []


def test_names_are_text(hostile, visit):
    tab = visit(hostile[1] / "report.html")
    assert tab.text("h1") == HOSTILE[2]
    assert f"between {HOSTILE[0]} and {HOSTILE[1]}" in tab.text(".headline")
    assert f"{HOSTILE[3]}0" in tab.text()
    assert tab.page.locator("svg text", has_text=HOSTILE[0]).count() > 0
    assert tab.page.locator("script, [onerror], [onload]").count() == 0


def test_paths_are_given_from_the_survey_file(changed):
    result, out = changed
    page = (out / "report.html").read_text("utf-8")
    assert "<td>0.csv</td>" in page
    assert result.survey.path.parent.name not in page


def test_update_draws_traces_again_only_if_their_picture_changed(
    reference_run, tmp_path, monkeypatch
):
    result, drawn = reference_run("patch")[0], []
    for picture in (StationPicture, SectionPicture):
        monkeypatch.setattr(picture, "draw", lambda self: drawn.append(type(self)) or b"")

    def write_with_moved_pick(row):
        baseline = result.vintages[0]
        stations = baseline.stations.copy()
        stations.loc[row, "lag_ms"] += 1
        vintages = (replace(baseline, stations=stations), *result.vintages[1:])
        drawn.clear()
        write_report(replace(result, vintages=vintages), tmp_path, Cache(tmp_path / "cache"))
        return drawn

    assert write_with_moved_pick([]) == [StationPicture, SectionPicture]
    assert write_with_moved_pick([0]) == []
    assert write_with_moved_pick(slice(None)) == [StationPicture, SectionPicture]


@given(st.lists(st.floats(-1e9, 1e9, width=32) | st.just(np.nan)), st.integers(100, 700))
def test_any_values_get_an_axis_whose_labels_are_true_and_fit(values, pixels):
    low, high = span(values)
    marks = ticks(low, high, pixels)
    assert 5.5 * len("".join(marks.values())) < pixels + 100
    assert all(low < value < high for value in values if np.isfinite(value))
    for value, label in marks.items():
        assert float(label.replace("−", "-")) == pytest.approx(value, abs=1e-6 * (high - low))
