"""Where outputs wait until all are whole, and what a writer may know of where they will go."""

import shutil
from contextlib import suppress
from pathlib import Path

from rfmap.crc import crc_to_end

STATE = ".rfmap"
"""The folder, inside an output folder, for all that rfmap keeps for itself."""

_STAGING = (STATE, "swap", "new")


def staging_folder(out: Path) -> Path:
    """Where new files wait before they go into ``out``."""
    return out.joinpath(*_STAGING)


def destination(folder: Path) -> Path:
    """Where the files written in ``folder`` will end up, for paths that are relative to them."""
    return folder.parents[2] if folder.parts[-3:] == _STAGING else folder


def reuse(path: Path, expected: str | None) -> bool:
    """Stage the published file of this name again, if it has the ``expected`` checksum."""
    published = destination(path.parent) / path.name
    with suppress(OSError):
        if expected is not None and checksum(published) == expected:
            try:
                path.hardlink_to(published)
            except OSError:  # as on FAT
                shutil.copyfile(published, path)
            return True
    return False


def checksum(path: Path) -> str:
    """A file's size and CRC. Unlike its times, these survive a copy of the folder."""
    with path.open("rb") as file:
        crc = crc_to_end(file)
        return f"{file.tell()}:{crc:08x}"
