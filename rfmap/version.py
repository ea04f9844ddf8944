"""The version of the program, and of the files that it reads and writes."""

__version__ = "0.1.0"

FORMAT_VERSION = 1
"""Stamped in survey files, GeoPackages and ``run.json``. Raise it only with a migration."""
