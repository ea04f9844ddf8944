"""``rfmap plugin-install``."""

from typing import Annotated

import typer


def plugin_install(
    profile: Annotated[
        str | None,
        typer.Option(help="Name or folder of a QGIS profile, if not the default one."),
    ] = None,
) -> None:
    """Install the QGIS plugin into your QGIS profile, and switch it on."""
    from rfmap.export.qgis.plugin_profile import find_profiles, install_plugin

    for folder in find_profiles(profile):
        print(f"Installed {install_plugin(folder)}")
    print("Start QGIS, or restart it, and choose Plugins > rfmap.")
