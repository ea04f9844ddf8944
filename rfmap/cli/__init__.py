"""The ``rfmap`` command. Each subcommand is a module here, with a function of the same name.

Those modules import the library inside their functions, so that ``--help`` starts at once.
"""

import atexit
import gc
import importlib
import io
import pkgutil
import sys
from typing import Annotated

import typer

from rfmap.cli._console import show_warnings
from rfmap.errors import RfmapError
from rfmap.version import __version__


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"rfmap {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Map the near surface, and its change over time, from three-component seismic records."""


def _build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            app.command()(
                getattr(importlib.import_module(f"{__name__}.{module.name}"), module.name)
            )
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run the command and exit: 0 on success, 2 for bad input, 1 where writing failed."""
    if arguments is None:
        # The process is ours. Searching the libraries' objects for garbage, as they are imported
        # and again at exit, would take a tenth of a short run.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A pipe on Windows takes only the local code page, which may lack a station's letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with show_warnings():
            _build_app()(arguments, prog_name="rfmap")
    except RfmapError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
