"""Have ``rfmap init`` write a survey file. It reads the headers, which the plugin cannot."""

from __future__ import annotations

import glob
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsProcessingFeedback

from .run import options, run_rfmap, warnings_of


@dataclass(frozen=True)
class SurveyDraft:
    """What the user has chosen. What is empty is left to rfmap."""

    vintages: Sequence[tuple[str, Sequence[Path]]]
    """Names and files, the baseline first. One with no name holds files for rfmap to group."""
    crs: str = ""
    name: str = ""
    near_surface: str = ""
    inline_azimuth: float | None = None


def write_survey(draft: SurveyDraft, path: Path, feedback: QgsProcessingFeedback) -> list[str]:
    """Write the survey file, in place of any at ``path``. Gives rfmap's warnings."""
    pairs = [(name, file) for name, files in draft.vintages for file in _shortened(files)]
    settings = options(
        out=path,
        crs=draft.crs,
        name=draft.name,
        near_surface=draft.near_surface,
        inline_azimuth=draft.inline_azimuth,
    )
    names = [option for name, _ in pairs for option in options(vintage=name)]
    files = [file for _, file in pairs]
    return warnings_of(run_rfmap(["init", "--force", *settings, *names, "--", *files], feedback))


def _shortened(files: Sequence[Path], most: int = 20) -> list[str]:
    """A pattern for a whole folder: a file for each shot would overflow Windows' command line."""
    folder, pattern = files[0].parent, f"*{files[0].suffix}"
    if len(files) > most and set(folder.glob(pattern)) == set(files):
        return [str(Path(glob.escape(str(folder)), pattern))]
    return [str(file) for file in files]
