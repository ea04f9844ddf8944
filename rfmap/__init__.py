"""Map the near surface, and its change over time, from three-component seismic records.

``rfmap.run("survey.toml", "results")`` does the whole job.
"""

from typing import TYPE_CHECKING, Any

from rfmap import aliases
from rfmap.errors import InputError, RfmapError
from rfmap.version import __version__

if TYPE_CHECKING:
    from rfmap.pipeline import run

__all__ = ["InputError", "RfmapError", "__version__", "run"]


def __getattr__(name: str) -> Any:
    # The pipeline's libraries take a second to load, which "rfmap --help" should not wait for.
    if name == "run":
        from rfmap.pipeline import run

        return run
    raise AttributeError(f"module 'rfmap' has no attribute {name!r}")


aliases.install()
