"""Survey files as users type them."""

import pytest

from rfmap.errors import InputError
from rfmap.survey.file import load_survey
from rfmap.survey.index.source import input_files
from rfmap.survey.paths import matching_files

TOP = 'name = "s"\ncrs = "EPSG:26913"\n'
VINTAGE = '[[vintage]]\nname = "a"\nfiles = ["a.sgy"]\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("path", [r'"Raw\new\Ö.SGY"', r"'raw\new\Ö.sgy'", r'"raw\\new\\*.sgy"'])
def test_a_file_from_notepad_with_windows_paths_is_read(encoding, path, write):
    records = write("field [1]/raw/new/Ö.sgy", "")
    write("field [1]/raw/new/._Ö.sgy", "")
    text = f'name = 2019\r\ncrs = 26913 # it\'s "UTM"\r\n[vintage]\r\nname = 1\r\nfiles = {path}'
    survey = load_survey(write("field [1]/survey.toml", text, encoding))
    assert (survey.name, survey.crs, survey.vintage[0].name) == ("2019", "EPSG:26913", "1")
    assert [path.samefile(records) for path in input_files(survey, survey.vintage[0])] == [True]


@pytest.mark.parametrize("name", ["</script>", "=1+1", "a`b'c", 'a\\"b', "../up", "地震"])
def test_any_printable_name_is_accepted(name, write):
    survey = load_survey(write("s.toml", TOP + VINTAGE.replace('"a"', f'"{name}"')))
    assert survey.vintage[0].name == name.replace("\\", "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            TOP + "[near_surfase]\n" + VINTAGE,
            "unknown key near_surfase.\nDid you mean near_surface",
        ),
        (TOP + "[rf]\nlag_range = [1, 2]\n" + VINTAGE, r"\[rf\].*\nDid you mean lag_range_ms"),
        (
            TOP + VINTAGE.replace("files", "file"),
            'vintage "a": unknown key file.\nDid you mean files',
        ),
        (TOP + VINTAGE + "vp_mps = 900", r"belongs under \[near_surface\]"),
        ('name = "s"\n' + VINTAGE + 'crs = "local"', "belongs at the top"),
        ('path = "x"\n' + TOP + VINTAGE, "unknown key path"),
        ('name = "s"\n' + VINTAGE, "crs is missing"),
        (TOP, "vintage is missing"),
        (TOP.replace("26913", "99999") + VINTAGE, "key crs: 'EPSG:99999'"),
        (TOP.replace("26913", "5703") + VINTAGE, "not a projected or geographic CRS"),
        (TOP.replace('"s"', "“s”") + VINTAGE, "line 1.*\nReplace the curly"),
        (
            TOP + VINTAGE + "inline_azimuth_deg = 9,5",
            "line 6.*\nWrite numbers with a decimal point",
        ),
        (TOP + VINTAGE + 'inline_azimuth_deg = "east"', "key inline_azimuth_deg: 'east'"),
        (TOP + VINTAGE + "inline_azimuth_deg = true", "key inline_azimuth_deg"),
        (TOP + VINTAGE + 'table = "t.csv"', "either files"),
        (TOP + VINTAGE + VINTAGE.replace('"a"', '"A"'), "a name of its own"),
        (TOP + VINTAGE.replace('"a"', '" "'), "1 to 80 characters"),
        (
            TOP + VINTAGE.replace('["a.sgy"]', '{ vertical = "z", inlin = "x" }'),
            "'inlin'.*\n.*'inline'",
        ),
        (TOP + VINTAGE + 'component_order = ["vertical", "north", "radial"]', "north and east"),
        (TOP + "[headers]\nstation = 0\n" + VINTAGE, "key headers.station: 0"),
        ("format_version = 99\n" + TOP + VINTAGE, "Upgrade rfmap"),
    ],
)
def test_a_fault_is_named_with_its_place_and_its_mend(text, message, write):
    with pytest.raises(InputError, match=message) as refusal:
        load_survey(write("s.toml", text))
    assert "s.toml" in str(refusal.value)


def test_a_missing_file_is_named_with_the_nearest_that_exists(write):
    write("a.segy", "")
    survey = load_survey(write("s.toml", TOP + VINTAGE))
    with pytest.raises(InputError, match=r"a\.sgy: there is no such file.\nDid you mean a\.segy"):
        input_files(survey, survey.vintage[0])


def test_records_given_as_the_survey_file_point_to_init(clean, write):
    with pytest.raises(InputError, match=r"rfmap init a\.sgy"):
        load_survey(write("a.sgy", clean.content()))


def test_a_path_with_brackets_may_differ_in_case(write, tmp_path):
    path = write("New Data [2019]/A.sgy", "")
    assert matching_files(tmp_path / "new data [2019]" / "a.SGY") == [path]
