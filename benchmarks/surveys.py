"""The synthetic surveys that the benchmarks run on."""

from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import Recipe

FAULTS = {"rotated": 0.05, "reversed_z": 0.02, "noisy": 0.03, "dead": 0.02}
VINTAGES = [
    {"name": "1999", "faults": FAULTS},
    {"name": "2001", "faults": FAULTS, "channel_vs_pct": 6, "frequency_hz": 42},
    {"name": "2002", "faults": FAULTS, "channel_vs_pct": 13, "overall_vs_pct": 2},
]


def weyburn_size(folder, shots_per_line=30, vintages=1):
    """986 stations, with 630 shots and 3.4 GB a vintage, or fewer shots. Built once, then kept."""
    recipe = Recipe(
        name="weyburn_size",
        receivers={"lines": 17, "per_line": 58, "spacing_m": 16, "line_spacing_m": 55},
        shots={"lines": 21, "per_line": shots_per_line},
        recording={"samples": 400},
        vintage=VINTAGES[:vintages],
    )
    folder = folder / f"{vintages}_by_{21 * shots_per_line}_shots"
    stamp = folder / "recipe.json"
    if not (stamp.exists() and stamp.read_text() == recipe.model_dump_json()):
        build_survey(recipe, folder)
        stamp.write_text(recipe.model_dump_json())
    return folder / "survey.toml"
