"""Find the data folders, which lie inside the package in a wheel and beside it in a checkout."""

from pathlib import Path
from typing import Literal


def data_folder(name: Literal["layers", "sample_surveys", "qgis_plugin"]) -> Path:
    """The folder of shipped data called ``name``."""
    package = Path(__file__).resolve().parent
    inside = package / name
    return inside if inside.is_dir() else package.parent / name
