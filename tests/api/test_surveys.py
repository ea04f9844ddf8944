"""Surveys that are built, changed, saved and drafted in Python."""

import pickle
from pathlib import Path

import pytest

import rfmap


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A table of lags with one override, in the working folder."""
    monkeypatch.chdir(tmp_path)
    rows = (f"s{n},{100 * (n % 4)},{100 * (n // 4)},{30 + n / 4}" for n in range(12))
    Path("lags.csv").write_text("\n".join(["station,x,y,lag_ms", *rows]))
    Path("site.overrides.csv").write_text("station,lag_ms\ns3,31.5\n")
    return rfmap.Survey(name="site", crs="local", vintage={"name": 2019, "table": "lags.csv"})


def test_a_run_with_no_folder_writes_nothing(site, tmp_path):
    before = set(tmp_path.rglob("*"))
    result = rfmap.run(site)
    assert result.stations()["lag_ms"].tolist() == [30 + n / 4 for n in range(12)]
    assert result.written == ()
    assert set(tmp_path.rglob("*")) == before


def test_replace_changes_only_the_keys_that_it_names(site):
    changed = site.replace(map={"cell_m": 10}).replace(map={"trend": "linear"})
    assert (changed.map.cell_m, changed.map.trend, site.map.cell_m) == (10, "linear", None)
    assert changed.replace(map={"cell_m": None}).map.cell_m is None
    assert pickle.loads(pickle.dumps(changed)) == changed


def test_a_saved_survey_finds_its_files_and_overrides_from_another_folder(site, monkeypatch):
    survey = rfmap.read_survey(site.save("site.toml")).replace(name='a "quoted" é')
    path = survey.save("elsewhere/copy.toml").absolute()
    monkeypatch.chdir(path.parent)

    assert 'table = "../lags.csv"' in path.read_text("utf-8")
    assert "format_version = 1" in path.read_text("utf-8")
    result = rfmap.run(path)
    assert result.survey.name == 'a "quoted" é'
    assert result.stations()["lag_ms"][3] == 31.5


def test_an_update_does_not_fall_back_on_the_file_of_a_changed_survey(site):
    changed = rfmap.read_survey(site.save("site.toml")).replace(map={"cell_m": 25})
    assert rfmap.run(changed, "out").stations()["lag_ms"][3] == 31.5
    assert rfmap.open_results("out").survey.map.cell_m == 25
    with pytest.raises(rfmap.InputError, match="does not name the survey file"):
        rfmap.update("out")


def test_a_draft_finds_the_vintages_the_station_field_and_the_crs(survey):
    draft = rfmap.draft_survey(survey.path.parent / "*.sgy")
    assert [vintage.name for vintage in draft.vintage] == ["2019", "2021"]
    assert (draft.crs, draft.vintage[0].headers.station.byte) == ("EPSG:26913", 233)
    assert len(rfmap.read_records(draft, 2021, stations=[101001])) == 20


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda s: rfmap.Survey(name="a"), "crs is missing"),
        (lambda s: rfmap.Survey("survey.toml"), "read_survey"),
        (lambda s: s.replace(crs="EPSG:99"), "PROJ"),
        (lambda s: s.replace(band_hz=(5, 50)), r"belongs under \[rf\]"),
        (lambda s: setattr(s, "name", "b"), r"replace\(name="),
        (lambda s: s.save("survey"), "ends in .toml"),
        (lambda s: rfmap.run(s.replace(vintage=[])), "no vintage"),
        (lambda s: rfmap.run(s, workers=-1), "number of cores"),
        (lambda s: rfmap.read_records(s), "table of lags"),
        (lambda s: rfmap.draft_survey("lags.csv"), 'crs="local"'),
        (lambda s: rfmap.open_results("."), "no finished run"),
        (lambda s: rfmap.inspect(None), "path of a seismic file"),
    ],
)
def test_a_mistake_is_named_with_its_mend(site, call, said):
    with pytest.raises(rfmap.InputError, match=said):
        call(site)


def test_files_may_be_a_glob_of_pathlib(tmp_path):
    paths = [tmp_path / f"{name}.sgy" for name in "abc"]
    for path in paths:
        path.touch()
    vintage = {"name": "2019", "files": tmp_path.glob("*.sgy")}
    assert rfmap.Survey(name="site", crs="local", vintage=[vintage]).vintage[0].files == paths


def test_saving_to_no_path_is_refused(site):
    with pytest.raises(rfmap.InputError, match="None is no path"):
        site.save(None)
