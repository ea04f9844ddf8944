"""What ``rfmap check`` does."""

from pathlib import Path

from rfmap.export.geometry_check import write_geometry
from rfmap.export.publishing.publish import publishing
from rfmap.running.recording import recorded_warnings
from rfmap.stages import check
from rfmap.survey.file import load_survey
from rfmap.survey.index.source import input_files
from rfmap.survey.preview import Preview


def check_survey(path: Path, out: Path) -> tuple[list[Preview], set[str]]:
    """Validate a survey file and draw its geometry into ``out``. Gives that, and the warnings."""
    with recorded_warnings() as warnings:
        survey = load_survey(path)
        inputs = [path for vintage in survey.vintage for path in input_files(survey, vintage)]
        previews = check.check_survey(survey)
    with publishing(out, "check", inputs=inputs) as folder:
        write_geometry(previews, folder)
    return previews, set(warnings)
