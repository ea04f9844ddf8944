"""The names at the top of the package: their signatures, their docstrings and their cost."""

import doctest
import inspect
import re
import subprocess
import sys

import pytest

import rfmap

SIGNATURES = {
    "read_survey": "path",
    "draft_survey": "files, *, crs",
    "sample_survey": "name, folder",
    "inspect": "path",
    "run": "survey, out",
    "open_results": "folder",
    "receiver_functions": "samples, *, interval_ms, station, offset_m, azimuth_deg",
    "pick_lags": "rfs",
    "LayeredModel": "thickness_m, vp_mps, vs_mps",
    "model_receiver_function": "model, slowness_spkm, *, band_hz",
    "invert": "rfs, start",
    "krige": "points, column, *, sd",
    "compare": "baseline, monitor",
    "apply_statics": "file, statics, out, *, shift",
}
PUBLIC = [name for name in rfmap.__all__ if name not in ("__version__", "RfmapError")]
HEAVY = {"numpy", "pandas", "scipy", "numba", "matplotlib", "pydantic", "obspy", "xarray"}


@pytest.mark.parametrize(("name", "fixed"), SIGNATURES.items())
def test_a_signature_adds_only_optional_keywords_to_the_fixed_one(name, fixed):
    positional, _, keywords = (part.split(", ") for part in fixed.partition(", *, "))
    own = inspect.signature(getattr(rfmap, name)).parameters
    assert [p.name for p in own.values() if p.kind is p.POSITIONAL_OR_KEYWORD] == positional
    assert all(own[name].kind is inspect.Parameter.KEYWORD_ONLY for name in filter(None, keywords))
    added = [p for p in own.values() if p.name not in positional + keywords]
    assert all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in added)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example_and_explains_each_parameter(name):
    text = inspect.getdoc(thing := getattr(rfmap, name))
    assert doctest.DocTestParser().get_examples(text)
    if inspect.isfunction(thing):
        explained = re.findall(r"\w+", " ".join(re.findall(r"(?m)^(\S.*)\n    \S", text)))
        assert set(inspect.signature(thing).parameters) <= set(explained)


def test_completion_offers_the_names_and_an_unknown_one_is_an_error():
    assert set(SIGNATURES) <= set(dir(rfmap))
    assert not hasattr(rfmap, "kriege")


def imported_by(code):
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    done = subprocess.run(
        [sys.executable, "-c", f"{report}\n{code}"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


@pytest.mark.parametrize("code", ["import rfmap", "from rfmap.cli import main; main(['--help'])"])
def test_the_import_and_the_help_load_no_heavy_library(code):
    loaded = imported_by(code)
    assert "rfmap" in loaded
    assert loaded & HEAVY == set()


def test_no_name_needs_an_extra_or_a_window():
    loaded = imported_by("from rfmap import *")
    assert "rfmap.api.invert" in loaded
    assert loaded & {"obspy", "xarray", "dask", "pykrige", "matplotlib.pyplot"} == set()
