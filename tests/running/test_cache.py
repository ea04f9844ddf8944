"""Whatever a survey file can hold is part of the cache's keys."""

import logging

import numpy as np
import pandas as pd
import pytest

import rfmap
from rfmap.running.cache import Cache
from rfmap.running.recording import recorded_warnings


def test_dates_set_the_trend_and_a_new_date_changes_it(tmp_path):
    text = 'name = "site"\ncrs = "local"\n'
    for step, name in enumerate("abc"):
        lags = {"station": ["1", "2"], "x": [0, 50], "y": 0, "lag_ms": 35 + step, "lag_sd_ms": 0.1}
        pd.DataFrame(lags).to_csv(tmp_path / f"{name}.csv", index=False)
        text += f'[[vintage]]\nname = "{name}"\ntable = "{name}.csv"\n'
    for years in (1, 2):  # in which the lag grows by 1 ms
        dates = ", ".join(f"{name} = {2019 + years * k}-01-01" for k, name in enumerate("abc"))
        (tmp_path / "survey.toml").write_text(f"{text}[change]\ndates = {{ {dates} }}\n")
        trend = rfmap.run(tmp_path / "survey.toml", tmp_path / "out").trend
        assert np.array(trend["lag_trend_mspyr"]) == pytest.approx(1 / years)


def test_a_recorded_warning_is_still_printed_once_where_logging_is_not_set_up(monkeypatch, capsys):
    def warn():
        for _ in range(2):
            logging.getLogger("rfmap.stages").warning("a dead sensor")

    monkeypatch.setattr(logging.root, "handlers", [])
    with recorded_warnings() as recorded:
        Cache(None).remember("stage", (), warn)
    assert (capsys.readouterr().err, len(recorded)) == ("a dead sensor\n", 2)

    monkeypatch.setattr(logging.root, "handlers", [logging.NullHandler()])
    Cache(None).remember("stage", (), warn)
    assert capsys.readouterr().err == ""
