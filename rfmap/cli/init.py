"""``rfmap init``."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_LOG = logging.getLogger(__name__)


def init(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Records, tables, SPS or XML files; globs or folders."),
    ],
    out: Annotated[Path, Option(help="The survey file to write.")] = Path("survey.toml"),
    crs: Annotated[
        str | None, Option(help="Of the coordinates: such as EPSG:26913, or 'local'.")
    ] = None,
    name: Annotated[str | None, Option(help="Of the survey.  [default: its folder's]")] = None,
    vintage: Annotated[
        list[str] | None,
        Option(help="The vintage of each FILE in turn, or once for all.  [default: found]"),
    ] = None,
    near_surface: Annotated[Path | None, Option(help="A near-surface table.")] = None,
    inline_azimuth: Annotated[
        float | None, Option(metavar="DEG", help="Of the inline component, from grid north.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace an existing survey file.")] = False,
    by_year: Annotated[
        bool, Option("--by-year", help="Part earthquakes into a vintage for each year.")
    ] = False,
) -> None:
    """Write a survey file from what the data show, and mark what they do not."""
    from rfmap.api.draft_survey import DraftRequest, write_draft

    request = DraftRequest(files, crs, name, vintage or (), by_year, near_surface, inline_azimuth)
    out, draft, lacks = write_draft(request, out, force=force)
    for one in draft.vintages:
        print(f"{one.keys['name']}: {one.found or 'cannot be read yet'}")
    for lack in lacks:
        _LOG.warning(lack)
    step = "Fill in what it marks MISSING, then run" if lacks else "Next:"
    print(f"Wrote {out}. {step} rfmap check {out}")
