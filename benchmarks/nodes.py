"""Continuous records: what more hours cost, and cutting gathers beside ObsPy.

python -m benchmarks.nodes

100 shots are laid into hourly Steim-2 miniSEED files of 20 stations, at 2 ms: 2.2 GB for ten hours.
"""

import io
import shutil
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pandas as pd

from benchmarks.accuracy import delivery
from benchmarks.accuracy.continuous import INTERVAL, START, laid
from benchmarks.measuring import Row
from benchmarks.processor_time import processor_cost
from rfmap.running.job import Job
from rfmap.stages.gathers import cut_gathers
from rfmap.survey.file import load_survey

HOUR, SHOTS, RECORD_SECONDS = 3600, 100, 2.0
KEYS = f"record_length_ms = {1000 * RECORD_SECONDS}\n[profiles]\nlayers = 0"


def write_survey(folder, hours):
    """The same shots, spread over all the hours. Every hour of a channel has the same samples."""
    clean, each = delivery.clean(), SHOTS // hours
    gathers = [clean.taking(clean.head[9] == 1 + shot % 16) for shot in range(each)]
    gathers = [gather.having({9: shot + 1}) for shot, gather in enumerate(gathers)]
    head = pd.concat([gather.head for gather in gathers], ignore_index=True)
    repeated = replace(clean, head=head, samples=np.vstack([one.samples for one in gathers]))
    times = np.linspace(60, HOUR - 60, each) + np.random.default_rng(0).uniform(-9, 9, each)
    nodes = laid(repeated, times, HOUR).stated(keys=KEYS)
    for piece in nodes.pieces:
        (place := folder / "nodes" / piece.station).mkdir(parents=True, exist_ok=True)
        header = {"station": piece.station, "channel": piece.code, "delta": INTERVAL}
        trace = obspy.Trace(piece.samples, header | {"starttime": obspy.UTCDateTime(START)})
        trace.write(content := io.BytesIO(), format="MSEED", encoding="STEIM2", reclen=4096)
        records = np.frombuffer(content.getvalue(), np.uint8).reshape(-1, 4096).copy()
        for hour in range(hours):
            date = obspy.UTCDateTime(START + HOUR * hour)
            records[:, 22:25] = date.julday // 256, date.julday % 256, date.hour
            records.tofile(place / f"{piece.code}.{hour}.mseed")
    shots = pd.concat([nodes.shots.assign(time=nodes.shots.time + HOUR * n) for n in range(hours)])
    return replace(nodes, shots=shots.assign(shot=np.arange(SHOTS) + 1)).write_tables(folder)


def cut_with_obspy(survey, shots):
    """As its users do, but told which hour's files to open."""
    for text in pd.read_csv(survey.with_name("shots.csv")).time[:shots]:
        first = obspy.UTCDateTime(text)
        hour = int(first.timestamp - START) // HOUR
        for path in survey.parent.glob(f"nodes/*/*.{hour}.mseed"):
            obspy.read(path, format="MSEED", starttime=first, endtime=first + RECORD_SECONDS)


def processor_seconds(function):
    start = time.process_time()
    function()
    return time.process_time() - start


def run_once_indexed(survey):
    """A whole run, of which only the list of each file's contents is kept from before."""
    out = survey.with_name("out")
    first = processor_cost("-m", "rfmap", "run", survey, "--out", out)
    for entry in (out / ".rfmap" / "cache").iterdir():
        if not entry.name.startswith("files-"):
            entry.unlink()
    return first, processor_cost("-m", "rfmap", "run", survey, "--out", out)


def compare(folder):
    short, long = (write_survey(folder / f"{hours}h", hours) for hours in (1, 10))
    cut_gathers(Job(load_survey(short)), folder)  # compiles, and fills the system's file cache
    (fresh, one), (fresh_long, ten) = run_once_indexed(short), run_once_indexed(long)
    for work, ours, beside in (("once indexed", ten, one), ("indexing too", fresh_long, fresh)):
        costs = (f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB" for cost in (ours, beside))
        ratio = f"{ours.seconds / beside.seconds:.2f} ×, {ours.megabytes / beside.megabytes:.2f} ×"
        yield Row(f"Run on 10 h beside 1 h, {work}", *costs, ratio)
    for name, survey in (("1 h", short), ("10 h", long)):
        job = Job(load_survey(survey))
        ours = processor_seconds(lambda job=job: cut_gathers(job, folder))
        theirs = processor_seconds(lambda survey=survey: cut_with_obspy(survey, SHOTS))
        work = f"Index {name}, check the clocks, cut and write 100 gathers"
        yield Row(
            work,
            f"{ours:.1f} s",
            f"ObsPy, reading only: {theirs:.1f} s",
            f"{theirs / ours:.1f} × as fast",
        )
        shutil.rmtree(survey.parent)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for row in compare(Path(scratch)):
            print(row, flush=True)
