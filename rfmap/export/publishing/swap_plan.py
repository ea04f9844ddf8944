"""Decide which files of an output folder a new set replaces, and keep all that is not ours."""

import json
import logging
import os
import shutil
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from rfmap.errors import InputError
from rfmap.export.geopackage import merge
from rfmap.export.geopackage.holders import is_held, journals
from rfmap.export.publishing.staging import STATE, checksum
from rfmap.export.publishing.swap import is_inside, write_whole
from rfmap.version import FORMAT_VERSION

_LOG = logging.getLogger(__name__)

_LIST = f"{STATE}/outputs.json"
_DERIVED = (".ovr", ".aux.xml")
"""GDAL's overviews and statistics of a raster. Left beside a new one, they would show the old."""

Owners = dict[str, dict[str, str]]
"""For each command that wrote into a folder, the checksum of each of its files, by name."""


@dataclass
class SwapPlan:
    """What to do with the files that wait in ``new``."""

    out: Path
    new: Path
    swapped: list[str] = field(default_factory=list)
    """Names that get the file in ``new``, or are removed if there is none."""
    in_place: list[str] = field(default_factory=list)
    """GeoPackages that are open elsewhere, and must be changed from within."""


def plan_swap(out: Path, new: Path, command: str, inputs: set[Path]) -> SwapPlan:
    """Compare ``new`` with ``out``. This may add to ``new``, but changes nothing in ``out``."""
    staged = sorted(path for path in new.rglob("*") if path.is_file())
    fresh = {path.relative_to(new).as_posix(): checksum(path) for path in staged}
    owners = read_owners(out)
    previous = owners.pop(command, {})
    _refuse_clashes(out, fresh, owners, inputs)
    # The disk is asked, since it may take names that differ in case for one and the same.
    stale = [n for n in previous if not (new / n).exists() and (out / n).resolve() not in inputs]

    (new / STATE).mkdir()
    record = {"format_version": FORMAT_VERSION, "files": {**owners, command: fresh}}
    write_whole(new / _LIST, json.dumps(record, indent=1))

    plan = SwapPlan(out, new, [_LIST])
    # GeoPackages come last, to leave the least time between reading users' layers and the swap.
    for name in sorted([*stale, *fresh], key=lambda name: (name.endswith(".gpkg"), name)):
        if not name.endswith(".gpkg"):
            _plan_file(plan, name, previous.get(name), fresh.get(name))
        elif name in fresh:
            _plan_geopackage(plan, name)
        else:
            _plan_stale_geopackage(plan, name)
    plan.swapped = list(dict.fromkeys(plan.swapped))
    return plan


def read_owners(out: Path) -> Owners:
    """A list that is missing or damaged names no files, so that none is removed."""
    try:
        owners = json.loads((out / _LIST).read_text("utf-8"))["files"]
        return {
            command: {name: value for name, value in files.items() if is_inside(name)}
            for command, files in owners.items()
        }
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}


def _plan_file(plan: SwapPlan, name: str, written: str | None, fresh: str | None) -> None:
    """An unchanged file is left alone, which also spares it on Windows while it is open."""
    path = plan.out / name
    found = checksum(path) if path.is_file() else None
    is_users = found not in (None, written)
    if found == fresh or (is_users and fresh is None):
        return
    if is_users and not name.endswith(_DERIVED):
        _keep(plan, name)
    plan.swapped.append(name)
    plan.swapped += [name + ending for ending in _DERIVED if Path(f"{path}{ending}").is_file()]


def _plan_geopackage(plan: SwapPlan, name: str) -> None:
    path = plan.out / name
    if path.is_file() and not merge.is_sound(path):
        _keep(plan, name)
    elif path.is_file() and is_held(path):
        plan.in_place.append(name)
        return
    elif path.is_file() and merge.has_additions(path):
        merge.carry_additions(path, plan.new / name)
    plan.swapped += [name, *(name + ending for ending in journals(path))]


def _plan_stale_geopackage(plan: SwapPlan, name: str) -> None:
    path = plan.out / name
    if not path.is_file() or not merge.is_sound(path):
        return
    if journals(path) or merge.has_additions(path):
        _LOG.warning("%s is from an earlier run. It stays, as it is open or has your layers.", path)
    else:
        plan.swapped.append(name)


def _keep(plan: SwapPlan, name: str) -> None:
    """Stage a copy of a file that is not as we wrote it, under a name that is free."""
    path = Path(name)
    copies = (path.with_suffix(f".kept-{number}{path.suffix}") for number in count(1))
    copy = next(copy for copy in copies if not os.path.lexists(plan.out / copy))
    shutil.copyfile(plan.out / path, plan.new / copy)
    plan.swapped.append(copy.as_posix())
    _LOG.warning("%s is not as rfmap wrote it, so it is kept as %s.", plan.out / path, copy.name)


def _refuse_clashes(out: Path, names: Iterable[str], others: Owners, inputs: set[Path]) -> None:
    mend = "Choose another output folder."
    for name in names:
        path = out / name
        if path.resolve() in inputs:
            problem = "this file is an input, and an output of the same name would replace it."
            raise InputError.at(path, problem, "Rename the input, or choose another output folder.")
        if path.is_dir():
            raise InputError.at(path, "this folder has the name of an output file.", mend)
        for command, files in others.items():
            if name in files and path.exists():
                raise InputError.at(path, f"this is one of the results of 'rfmap {command}'.", mend)
