"""Tables as users save them."""

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest

from rfmap.errors import InputError
from rfmap.export.tables import write_csv
from rfmap.survey.file import load_survey
from rfmap.survey.names import match_names
from rfmap.survey.tables.lags import read_lags
from rfmap.survey.tables.overrides import read_overrides
from rfmap.survey.tables.reader import read_table

CLEAN = "station,vp_mps,lag_ms\n0101,1966.5,25.25\nÖ2,2100,\n"
SAVED = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": "station;vp_mps;lag_ms\n0101;1966,5;25,25\nÖ2;2100;\n",
    "thousands": "sep=;\nstation;vp_mps;lag_ms\n0101;1.966,5;25,25\nÖ2;2.100;-999,25\n",
    "quoted thousands": 'station,vp_mps,lag_ms\n0101,"1,966.5",25.25\nÖ2,"2,100",#N/A\n',
    "spaces": "station  Vp (m/s)  lag (ms)\n  0101  1966.5  25.25  # good\n  Ö2  2100  -9999\n",
    "commented header": "# Lags\n# station vp_mps lag_ms\n0101 1.9665D+03 25.25\nÖ2 2100 NA\n",
    "title and blanks": "Lags, by station,\n,,\n\n" + CLEAN.replace("\nÖ", '\n,,\n# a 2" pipe\nÖ'),
    "case and spacing": " Station , VP MPS,Lag-ms,\n0101 , 1966.5, 25.25,\n Ö2,2100,na,\n",
    "units row": CLEAN.replace("\n0101", "\n,m/s,ms\n0101"),
    "units in cells, a total": CLEAN.replace("25.25", "25.25 ms") + "Total,4066.5,25.25\n",
    "joined files": CLEAN.replace("\nÖ", "\n\ufeffstation,vp_mps,lag_ms\nÖ"),
    "R's row names": '"station" "vp_mps" "lag_ms"\n"1" "0101" 1966.5 25.25\n"2" "Ö2" 2100 NA\n',
    "notes": 'note,lag_ms,station,vp_mps\n"wet,\nsoft",25.25,="0101",1966.5\n,,Ö2,2100\n',
}


def read(path):
    return read_table(path, texts=["station"], numbers=["vp_mps", "lag_ms"])


def assert_clean(table):
    assert table["station"].tolist() == ["0101", "Ö2"]
    np.testing.assert_array_equal(table[["vp_mps", "lag_ms"]], [[1966.5, 25.25], [2100, np.nan]])


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(form, write, caplog):
    assert_clean(read(write("table.txt", SAVED[form])))
    assert len(caplog.messages) == ("-999" in str(SAVED[form]))  # a code for no value is named


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_usual_encoding_is_read_and_a_guess_is_said(encoding, write, caplog):
    assert_clean(read(write("table.csv", CLEAN, encoding)))
    assert ("Windows-1252" in caplog.text) == (encoding == "cp1252")


