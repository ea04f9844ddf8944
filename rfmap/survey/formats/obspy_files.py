"""Read files through ObsPy, which is an optional extra."""

import threading
import warnings
from pathlib import Path
from typing import Any

from rfmap.errors import InputError, MissingExtraError
from rfmap.survey.paths import reading

# Neither Python's warning filters nor the miniSEED library's error handlers are thread-safe.
_ONE_AT_A_TIME = threading.Lock()


def read_with_obspy(path: Path, kind: str, reader: str = "read", **options: Any) -> Any:
    """Call ObsPy's function ``reader`` on a file of the format that users know as ``kind``."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        try:
            import obspy
        except ImportError:
            raise MissingExtraError.of("obspy", f"{path}: reading {kind}") from None
        # Given a name rather than an open file, ObsPy would take it for a glob or an address.
        with reading(path), path.open("rb") as file:
            try:
                return getattr(obspy, reader)(file, **options)
            except Exception as error:  # ObsPy's readers raise every kind for a damaged file
                reason = str(error).strip().partition("\n")[0][:200] or type(error).__name__
                raise InputError.at(
                    path,
                    f"this cannot be read as {kind}; it may be damaged or cut short ({reason}).",
                    "Export or copy it again, or leave it out.",
                ) from None
