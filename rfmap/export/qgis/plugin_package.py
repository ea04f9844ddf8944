"""Package the QGIS plugin as the zip that QGIS and its plugin repository take."""

import configparser
import io
import logging
import zipfile
from pathlib import Path

from rfmap.errors import InputError
from rfmap.export.publishing.publish import replacing
from rfmap.resources import data_folder
from rfmap.version import __version__

PACKAGE = "rfmap_qgis"
"""The plugin's Python name. It must not be ``rfmap``, which would hide the library."""

SHIPPED = ("**/*.py", "icon.png", "LICENSE")


def plugin_files(*, email: str = "", repository: str = "", tracker: str = "") -> dict[str, bytes]:
    """The plugin's files by relative path, with this version of rfmap in its metadata."""
    source = data_folder("qgis_plugin")
    paths = sorted(path for pattern in SHIPPED for path in source.glob(pattern))
    files = {path.relative_to(source).as_posix(): path.read_bytes() for path in paths}
    stamps = {
        "version": __version__,
        "email": email,
        "repository": repository,
        "homepage": repository,
        "tracker": tracker or repository,
    }
    return {"metadata.txt": _stamped(source / "metadata.txt", stamps), **files}


def write_plugin_zip(
    path: Path, *, email: str = "", repository: str = "", tracker: str = ""
) -> None:
    """Write the zip. The same source gives the same bytes."""
    _check_contacts(email, repository, tracker)
    files = plugin_files(email=email, repository=repository, tracker=tracker)
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(f"{PACKAGE}/{name}")
            entry.external_attr = 0o100644 << 16  # a plain file that all may read
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


def _stamped(template: Path, stamps: dict[str, str]) -> bytes:
    metadata = configparser.RawConfigParser()
    metadata.optionxform = str  # type: ignore[assignment, method-assign]  # keys keep their case
    metadata.read(template, encoding="utf-8")
    for key, value in stamps.items():
        metadata["general"][key] = value.replace("%", "%%")  # QGIS reads it with interpolation
    text = io.StringIO()
    metadata.write(text, space_around_delimiters=False)
    return text.getvalue().encode()


def _check_contacts(email: str, repository: str, tracker: str) -> None:
    for option, url in (("--repository", repository), ("--tracker", tracker)):
        if url and not url.startswith(("https://", "http://")):
            raise InputError.at(option, f"'{url}' is not a web address.", "Start it with https://.")
    if email and "@" not in email:
        raise InputError.at("--email", f"'{email}' is not an email address.", "Correct it.")
    if not (email and repository):
        logging.getLogger(__name__).warning(
            "QGIS installs this zip as it is. To upload it to the QGIS plugin repository, "
            "build it with --email and --repository."
        )
