"""Change on layered ground: ``python -m benchmarks.accuracy.change SEED... [CASE...]``.

Errors are 95th percentiles over all the stations that both vintages have, of all the seeds.
"""

import logging
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.accuracy.grounds import CHANGES, HELD_OUT_CHANGES
from benchmarks.accuracy.lags import truth_of
from benchmarks.accuracy.profiles import survey_of, worst_twentieth
from rfmap.pipeline import analyse
from rfmap.running.job import Job
from rfmap.survey.file import load_survey

CASES = ["frost", "water-table", "replanted", *CHANGES, *HELD_OUT_CHANGES, "patch"]
SHALLOW_M = 6
"""Where the truth parts shallow from deep."""
LARGE_MS, NONE_MS = 2, 0.1
"""A change over the first must be found. One under the second is none."""


def compared(survey_file):
    """The whole analysis, by receiver functions alone."""
    survey = load_survey(survey_file)
    sections = {
        "change": survey.change.model_copy(update={"shallow_m": SHALLOW_M}),
        "statics": survey.statics.model_copy(update={"methods": ("rf",)}),
    }
    return analyse(Job(survey.model_copy(update=sections)))


def errors(survey_file, result=None):
    """A row for each station that is live in both vintages: true changes, errors and verdicts."""
    result = result or compared(survey_file)
    before, after = (truth_of(survey_file, own).set_index("station") for own in result.vintages)
    change = result.changes[0].stations.set_index("station")
    table = change[["significant", "significant_deep", "changed", "causes"]].copy()
    for name, true in {"lag": "lag", "lag_deep": "deep_lag", "s_static": "s_delay"}.items():
        known = f"{true}_ms" in after
        table[f"true_{name}"] = (
            after[f"{true}_ms"] - before[f"{true}_ms"] if known else float("nan")
        )
        table[name] = change[f"d_{name}_ms"] - table[f"true_{name}"]
        table[f"{name}_sd"] = change[f"d_{name}_sd_ms"]
    live = (before["fault"] != "dead") & (after["fault"] != "dead")
    return table[live.reindex(table.index)]


def scores(table):
    size, deep = table["true_lag"].abs(), table["true_lag_deep"].abs()
    flagged, flagged_deep = (table[name].eq(True) for name in ("significant", "significant_deep"))
    if size.median() > LARGE_MS / 2:  # all changed, and `significant` tests against that shift
        size *= float("nan")
    return pd.Series(
        {
            "lag": worst_twentieth(table["lag"]),
            "covered": (table["lag"].abs() <= 2 * table["lag_sd"]).mean(),
            "deep": worst_twentieth(table["lag_deep"]),
            "static": worst_twentieth(table["s_static"]),
            "found": flagged[size > LARGE_MS].mean(),
            "found_deep": flagged_deep[deep > LARGE_MS].mean(),
            "false": flagged[size < NONE_MS].mean(),
            "false_deep": flagged_deep[deep < NONE_MS].mean(),
        }
    )


def main(words, folder):
    seeds = [int(word) for word in words if word.isdigit()] or [1]
    print(
        "| Change | Lag | Within 2 sd | Deep | S static | Found | Found, deep | False alarms "
        "| False, deep |"
    )
    print("|---" * 9 + "|")
    for case in [word for word in words if not word.isdigit()] or CASES:
        files = sorted({survey_of(case, seed, folder) for seed in seeds})
        found = scores(pd.concat(map(errors, files)))
        row = (
            f"| {case} | {found.lag:.2f} | {found.covered:.0%} | {found.deep:.2f} | "
            f"{found.static:.2f} | {found.found:.0%} | {found.found_deep:.0%} | "
            f"{found.false:.1%} | {found.false_deep:.1%} |"
        )
        print(row.replace("nan%", "").replace("nan", ""), flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1:], Path(scratch))
