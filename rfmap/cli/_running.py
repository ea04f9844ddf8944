"""What the commands that run a survey share: their options, and the closing summary."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rfmap.mapping.products import Change
    from rfmap.results import Result, VintageResult

WorkersOption = Annotated[
    int | None, typer.Option(min=1, max=1024, help="Cores to use.  [default: all]")
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help='Run on this Dask scheduler, or on a "local" cluster.'),
]
SAMPLES = (
    '"soil", layered ground in three vintages; "tutorial", a part of such ground in two; '
    '"weyburn", one layer in three; "small", a part of that in two; or "line", a 2D line.'
)


def summarize(result: "Result", out: Path) -> None:
    """Say what was measured and written."""
    lines = [*map(_vintage, result.vintages), *map(_change, result.changes), *_files(result, out)]
    print("\n".join(lines))


def synthetic_note(survey: Path, out: Path) -> str:
    """Where a sample's survey file is, as seen from where ``out`` was named."""
    path = out / survey.parent.name / survey.name
    return f"The sample is synthetic. Its survey file is {path}, with truth.csv beside it."


def _vintage(vintage: "VintageResult") -> str:
    status = vintage.stations["status"]
    ok, doubtful, none = ((status == name).sum() for name in ("ok", "low_confidence", "no_data"))
    line = f"{vintage.name}: stations measured {ok:,}, doubtful {doubtful:,}, with no lag {none:,}"
    rejected = ", ".join(f"{count:,} {reason}" for reason, count in vintage.rejected.items())
    if vintage.n_records:
        line += f"\n  {vintage.n_records:,} records; left out: {rejected or 'none'}"
    return line


def _change(change: "Change") -> str:
    line = (
        f"{change.monitor} less {change.baseline}: significant local change at "
        f"{change.stations['significant'].sum():,} of {len(change.stations):,} stations"
    )
    if change.shift_significant:
        line += f"; survey-wide shift {change.shift_ms:+.2f} ± {change.shift_sd_ms:.2f} ms"
    if change.shallow_m is not None:
        deep, shallow = (change[f"significant_{part}"].sum() for part in ("deep", "shallow"))
        line += (
            f"\n  significant below {change.shallow_m:.3g} m at {deep:,}, above it at {shallow:,}"
        )
    return line


def _files(result: "Result", out: Path) -> list[str]:
    top = [path.name for path in result.written if path.parent.resolve() == out.resolve()]
    folders = {f"{path.parent.name}/" for path in result.written if path.name not in top}
    names = sorted(top) + sorted(folders)
    return [f"{len(result.written)} files written to {out}:", *(f"  {name}" for name in names)]
