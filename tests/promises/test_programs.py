"""Programs written against release f11ebf0 keep working."""

import json
import re
from importlib import import_module
from pathlib import Path

import geopandas
import pandas as pd
import pytest
import rasterio

import rfmap
from rfmap.aliases import TOOK_A_JOB
from tests.promises import interface

RELEASED = json.loads(Path(__file__).with_name("f11ebf0.json").read_text())


def test_every_module_still_imports():
    assert len(RELEASED["modules"]) > 200
    for name in RELEASED["modules"]:
        import_module(name)


def takes_the_same(before, now):
    """Whether each call that suits the parameters ``before`` also suits those ``now``."""
    old, new = ({word.strip("*="): word for word in outline.split()} for outline in (before, now))
    in_order, now_in_order = ([k for k, w in own.items() if w[0] != "*"] for own in (old, new))
    needed, now_needed = ({k for k, w in own.items() if w[-1] != "="} for own in (old, new))
    return (
        now_in_order[: len(in_order)] == in_order
        and old.keys() <= new.keys()
        and now_needed <= needed
    )


def test_every_function_and_class_is_as_it_was_but_for_those_listed():
    """test_former_calls.py tries the steps that took a job."""
    steps, changed = {name for names in TOOK_A_JOB.values() for name in names}, set()
    for name, (taken, members) in RELEASED["names"].items():
        try:
            now_taken, now_members = interface.outline(name)
        except (AttributeError, ValueError):  # gone, or no longer a class
            changed.add(name)
            continue
        is_step = taken.startswith("job ") and name.partition(":")[2] in steps
        if set(members.split()) - set(now_members.split()) or not (
            is_step or takes_the_same(taken, now_taken)
        ):
            changed.add(name)
    listed = Path(__file__).with_name("f11ebf0.changed.txt").read_text()
    assert sorted(changed - set(re.findall(r"(?m)^rfmap\S+", listed))) == []


@pytest.mark.parametrize(("call", "before"), RELEASED["calls"].items())
def test_a_documented_call_takes_its_arguments_as_before(call, before):
    now = interface.parameters(call)
    assert [one[:2] for one in now[: len(before)]] == [one[:2] for one in before]
    assert {name for name, _, needed in now if needed} <= {n for n, _, needed in before if needed}


@pytest.mark.parametrize(("kind", "before"), RELEASED["classes"].items())
def test_what_run_returns_has_its_fields_in_their_order(kind, before):
    now = interface.fields(kind)
    assert now["fields"][: len(before["fields"])] == before["fields"]
    assert set(before["properties"]) <= set(now["properties"])


@pytest.mark.parametrize(("command", "before"), RELEASED["commands"].items())
def test_a_command_has_its_flags_and_their_defaults(command, before):
    now = interface.commands()[command]
    if command == "demo":  # it shows other ground by default; its first sample goes by name
        before = before | {"--sample": {"required": False, "default": "soil"}}
    assert {flag: now.get(flag) for flag in before} == before
    assert [flag for flag in now.keys() - before.keys() if now[flag]["required"]] == []


def test_every_survey_key_is_there_with_its_default():
    before, now = RELEASED["survey_keys"], interface.survey_keys()
    assert {key: now.get(key) for key in before} == before
    assert [key for key in now.keys() - before.keys() if now[key] == "required"] == []


def test_a_recipe_models_the_same_ground(stored, modelled):
    before, now = (pd.read_csv(site / "truth.csv") for site in (stored, modelled))
    pd.testing.assert_frame_equal(now[before.columns], before, atol=0.002, rtol=0)


def test_a_run_writes_every_file(stored, updated):
    before = json.loads((stored / "out" / "run.json").read_text())["outputs"]
    assert [name for name in before if not (updated / "out" / name).is_file()] == []


def test_a_run_writes_every_layer_and_column_with_its_type(stored, updated):
    before, now = (interface.layers(site / "out" / "site.gpkg") for site in (stored, updated))
    lost = [
        (layer, column)
        for layer, columns in before.items()
        for column, kind in columns.items()
        if now.get(layer, {}).get(column) != kind
    ]
    assert lost == []


def test_a_run_writes_every_key_of_its_record_and_every_heading(stored, updated):
    assert interface.json_keys(stored / "out/run.json") <= interface.json_keys(
        updated / "out/run.json"
    )
    for name in ("statics_2019.csv", "first_breaks_2019.csv"):
        before, now = (list(pd.read_csv(site / "out" / name)) for site in (stored, updated))
        assert now[: len(before)] == before


def test_the_manual_s_lines_of_python(updated, monkeypatch):
    monkeypatch.chdir(updated)
    result = rfmap.run("survey.toml", "out")
    stations = geopandas.read_file("out/site.gpkg", layer="stations_2019")
    with rasterio.open("GPKG:out/site.gpkg:lag_ms_2019") as raster:
        lag = raster.read(1, masked=True)

    assert isinstance(result, import_module("rfmap.results").Result)
    assert stations["lag_ms"].equals(result.vintages[0].stations["lag_ms"].astype(float))
    surface = next(surface for surface in result.surfaces if surface.name == "lag_ms_2019")
    assert lag.shape == surface.value.shape == (result.grid.rows, result.grid.columns)
    assert Path("out/site.gpkg") in result.written
    with pytest.raises(rfmap.InputError):
        rfmap.run("none.toml", "out")
