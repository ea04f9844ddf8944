"""What the plugin knows of itself."""

import configparser
from pathlib import Path

from qgis.PyQt.QtGui import QIcon

FOLDER = Path(__file__).resolve().parent


def plugin_version() -> str:
    """The plugin's version, which is that of the rfmap it was built with."""
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(FOLDER / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def plugin_icon() -> QIcon:
    """The icon of the toolbar and the Processing provider."""
    return QIcon(str(FOLDER / "icon.png"))
