"""``rfmap export-statics``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Form(StrEnum):
    """The forms in which statics are handed over."""

    CSV = "csv"
    XY = "xy"
    LINE_POINT = "line-point"
    SPS = "sps"


class Wave(StrEnum):
    """The wave whose statics a form with one column holds."""

    S = "s"
    P = "p"


def export_statics(
    results: Annotated[Path, Argument(help="The output folder of a run.")],
    out: Annotated[Path, Option(help="The file to write.")],
    vintage: Annotated[str | None, Option(help="Needed where there are several.")] = None,
    form: Annotated[Form, Option("--format", help="csv holds both waves.")] = Form.CSV,
    wave: Annotated[Wave, Option(case_sensitive=False, help="S or P statics.")] = Wave.S,
) -> None:
    """Write a vintage's receiver statics in a form that a processing package imports."""
    from rfmap.stages.statics import hand_over

    stations = hand_over.export_statics(results, vintage, form, wave, out)
    print(f"Wrote {out}: statics of {stations:,} stations. Add the corrections to trace times.")
