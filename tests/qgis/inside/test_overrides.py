"""The overrides file stays as the user saved it, but for the row in question."""

import pytest


@pytest.fixture
def overrides(plugin):
    from rfmap_qgis.results import overrides

    return overrides


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_spreadsheets_file_keeps_its_form(overrides, tmp_path, encoding):
    path = tmp_path / "overrides.csv"
    text = 'Corrections\r\nStation;Vintage;Lag (ms);Note\r\n# a 5" casing\r\n7;2019;31,5;"gelé; ok"'
    path.write_bytes(text.encode(encoding))

    overrides.write_edit(path, "2019", "8", overrides.Edit(24.25))

    assert path.read_bytes() == f"{text}\r\n8;2019;24,25;\r\n".encode(encoding)
    assert overrides.read_edit(path, "2019", "7") == overrides.Edit(31.5)


def test_a_rejection_replaces_a_pick_and_keeps_the_azimuth(overrides, tmp_path):
    path = tmp_path / "overrides.csv"
    path.write_text("vintage,station,lag_ms,inline_azimuth_deg\n2019,7,30,85\n2021,7,31,\n")

    overrides.write_edit(path, "2019", "7", overrides.Edit(reject=True))

    header, *rows = path.read_text().splitlines()
    assert header == "vintage,station,lag_ms,inline_azimuth_deg,reject"
    assert rows == ["2019,7,,85", "2021,7,31,", "2019,7,,,yes"]


def test_a_name_like_a_formula_stays_text(overrides, tmp_path):
    path, name = tmp_path / "overrides.csv", '=SUM(1,"2")'

    overrides.write_edit(path, "2019", name, overrides.Edit(20))

    assert path.read_text().splitlines()[1].startswith("2019,\"'=SUM(")
    assert overrides.read_edit(path, "2019", name) == overrides.Edit(20)
