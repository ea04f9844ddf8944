"""What all sections of the survey file share."""

import os
from pathlib import Path
from typing import Annotated, get_args

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, field_validator

from rfmap.survey.paths import matching_files

_SHORTEST_MS = {"lag_range_ms": 0.5, "max_time_ms": 10, "horizons_ms": 10, "horizon_pairs_ms": 10}
"""For each of these keys, the least that its largest time can be."""


class Section(BaseModel):
    """A table of the survey file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _no_truth_for_a_number(cls, value: object, info: ValidationInfo) -> object:
        kind = cls.model_fields[info.field_name or ""].annotation
        if isinstance(value, bool) and bool not in (kind, *get_args(kind)):
            raise ValueError("this key does not take true or false")
        return value

    @field_validator("*")
    @classmethod
    def _no_seconds_for_ms(cls, value: object, info: ValidationInfo) -> object:
        shortest = _SHORTEST_MS.get(info.field_name or "")
        if shortest and value and 0 < np.asarray(value, float).max() < shortest:
            raise ValueError("this looks like seconds. Give it in ms")
        return value


def _beside_survey(value: object, info: ValidationInfo) -> object:
    if not isinstance(value, str):
        return value
    folder: Path = (info.context or {}).get("folder", Path())
    if not value.strip() or min(value) < " ":
        raise ValueError("give the path of a file")
    path = folder / os.path.expanduser(value.strip().replace("\\", "/"))  # noqa: PTH111
    # A name typed on Windows may differ in case from the file's own.
    if "*" not in value and "?" not in value and len(found := matching_files(path)) == 1:
        return found[0]
    return path


SurveyPath = Annotated[Path, BeforeValidator(_beside_survey)]
"""A path as typed in the survey file, made relative to that file."""
