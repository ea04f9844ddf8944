"""Draft a survey from what its files show, and find out what it still lacks by opening it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from rfmap.errors import InputError
from rfmap.survey.crs import LOCAL, fits_area, parse_crs
from rfmap.survey.draft.grouping import by_component
from rfmap.survey.draft.roles import in_degrees, role
from rfmap.survey.formats.kinds import Format, file_format
from rfmap.survey.formats.segd.scan import scan_segd
from rfmap.survey.formats.segy.guesses import guess_fields, places, sample_headers, stated_crs
from rfmap.survey.formats.segy.layout import read_layout
from rfmap.survey.index.source import are_timed, open_source, record_files
from rfmap.survey.key_errors import explain
from rfmap.survey.settings import Survey, Vintage
from rfmap.survey.settings.inputs import Headers
from rfmap.survey.skipping import read_each
from rfmap.survey.tables.lags import read_lags

_SAMPLED_FILES = 24
_LISTED_BYTES = 20e9
"""Larger continuous records are left for a run to index, which keeps its index."""


@dataclass
class VintageDraft:
    """The keys of one vintage, and what was learnt of it."""

    keys: dict[str, Any]
    headers: dict[str, int] = field(default_factory=dict)
    crs: str | None = None
    """What the files themselves state."""
    crs_source: str = ""
    earthquakes: bool = False
    found: str = ""
    """A summary of the records, if they open."""
    missing: str = ""
    """Otherwise why they do not, and the mend."""


@dataclass(frozen=True)
class Draft:
    """A survey file before it is written. Its ``crs`` is None if nobody has stated one."""

    name: str
    crs: str | None
    crs_source: str
    near_surface: Path | None
    vintages: list[VintageDraft]


def draft_survey(
    path: Path,
    name: str,
    vintages: Mapping[str, Sequence[Path]],
    *,
    crs: str | None = None,
    near_surface: Path | None = None,
    inline_azimuth: float | None = None,
) -> Draft:
    """The draft of the survey file ``path``, from the files of each vintage."""
    drafts = [_draft_vintage(vintage, files, inline_azimuth) for vintage, files in vintages.items()]
    source, stated = "", {draft.crs: draft.crs_source for draft in drafts if draft.crs}
    if crs is not None:
        crs = f"EPSG:{crs}" if crs.isdecimal() else crs
        parse_crs(crs)
    elif len(stated) == 1:
        crs, source = stated.popitem()
    keys = {"name": name, "vintage": [draft.keys | {"headers": draft.headers} for draft in drafts]}
    keys |= {"crs": crs or LOCAL}
    try:
        survey = Survey.model_validate(keys | {"path": path})
    except ValidationError as error:
        raise explain(error, Survey, keys, path) from None
    for draft, vintage in zip(drafts, survey.vintage, strict=True):
        _try(draft, survey, vintage)
    return Draft(survey.name, crs, source, near_surface, drafts)


def _draft_vintage(name: str, paths: Sequence[Path], azimuth: float | None) -> VintageDraft:
    of_role = defaultdict(list)
    for path in paths:
        of_role[role(path)].append(path)
    if set(of_role) == {"stations"}:  # a table of lags that lacks a column
        of_role["table"] = of_role.pop("stations")
    keys: dict[str, Any] = {"name": name}
    for key, files in of_role.items():
        if key not in ("files", "sps") and len(files) > 1:
            raise InputError.at(
                files[1], f'vintage "{name}" can have only one such file.', "Leave the others out."
            )
        keys[key] = files if key in ("files", "sps") else files[0]
    draft = VintageDraft(keys)
    if not (records := of_role.get("files")):
        return draft
    if azimuth is not None:
        keys["inline_azimuth_deg"] = azimuth
    kind = file_format(records[0])
    if kind.is_timed:
        placed = [path for key in ("stations", "shots", "sps") for path in of_role.get(key, ())]
        if all(map(in_degrees, placed)) and (kind is not Format.SEGD or _in_degrees(records[0])):
            draft.crs, draft.crs_source = "EPSG:4326", "the positions are in degrees"
        return draft
    keys["files"] = by_component(records) or records
    if kind is Format.SEGY:
        _read_segy_headers(draft, records)
    return draft


def _in_degrees(segd: Path) -> bool:
    try:
        return all(mounting.x is None for mounting in scan_segd(segd).mountings)
    except InputError:
        return False


def _read_segy_headers(draft: VintageDraft, paths: Sequence[Path]) -> None:
    sampled = paths[:: -(-len(paths) // _SAMPLED_FILES)]
    layouts = read_each(sampled, lambda path: [read_layout(path)], {})
    headers, text = sample_headers(layouts), layouts[0].header.text
    guesses = guess_fields(headers, text)
    found = {"station": guesses.station, "station_line": guesses.station_line}
    if guesses.component != 29 and not isinstance(draft.keys["files"], dict):
        found["component"] = guesses.component
    draft.headers = {key: byte for key, byte in found.items() if byte}
    if (crs := stated_crs(text)) is None:
        return
    receivers = places(headers, 81).to_numpy()
    in_other_unit = layouts[0].header.length_unit == "ft" or headers[89].isin((2, 3, 4)).any()
    try:
        if parse_crs(crs) and (in_other_unit or fits_area(receivers.real, receivers.imag, crs)):
            draft.crs, draft.crs_source = crs, f"from the text header of {layouts[0].path.name}"
    except InputError:
        return  # the code of a datum or of an ellipsoid


def _try(draft: VintageDraft, survey: Survey, vintage: Vintage) -> None:
    """Open the vintage. A station field that was guessed from some files may not hold in all."""
    try:
        draft.found, draft.earthquakes = _summary(survey, vintage)
    except InputError as error:
        draft.missing = str(error)
    if draft.missing and "station" in draft.headers:
        rest = {key: byte for key, byte in draft.headers.items() if not key.startswith("station")}
        plain = vintage.model_copy(update={"headers": Headers.model_validate(rest)})
        with suppress(InputError):
            draft.found, draft.missing, draft.headers = _summary(survey, plain)[0], "", rest


def _summary(survey: Survey, vintage: Vintage) -> tuple[str, bool]:
    """What the vintage holds, and whether that is earthquakes."""
    if vintage.table:
        return f"{len(read_lags(survey, vintage)):,} stations", False
    paths = [path for paths in record_files(vintage).values() for path in paths]
    if are_timed(paths) and (size := sum(path.stat().st_size for path in paths)) > _LISTED_BYTES:
        return f"{len(paths):,} files of {size / 1e9:,.0f} GB, which were not opened", bool(
            vintage.events
        )
    source = open_source(survey, vintage)
    return source.summary, source.earthquakes
