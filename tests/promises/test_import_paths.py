"""Every module of the released version still imports under the path that it had."""

import json
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

from rfmap.aliases import MOVED, MOVED_PREFIXES, RENAMED

RELEASED = json.loads(Path(__file__).with_name("f11ebf0.json").read_text())["modules"]
SUCCESSORS = {
    former: new + former.removeprefix(old)
    for former in (name.removeprefix("rfmap.") for name in RELEASED)
    for old, new in MOVED_PREFIXES.items()
    if former.startswith(old)
} | MOVED


@pytest.mark.parametrize("former", SUCCESSORS)
def test_a_former_path_gives_the_names_of_its_successor(former):
    old, new = import_module(f"rfmap.{former}"), import_module(f"rfmap.{SUCCESSORS[former]}")
    names = [name for name in vars(new) if not name.startswith("__")]
    assert names
    assert all(getattr(old, name) is getattr(new, name) for name in names)


@pytest.mark.parametrize(("former", "present"), RENAMED.items())
def test_a_former_name_gives_what_it_is_called_now(former, present):
    assert resolve_name(f"rfmap.{former}") is resolve_name(f"rfmap.{present}")


def test_a_former_name_is_found_at_its_former_path():
    from rfmap.nearsurface.converted.gathers import Gathers

    from rfmap.statics import gathers

    assert Gathers is gathers.ReceiverGathers
    assert not hasattr(gathers, "Never")


def test_a_former_package_gives_its_modules():
    from rfmap.nearsurface.converted import crs

    from rfmap.statics import receiver_stack

    assert crs is receiver_stack


@pytest.mark.parametrize("path", ["survey.never", "survey.segy.never"])
def test_a_path_that_never_was_is_still_an_error(path):
    with pytest.raises(ModuleNotFoundError):
        import_module(f"rfmap.{path}")
