"""What ``rfmap plugin-install`` and ``rfmap plugin-zip`` do."""

from collections.abc import Iterator
from pathlib import Path

from rfmap.export.qgis.plugin_package import PACKAGE, write_plugin_zip
from rfmap.export.qgis.plugin_profile import find_profiles, install_plugin
from rfmap.version import __version__


def install_into(profile: str | None) -> Iterator[Path]:
    """Install the plugin into each QGIS profile of this name, and yield its folder there."""
    return map(install_plugin, find_profiles(profile))


def zip_plugin(out: Path, **contacts: str) -> Path:
    """Write the zip as ``out``, or into that folder, and give its path."""
    path = out if out.suffix.lower() == ".zip" else out / f"{PACKAGE}-{__version__}.zip"
    write_plugin_zip(path, **contacts)
    return path
