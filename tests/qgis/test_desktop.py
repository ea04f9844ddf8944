"""Each test in ``inside`` runs in one real QGIS desktop, and is reported here under its name."""

import re

import pytest

from tests.qgis.desktop import INSIDE, run_in_qgis

NAMES = [
    f"{path.name}::{name}"
    for path in sorted(INSIDE.glob("test_*.py"))
    for name in re.findall(r"^def (test_\w+)", path.read_text("utf-8"), re.MULTILINE)
]


@pytest.fixture(scope="module")
def desktop(request, program, unavailable, data, tmp_path_factory):
    chosen = [item for item in request.session.items if item.name.startswith("test_in_qgis[")]
    tests = [INSIDE / item.callspec.params["name"] for item in chosen]
    folder = tmp_path_factory.mktemp("qgis")
    failures, log = run_in_qgis(program("qgis"), program("xvfb-run"), folder, data, tests)
    if "No module named 'pytest'" in log:
        unavailable("the Python of QGIS has no pytest (Debian's python3-pytest)")
    return failures, log


@pytest.mark.parametrize("name", NAMES)
def test_in_qgis(desktop, name):
    failures, log = desktop
    if failure := failures.get(name, f"QGIS did not get to the end of this test:\n{log[-4000:]}"):
        pytest.fail(failure, pytrace=False)


def test_the_plugin_loads_with_processing_off(program, data, tmp_path):
    programs, test = (program("qgis"), program("xvfb-run")), INSIDE / "processing_off.py"
    failures, log = run_in_qgis(*programs, tmp_path, data, [test], processing=False)
    assert list(failures.values()) == [""], log[-4000:]
