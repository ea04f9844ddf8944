"""A run does only what has changed, and gives what a fresh run would."""

import pickle
import zlib
from pathlib import Path

import numpy as np
import pytest
from geopandas.testing import assert_geodataframe_equal

from rfmap.pipeline import analyse
from rfmap.running.cache import Cache
from rfmap.running.job import Job
from rfmap.running.workers import start_workers
from rfmap.survey.file import load_survey


def run(survey, cached=True, **job):
    cache = Cache(survey.with_name("cache") if cached else None)
    return analyse(Job(load_survey(survey), cache, **job))


def assert_same(one, other):
    for ours, theirs in zip(
        one.vintages + one.changes, other.vintages + other.changes, strict=True
    ):
        assert_geodataframe_equal(ours.stations, theirs.stations)
    for ours, theirs in zip(one.surfaces, other.surfaces, strict=True):
        np.testing.assert_array_equal(ours.value, theirs.value)


def test_results_do_not_depend_on_the_number_of_workers(survey):
    results = []
    for count in (1, 3):
        with start_workers(count) as workers:
            results.append(run(survey, cached=False, workers=workers))
    assert_same(*results)


def test_overrides_and_map_settings_read_no_records(survey, reads):
    run(survey)
    reads.clear()
    survey.with_suffix(".overrides.csv").write_text(
        "station,lag_ms,inline_azimuth_deg\n101001,40,\n101002,,80\n"
    )
    survey.write_text(survey.read_text() + "\n[map]\ncell_m = 33\n")
    updated = run(survey)
    assert not reads
    assert_same(updated, run(survey, cached=False))


def test_a_new_or_changed_monitor_is_all_that_is_read(survey, reads):
    whole = survey.read_text()
    survey.write_text(whole[: whole.rindex("[[vintage]]")])
    run(survey)
    survey.write_text(whole)
    for _ in ("new", "changed"):
        reads.clear()
        run(survey)
        assert set(reads) == {"2021.sgy"}
        monitor = survey.with_name("2021.sgy")
        monitor.write_bytes(monitor.read_bytes()[:-4] + bytes(4))


def test_a_changed_setting_is_not_served_from_the_cache(survey):
    run(survey)
    survey.write_text(survey.read_text() + '\n[rf]\ndeconvolution = "water_level"\n')
    assert_same(run(survey), run(survey, cached=False))


def test_an_interrupted_scan_goes_on_where_it_stopped(survey, reads, monkeypatch):
    monkeypatch.setattr("rfmap.running.runner._CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr("rfmap.running.runner._CHECKPOINT_SHARE", np.inf)
    batches = []

    def interrupt(task, done, total):
        if task == "Reading 2019" and done == 2:
            batches.append(total)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(survey, progress=interrupt)
    reads.clear()
    resumed = run(survey)
    assert reads.count("2019.sgy") - batches[0] == batches[0] - 2 > 0  # the fit reads all once more
    assert_same(resumed, run(survey, cached=False))


@pytest.mark.parametrize(
    "damage",
    [lambda b: b[: len(b) // 2], lambda b: b[:-9] + bytes([b[-9] ^ 1]) + b[-8:], lambda b: b""],
    ids=["cut short", "one bit", "empty"],
)
def test_a_damaged_entry_is_rebuilt(tmp_path, damage):
    Cache(tmp_path).remember("stage", "key", lambda: np.arange(50.0))
    (entry,) = tmp_path.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert Cache(tmp_path).remember("stage", "key", lambda: "anew") == "anew"
    assert Cache(tmp_path).remember("stage", "key", lambda: "not kept") == "anew"


def test_an_entry_from_someone_elses_folder_cannot_run_code(tmp_path):
    marker = tmp_path / "ran"

    class Touch:
        def __reduce__(self):
            return Path.touch, (marker,)

    Cache(tmp_path).store("stage", "key", 1)
    (entry,) = tmp_path.iterdir()
    for value, loaded in ("data", "data"), (Touch(), None):
        content = pickle.dumps(value)
        checksum = zlib.crc32(content, zlib.crc32(entry.name.encode()))
        entry.write_bytes(checksum.to_bytes(4, "little") + content)
        assert Cache(tmp_path).load("stage", "key") == loaded
    assert not marker.exists()
