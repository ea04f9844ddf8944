"""``rfmap plugin-zip``."""

from pathlib import Path
from typing import Annotated

import typer


def plugin_zip(
    out: Annotated[Path, typer.Option(help="The zip, or a folder for it.")] = Path(),
    email: Annotated[str, typer.Option(help="The maintainer's address.")] = "",
    repository: Annotated[str, typer.Option(help="Web address of the source code.")] = "",
    tracker: Annotated[
        str, typer.Option(help="Web address for bug reports, if not the repository.")
    ] = "",
) -> None:
    """Build the QGIS plugin as a zip.

    Only an upload to the QGIS plugin repository needs --email and --repository.
    """
    from rfmap.api.package_plugin import zip_plugin

    path = zip_plugin(out, email=email, repository=repository, tracker=tracker)
    print(f"Wrote {path}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP.")
