"""Accuracy of picked lags and orientations: ``python -m benchmarks.accuracy.lags``."""

import logging
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from rfmap.running.job import Job
from rfmap.stages.vintage import process_vintage
from rfmap.survey.file import load_survey
from rfmap.survey.settings.rf import Deconvolution
from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import Recipe

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
FAULTS = {
    "rotated": 0.08,
    "reversed_z": 0.04,
    "reversed_inline": 0.03,
    "reversed_crossline": 0.03,
    "swapped": 0.03,
    "noisy": 0.03,
    "dead": 0.03,
}
GROUNDS = {
    "like patch": ({}, {}, {}),
    "28 Hz at 4 ms": ({}, {"frequency_hz": 28}, {"interval_ms": 4, "samples": 200}),
    "80 Hz at 1 ms, Z up": (
        {},
        {"frequency_hz": 80},
        {"interval_ms": 1, "samples": 600, "vertical_up": True},
    ),
    "four times the noise": ({}, {"noise": 0.12, "ground_roll": 5}, {}),
    "thin layer, lags of 20 ms": (
        {
            "vp_mps": 1200,
            "vs_mps": 450,
            "vs_swing_mps": 50,
            "thickness_m": 12,
            "thickness_swing_m": 2,
        },
        {},
        {},
    ),
    "thick slow layer, lags of 180 ms": (
        {"vp_mps": 1200, "vs_mps": 250, "vs_swing_mps": 40, "thickness_m": 55, "qs": 60},
        {},
        {"samples": 600},
    ),
    "PpPs the largest peak": (
        {
            **{"vp_mps": 1800, "vs_mps": 900, "vs_swing_mps": 30, "thickness_m": 40},
            **{"refractor_vp_mps": 5500, "refractor_vs_mps": 1300, "qp": 100, "qs": 100},
        },
        {},
        {},
    ),
}
"""Changes to the default recipe's ground, vintage and recording."""


@dataclass(frozen=True)
class Score:
    """Of the live stations; lag errors (ms) are those of the ``ok`` ones."""

    ok: float
    median: float
    p95: float
    worst: float
    median_sd: float
    within_two_sd: float
    azimuth_p95: float

    def __str__(self):
        return (
            f"{self.ok:.1%} | {self.median:.2f} | {self.p95:.2f} | {self.worst:.2f} | "
            f"{self.median_sd:.2f} | {self.within_two_sd:.0%} | {self.azimuth_p95:.1f}"
        )


def synthetic(name, folder, **changes):
    """Build one of `GROUNDS`, with every kind of faulty sensor."""
    ground, vintage, recording = GROUNDS[name]
    recipe = Recipe(
        seed=list(GROUNDS).index(name),
        receivers={"lines": 10, "per_line": 10},
        shots={"lines": 6, "per_line": 6},
        ground=ground,
        recording=recording,
        vintage=[{"faults": FAULTS, **vintage}],
        **changes,
    )
    return build_survey(recipe, folder)


def measure(survey_file, vintage=0, layers=None, **rf):
    """One vintage by receiver functions alone, with ``layers`` and some ``[rf]`` keys changed."""
    survey = load_survey(survey_file)
    statics = survey.statics.model_copy(update={"methods": ("rf",)})
    survey = survey.model_copy(update={"rf": survey.rf.model_copy(update=rf), "statics": statics})
    survey = survey.model_copy(
        update={"profiles": survey.profiles.model_copy(update={"layers": layers})}
    )
    return process_vintage(Job(survey), survey.vintage[vintage]).result


def truth_of(survey_file, result):
    """The true values, in the rows of the station table."""
    truth = pd.read_csv(survey_file.with_name("truth.csv"), dtype={"vintage": str, "station": str})
    if "vintage" in truth:
        truth = truth[truth["vintage"] == result.name]
    nominal = load_survey(survey_file).vintage[0].inline_azimuth_deg
    defaults = {"fault": "", "inline_azimuth_deg": nominal}
    truth = truth.assign(**{key: value for key, value in defaults.items() if key not in truth})
    return truth.set_index("station").loc[result.stations["station"]].reset_index()


def score(survey_file, result):
    truth, stations = truth_of(survey_file, result), result.stations
    live, ok = truth["fault"] != "dead", stations["status"] == "ok"
    error, sd = (stations["lag_ms"] - truth["lag_ms"]).abs()[ok], stations["lag_sd_ms"][ok]
    turn = (stations["inline_azimuth_deg"] - truth["inline_azimuth_deg"] + 180) % 360 - 180
    return Score(
        ok=ok[live].mean(),
        median=error.median(),
        p95=error.quantile(0.95),
        worst=error.max(),
        median_sd=sd.median(),
        within_two_sd=(error <= 2 * sd).mean(),
        azimuth_p95=np.percentile(turn.abs().fillna(180)[live], 95),
    )


def main():
    logging.disable(logging.WARNING)
    patch, line = (DATA / name / "survey.toml" for name in ("patch", "line"))
    print("| Survey | ok | Median | 95% | Worst | Median sd | Within 2 sd | Azimuth, 95% |")
    print("|---" * 8 + "|")
    for name, survey, vintage in (
        ("patch 2019", patch, 0),
        ("patch 2021", patch, 1),
        ("line", line, 0),
    ):
        print(f"| {name} | {score(survey, measure(survey, vintage, layers=0))} |")
    for name in GROUNDS:
        with tempfile.TemporaryDirectory() as folder:
            survey = synthetic(name, Path(folder))
            print(f"| {name} | {score(survey, measure(survey, layers=0))} |")
    print("\n| Method | patch 2019 | line |\n|---|---|---|")
    for method in get_args(Deconvolution):
        scores = [score(one, measure(one, layers=0, deconvolution=method)) for one in (patch, line)]
        print(f"| `{method}` | {' | '.join(f'{s.median:.2f}, {s.p95:.2f}' for s in scores)} |")
    oplo = measure(DATA / "oplo" / "survey.toml", layers=0).stations.iloc[0]
    print(f"\noplo: {oplo.lag_ms:.0f} ± {oplo.lag_sd_ms:.0f} ms, {oplo.status} {oplo.reason}")


if __name__ == "__main__":
    main()
