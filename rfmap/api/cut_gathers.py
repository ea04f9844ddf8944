"""What ``rfmap gathers`` does."""

from pathlib import Path

from rfmap.export.gathers import Gathers
from rfmap.export.publishing.publish import publishing
from rfmap.progress import Progress, silent
from rfmap.running.cache import Cache
from rfmap.running.job import Job
from rfmap.running.workers import start_workers
from rfmap.stages import gathers
from rfmap.survey.file import load_survey
from rfmap.survey.index.source import input_files


def cut_gathers(
    path: Path, out: Path, *, workers: int | None = None, progress: Progress = silent
) -> list[Gathers]:
    """Cut the shot gathers of a survey file's continuous records, and write them into ``out``."""
    survey = load_survey(path)
    inputs = [path, *(file for one in survey.vintage for file in input_files(survey, one))]
    with publishing(out, "gathers", inputs=inputs) as folder, start_workers(workers) as pool:
        job = Job(survey, Cache(out / ".rfmap" / "cache"), pool, progress)
        return gathers.cut_gathers(job, folder)
