"""Name the results of ``rfmap grid``, so that those of many tables and columns share a folder.

The first gets the plain names. A later one adds its column or its table to a name that is taken.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from rfmap.export.names import file_name, layer_name
from rfmap.export.publishing.swap_plan import read_owners

_COMMAND = "grid"


@dataclass(frozen=True)
class GridNames:
    """What one table's column is called in the output folder."""

    project: str
    """Of the GeoPackage and the QGIS project, with no suffix."""
    scope: tuple[str, ...]
    """What follows the column in the names of the rasters."""
    page: str
    predictions: str


def owner_of(out: Path, table: Path, column: str) -> str:
    """The command under which the folder lists these results.

    Format version 1 may list them under the bare ``grid``, whatever their table and column.
    """
    bare = read_owners(out).get(_COMMAND, {})
    is_table = any(_project(name)[0] in bare for name in (table.stem, f"{table.stem}_grid"))
    if is_table and _rasters(column)[0] in bare:
        return _COMMAND
    return f"{_COMMAND} {table.name} --value {column}"


def free_names(
    out: Path, owner: str, table: Path, column: str, inputs: Sequence[Path]
) -> GridNames:
    """The plainest names that no other table or column has in ``out``."""
    taken = {
        name.casefold()  # as on Windows
        for command, files in read_owners(out).items()
        if command != owner and command.partition(" ")[0] == _COMMAND
        for name in files
    }

    def free(stem: str, endings: Sequence[str], files: Callable[[str], Iterable[str]]) -> str:
        names = _longer_names(stem, endings)
        return next(name for name in names if taken.isdisjoint(map(str.casefold, files(name))))

    ending = free(column, [table.stem], _rasters).removeprefix(column)

    def single(stem: str, suffix: str) -> str:
        endings = [table.stem, column] if ending else [column, table.stem]
        name = free(stem, endings, lambda name: [file_name(name) + suffix])
        return file_name(name) + suffix

    is_input = (out / f"{table.stem}.gpkg").resolve() in [path.resolve() for path in inputs]
    return GridNames(
        project=free(table.stem + "_grid" * is_input, [column], _project),
        scope=(ending[1:],) if ending else (),
        page=single("map", ".html"),
        predictions=single("predictions", ".csv"),
    )


def _longer_names(stem: str, endings: Sequence[str]) -> Iterator[str]:
    yield stem
    for ending in endings:
        yield (stem := f"{stem}_{ending}")
    yield from (f"{stem}_{number}" for number in count(2))


def _project(name: str) -> list[str]:
    return [file_name(name) + suffix for suffix in (".gpkg", ".qgz")]


def _rasters(name: str) -> list[str]:
    return [f"rasters/{file_name(layer_name(name + end))}.tif" for end in ("", "_sd")]
