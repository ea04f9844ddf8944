"""A re-run renews rfmap's layers and keeps what a user added, also while the file is open."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import geopandas
import numpy as np
import pyogrio
import pytest
import rasterio
from affine import Affine

from rfmap.errors import InputError, OutputError
from rfmap.export.geopackage import holders, merge, shares, sql
from rfmap.export.geopackage.reader import read_stations
from tests.export.made_up import made_up_result, publish

DEM = np.arange(12, dtype="f4").reshape(3, 4)
STYLES = (
    "SELECT styleName, styleQML = 'mine', useAsDefault FROM layer_styles WHERE f_table_name = ?"
)


@pytest.fixture
def path(tmp_path):
    return publish(made_up_result(("2019", "2021", "2023"), lag=30), tmp_path)


@pytest.fixture(params=["closed", "open", "open for editing"])
def rerun(request, path):
    """Run again with other lags and one vintage fewer. To edit, QGIS turns on WAL mode."""

    def run():
        with closing(sqlite3.connect(path)) as holder:
            if request.param == "open for editing":
                holder.execute("PRAGMA journal_mode = WAL")
            holder.execute("SELECT * FROM stations_2019").fetchall()
            if request.param == "closed":
                holder.close()
            publish(made_up_result(lag=40), path.parent)
            if request.param != "closed":
                assert holder.execute("SELECT min(lag_ms) FROM stations_2019").fetchall() == [(40,)]
        assert read_stations(path, "2019")["lag_ms"].min() == 40

    return run


def execute(path, statement, *values):
    with closing(sqlite3.connect(path)) as db, db:
        return db.execute(statement, values).fetchall()


def rerun_elsewhere(path, *wrapper):
    """Run again in another process."""
    script = "from tests.export.made_up import *; publish(made_up_result(lag=40), Path({!r}))"
    run = [*wrapper, sys.executable, "-c", script.format(str(path.parent))]
    return subprocess.run(run, cwd=Path(__file__).parents[3])


def add_wells(path, layer="wells"):
    places = geopandas.points_from_xy([10, 500], [20, 600])
    wells = geopandas.GeoDataFrame({"well": ["A", "B"]}, geometry=places, crs="EPSG:32613")
    wells.to_file(path, layer=layer, VERSION="1.3")


def test_users_vector_and_raster_layers_stay(path, rerun, validate):
    add_wells(path)
    shape = {"width": 4, "height": 3, "count": 1, "dtype": "float32", "crs": "EPSG:26913"}
    options = {"APPEND_SUBDATASET": "YES", "RASTER_TABLE": "dem"}
    with rasterio.open(path, "w", "GPKG", transform=Affine.scale(2, -2), **shape, **options) as dem:
        dem.write(DEM, 1)
    rerun()
    validate(path)
    near = geopandas.read_file(path, layer="wells", bbox=(0, 0, 99, 99))
    assert list(near["well"]) == ["A"] and near.crs == "EPSG:32613"
    with rasterio.open(f"GPKG:{path}:dem") as dem, rasterio.open(f"GPKG:{path}:lag_ms_2021") as lag:
        np.testing.assert_array_equal(dem.read(1), DEM)
        assert lag.read(1, masked=True).min() == 40
    assert not execute(path, "SELECT name FROM sqlite_master WHERE name LIKE '%2023%'")
    assert not list(path.parent.rglob("*2023*"))


def test_users_styles_stay_and_keep_their_place_as_default(path, rerun):
    add = "INSERT INTO layer_styles (f_table_name, styleName, styleQML, useAsDefault)"
    execute(
        path, f"{add} VALUES ('stations_2019', 'a', 'mine', 1), ('stations_2021', 'b', 'mine', 0)"
    )
    execute(
        path, "UPDATE layer_styles SET styleQML = 'mine' WHERE f_table_name = 'zones_2021_2019'"
    )
    rerun()
    assert execute(path, STYLES, "stations_2019") == [("a", 1, 1), ("rfmap", 0, 0)]
    assert execute(path, STYLES, "stations_2021") == [("b", 1, 0), ("rfmap", 0, 1)]
    assert execute(path, STYLES, "zones_2021_2019") == [("rfmap", 1, 1)]


def test_a_users_fields_stay_with_their_stations(path, rerun, validate, caplog):
    for layer in "stations_2019", "stations_2023":
        execute(path, f"ALTER TABLE {layer} ADD COLUMN note TEXT(80)")
        execute(path, f"UPDATE {layer} SET note = 'in a ditch' WHERE station = '4'")
    rerun()
    rerun()
    validate(path)
    notes = execute(path, "SELECT station, note FROM stations_2019 WHERE note IS NOT NULL")
    assert notes == [("4", "in a ditch")]
    kept = execute(path, "SELECT layer, field, station, value FROM kept_values")
    assert kept == [("stations_2023", "note", "4", "in a ditch")] and "kept_values" in caplog.text


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot replace a file that is open")
def test_a_reader_that_never_ends_its_query_does_not_stop_the_run(path, monkeypatch):
    monkeypatch.setattr(holders, "_READER_MILLISECONDS", 10)
    with closing(sqlite3.connect(path)) as reader:
        rows = reader.execute("SELECT lag_ms FROM stations_2019")
        publish(made_up_result(lag=40), path.parent)
        assert rows.fetchall()[1] == (30,)
    assert read_stations(path, "2019")["lag_ms"].min() == 40


def test_gdal_can_read_a_held_file_that_a_kill_left_halfway(path, program):
    """strace kills the run as it writes its twentieth page into the file."""
    kill = ["-P", path, "-e", "trace=pwrite64", "-e", "inject=pwrite64:signal=KILL:when=20"]
    with closing(sqlite3.connect(path)) as holder:
        holder.execute("SELECT * FROM rfmap_info").fetchall()
        done = rerun_elsewhere(path, program("strace"), *kill)
    assert done.returncode == -signal.SIGKILL
    assert pyogrio.read_dataframe(path, layer="stations_2019")["lag_ms"].min() == 40
    assert len(json.loads((path.parent / "run.json").read_text())["vintages"]) == 2


@pytest.mark.skipif(os.name == "nt", reason="Windows has no table of mounts")
@pytest.mark.parametrize(("kind", "has_log"), [("nfs4", False), ("cifs", False), ("ext4", True)])
def test_a_held_file_on_a_share_is_renewed_with_no_write_ahead_log(
    path, monkeypatch, kind, has_log
):
    mounts = f"disk / ext4 rw 0 0\nserver:/export {path.parent} {kind} rw 0 0\n"
    monkeypatch.setattr(shares, "_mount_table", lambda: mounts)
    seen, renew = [], merge._renew

    def watched(db, *others):
        seen.append(db.execute("PRAGMA journal_mode").fetchone() == ("wal",))
        renew(db, *others)

    monkeypatch.setattr(merge, "_renew", watched)
    with closing(sqlite3.connect(path)) as holder:
        holder.execute("SELECT * FROM rfmap_info").fetchall()
        publish(made_up_result(lag=40), path.parent)
        assert holder.execute("SELECT min(lag_ms) FROM stations_2019").fetchall() == [(40,)]
    assert seen == [has_log]


def test_overviews_of_the_old_raster_go_with_it(path):
    (overviews := path.parent / "rasters/lag_ms_2019.tif.ovr").touch()
    publish(made_up_result(lag=40), path.parent)
    assert not overviews.exists()


def test_a_view_of_our_layer_shows_the_new_values(path, rerun):
    execute(path, "CREATE VIEW least AS SELECT min(lag_ms) FROM stations_2019")
    rerun()
    assert execute(path, "SELECT * FROM least") == [(40,)]


def test_a_users_own_geopackage_of_the_same_name_gains_our_layers(tmp_path, validate):
    add_wells(tmp_path / "site.gpkg")
    path = publish(made_up_result(), tmp_path)
    validate(path)
    assert {"wells", "stations_2019"} <= set(pyogrio.list_layers(path)[:, 0])
    with rasterio.open(f"GPKG:{path}:lag_ms_2019") as lag:
        assert lag.read(1, masked=True).min() == 30


def test_a_users_layer_with_one_of_our_names_is_not_overwritten(path):
    add_wells(path, "Stations_2025")
    with pytest.raises(InputError, match="your layer 'stations_2025'"):
        publish(made_up_result(("2019", "2025"), lag=40), path.parent)
    assert read_stations(path, "2019")["lag_ms"].min() == 30


def test_a_renamed_survey_removes_its_old_file_unless_that_has_users_layers(path):
    second = publish(made_up_result(name="second"), path.parent)
    add_wells(second)
    publish(made_up_result(name="third"), path.parent)
    assert {file.name for file in path.parent.glob("*.gpkg")} == {"second.gpkg", "third.gpkg"}


def test_a_damaged_file_is_set_aside(path):
    path.write_bytes(damaged := path.read_bytes()[:50_000])
    publish(made_up_result(lag=40), path.parent)
    assert read_stations(path, "2019")["lag_ms"].min() == 40
    assert path.with_name("site.kept-1.gpkg").read_bytes() == damaged


def test_an_unfinished_edit_stops_the_run_and_is_not_lost(path, monkeypatch):
    monkeypatch.setattr(sql, "_BUSY_SECONDS", 0.1)
    record = (path.parent / "run.json").read_text()
    with closing(sqlite3.connect(path)) as editor:
        editor.executescript("PRAGMA journal_mode = WAL; BEGIN; CREATE TABLE notes (text);")
        with pytest.raises(OutputError, match="edits in QGIS"):
            publish(made_up_result(lag=40), path.parent)
        editor.commit()
    assert execute(path, "SELECT * FROM notes") == []
    assert (path.parent / "run.json").read_text() == record


def test_an_editor_that_has_lost_its_lock_keeps_its_log(path):
    """On POSIX, closing any handle on a file frees the process's locks on it. QGIS does that."""
    with closing(sqlite3.connect(path)) as editor:
        editor.executescript("PRAGMA journal_mode = WAL; CREATE TABLE notes (text);")
        path.open("rb").close()
        assert rerun_elsewhere(path).returncode == 0
        editor.executescript("INSERT INTO notes VALUES ('saved after the run')")
        assert editor.execute("SELECT min(lag_ms) FROM stations_2019").fetchall() == [(40,)]
    assert execute(path, "SELECT * FROM notes") == [("saved after the run",)]
    assert read_stations(path, "2019")["lag_ms"].min() == 40
