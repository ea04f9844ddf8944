"""``rfmap demo`` finds what its sample holds, and spares the user's files."""

import geopandas as gpd
import numpy as np
import pandas as pd

from rfmap.synthetic.samples import build_sample


def test_the_one_layer_sample_gives_its_lags_and_its_channel(cli, tmp_path):
    assert cli("demo", "--sample", "weyburn", "--out", tmp_path).status == 0
    assert (tmp_path / "map.html").exists()
    truth = pd.read_csv(tmp_path / "sample_weyburn" / "truth.csv", dtype={"station": str})
    lag = truth.pivot(index="station", columns="vintage", values="lag_ms")

    def layer(name):
        return gpd.read_file(tmp_path / "weyburn_like.gpkg", layer=name).set_index("station")

    for year in (1999, 2001, 2002):
        assert (layer(f"stations_{year}")["lag_ms"] - lag[year]).abs().median() < 0.5
    change = layer("change_2002_1999").dropna(subset="d_lag_ms")
    in_channel = (lag[2002] - lag[1999])[change.index] < -2.5
    assert np.mean(change["significant"][in_channel]) > 0.9


def test_a_second_demo_keeps_the_users_edits_and_mends_a_lost_file(tmp_path):
    survey = build_sample("line", tmp_path)
    survey.write_text("# edited")
    assert build_sample("line", tmp_path).read_text() == "# edited"
    records = survey.with_name("2008.sgy")
    records.unlink()
    build_sample("line", tmp_path)
    assert records.exists()
    assert survey.read_text() == "# edited"


def test_the_demo_does_not_replace_a_survey_that_is_not_its_own(cli, tmp_path):
    own = tmp_path / "sample_soil" / "survey.toml"
    own.parent.mkdir()
    own.write_text("mine")
    assert cli("demo", "--out", tmp_path).status == 2
    assert own.read_text() == "mine"


def test_an_unknown_sample_is_refused_with_the_choices(cli, tmp_path):
    finished = cli("demo", "--sample", "../x", "--out", tmp_path)
    assert finished.status == 2
    assert all(name in finished.err for name in ("line", "soil", "weyburn"))