def test_a_workbook_is_searched_for_the_sheet_with_the_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Lags")
    for row in (
        ["Lags"],
        [],
        ["Station", "vp_mps", "Lag (ms)"],
        ["0101", 1966.5, "25,25"],
        ["Ö2", 2100],
    ):
        sheet.append(row)
    book.save(tmp_path / "table.xlsx")
    table = read(tmp_path / "table.xlsx")
    assert_clean(table)
    assert table.index.tolist() == [4, 5]


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized")
def test_a_layer_gives_its_points_in_the_crs_asked_for(suffix, tmp_path):
    columns = {"station": [101.0], "refractor_vp_mps": [2300], "x": [1.0]}
    layer = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy([-105], [0]), crs=4326)
    layer.to_file(path := tmp_path / f"layer.{suffix}")
    numbers = ["x", "y", "refractor_vp_mps"]
    table = read_table(path, texts=["station"], numbers=numbers, crs="EPSG:32613")
    assert table["station"].tolist() == ["101"]
    assert table[numbers].to_numpy()[0] == pytest.approx([500_000, 0, 2300], abs=1e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (b"\x01\x00\x00\x00\x07" * 90, "not a text file"),
        (b"\xd0\xcf\x11\xe0" * 9, r"\.xlsx"),
        (b"PK\x03\x04 cut", "not a readable .xlsx"),
        ("station,vp_mps,lag_s\n1,2,3\n", "If 'lag_s' is lag_ms"),
        ("station,vp_mps,lag_ms,lag_ms\n1,2,3,4\n", "2 columns are named lag_ms"),
        ("station,vp_mps,lag_ms\n\n1,2,abc\n", "line 3, column lag_ms: 'abc'"),
        ("station,vp_mps,lag_ms\n1,2,inf\n", "not finite"),
        ("station,vp_mps,lag_ms\n1,2,1_0\n", "not a number"),
        ("station,vp_mps,lag_ms\n,m/s,s\n1,2,3\n", "line 2.*not a number"),
        ("station,vp_mps,lag_ms\n1,1966,25,5\n", "line 2.*4 cells"),
        ("station,vp_mps,lag_ms,\n1,1966,25,5\n", "line 2.*4 cells"),
        ("station vp_mps lag_ms\n1 25\n", "write NA"),
        ("station\tvp_mps\tlag_ms\n1\t1,966\t25\n", "decimals or thousands"),
        ("station;vp_mps;lag_ms\n1;900;24,5\n2;900;25.125\n", "line 3.*decimals or thousands"),
        ('station,vp_mps,lag_ms\n"1,2,3\n4,5,6\n', "line 2: a quotation mark"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(content, message, write):
    with pytest.raises(InputError, match=message):
        read(write("table.csv", content))


def test_an_optional_column_in_another_unit_is_not_passed_over_in_silence(write, caplog):
    path = write("table.csv", "station,thickness_ft\n1,80\n")
    assert read_table(path, texts=["station"], optional=["thickness_m"])["thickness_m"].isna().all()
    assert "'thickness_ft' is not used" in caplog.text


def test_a_row_that_may_be_data_is_not_dropped_or_padded_in_silence(write, caplog):
    table = read(write("table.csv", 'station,vp_mps,lag_ms\n#1,2,3\n"#4",5,6\n7,8\n'))
    assert table["station"].tolist() == ["#4", "7"]
    assert "comments (line 2)" in caplog.text
    assert "fewer cells than the header (line 4)" in caplog.text


@pytest.mark.parametrize("error", ["#VALUE!", "#DIV/0!", "#WERT!", "#NAME?"])
def test_a_spreadsheets_error_in_the_first_column_is_no_comment(write, error):
    with pytest.raises(InputError, match="line 2, column a"):
        read_table(write("t.csv", f"a,b\n{error},1\n2,3\n"), numbers=["a", "b"])


def test_minus_999_is_a_value_among_others_of_its_size(write):
    assert read_table(write("x.csv", "x\n-1001\n-999\n"), numbers=["x"])["x"].tolist() == [
        -1001,
        -999,
    ]


def test_names_survive_the_csv_writer(tmp_path):
    names = ["=1+1", "'=1", "-a", "@b", "<script>", 'a "b", c', "'plain", "NA", "-5", "%1", "!"]
    write_csv(pd.DataFrame({"station": names, "x": 1.0}), tmp_path / "names.csv")
    table = read_table(tmp_path / "names.csv", texts=["station"], numbers=["x"])
    assert table["station"].tolist() == names


def test_names_match_loosely_only_where_that_is_unambiguous():
    known = ["101", "7", "07", "a1", "10"]
    assert match_names(["0101.00", "07", "A1", "1", "100"], known, file="f").tolist() == [
        0,
        2,
        3,
        -1,
        -1,
    ]
    assert match_names(["101,001", "2.500"], ["101001", "2.5"], file="f").tolist() == [0, 1]
    with pytest.raises(InputError, match=r"'7.0' could mean any of '7', '07'"):
        match_names(["7.0"], known, file="f")


@pytest.fixture
def survey(write):
    vintages = "".join(
        f'[[vintage]]\nname = "{year}"\ntable = "lags.csv"\n' for year in (2019, 2021)
    )
    return load_survey(write("survey.toml", f'name = "s"\ncrs = "EPSG:4326"\n{vintages}'))


def test_a_table_of_lags_keeps_its_stations_that_have_none(survey, write):
    write("lags.csv", "station,lat,lon,lag_ms\nA,0,-105,30\nB,0.01,-105,NA\n")
    stations = read_lags(survey, survey.vintage[0])
    assert stations["status"].tolist() == ["ok", "no_data"]
    assert (stations.crs.to_epsg(), stations.geometry.x[0]) == (32613, pytest.approx(500_000))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,49,-105,30", "swapped"),
        ("A,-105,49,-30", "positive"),
        ("A,-105,,30", "no station has a position"),
        ("A,-105,49,30\nA,-105,49,31", "line 3.*listed again"),
        ("A,590000,5478000,30", "outside the area"),
    ],
)
def test_a_table_of_lags_that_cannot_be_right_is_refused(rows, message, survey, write):
    write("lags.csv", f"station,x,y,lag_ms\n{rows}\n")
    with pytest.raises(InputError, match=message):
        read_lags(survey, survey.vintage[0])


def test_overrides_are_optional(survey, write):
    assert read_overrides(survey).empty
    write("survey.overrides.csv", "vintage,station,lag_ms,reject\n")
    assert read_overrides(survey).empty


@pytest.mark.parametrize("rows", ["station,reject\n1,yes\n2,\n", "station,action\n1,Reject\n2,\n"])
def test_a_rejection_may_have_a_column_of_its_own(rows, survey, write):
    write("survey.overrides.csv", rows)
    assert read_overrides(survey)["reject"].tolist() == [True, True, False, False]


