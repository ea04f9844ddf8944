"""``rfmap check``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from rfmap.survey.preview import Preview


def check(
    survey: Annotated[Path, Argument(help="The survey file.")],
    out: Annotated[Path, Option(help="The folder for geometry.png and geometry.gpkg.")] = Path(
        "check"
    ),
) -> None:
    """Validate a survey and draw its geometry, before a long run."""
    from rfmap.api.check_survey import check_survey
    from rfmap.survey.names import counted

    previews, warnings = check_survey(survey, out)
    count = len(warnings)
    verdict = f"{counted(count, 'warning')}, and no error" if count else "No fault found"
    print(*map(_summary, previews), f"{verdict}. See {out / 'geometry.png'}.", sep="\n")


def _summary(preview: "Preview") -> str:
    source = preview.source
    if source is None:
        lags = preview.stations["lag_ms"]
        return (
            f"{preview.name}: {lags.count():,} of {len(lags):,} stations have a lag, "
            f"from {lags.min():g} to {lags.max():g} ms"
        )
    lines = [f"{preview.name}: {source.summary}"]
    if not source.earthquakes:
        lines.append("offsets from {:,.0f} to {:,.0f} m".format(*source.offset_quantiles[[0, -1]]))
    if source.skipped:
        counts = (f"{count:,} ({reason})" for reason, count in source.skipped.items())
        lines.append(f"left out: {', '.join(counts)}")
    return "\n  ".join(lines)
