"""The synthetic surveys that the benchmarks run on."""

from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import Recipe

RECEIVERS = {"lines": 17, "per_line": 58, "spacing_m": 16, "line_spacing_m": 55}
FAULTS = {"rotated": 0.05, "reversed_z": 0.02, "noisy": 0.03, "dead": 0.02}
VINTAGES = [{"name": "1999", "faults": FAULTS}]


def weyburn_size(folder, shots_per_line=30, receivers=RECEIVERS):
    """986 stations, with 630 shots and 3.4 GB, or fewer shots. Built once, then kept."""
    recipe = Recipe(
        name="weyburn_size",
        receivers=receivers,
        shots={"lines": 21, "per_line": shots_per_line},
        recording={"samples": 400},
        vintage=VINTAGES,
    )
    return _built(recipe, folder / f"{21 * shots_per_line}_shots")


def many_stations(folder):
    """25,000 stations and 25 shots: as many records as Weyburn, on 25 times the stations."""
    recipe = Recipe(
        name="many_stations",
        receivers={"lines": 125, "per_line": 200, "spacing_m": 4.5, "line_spacing_m": 7},
        recording={"samples": 400},
        vintage=VINTAGES,
    )
    return _built(recipe, folder / "many_stations")


def with_reflections(folder, shots_per_line):
    """Weyburn's stations over two reflectors, to be run with all three statics methods."""
    recipe = Recipe(
        name="with_reflections",
        receivers=RECEIVERS,
        shots={"lines": 21, "per_line": shots_per_line},
        recording={"samples": 400},
        reflectors=[
            {"depth_m": 230, "vp_mps": 2700, "vs_mps": 1350},
            {"depth_m": 400, "vp_mps": 3100, "vs_mps": 1650},
        ],
        vintage=VINTAGES,
        settings='[statics]\nmethods = ["rf", "crs", "crg"]',
    )
    return _built(recipe, folder / f"reflections_{21 * shots_per_line}_shots")


def _built(recipe, folder):
    stamp = folder / "recipe.json"
    if not (stamp.exists() and stamp.read_text() == recipe.model_dump_json()):
        build_survey(recipe, folder)
        stamp.write_text(recipe.model_dump_json())
    return folder / "survey.toml"
