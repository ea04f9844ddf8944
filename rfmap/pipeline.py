"""The whole job: from a survey file to maps, statics and a report."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from rfmap.export.geodata import write_geodata
from rfmap.export.publishing.publish import published_files, publishing
from rfmap.export.report.page import write_report
from rfmap.export.run_record import write_run_record
from rfmap.export.statics.files import write_statics
from rfmap.export.webmap.page import write_web_map
from rfmap.progress import Progress, silent
from rfmap.results import Result
from rfmap.running.cache import Cache, recorded_warnings
from rfmap.running.job import Job
from rfmap.running.workers import start_workers
from rfmap.stages.change.repeat import correlate_vintages
from rfmap.stages.change.vintages import compare_vintages, fit_trend, match_vintages
from rfmap.stages.maps.survey import map_survey
from rfmap.stages.preflight import refuse_bad_input
from rfmap.stages.vintage import process_vintage
from rfmap.survey.file import load_survey
from rfmap.survey.index.source import input_files
from rfmap.survey.settings import Survey


def run(
    survey: Survey | str | PathLike[str],
    out: str | PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Result:
    """Process a survey and write its results into the folder ``out``.

    Stages whose inputs have not changed since the last run into ``out`` are not done again.
    ``workers`` is the number of cores to use (default: all), and ``scheduler`` the address of a
    Dask scheduler, or ``"local"``. Warnings go to the logger ``rfmap``; bad input raises
    `rfmap.errors.InputError`, and leaves earlier results as they were.
    """
    out = Path(out)
    with recorded_warnings() as warnings:
        survey = survey if isinstance(survey, Survey) else load_survey(Path(survey))
        inputs = _inputs(survey)
        with publishing(out, inputs=inputs) as folder, start_workers(workers, scheduler) as pool:
            job = Job(survey, Cache(out / ".rfmap" / "cache"), pool, progress)
            result = replace(analyse(job), warnings=tuple(dict.fromkeys(warnings)))
            write(job, result, folder)
            job.cache.prune()
    return replace(result, written=tuple(published_files(out, "run")))


def analyse(job: Job) -> Result:
    """Measure each vintage, compare the monitors with the baseline, and map it all."""
    refuse_bad_input(job)
    first, *monitors = job.survey.vintage
    baseline = process_vintage(job, first)
    vintages, changes = [baseline.result], []
    for vintage in monitors:
        monitor = process_vintage(job, vintage, baseline)
        pairs = match_vintages(job, baseline.result, monitor.result)
        measured = correlate_vintages(job, baseline, monitor, pairs)
        changes.append(compare_vintages(job, baseline.result, monitor.result, pairs, measured))
        vintages.append(monitor.result)
        del monitor  # its sums are the largest thing in memory
    del baseline
    trend = fit_trend(job, vintages, changes)
    grid, surfaces, zoned = map_survey(job, vintages, changes, trend)
    return Result(job.survey, tuple(vintages), zoned, grid, surfaces, trend)


def write(job: Job, result: Result, folder: Path) -> None:
    """Write every output into ``folder``."""
    steps = (write_geodata, write_web_map, write_report)
    for done, step in enumerate(steps):
        job.progress("Writing", done, len(steps))
        step(result, folder, job.cache)
    write_statics(result, folder)
    write_run_record(result, folder)
    job.progress("Writing", len(steps), len(steps))


def _inputs(survey: Survey) -> list[Path]:
    """Every file that the survey names, so that no output takes the place of one."""
    sections = survey.near_surface, survey.statics, survey.map, survey.change
    named = [value for section in sections for _, value in section if isinstance(value, Path)]
    records = [path for vintage in survey.vintage for path in input_files(survey, vintage)]
    return [survey.path, survey.overrides_path, *named, *records]
