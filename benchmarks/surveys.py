"""The synthetic surveys that the benchmarks run on."""

from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import Recipe

FAULTS = {"rotated": 0.05, "reversed_z": 0.02, "noisy": 0.03, "dead": 0.02}


def weyburn_size(folder, shots_per_line=30):
    """One vintage on 986 stations: 630 shots and 3.4 GB, or fewer shots. Built once, then kept."""
    recipe = Recipe(
        name="weyburn_size",
        receivers={"lines": 17, "per_line": 58, "spacing_m": 16, "line_spacing_m": 55},
        shots={"lines": 21, "per_line": shots_per_line},
        recording={"samples": 400},
        vintage=[{"name": "1999", "faults": FAULTS}],
    )
    folder = folder / f"{21 * shots_per_line}_shots"
    stamp = folder / "recipe.json"
    if not (stamp.exists() and stamp.read_text() == recipe.model_dump_json()):
        build_survey(recipe, folder)
        stamp.write_text(recipe.model_dump_json())
    return folder / "survey.toml"
