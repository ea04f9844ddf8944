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
from rfmap.running.runner import Runner
from rfmap.running.workers import start_workers
from rfmap.stages.records import scan_vintage
from rfmap.survey.file import load_survey
from rfmap.survey.index.source import open_source

SAMPLE = 300
FEW = {"lines": 3, "per_line": 4}
OVERRIDDEN = (102050, 113045, 109030)


def compare(folder):
    """Yields the rows that set the whole run beside its peer, with the layered fit and without."""
    whole, out = weyburn_size(folder), folder / "out"
    _cold_run(weyburn_size(folder, 1, receivers=FEW), out)  # compiles the numba kernels, once
    source = first_source(whole)
    count = sum(map(len, source.batches))
    floor = _floor(source)  # also brings the file into the disk cache, for a fair start
    peer = _peer_seconds(source)
    picked, fitted = _cold_run(_picks_only(whole), out), _cold_run(whole, out)
    for work, cost in ((f"Whole run, {count:,} records", fitted), ("With `layers = 0`", picked)):
        yield Row(
            work,
            f"{cost.seconds:.0f} s, {cost.megabytes:.0f} MB; "
            f"{1e6 * cost.seconds / count:.0f} µs a record",
            f"`RFStream.rf`: {1e6 * peer:.0f} µs a record",
            f"{peer * count / cost.seconds:.1f} times faster",
        )
    yield Row(
        "Whole run against its floor",
        f"{fitted.seconds:.0f} s",
        f"read and one FFT deconvolution: {floor:.1f} s",
        f"{fitted.seconds / floor:.1f} times the time",
    )
    yield _update(whole, out, fitted)


def growth(folder):
    """Yields the rows on how the cost grows, without the fit, which has its own benchmark."""
    whole, out = weyburn_size(folder), folder / "out"
    _cold_run(_picks_only(with_reflections(folder, 1)), out)  # compiles its own kernels
    usual = _cold_run(_picks_only(whole), out)
    for work, survey_file in (
        ("A tenth of the shots", weyburn_size(folder, 3)),
        ("25,000 stations, as many records", many_stations(folder)),
        ("With CRS and CRG", with_reflections(folder, 30)),
    ):
        cost = _cold_run(_picks_only(survey_file), out)
        yield Row(
            f"{work}, `layers = 0`",
            f"{cost.seconds:.0f} s, {cost.megabytes:.0f} MB",
            f"the survey above: {usual.seconds:.0f} s, {usual.megabytes:.0f} MB",
            f"{cost.seconds / usual.seconds:.2f} times the time",
        )
    yield serial_share(whole)


def serial_share(survey_file):
    """What stays on one core, and so bounds a cluster: indexing, and adding up the answers."""
    survey = load_survey(survey_file)
    indexing = best_time(lambda: first_source(survey_file), 2)
    with start_workers() as workers:
        scan = scan_vintage(Runner(workers=workers), survey, survey.vintage[0], None, None)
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
    ours = min(python_cost("-m", "rfmap", "--help").seconds for _ in range(5))
    theirs = min(python_cost("-c", "import geopandas").seconds for _ in range(5))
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


def _picks_only(survey_file):
    survey = load_survey(survey_file).replace(profiles={"layers": 0})
    return survey.save(survey_file.with_name("picks_only.toml"))


def _update(survey_file, out, full):
    """Overrides are added one by one. The last is on the station that the report draws."""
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
        "`rfmap update` after one override",
        f"{seconds:.1f} s; at worst {longest:.1f} s",
        f"whole run: {full.seconds:.0f} s",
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
