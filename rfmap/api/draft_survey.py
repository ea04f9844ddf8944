"""`rfmap.draft_survey`, and the commented file that ``rfmap init`` writes of a draft."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from rfmap.api._arguments import PathName, as_path
from rfmap.errors import InputError
from rfmap.export.publishing.staging import STATE
from rfmap.export.survey_file import missing, write_survey_file
from rfmap.survey.draft import drafting
from rfmap.survey.draft.grouping import split_vintages
from rfmap.survey.limits import MAX_NAME_LENGTH
from rfmap.survey.paths import expanded
from rfmap.survey.settings import Survey

_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class DraftRequest:
    """The options of ``rfmap init``."""

    files: Sequence[Path]
    crs: str | None = None
    name: str | None = None
    vintages: Sequence[str] = ()
    by_year: bool = False
    near_surface: Path | None = None
    inline_azimuth: float | None = None


def draft_survey(files: PathName | Iterable[PathName], *, crs: str | None = None) -> Survey:
    """Work out a survey from what its files show: the vintages, the header fields and the CRS.

    Whatever still keeps a vintage from being read is logged as a warning, with its mend.

    Parameters
    ----------
    files
        Records, tables, SPS or XML files: paths, globs or folders.
    crs
        Of the coordinates, such as "EPSG:26913", or "local" for a grid in metres. It is needed
        where the files state none.

    Examples
    --------
    >>> import rfmap
    >>> _ = rfmap.sample_survey("small", "demo")
    >>> rfmap.draft_survey("demo/sample_small/*.sgy", crs="EPSG:26913")
    <Survey sample_small, EPSG:26913: vintages 2019, 2021>
    """
    several = isinstance(files, Iterable) and not isinstance(files, str)
    listed: list[object] = list(files) if several else [files]  # type: ignore[arg-type]
    if not (paths := [as_path("files", file, "paths, globs or folders") for file in listed]):
        raise InputError("files: the list is empty.\nGive paths, globs or folders.")
    draft = _draft(DraftRequest(paths, None if crs is None else str(crs)), Path("draft_survey"))
    if draft.crs is None:
        raise InputError(
            'The files do not state a CRS.\nGive that of the coordinates, as crs="EPSG:26913", '
            'or crs="local" for an unreferenced grid in metres.'
        )
    for lack in missing(draft):
        _LOG.warning(lack)
    vintages = [one.keys | {"headers": one.headers} for one in draft.vintages]
    return Survey(name=draft.name, crs=draft.crs, vintage=vintages)


def write_draft(
    request: DraftRequest, out: Path, *, force: bool = False
) -> tuple[Path, drafting.Draft, list[str]]:
    """Write the survey file. Gives its path, the draft, and what stops it from running."""
    out = out / "survey.toml" if out.is_dir() else out
    if out.suffix.lower() != ".toml":
        raise InputError.at(out, "a survey file ends in .toml.", "Give --out such a name.")
    if out.exists() and not force:
        mend = "Give another --out, or --force to replace it."
        raise InputError.at(out, "the file exists.", mend)
    draft = _draft(request, out)
    write_survey_file(draft, out)
    return out, draft, missing(draft)


def _draft(request: DraftRequest, out: Path) -> drafting.Draft:
    found, named = _found(request.files), _named(list(request.files), request.vintages)
    paths = [path for path in found if path.suffix.lower() != ".toml"] or found
    groups = {key: _found(globs) for key, globs in named.items()}
    if not (groups := groups or split_vintages(paths, by_year=request.by_year)):
        raise InputError.at(paths[0], "this is not records or lags.", "Give those files too.")
    return drafting.draft_survey(
        out,
        request.name or _common_folder(paths).name[:MAX_NAME_LENGTH] or "survey",
        groups,
        crs=request.crs,
        near_surface=request.near_surface and expanded([request.near_surface])[0],
        inline_azimuth=request.inline_azimuth,
    )


def _common_folder(paths: Sequence[Path]) -> Path:
    first, *others = (folder.resolve() for folder in dict.fromkeys(path.parent for path in paths))
    shared = (one for one in (first, *first.parents) if all(o.is_relative_to(one) for o in others))
    return next(shared, first)


def _found(files: Sequence[Path]) -> list[Path]:
    """A folder stands for all in it, but for what rfmap itself keeps there."""
    globs = [file / "**/*" if file.is_dir() else file for file in files]
    return [path for path in expanded(globs) if STATE not in path.parts] or expanded(globs)


def _named(files: list[Path], vintages: Sequence[str]) -> dict[str, list[Path]]:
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
