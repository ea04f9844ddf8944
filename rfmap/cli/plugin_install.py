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
    from rfmap.api.package_plugin import install_into

    for folder in install_into(profile):
        print(f"Installed {folder}")
    print("Start QGIS, or restart it, and choose Plugins > rfmap.")