def test_the_most_specific_and_latest_override_holds(survey, write):
    rows = "2021.0;1;31,5;\n;1;Reject;\n2019;2;20;\n2019;02;22;\n2019;2;;45\n"
    write("survey.overrides.csv", f"vintage;station;lag_ms;inline_azimuth_deg\n{rows}")
    table = read_overrides(survey).fillna(-1)
    assert table[
        ["vintage", "station", "lag_ms", "inline_azimuth_deg", "reject"]
    ].values.tolist() == [
        ["2021", "1", 31.5, -1, False],
        ["2019", "1", -1, -1, True],
        ["2019", "02", 22, 45, False],
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("vintage,station,lag_ms\n2020,1,30\n", "line 2: the survey has no such vintage"),
        ("station,lag_min_ms,lag_max_ms\n1,40,30\n", "window is empty"),
        ("station,action\n1,delete\n", "not clear"),
        ("station,pick\n1,30\n", "no column says"),
    ],
)
def test_an_override_that_makes_no_sense_is_refused(content, message, survey, write):
    write("survey.overrides.csv", content)
    with pytest.raises(InputError, match=message):
        read_overrides(survey)


def test_a_column_of_a_shapefile_serves_one_name_only(tmp_path, caplog):
    table = {"thickness_": [25.0], "thicknes_1": [2.0], "refractor_": [2300.0]}
    layer = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy([0], [0]), crs=26913)
    layer.to_file(path := tmp_path / "layer.shp")
    names = ["thickness_sd_m", "thickness_m", "refractor_vp_mps", "refractor_vp_sd_mps"]
    found = read_table(path, optional=names)
    np.testing.assert_array_equal(found.iloc[0], [np.nan, 25, 2300, np.nan])
    assert "'thicknes_1' is not used" in caplog.text


@pytest.mark.parametrize("row", ["1;1966.5;25,043", "1;1966,5;25.043"])
def test_another_columns_decimal_mark_does_not_turn_a_lag_into_thousands(row, write):
    with pytest.raises(InputError, match="decimals or thousands"):
        read(write("table.csv", f"station;vp_mps;lag_ms\n{row}\n"))


@pytest.mark.parametrize(
    ("header", "crs", "is_read"),
    [
        ("Easting (ft),Northing (ft)", "EPSG:2265", True),
        ("Easting (ft),Northing (ft)", "EPSG:26913", False),
        ("x_m,y_m", "EPSG:2265", False),
        ("x_m,y_m", "local", True),
    ],
)
def test_the_unit_of_a_coordinate_heading_must_be_that_of_the_crs(header, crs, is_read, write):
    path = write("table.csv", f"{header}\n3,4\n")
    if is_read:
        assert read_table(path, numbers=["x", "y"], crs=crs).to_numpy().tolist() == [[3, 4]]
    else:
        with pytest.raises(InputError, match="in the unit of the crs"):
            read_table(path, numbers=["x", "y"], crs=crs)


def test_a_related_quantity_is_named_as_unused(write, caplog):
    read_table(
        write("t.csv", "vp_mps,Vs/Vp,depth_m\n9,0.4,20\n"),
        optional=["vp_mps", "vp_vs", "thickness_m"],
    )
    assert "'Vs/Vp' is not used" in caplog.text and "'depth_m' is not used" in caplog.text


def test_thousands_marks_in_names_match_either_way():
    assert match_names(["101001"], ["7", "101,001"], file="t").tolist() == [1]
    assert match_names(["101,001"], ["7", "101001"], file="t").tolist() == [1]


def test_no_column_of_overrides_is_dropped_in_silence(survey, write, caplog):
    write("survey.overrides.csv", "year,station,lag_ms,rejected,skip\n2021,1,,yes,\n2019,2,,,x\n")
    table = read_overrides(survey)
    assert table[table.reject][["vintage", "station"]].values.tolist() == [["2021", "1"]]
    assert "'skip'" in caplog.text


@pytest.mark.parametrize("units", ["m,m,m", "(m),(m),(mS/m)", "[metres],[metres],-", ",,ft"])
def test_a_row_of_units_is_passed_over_under_any_heading(units, write):
    path = write("t.csv", f"x,y,depth\n{units}\n1,2,3\n")
    assert read_table(path, numbers=["x", "y", "depth"], crs="local").to_numpy().tolist() == [
        [1, 2, 3]
    ]


@pytest.mark.parametrize(
    ("name", "is_read"),
    [("s.toml.overrides.csv", True), ("overrides.csv", False), ("s.overrides.csv.txt", False)],
)
def test_overrides_under_a_like_name_are_read_or_named(name, is_read, write, caplog):
    write(name, "station,lag_ms\nID,ms\n1,30\n")
    keys = 'name = "s"\ncrs = "local"\n[[vintage]]\nname = "a"\ntable = "a.csv"'
    assert len(read_overrides(load_survey(write("s.toml", keys)))) == is_read
    assert (f"{name} is not read" in caplog.text) != is_read


def test_bracketed_units_in_a_spaced_table_are_one_to_a_column(write):
    assert read_table(write("t.txt", "x y\n(m) (m)\n1 2\n"), numbers=["x", "y"]).y.tolist() == [2]
