"""Do what a tutorial says, in the working folder.

``sh`` and ``python`` blocks are run, and a block with a title is saved under that name.
"""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt

from rfmap.cli import main

DOCS = Path(__file__).parents[1]
_BLOCK = re.compile(
    r'^```(?P<kind>\w+)(?: title="(?P<file>.*)")?\n(?P<text>(?s:.*?))^```\n'
    r"(?:\n!\[.*\]\(.*/(?P<picture>.*)\))?",
    re.MULTILINE,
)


def blocks(page):
    """Each has a ``kind``, a ``text``, perhaps a ``file``, and the ``picture`` right below it."""
    return list(_BLOCK.finditer(page.read_text("utf-8")))


def follow(name):
    """Gives the Python variables, and the figures by the names of their pictures."""
    variables, figures = {}, {}
    for block in blocks(DOCS / "tutorials" / f"{name}.md"):
        if block["file"]:
            Path(block["file"]).write_text(block["text"], "utf-8")
        elif block["kind"] == "sh":
            for line in block["text"].splitlines():
                _command(line)
        elif block["kind"] == "python":
            exec(block["text"], variables)
            if plt.get_fignums():
                figures[block["picture"]] = plt.gcf()
            plt.close("all")
    return variables, figures


def _command(line):
    program, *arguments = shlex.split(line, comments=True)
    if program != "rfmap":
        raise ValueError(f"only rfmap's commands can be run: {line}")
    try:
        main(arguments)
    except SystemExit as stop:
        if stop.code:
            raise RuntimeError(f"exit status {stop.code}: {line}") from None
