"""The version of the program, and of the files that it reads and writes."""

__version__ = "0.1.0"

FORMAT_VERSION = 1
"""Stamped in survey files, GeoPackages and ``run.json``.

A new table, column or key leaves it as it is: readers pass over the tables and columns that they do
not know, and name an unknown key. Raise it, with a migration, where something that is stored goes,
or changes its type or meaning. A reader refuses a higher version than its own.
"""
