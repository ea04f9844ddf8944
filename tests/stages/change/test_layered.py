"""Change on layered ground, against the truth of a modeller that shares no code with rfmap."""

import numpy as np
import pytest

from benchmarks.accuracy.change import compared, errors, scores
from benchmarks.accuracy.profiles import survey_of


@pytest.fixture
def run(data, tmp_path, monkeypatch):
    # Kriging takes most of the time, and nothing here looks at a map.
    monkeypatch.setattr("rfmap.pipeline.map_survey", lambda _, result: result)

    def of(case):
        survey = survey_of(case, 22, tmp_path)
        result = compared(survey)
        return result, errors(survey, result)

    return of


@pytest.mark.parametrize("case", ["frost", "wetter"])
def test_a_season_in_the_soil_neither_hides_a_deep_change_nor_passes_for_one(run, case):
    result, table = run(case)
    found = scores(table)
    assert found["lag"] <= 1.0
    assert found["deep"] <= 1.2
    assert found["found_deep"] >= 0.85
    assert found["false_deep"] <= 0.03
    assert "softening at depth" in result.changes[0].deep_zones["causes"].iloc[0]
    assert not table["causes"].str.contains("water table").any()
    # What the baseline promised to detect was detected.
    least = result.vintages[0].stations.set_index("station")["deep_detectable_ms"]
    promised = table["true_lag_deep"].abs() > 2 * least
    assert table["significant_deep"][promised].mean() >= 0.8


def test_a_falling_water_table_changes_vp_and_no_s_static(run):
    result, table = run("water-table")
    found = scores(table)
    assert found["lag"] <= 1.0
    assert found["static"] <= 1.5
    assert found["found"] >= 0.85
    assert set(result.changes[0].zones["causes"]) == {"a falling water table"}
    assert set(table["causes"][table["significant"]]) <= {"a falling water table", ""}


def test_ground_lost_from_the_surface_is_not_called_stiffening_at_depth(run):
    result, table = run("eroded")
    assert scores(table)["static"] <= 1.5
    causes = result.changes[0].deep_zones["causes"]
    assert causes.str.startswith("loss of ground").all()
    assert len(causes)


def test_replanting_is_no_change_and_the_tilted_sensors_are_listed(run, tmp_path):
    result, table = run("replanted")
    found = scores(table)
    assert found["lag"] <= 0.6
    assert found["false"] <= 0.02
    true = np.genfromtxt(next(tmp_path.rglob("truth.csv")), delimiter=",", names=True)["tilt_deg"]
    listed = np.concatenate(
        [own.stations["replant"].str.contains("tilted") for own in result.vintages]
    )
    assert listed[true > 9].mean() >= 0.85
    assert not listed[true < 4].any()
