"""Change many files of a folder in one step, so that a kill never leaves old beside new.

A file system renames one name at a time. So each file is first turned into a link that leads,
through one pointer, to its old content; renaming that pointer changes them all at once; then the
links give way to the real files::

    out/map.html -> .rfmap/swap/current/map.html        current -> old, and then new

Where links cannot be made (Windows, FAT), the old files are all moved away before the first new
one comes in. A kill in those milliseconds leaves files missing, not mixed, until `settle` runs.
"""

import json
import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath


@dataclass(frozen=True)
class Swap:
    """The exchange of some files in ``out``, carried out in ``folder``, on the same disk."""

    out: Path
    folder: Path

    @property
    def new(self) -> Path:
        """Where the new files wait. A name that is absent here is removed from ``out``."""
        return self.folder / "new"

    def prepare(self, names: Sequence[str]) -> None:
        """Do all that can fail. Until `commit`, `settle` brings the old files back."""
        for name in names:
            (self.out / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / "old" / name).parent.mkdir(parents=True, exist_ok=True)
        linked = self._make_pointers()
        write_whole(self.folder / "names.json", json.dumps(list(names)))
        for name in names:
            if linked:
                self._link(name)
            elif (self.out / name).exists():
                (self.out / name).replace(self.folder / "old" / name)

    def commit(self) -> None:
        """Make the new files the current ones."""
        with suppress(FileNotFoundError):  # committed already
            (self.folder / "next").replace(self.folder / "current")

    def settle(self) -> None:
        """Put the real files of the current side in place, and clear up. Safe to repeat."""
        plan = self.folder / "names.json"
        if plan.exists():
            committed = not os.path.lexists(self.folder / "next")
            for name in filter(is_inside, json.loads(plan.read_text("utf-8"))):
                self._restore(name, self.new if committed else self.folder / "old")
            plan.unlink()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _make_pointers(self) -> bool:
        """Point ``current`` at the old files and ``next`` at the new; False if links fail."""
        if os.name == "posix":
            with suppress(OSError):
                (self.folder / "probe").touch()
                (self.folder / "probe.link").hardlink_to(self.folder / "probe")
                (self.folder / "current").symlink_to("old")
                (self.folder / "next").symlink_to("new")
                return True
        (self.folder / "next").touch()
        return False

    def _link(self, name: str) -> None:
        path, link = self.out / name, self.folder / "link"
        if path.exists():
            (self.folder / "copy").unlink(missing_ok=True)
            try:
                (self.folder / "copy").hardlink_to(path.resolve())
            except OSError:  # Linux refuses to link another user's file
                shutil.copy2(path, self.folder / "copy")
            (self.folder / "copy").replace(self.folder / "old" / name)
        link.symlink_to(self._link_target(name))
        link.replace(path)

    def _link_target(self, name: str) -> Path:
        pointed = self.folder.resolve() / "current" / name
        return Path(os.path.relpath(pointed, (self.out / name).parent.resolve()))

    def _restore(self, name: str, side: Path) -> None:
        path = self.out / name
        if (side / name).exists():
            (side / name).replace(path)
        elif path.is_symlink() and path.readlink() == self._link_target(name):
            path.unlink()
        if path.parent != self.out:
            with suppress(OSError):
                path.parent.rmdir()  # only if it is empty now


def is_inside(name: str) -> bool:
    """Whether a name from one of our lists stays in its folder. Such lists travel with results.

    >>> is_inside("rasters/lag.tif"), is_inside("../notes.txt"), is_inside("/etc/hosts")
    (True, False, False)
    """
    path = PureWindowsPath(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts


def write_whole(path: Path, text: str) -> None:
    """Write a small file that is either whole or absent."""
    partial = path.with_suffix(".part")
    partial.write_text(text, "utf-8")
    flush_to_disk(partial)
    partial.replace(path)


def flush_to_disk(path: Path) -> None:
    """Wait for a file's content, so that a power cut after its rename cannot empty it."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
