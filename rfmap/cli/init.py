"""``rfmap init``."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rfmap.errors import InputError

_LOG = logging.getLogger(__name__)


def init(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Records, tables of lags, SPS or XML files; or globs."),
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
) -> None:
    """Write a survey file from what the data show, and mark what they do not."""
    from rfmap.export.survey_file import missing, write_survey_file
    from rfmap.survey.draft.drafting import draft_survey
    from rfmap.survey.draft.grouping import split_vintages
    from rfmap.survey.limits import MAX_NAME_LENGTH
    from rfmap.survey.paths import expanded

    out = out / "survey.toml" if out.is_dir() else out
    if out.suffix.lower() != ".toml":
        raise InputError.at(out, "a survey file ends in .toml.", "Give --out such a name.")
    if out.exists() and not force:
        raise InputError.at(
            out, "the file exists.", "Give another --out, or --force to replace it."
        )
    paths = expanded(files)
    groups = {key: expanded(globs) for key, globs in _named(files, vintage or []).items()}
    if not (groups := groups or split_vintages(paths)):
        raise InputError.at(paths[0], "this is not records or lags.", "Give those files too.")
    draft = draft_survey(
        out,
        name or paths[0].resolve().parent.name[:MAX_NAME_LENGTH] or "survey",
        groups,
        crs=crs,
        near_surface=near_surface and expanded([near_surface])[0],
        inline_azimuth=inline_azimuth,
    )
    write_survey_file(draft, out)
    for one in draft.vintages:
        print(f"{one.keys['name']}: {one.found or 'cannot be read yet'}")
    for lack in (lacks := missing(draft)):
        _LOG.warning(lack)
    step = "Fill in what it marks MISSING, then run" if lacks else "Next:"
    print(f"Wrote {out}. {step} rfmap check {out}")


def _named(files: list[Path], vintages: list[str]) -> dict[str, list[Path]]:
    if len(vintages) not in (0, 1, len(files)):
        raise InputError(
            f"--vintage is given {len(vintages)} times for {len(files)} files.\n"
            "Give it once for each FILE, in the same order, and put globs in quotes."
        )
    if len(vintages) == 1:
        return {vintages[0]: files}
    return {
        name: [file for file, own in zip(files, vintages, strict=True) if own == name]
        for name in vintages
    }
