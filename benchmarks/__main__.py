"""Run rfmap beside its peers, core for core, and print the table of docs/performance.md.

python -m benchmarks [FOLDER]

The synthetic records (11 GB) are made in FOLDER and kept, or else in a temporary one.
"""

import compileall
import sys
import tempfile
from pathlib import Path

import rfmap
from benchmarks import deconvolution, kriging, whole_run
from benchmarks.measuring import Row, one_core
from benchmarks.surveys import weyburn_size


def rows(folder):
    yield Row("Work", "rfmap", "Beside", "Ratio")
    yield Row(*["---"] * 4)
    yield from whole_run.compare(folder)
    yield from whole_run.growth(folder)
    yield whole_run.start_up()
    records, live = whole_run.live_records(whole_run.first_source(weyburn_size(folder, 3)), 256)
    yield from deconvolution.compare(records.samples[live, :, :256])
    yield from kriging.compare()


if __name__ == "__main__":
    compileall.compile_dir(rfmap.__path__[0], quiet=1)  # as pip has done for the peers
    with tempfile.TemporaryDirectory() as scratch, one_core():
        for row in rows(Path(sys.argv[1] if len(sys.argv) > 1 else scratch)):
            print(row, flush=True)
