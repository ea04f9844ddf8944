"""Accuracy on layered ground: ``python -m benchmarks.accuracy.profiles SEED... [CASE...]``.

A case is a ground of `grounds`, or a survey of the reference data. One that ends in ``-no-table``
is run without its refraction table. The stations of all the seeds are scored together.
"""

import logging
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.grounds import HELD_OUT, TUNED_ON, ground_survey
from benchmarks.accuracy.lags import DATA, measure, truth_of

CASES = [
    *("soil", "vibroseis", "gradient", "two-layers", "ringing", "stiff-cap", "plain", "sensors"),
    *(
        "soil-no-table",
        "gradient-no-table",
        *TUNED_ON,
        *HELD_OUT,
        "soil-line",
        "soil-line-no-table",
        "line",
        "patch",
    ),
]
WRONG_MS, WRONG_SDS = 3, 4
"""A lag that is off by more than both is wrong."""


def without_table(survey_file):
    """A copy of the survey file that names no refraction table."""
    copy = survey_file.with_name("no-table.toml")
    copy.write_text(survey_file.read_text().replace('table = "refraction_model.csv"', ""))
    return copy


def survey_of(case, seed, folder, **size):
    ground = case.removesuffix("-no-table")
    if (DATA / ground / "truth.csv").exists():
        (survey_file := folder / ground / "survey.toml").parent.mkdir(exist_ok=True)
        for path in (DATA / ground).iterdir():
            shutil.copyfile(path, survey_file.with_name(path.name))
    else:
        survey_file = ground_survey(ground, seed, folder / f"{ground}-{seed}", **size)
    return survey_file if ground == case else without_table(survey_file)


def errors(survey_file, result=None):
    """A row for each live station, with each value's error and the sd that was claimed for it."""
    result = result or measure(survey_file)
    stations, truth = result.stations, truth_of(survey_file, result)
    truth = truth.rename(columns={"s_delay_ms": "s_static_ms"})
    table = pd.DataFrame({"ok": stations["status"] == "ok"})
    for name in ("lag_ms", "s_static_ms", "s_time_ms", "vs30_mps", "split_ms", "fast_azimuth_deg"):
        quantity, unit = name.rsplit("_", 1)
        true = truth.get(name, np.nan)
        table[f"true_{quantity}"], table[quantity] = true, stations[name] - true
        table[f"{quantity}_sd"] = stations[f"{quantity}_sd_{unit}"]
    table["fast_azimuth"] = (table["fast_azimuth"] + 90) % 180 - 90
    return table[truth["fault"] != "dead"]


def worst_twentieth(error):
    """The 95th percentile of the size of an error. A missing value counts as the largest."""
    if error.isna().all():
        return np.nan
    return float(np.percentile(error.abs().fillna(np.inf), 95, method="inverted_cdf"))


def scores(table):
    """Errors are those of the ``ok`` stations; the shares ``ok`` and ``wrong`` are of all."""
    ok = table[table["ok"]]
    off = ok["lag"].abs()
    return pd.Series(
        {
            "ok": table["ok"].mean(),
            "median": off.median(),
            "p95": worst_twentieth(off),
            "covered": (off <= 2 * ok["lag_sd"]).mean(),
            "wrong": ((off > WRONG_MS) & (off > WRONG_SDS * ok["lag_sd"])).sum() / len(table),
            "static": worst_twentieth(ok["s_static"]),
            "s_time": worst_twentieth(ok["s_time"]),
            "vs30": worst_twentieth(ok["vs30"] / ok["true_vs30"]),
            "vs30_given": ok["vs30"].notna().mean(),
            "vs30_covered": (ok["vs30"].abs() <= 2 * ok["vs30_sd"])[ok["vs30"].notna()].mean(),
        }
    )


def splitting_scores(table, least_ms=3):
    """The 95th percentiles of the errors of delay and direction, where the delay is clear."""
    split = table[table["true_split"] > least_ms]
    return worst_twentieth(split["split"]), worst_twentieth(split["fast_azimuth"])


def main(words, folder):
    seeds = [int(word) for word in words if word.isdigit()] or [1]
    print(
        "| Ground | `ok` | Lag, median | Lag, 95% | Within 2 sd | Wrong | S static | S time "
        "| Vs30 | Vs30 within 2 sd |"
    )
    print("|---" * 10 + "|")
    for case in [word for word in words if not word.isdigit()] or [*CASES, "splitting"]:
        size = {"shots": 60} if case == "splitting" else {}
        files = {survey_of(case, seed, folder, **size) for seed in seeds}
        table = pd.concat(map(errors, sorted(files)))
        found = scores(table)
        row = (
            f"| {case} | {found.ok:.0%} | {found['median']:.2f} | {found.p95:.2f} | "
            f"{found.covered:.0%} | {found.wrong:.1%} | {found.static:.2f} | {found.s_time:.2f} | "
            f"{found.vs30:.1%} | {found.vs30_covered:.0%} |"
        )
        print(row.replace("nan%", "").replace("nan", "").replace("inf%", "NULL"), flush=True)
        if case == "splitting":
            print("\nSplitting: {:.2f} ms and {:.1f}°".format(*splitting_scores(table)))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1:], Path(scratch))
