"""A folder of results changes all at once, and nothing of the user's is lost."""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from rfmap.errors import InputError, OutputError
from rfmap.export.geodata import write_points
from rfmap.export.publishing import publish
from rfmap.export.publishing.publish import published_files, publishing, replacing
from tests.export.made_up import made_up_result

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")

OLD = {"run.json": "old", "same.csv": "same", "rasters/a.tif": "old", "stale/b.tif": "old"}
NEW = {"run.json": "new", "same.csv": "same", "rasters/a.tif": "new", "added/c.tif": "new"}


def write(folder, files, lag=None):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    if lag:
        write_points(folder / "site.gpkg", {"lags": made_up_result(lag=lag).vintages[0].stations})


def put(out, files, *command, lag=None, **options):
    with publishing(out, *command, **options) as folder:
        write(folder, files, lag)


def seen(out):
    """Each file's text, as a user finds it; for the GeoPackage, its least lag."""
    found = {}
    for path in out.rglob("*"):
        name = path.relative_to(out).as_posix()
        if name == "site.gpkg" and path.is_file():
            with closing(sqlite3.connect(path)) as db:
                (found[name],) = db.execute("SELECT min(lag_ms) FROM lags").fetchone()
        elif not name.startswith((".rfmap", "site.gpkg")) and path.is_file():
            found[name] = path.read_text()
    return found


def recover(out):
    with pytest.raises(ZeroDivisionError), publishing(out):
        raise ZeroDivisionError


def test_a_new_set_replaces_the_old_and_leaves_users_files(tmp_path):
    put(tmp_path, OLD)
    write(tmp_path, notes := {"notes.txt": "mine", "rasters/dem.tif": "mine"})
    put(tmp_path, NEW)
    assert seen(tmp_path) == NEW | notes
    assert not (tmp_path / "stale").exists()
    assert set(published_files(tmp_path)) == {tmp_path / name for name in NEW}


def test_a_failure_publishes_nothing(tmp_path):
    put(tmp_path, OLD)
    with pytest.raises(KeyboardInterrupt), publishing(tmp_path) as folder:
        write(folder, NEW)
        raise KeyboardInterrupt
    assert seen(tmp_path) == OLD
    assert not folder.exists()


def test_an_output_that_the_user_edited_is_kept(tmp_path, caplog):
    put(tmp_path, OLD)
    write(tmp_path, {"rasters/a.tif": "OLD", "stale/b.tif": "OLD"})
    put(tmp_path, NEW)
    assert seen(tmp_path) == NEW | {"rasters/a.kept-1.tif": "OLD", "stale/b.tif": "OLD"}
    assert "a.kept-1.tif" in caplog.text


def test_an_input_is_neither_replaced_nor_removed(tmp_path):
    put(tmp_path, OLD)
    with pytest.raises(InputError, match="is an input"):
        put(tmp_path, NEW, inputs=[tmp_path / "rasters/a.tif"])
    assert seen(tmp_path) == OLD
    put(tmp_path, NEW, inputs=[tmp_path / "stale/b.tif"])
    assert seen(tmp_path) == NEW | {"stale/b.tif": "old"}


def test_commands_share_a_folder_but_never_a_file(tmp_path):
    put(tmp_path, OLD)
    put(tmp_path, {"geometry.png": "drawn"}, "check")
    with pytest.raises(InputError, match="results of 'rfmap run'"):
        put(tmp_path, {"rasters/a.tif": "kriged"}, "grid")
    assert seen(tmp_path) == OLD | {"geometry.png": "drawn"}


def test_a_list_of_outputs_cannot_reach_outside_the_folder(tmp_path):
    out = tmp_path / "out"
    put(out, OLD)
    write(tmp_path, {"thesis.txt": "old"})
    record = json.loads((out / ".rfmap/outputs.json").read_text())
    record["files"]["run"]["../thesis.txt"] = record["files"]["run"]["run.json"]
    (out / ".rfmap/outputs.json").write_text(json.dumps(record))
    put(out, NEW)
    assert (tmp_path / "thesis.txt").exists()


