"""The manual builds, is current, and names only commands and keys that exist."""

import re
import shlex
import subprocess
import sys
import tomllib

import pytest
import typer

import rfmap
from docs.tools import reference
from docs.tools.tutorials import DOCS, blocks
from rfmap.cli import _build_app
from rfmap.survey.key_errors import sections
from rfmap.survey.settings import Survey

ROOT = DOCS.parent
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def test_the_site_builds_with_no_broken_link(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr


def test_the_reference_is_current():
    for path, text in reference.pages().items():
        assert path.read_text("utf-8") == text, "run: python -m docs.tools.reference"


def test_the_reference_has_every_key():
    page = (reference.FOLDER / "survey-file.md").read_text("utf-8")
    listed = set(re.findall(r"^(?:\| |## )`\[*(\w+)", page, re.MULTILINE))
    keys = {key for _, keys in sections(Survey) for key in keys}
    assert keys - listed == {"byte", "type"}  # of one header field, which inputs.md explains


@each_page
def test_commands_and_keys_exist_and_tables_are_whole(page):
    commands = typer.main.get_command(_build_app()).commands
    for block in blocks(page):
        if block["kind"] == "sh":
            for line in re.findall("^rfmap (.*)", block["text"], re.MULTILINE):
                name, *arguments = shlex.split(line, comments=True)
                commands[name].make_context(name, arguments)
        elif block["kind"] == "toml":
            rest = {"name": "a", "crs": "local", "vintage": [{"name": "a", "files": "a.sgy"}]}
            Survey.model_validate(rest | tomllib.loads(block["text"]))
    for table in re.findall(r"(?:^\|.*\n)+", page.read_text("utf-8"), re.MULTILINE):
        assert len({row.count("|") - row.count(r"\|") for row in table.splitlines()}) == 1, table


def test_the_readme_links_to_pages_and_headings_that_exist():
    links = re.findall(r"\]\(([^)#]+)#?([^)]*)\)", PAGES[0].read_text("utf-8"))
    assert links
    for file, anchor in links:
        assert (ROOT / file).exists(), file
        if anchor:
            headings = re.findall("^#+ (.*)", (ROOT / file).read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], file


def test_every_picture_is_shown_and_small():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    for picture in (DOCS / "images").iterdir():
        assert f"images/{picture.name})" in text, picture.name
        assert picture.stat().st_size < 200_000, picture.name


def test_the_citation_has_this_version():
    assert f"\nversion: {rfmap.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
