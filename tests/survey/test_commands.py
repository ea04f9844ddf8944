"""``rfmap inspect``, ``rfmap init`` and ``rfmap check``."""

import json
import tomllib

import pyogrio
import pytest

from benchmarks.accuracy.forms import NO_XY, SAME_SAMPLES, jittered, with_sps

F3 = (414, 75, 4.0)
SMALL = (25, 50, 4.0)
SIX = (6, 4, 1.0)
# Traces, samples and interval, as the files' own bytes and segyio's test suite have them.
DIALECTS = {
    "Format1lsb.sgy": (F3, {"sample_format": "ibm", "byte_order": "little"}),
    "Format2msb.sgy": (F3, {"sample_format": "int32"}),
    "Format6msb.sgy": (F3, {"sample_format": "float64"}),
    "Format8msb.sgy": (F3, {"sample_format": "int8"}),
    "f3.sgy": (F3, {"sample_format": "int16", "byte_order": "big", "delay_ms": 4}),
    "f3-lsb.sgy": (F3, {"byte_order": "little"}),
    "broken.sgy": ((3, 4, 1.0), {"extended_text_headers": 2}),
    "delay-scalar.sgy": ((1, 251, 4.0), {"delay_ms": 1000}),
    "interval-neg-bin-pos-trace.sgy": ((1, 1, 4.0), {}),
    "multi-text.sgy": ((1, 1, 4.0), {"extended_text_headers": 4}),
    "small.sgy": (SMALL, {"sample_format": "ibm"}),
    "text-embed-null.sgy": (SMALL, {}),
    "small.su": ((25, 50, None), {"format": "SU", "byte_order": "big"}),
    "small-lsb.su": ((25, 50, None), {"format": "SU", "byte_order": "little"}),
    "stanzas-known-count.sgy": (SIX, {"extended_text_headers": 3}),
    "stanzas-unknown-count.sgy": (SIX, {"extended_text_headers": 3}),
    "trace-header-extension1.sgy": (SIX, {"extended_trace_headers": 1, "revision": 2}),
}


@pytest.mark.parametrize("name", DIALECTS)
def test_inspect_describes_each_dialect(name, data, cli):
    finished = cli("inspect", data / "segy-files" / name, "--json")
    found, (sampling, more) = json.loads(finished.out), DIALECTS[name]
    assert (found["traces"], found["samples"], found["interval_ms"]) == sampling
    assert found.items() >= more.items()
    assert ("cut short" in finished.err) == (name == "broken.sgy")


def test_inspect_refuses_only_the_file_with_no_traces(data, cli):
    assert {path.name for path in (data / "segy-files").iterdir()} - set(DIALECTS) == {"text.sgy"}
    finished = cli("inspect", data / "segy-files/text.sgy")
    assert (finished.status, "no traces" in finished.err) == (2, True)


def test_inspect_shows_the_text_header_and_the_likely_fields(clean, write, cli):
    form = clean.having({29: 1, 233: 0, 173: clean.head[233] - 100_000, 225: clean.head.index % 3})
    shown = " ".join(cli("inspect", write("a.sgy", form.content())).out.split())
    for part in ("A SMALL 3C SURVEY", "component field byte 225", "station field byte 173"):
        assert part in shown
    assert "9 field record 1 16 16" in shown


@pytest.fixture
def init(tmp_path, cli):
    def call(*arguments):
        finished = cli("init", *arguments, "--out", path := tmp_path / "new" / "survey.toml")
        assert finished.status == 0, finished.err
        return path, tomllib.loads(path.read_text(encoding="utf-8"))

    return call