def test_a_file_in_place_of_the_folder_is_named(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="a file has its name"):
        put(tmp_path / "out", NEW)


def test_a_single_file_is_replaced_only_when_whole(tmp_path):
    write(tmp_path, {"statics.csv": "old"})
    with pytest.raises(ZeroDivisionError), replacing(tmp_path / "statics.csv") as partial:
        partial.write_text("ne")
        raise ZeroDivisionError
    assert seen(tmp_path) == {"statics.csv": "old"} and not partial.exists()
    with replacing(tmp_path / "statics.csv") as partial:
        partial.write_text("new")
    assert seen(tmp_path) == {"statics.csv": "new"}


@pytest.fixture
def kills(tmp_path):
    """What a user finds after a kill at each step, and again once the next command has begun."""

    def kill(mode):
        put(tmp_path / "old", OLD, lag=10)
        write(tmp_path / "new", NEW, lag=20)
        script = Path(__file__).with_name("killed_publisher.py")
        folders = [tmp_path / name for name in ("old", "new", "work")]
        subprocess.run([sys.executable, script, *folders, mode], check=True)
        outs = sorted((tmp_path / "work").iterdir(), key=lambda out: int(out.name))
        at_once = [seen(out) for out in outs]
        for out in outs:
            recover(out)
            assert not any(path.is_symlink() for path in out.rglob("*"))
        later = [seen(out) for out in outs]
        old, new = OLD | {"site.gpkg": 10}, NEW | {"site.gpkg": 20}
        assert later == [old] * later.count(old) + [new] * later.count(new)
        assert min(later.count(old), later.count(new)) > 10
        return at_once, later

    return kill


@posix_only
def test_a_kill_at_any_step_leaves_all_old_or_all_new(kills):
    at_once, later = kills("plain")
    assert at_once == later


@posix_only
def test_with_the_geopackage_held_only_a_kill_between_the_two_commits_needs_mending(kills):
    at_once, later = kills("held")
    assert sum(first != second for first, second in zip(at_once, later, strict=True)) <= 1


@posix_only
def test_without_links_a_kill_may_leave_files_missing_but_never_mixed(kills):
    at_once, later = kills("no links")
    assert all(first.items() <= last.items() for first, last in zip(at_once, later, strict=True))


@posix_only
def test_a_second_process_is_refused_until_the_first_is_gone(tmp_path, monkeypatch):
    monkeypatch.setattr(publish, "_LOCK_SECONDS", 0.2)
    script = (
        "import pathlib, sys; from rfmap.export.publishing.publish import publishing\n"
        "with publishing(pathlib.Path(sys.argv[1])) as folder:\n"
        "    (folder / 'half.csv').touch(); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as first:
        first.stdout.readline()
        with pytest.raises(InputError, match="another rfmap command"):
            put(tmp_path, OLD)
        assert (tmp_path / ".rfmap/swap/new/half.csv").exists()
        first.send_signal(signal.SIGKILL)
    put(tmp_path, NEW)
    assert seen(tmp_path) == NEW


@posix_only
@pytest.mark.parametrize("writer", ["plain", "sqlite"])
def test_running_out_of_room_leaves_the_old_set_and_says_so(tmp_path, writer):
    import resource

    put(tmp_path, OLD, lag=10)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, before[1]))
    try:
        with pytest.raises(OutputError, match="Earlier results are as they were"):
            put(tmp_path, NEW | {"big.csv": "x" * 60_000 * (writer == "plain")}, lag=20)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert seen(tmp_path) == OLD | {"site.gpkg": 10}


def test_a_copy_of_the_folder_is_known_as_ours(tmp_path):
    put(tmp_path / "first", OLD)
    shutil.copytree(tmp_path / "first", tmp_path / "copy", copy_function=shutil.copyfile)
    put(tmp_path / "copy", NEW)
    assert seen(tmp_path / "copy") == NEW
