"""Keys that steer the statics."""

from typing import Literal

from pydantic import PositiveFloat

from rfmap.survey.settings.base import Section


class Statics(Section):
    """``[statics]``: which methods to run, and the datum that they refer to."""

    methods: tuple[Literal["rf", "crs", "crg"], ...] = ("rf",)
    replacement_vp_mps: PositiveFloat | None = None
    replacement_vs_mps: PositiveFloat | None = None
    datum_m: float | None = None