@pytest.mark.parametrize(
    "form",
    ["little-endian SU", "a file for each shot", "a file for each station", "line and point fields",
     "a file for each component", "jittering positions", "no station field", "SPS revision 0"],
)  # fmt: skip
def test_init_writes_a_survey_that_opens_as_it_is(form, clean, tmp_path, init, open_survey):
    SAME_SAMPLES[form](clean).write(tmp_path / "in").unlink()
    path, keys = init(tmp_path / "in" / "*", "--crs", "26913")
    assert len(keys["vintage"]) == 1
    assert "MISSING" not in path.read_text()
    assert open_survey(path).summary == "320 records of 16 shots on 20 stations"
    assert ("headers" in keys) == (form not in ("no station field", "SPS revision 0"))


def test_init_takes_a_crs_only_from_the_user_or_the_text_header(clean, write, init, cli):
    path, keys = init(write("a.sgy", clean.having(text="C 1 NAD83 UTM ZONE 13N").content()))
    assert "crs" not in keys
    assert "# MISSING: the files do not state a CRS" in path.read_text()
    assert "crs is missing" in cli("check", path).err
    stated = write("a.sgy", clean.having(text="C 1 EPSG:26913").content())
    assert init(stated, "--force")[1]["crs"] == "EPSG:26913"


def test_init_marks_what_the_headers_lack_and_does_not_guess_it(clean, write, init):
    path, keys = init(write("a.sgy", clean.having({29: 1}).content()), "--crs", "EPSG:26913")
    assert "component_order" not in keys["vintage"][0]
    assert '#     component_order = ["vertical", "inline", "crossline"]' in path.read_text()


def test_init_tells_vintages_from_parts_of_one(clean, write, init):
    early = clean.head[9] <= 8
    forms = {"b1": clean.taking(early), "b2": clean.taking(~early), "m": jittered(clean, 1)}
    files = [write(f"{name}.sgy", form.content()) for name, form in forms.items()]
    lags = write("lags 2023.csv", "station,x,y,lag_ms\n1,590000,5478000,30\n")
    vintages = init(*files, lags, "--crs", "EPSG:26913")[1]["vintage"]
    assert [vintage.get("files") for vintage in vintages] == [
        ["../b1.sgy", "../b2.sgy"],
        ["../m.sgy"],
        None,
    ]
    assert vintages[2] == {"name": "2023", "table": "../lags 2023.csv"}


def test_init_lists_files_by_component_where_their_names_say_so(data, init):
    path, keys = init(data / "obs-airgun" / "*.segy", "--vintage", '<a "b">')
    (vintage,) = keys["vintage"]
    names = {key: file.rpartition("/")[2] for key, file in vintage["files"].items()}
    assert names == {"vertical": "Z.segy", "inline": "H1.segy", "crossline": "H2.segy"}
    assert vintage["name"] == '<a "b">'
    assert "MISSING: Z.segy: the traces have no coordinates" in path.read_text()


def test_init_does_not_replace_a_survey_file(clean, write, cli):
    mine = write("survey.toml", "mine")
    assert cli("init", write("a.sgy", clean.content()), "--out", mine).status == 2
    assert mine.read_text() == "mine"


def test_check_draws_the_geometry(clean, tmp_path, cli):
    finished = cli("check", with_sps(clean, 2).write(tmp_path), "--out", tmp_path / "out")
    assert (finished.status, finished.err) == (0, "")
    assert "320 records of 16 shots on 20 stations" in finished.out
    assert (tmp_path / "out/geometry.png").read_bytes().startswith(b"\x89PNG")
    shots = pyogrio.read_dataframe(tmp_path / "out/geometry.gpkg", layer="shots_2019")
    assert shots["n_records"].tolist() == [20] * 16


def test_check_finds_geometry_that_belongs_to_other_records(clean, tmp_path, cli):
    mirrored = clean.having({byte: clean.head[byte].to_numpy()[::-1] for byte in (73, 77)})
    finished = cli("check", mirrored.write(tmp_path), "--out", tmp_path / "out")
    assert "do not grow with offset" in finished.err


