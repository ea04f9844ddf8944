"""What ``rfmap grid`` does."""

from pathlib import Path

from rfmap.export.publishing.publish import published_files
from rfmap.progress import Progress, silent
from rfmap.running.workers import start_workers
from rfmap.stages.maps import grid
from rfmap.stages.maps.grid import Gridded, GridRequest
from rfmap.stages.maps.grid_names import owner_of

__all__ = ["GridRequest", "grid_table"]


def grid_table(
    request: GridRequest, out: Path, *, workers: int | None = None, progress: Progress = silent
) -> tuple[Gridded, tuple[Path, ...], bool]:
    """Krige a file into ``out``. Gives the map, its files, and whether they replace others."""
    with start_workers(workers) as pool:
        gridded = grid.grid_table(request, pool, progress)
    is_repeat = bool(published_files(out, owner_of(out, request.table, request.column)))
    return gridded, grid.write_gridded(request, gridded, out), is_repeat
