"""The cost of the fit: ``python -m benchmarks.profiles FOLDER [FOLDER OF THE EARLIER RELEASE]``.

The surveys (2 GB) are made in FOLDER, and kept. Times are processor seconds of `rfmap run`. The
two releases take three turns each, and the least time of each counts.
"""

import shutil
import sys
from pathlib import Path

from benchmarks.accuracy.grounds import ground_survey
from benchmarks.measuring import Row, python_cost
from benchmarks.processor_time import processor_cost


def run(survey, source=None, measure=processor_cost):
    shutil.rmtree(out := survey.with_name("results"), ignore_errors=True)
    arguments = "-m", "rfmap", "run", survey, "--out", out
    return measure(*arguments, source=source) if source else measure(*arguments)


def edited(survey, name, edit):
    (copy := survey.with_name(f"{name}.toml")).write_text(edit(survey.read_text()))
    return copy


def row(work, ours, name, theirs):
    return Row(work, f"{ours:.1f} s", f"{name}: {theirs:.1f} s", f"{ours / theirs:.2f} × the time")


def compare(folder, earlier=None):
    two = ground_survey("frost", 5, folder / "frost", side=12, shots=60)
    one = edited(two, "one", lambda text: text[: text.rindex("[[vintage]]")])
    run(one)  # compiles, once for each install
    yield row("Two vintages, 144 stations", run(two).seconds, "one", run(one).seconds)

    large = ground_survey("soil", 5, folder / "soil-576", side=24, shots=400)
    if earlier:
        turns = [(run(large).seconds, run(large, earlier).seconds) for _ in range(3)]
        whole, theirs = map(min, zip(*turns, strict=True))
        yield row("576 stations, 400 shots", whole, "earlier release, no profiles", theirs)
    yield Row("The same: memory", f"{run(large, measure=python_cost).megabytes:.0f} MB", "", "")

    def fit_alone(side):
        survey = ground_survey("soil", 5, folder / f"soil-{side}-wide", side=side, shots=40)
        unfitted = edited(survey, "unfitted", lambda text: f"{text}\n[profiles]\nlayers = 0\n")
        return run(survey).seconds - run(unfitted).seconds

    yield row("What the fit adds at 576 stations", fit_alone(24), "144", fit_alone(12))


if __name__ == "__main__":
    for line in compare(*(Path(argument).resolve() for argument in sys.argv[1:3])):
        print(line, flush=True)