@pytest.mark.parametrize(
    ("form", "message"),
    [
        (lambda d: d.having(NO_XY), "no coordinates"),
        (lambda d: d.having(keys="[map]\ncell_m = 0.0001"), "cell"),
        (lambda d: d.having(keys='[near_surface]\ntable = "absent.csv"'), "absent.csv"),
    ],
)
def test_check_refuses_what_a_run_would(form, message, clean, tmp_path, cli):
    finished = cli("check", form(clean).write(tmp_path), "--out", tmp_path / "out")
    assert (finished.status, message in finished.err) == (2, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("site_{year}_shot{shot}.sgy", ["2019", "2021"]),
        ("{word}/shot{shot}.sgy", ["baseline", "monitor"]),
        ("{word}_{component}.sgy", ["baseline", "monitor"]),
        ("{year}/{shot}_{component}.sgy", ["2019", "2021"]),
    ],
)
def test_init_parts_vintages_of_many_files(pattern, names, clean, write, init, open_survey):
    files = set()
    for year, word in (2019, "base"), (2021, "repeat"):
        head = clean.head
        name = [
            pattern.format(year=year, word=word, shot=2000 + shot, component=component)
            for shot, component in zip(
                head[9], head[29].map({12: "Z", 14: "H1", 13: "H2"}), strict=True
            )
        ]
        for file, rows in head.groupby(name).indices.items():
            files.add(write(file, clean.taking(rows).content()))
    path, keys = init(*sorted(files), "--crs", "EPSG:26913")
    assert [vintage["name"] for vintage in keys["vintage"]] == names
    assert open_survey(path).summary == "320 records of 16 shots on 20 stations"


def test_init_does_not_take_the_numbers_of_separate_lines_for_years(clean, write, init):
    moved = clean.having({byte: clean.head[byte] + 500_000 for byte in (73, 81)})
    files = write("line2001.sgy", clean.content()), write("line2002.sgy", moved.content())
    assert len(init(*files, "--crs", "EPSG:26913")[1]["vintage"]) == 1


def test_inspect_passes_over_a_tape_label(clean, write, cli):
    finished = cli("inspect", write("a.sgy", b"   1SY1.0RECORD".ljust(128) + clean.content()))
    assert (finished.status, "SEG-Y" in finished.out) == (0, True)


def one_file_each(clean, write, names):
    plain = clean.having({29: 1})
    parts = (plain.taking(clean.head[29] == code).content() for code in (12, 14, 13))
    return [write(f"{name}.sgy", content) for name, content in zip(names, parts, strict=False)]


@pytest.mark.parametrize(
    "names",
    [
        ("line7_vert", "line7_inline", "line7_xline"),
        ("L7 Vertical", "L7 In-Line", "L7 X-Line"),
        ("l7.DPZ", "l7.DP1", "l7.DP2"),
        ("Z/line7", "X/line7", "Y/line7"),
    ],
)
def test_init_knows_components_by_their_usual_names(names, clean, write, init):
    (vintage,) = init(*one_file_each(clean, write, names), "--crs", "26913")[1]["vintage"]
    expected = [f"../{name}.sgy" for name in names]
    assert [vintage["files"][key] for key in ("vertical", "inline", "crossline")] == expected


@pytest.mark.parametrize(
    "names", [("comp1", "comp2", "comp3"), ("a_vert", "a_inline", "a_perp"), ("c1/a", "c2/a")]
)
def test_init_asks_whether_like_files_are_components(names, clean, write, init):
    path, keys = init(*one_file_each(clean, write, names), "--crs", "26913")
    assert len(keys["vintage"]) == 1
    assert "MISSING" in path.read_text() and "holds one component" in path.read_text()


@pytest.mark.parametrize("names", [("baseline", "monitor"), ("site_2019", "site_2021")])
def test_init_still_takes_verticals_named_as_vintages_for_vintages(names, clean, write, init):
    assert len(init(*one_file_each(clean, write, names), "--crs", "26913")[1]["vintage"]) == 2
