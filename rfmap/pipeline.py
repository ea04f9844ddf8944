"""The whole job: from a survey file to maps, statics and a report."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from rfmap.export.geodata import write_geodata
from rfmap.export.publishing.publish import published_files, publishing
from rfmap.export.report.page import write_report
from rfmap.export.run_record import shared_files, write_run_record
from rfmap.export.statics.files import write_statics
from rfmap.export.webmap.page import write_web_map
from rfmap.progress import Progress, silent
from rfmap.results import Result
from rfmap.running.cache import Cache
from rfmap.running.job import Job
from rfmap.running.recording import recorded_warnings
from rfmap.running.workers import start_workers
from rfmap.stages.change.layered import parting_depth, with_detectable
from rfmap.stages.change.pairing import match_vintages
from rfmap.stages.change.repeat import measure_repeats
from rfmap.stages.change.trend import fit_trend
from rfmap.stages.change.vintages import ChangeRules, compare_vintages
from rfmap.stages.maps.survey import map_survey
from rfmap.stages.preflight import refuse_bad_input
from rfmap.stages.profiles.start import read_start
from rfmap.stages.vintage import process_vintage
from rfmap.survey.file import load_survey
from rfmap.survey.index.source import input_files
from rfmap.survey.settings import Survey


def run(
    survey: Survey | str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Result:
    """Process a survey, and write its results into the folder ``out`` if there is one."""
    with recorded_warnings() as warnings:
        survey = survey if isinstance(survey, Survey) else load_survey(Path(survey))
        if out is None:
            with start_workers(workers, scheduler) as pool:
                result = analyse(Job(survey, Cache(None), pool, progress))
            return replace(result, warnings=tuple(dict.fromkeys(warnings)))
        out, inputs = Path(out), _inputs(survey)
        with publishing(out, inputs=inputs) as folder, start_workers(workers, scheduler) as pool:
            job = Job(survey, Cache(out / ".rfmap" / "cache"), pool, progress)
            result = replace(analyse(job), warnings=tuple(dict.fromkeys(warnings)))
            write(job, result, folder)
            job.cache.prune()
    return replace(result, written=tuple(published_files(out, "run")))


def analyse(job: Job) -> Result:
    """Measure each vintage, compare the monitors with the baseline, and map it all."""
    refuse_bad_input(job)
    if job.survey.profiles.start:
        read_start(job.survey.profiles.start)
    survey, runner, rules = job.survey, job.runner, ChangeRules.of(job.survey)
    first, *monitors = survey.vintage
    baseline = process_vintage(job, first)
    shallow_m = parting_depth(survey.change.shallow_m, baseline.judged) if baseline.judged else None
    rate = survey.change.false_discovery_rate
    vintages, changes = [with_detectable(runner, baseline, shallow_m, rate)], []
    for vintage in monitors:
        monitor = process_vintage(job, vintage, baseline)
        pairs = match_vintages(survey.change, baseline.result, monitor.result)
        measured = measure_repeats(runner, baseline, monitor, pairs, shallow_m)
        changes.append(
            compare_vintages(
                job.cache, rules, baseline.result, monitor.result, pairs, measured, shallow_m
            )
        )
        vintages.append(monitor.result)
        del monitor  # its sums are the largest thing in memory
    del baseline
    trend = fit_trend(survey.change, survey.path, vintages, changes)
    return map_survey(runner, Result(survey, tuple(vintages), tuple(changes), None, (), trend))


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
    records = [path for vintage in survey.vintage for path in input_files(survey, vintage)]
    return [*shared_files(survey), *records]
