"""``rfmap export-statics``."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

_Form = Literal["csv", "xy", "line-point", "sps"]


def export_statics(
    results: Annotated[Path, Argument(help="The output folder of a run.")],
    out: Annotated[Path, Option(help="The file to write.")],
    vintage: Annotated[str | None, Option(help="Needed where there are several.")] = None,
    form: Annotated[_Form, Option("--format", help="csv holds both waves.")] = "csv",
    wave: Annotated[Literal["s", "p"], Option(case_sensitive=False, help="S or P statics.")] = "s",
) -> None:
    """Write a vintage's receiver statics in a form that a processing package imports."""
    import rfmap

    stations = rfmap.export_statics(results, out, vintage=vintage, form=form, wave=wave)
    print(f"Wrote {out}: statics of {stations:,} stations. Add the corrections to trace times.")
