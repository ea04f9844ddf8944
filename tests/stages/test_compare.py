"""Finished runs are compared from what they stored."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import rfmap
from rfmap.running.workers import Workers
from rfmap.stages.change.compare import Finished, compare_runs


@pytest.mark.parametrize(
    ("key", "source"), [("thickness_m = 26", "given"), ("vp_vs = 3", "given_vp_vs")]
)
def test_a_run_stored_with_no_thickness_source_gets_it(tmp_path, key, source):
    lags = {"station": list("abc"), "x": 50.0 * np.arange(3), "y": 0, "lag_ms": 35, "lag_sd_ms": 1}
    pd.DataFrame(lags).to_csv(tmp_path / "lags.csv", index=False)
    vintages = "".join(f'[[vintage]]\nname = "{name}"\ntable = "lags.csv"\n' for name in "12")
    (survey := tmp_path / "survey.toml").write_text(
        f'name = "site"\ncrs = "local"\n[near_surface]\nvp_mps = 1966\n{key}\n{vintages}'
    )
    ran = rfmap.run(survey, tmp_path / "run")
    assert set(ran.vintages[0].stations["thickness_source"]) == {source}
    with closing(sqlite3.connect(tmp_path / "run" / "site.gpkg")) as db, db:
        db.execute("ALTER TABLE stations_1 DROP COLUMN thickness_source")
    run = Finished(tmp_path / "run")
    baseline, _ = compare_runs(run, run, tmp_path / "out", Workers()).vintages
    assert set(baseline.stations["thickness_source"]) == {source}
