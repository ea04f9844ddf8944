"""The tutorials run word for word, and find what they say."""

from pathlib import Path

import matplotlib
import pandas as pd
import pytest

import rfmap
from docs.tools.tutorials import DOCS, blocks, follow


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")


def test_from_records_to_a_change_report():
    follow("commands")
    named = ["check/geometry.png", "station.png", "change.png", "change.csv"]
    named += [f"results/{name}" for name in ("map.html", "site.qgz")]
    assert [name for name in named if not Path(name).is_file()] == []
    report = Path("results/report.html").read_text("utf-8")
    assert "stiffening at depth" in report and "wetting" in report
    stations = rfmap.open_results("results").stations("2021").set_index("station")
    assert stations.loc["101001", "status"] == "no_data"
    assert stations.loc["103005", "n_layers"] == 2


def test_from_python():
    variables, figures = follow("python")
    shown = {block["picture"] for block in blocks(DOCS / "tutorials" / "python.md")}
    assert set(figures) == shown - {None}
    assert len(variables["both"]) >= 8
    assert variables["error"].abs().max() < 1.5
    truth = pd.read_csv("sample_tutorial/truth.csv").pivot(
        index="station", columns="vintage", values="lag_deep_ms"
    )
    fall = (truth[2021] - truth[2019]).min()
    assert float(variables["deep"].min()) == pytest.approx(fall, abs=1)
