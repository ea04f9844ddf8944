"""Describe a seismic file of any kind."""

from pathlib import Path

from rfmap.survey.formats.continuous.describe import describe_timed
from rfmap.survey.formats.description import Description
from rfmap.survey.formats.kinds import Format, file_format
from rfmap.survey.formats.seg2 import describe_seg2
from rfmap.survey.formats.segy.describe import describe_segy


def describe(path: Path) -> Description:
    """Its sampling, its headers and anything suspicious."""
    if (kind := file_format(path)).is_timed:
        return describe_timed(path, kind)
    return describe_seg2(path) if kind is Format.SEG2 else describe_segy(path)
