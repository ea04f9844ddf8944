import numpy as np
import pytest

from rfmap.pipeline import analyse
from rfmap.running.cache import Cache
from rfmap.running.job import Job
from rfmap.survey.file import load_survey

OVERRIDES = """vintage,station,lag_ms,lag_min_ms,lag_max_ms,inline_azimuth_deg,reject,note
2021,101001,44.5,,,,,checked
,101002,,,,,reject,
2019,101003,,100,190,,,
2019,101004,,,,0,,
2019,999,30,,,,,
"""


def test_each_kind_of_override_shows_in_the_output_and_leaves_the_rest_alone(survey, caplog):
    def run():
        return analyse(Job(load_survey(survey), Cache(survey.with_name("cache"))))

    plain = run()
    survey.with_suffix(".overrides.csv").write_text(OVERRIDES)
    result = run()
    old, new = (vintage.stations.set_index("station") for vintage in result.vintages)
    change = result.changes[0].stations.set_index("station")

    picked = new.loc["101001"]
    assert (picked.lag_ms, picked.status, picked.override) == (44.5, "ok", "lag 44.5 ms; checked")
    assert picked.lag_sd_ms > 0
    qs = 0.0445 / picked.thickness_m + np.sqrt(1 / 1966**2 - 1 / 2300**2)
    assert picked.vs_mps == pytest.approx(1 / np.hypot(qs, 1 / 2300))
    assert change.loc["101001", "d_lag_ms"] == pytest.approx(44.5 - old.loc["101001", "lag_ms"])

    for rejected in old.loc["101002"], new.loc["101002"]:
        assert (rejected.status, rejected.override) == ("no_data", "reject")
        assert rejected[["lag_ms", "vs_mps", "s_static_ms"]].isna().all()
    assert np.isnan(change.loc["101002", "d_lag_ms"])

    # Nothing converts that late, and a sensor turned a quarter puts Ps on the transverse.
    assert not old.loc["101003", "lag_ms"] < 100
    assert old.loc["101003", "status"] == "low_confidence"
    assert old.loc["101004", "inline_azimuth_deg"] == 0
    assert "transverse" in old.loc["101004", "reason"]

    assert "no station 999" in caplog.text
    for before, after in zip(plain.vintages, result.vintages, strict=True):
        np.testing.assert_array_equal(before.stations["lag_ms"][4:], after.stations["lag_ms"][4:])
