"""The QGIS front-end of rfmap. Licence: GPL-2.0-or-later.

It runs the ``rfmap`` command as a separate program and imports none of its libraries, because
QGIS has a Python, a GDAL and a PROJ of its own. The code keeps to Python 3.9, as in QGIS 3.22.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    """Called by QGIS when it loads the plugin."""
    from .plugin import RfmapPlugin

    return RfmapPlugin(iface)
