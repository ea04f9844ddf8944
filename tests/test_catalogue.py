"""The files in layers/ describe every column that rfmap writes, each once."""

import re
import sqlite3
import tomllib
from collections import Counter
from contextlib import closing

from rfmap.catalogue import known_columns, quantity, sd_column
from rfmap.resources import data_folder


def test_no_column_is_described_twice():
    files = data_folder("layers").glob("*.toml")
    entries = [tomllib.loads(file.read_text("utf-8")).get("quantity", {}) for file in files]
    counts = Counter(name for entry in entries for name in entry)
    assert [name for name, count in counts.items() if count > 1] == []


def test_every_entry_is_complete():
    for column in known_columns():
        entry = quantity(column)
        assert entry.description.endswith("."), column
        assert all(re.fullmatch("#[0-9a-f]{6}", colour) for colour in entry.ramp)
        assert len(entry.ramp) % 2 or not entry.diverging  # zero needs a colour of its own


def test_a_standard_deviation_has_its_quantitys_unit_and_is_never_centred():
    error = quantity(sd_column("d_vs_vp_pct"))
    assert (error.unit, error.diverging, error.mapped) == ("%", False, False)


def test_every_column_of_a_real_run_is_described(reference_run):
    with closing(sqlite3.connect(reference_run("patch")[1] / "patch.gpkg")) as db:
        columns = {name for (name,) in db.execute("SELECT column_name FROM gpkg_data_columns")}
    assert "lag_ms" in columns
    assert {column for column in columns if not quantity(column).description} == set()
