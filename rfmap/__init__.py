"""Map the near surface, and its change over time, from three-component seismic records."""

from rfmap.version import __version__

__all__ = ["__version__"]
