"""A whole run beside ``rf.RFStream.rf``, and how its time and memory grow with the records."""

import pickle
import shutil

import numpy as np
import obspy
from rf import RFStream
from scipy import fft

from benchmarks.measuring import Row, best_time, python_cost
from benchmarks.surveys import many_stations, weyburn_size, with_reflections
from rfmap.rf.deconvolution import water_level
from rfmap.rf.scan import Scanner, scan_records
from rfmap.rf.sums import accumulate
from rfmap.running.job import Job
from rfmap.running.workers import start_workers
from rfmap.stages.records import scan_vintage
from rfmap.survey.file import load_survey
from rfmap.survey.index.source import open_source

SAMPLE = 300
OVERRIDDEN = (102050, 105012, 113045, 116008, 109030)


def compare(folder):
    """Yields the rows of the table."""
    tenth, whole, out = weyburn_size(folder, 3), weyburn_size(folder), folder / "out"
    _cold_run(tenth, out)  # compiles the numba kernels, which is done once for each install
    source = first_source(whole)
    count = sum(map(len, source.batches))
    floor = _floor(source)  # also brings the file into the disk cache, for a fair start
    peer = _peer_seconds(source)
    small, full = _cold_run(tenth, out), _cold_run(whole, out)
    yield Row(
        f"Whole run, {count:,} records",
        f"{full.seconds:.1f} s, {1e6 * full.seconds / count:.0f} µs a record",
        f"`RFStream.rf`: {1e6 * peer:.0f} µs",
        f"{peer * count / full.seconds:.1f} times faster",
    )
    yield Row(
        "Whole run against its floor",
        f"{full.seconds:.1f} s",
        f"read and one FFT deconvolution: {floor:.1f} s",
        f"{full.seconds / floor:.1f} times",
    )
    for work, unit, ours, beside in (
        ("Time for ten times the records", "s", full.seconds, small.seconds),
        ("Peak memory", "MB", full.megabytes, small.megabytes),
    ):
        tenth_text = f"a tenth of the shots: {beside:.3g} {unit}"
        yield Row(work, f"{ours:.3g} {unit}", tenth_text, f"{ours / beside:.2f} times")
    yield _update("one vintage", whole, out, full)
    three = weyburn_size(folder, vintages=3)
    yield _update("three vintages", three, out, _cold_run(three, out))
    yield serial_share(whole)
    yield _against("Whole run, 25,000 stations, as many records", many_stations(folder), out, full)
    _cold_run(with_reflections(folder, 1), out)  # compiles its own kernels
    yield _against("Whole run with CRS and CRG", with_reflections(folder, 30), out, full)


def serial_share(survey_file):
    """What stays on one core, and so bounds a cluster: indexing, and adding up the answers."""
    survey = load_survey(survey_file)
    indexing = best_time(lambda: first_source(survey_file), 2)
    with start_workers() as workers:
        scan = scan_vintage(Job(survey, workers=workers), survey.vintage[0], None, None)
    source, count = scan.source, sum(map(len, scan.source.batches))
    scanner = Scanner(scan.plan, source.geometry, scan.period, source.rotated, False)
    batch = source.batches[len(source.batches) // 2]
    answer = scan_records(scanner, batch.read())
    adding = best_time(lambda: accumulate(scan.sums, answer.contribution)) / len(batch)
    return Row(
        "Serial work for each record",
        f"index {1e6 * indexing / count:.1f} µs, sum {1e6 * adding:.1f} µs",
        f"a worker sends back {len(pickle.dumps(answer)) / len(batch) / 1e3:.1f} kB",
        "",
    )


def start_up():
    """``rfmap --help`` beside importing geopandas."""
    ours = best_time(lambda: python_cost("-m", "rfmap", "--help"), 5)
    theirs = best_time(lambda: python_cost("-c", "import geopandas"), 5)
    beside = f"importing geopandas: {theirs:.2f} s"
    return Row("`rfmap --help`", f"{ours:.2f} s", beside, f"{theirs / ours:.1f} times faster")


def first_source(survey_file):
    survey = load_survey(survey_file)
    return open_source(survey, survey.vintage[0])


def live_records(source, count):
    """Some records of the middle batch, with no dead trace: the peer cannot take those."""
    records = source.batches[len(source.batches) // 2].read()
    rows = np.flatnonzero(~records.defect.any(axis=1))
    return records, rows[:: len(rows) // count][:count]


def _cold_run(survey, out):
    shutil.rmtree(out, ignore_errors=True)
    return python_cost("-m", "rfmap", "run", survey, "--out", out)


def _against(work, survey_file, out, full):
    cost = _cold_run(survey_file, out)
    return Row(
        work,
        f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB",
        f"the first row: {full.seconds:.1f} s, {full.megabytes:.0f} MB",
        f"{cost.seconds / full.seconds:.1f} times the time",
    )


def _update(name, survey_file, out, full):
    """Overrides are added one by one to the baseline, so that every change map is made again too.

    The last is on the station that the report draws, which is the worst case.
    """
    overrides, times = load_survey(survey_file).overrides_path, []
    overrides.write_text("vintage,station,lag_ms\n")
    try:
        for station in OVERRIDDEN:
            overrides.write_text(f"{overrides.read_text()}1999,{station},33.3\n")
            times.append(python_cost("-m", "rfmap", "update", out).seconds)
    finally:
        overrides.unlink()
    seconds, longest = np.median(times), max(times)
    return Row(
        f"`rfmap update` after one override, {name}",
        f"{seconds:.1f} s; at worst {longest:.1f} s",
        f"whole run: {full.seconds:.1f} s, {full.megabytes:.0f} MB",
        f"{seconds / full.seconds:.3f} of the time; at worst {longest / full.seconds:.3f}",
    )


def _floor(source):
    """Seconds to read every record and deconvolve it once, on one core."""

    def work():
        for batch in source.batches:
            samples = batch.read().samples
            with fft.set_workers(1):
                water_level(samples, samples[:, 0], 32, 0.01)

    return best_time(work, 2)


def _peer_seconds(source):
    """For each record: rotation and deconvolution by rf's defaults, with no reading or picking."""
    records, rows = live_records(source, SAMPLE)
    start = obspy.UTCDateTime(2000, 1, 1)
    stream = RFStream()
    for row in rows:
        header = {
            "station": str(row),
            "starttime": start,
            "delta": records.interval,
            "onset": start + records.offset[row] / 2300,
            "back_azimuth": (records.azimuth[row] + 180) % 360,
            "inclination": 30.0,
        }
        for name, trace in zip("ZNE", records.samples[row].astype(float), strict=True):
            stream.extend(RFStream([obspy.Trace(trace, {**header, "channel": f"GP{name}"})]))
    copies = [stream.copy() for _ in range(3)]
    options = {
        "method": "P",
        "rotate": "NE->RT",
        "winsrc": (-0.05, 0.2, 0.02),
        "solve_toeplitz": "scipy",
    }
    return best_time(lambda: copies.pop().rf(**options), 3) / len(rows)
