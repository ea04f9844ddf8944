"""Record a release: its interface, and a small survey with all that it writes of it.

    PYTHONPATH=<its source>:. python -P -m tests.promises.record_release <name> <new folder>

What is recorded is never made again: a later release adds files of its own beside it.
"""

import json
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pandas as pd

from tests.promises import interface

HERE = Path(__file__).parent
SETTINGS = """
[rf]
lag_range_ms = [15, 80]

[statics]
replacement_vs_mps = 1100

[map]
cell_m = 20

[change]
false_discovery_rate = 0.1
"""
OVERRIDES = """\
vintage,station,lag_ms,lag_min_ms,lag_max_ms,inline_azimuth_deg,reject,note
2019,101002,38.5,,,,,picked by eye
,104005,,,,,reject,beside the pump
2021,102001,,30,45,,,
"""


def write_site(site):
    from rfmap.synthetic.build import build_survey
    from rfmap.synthetic.recipe import read_recipe

    def rfmap(line):
        subprocess.run([sys.executable, "-m", "rfmap", *line.split()], cwd=site, check=True)

    build_survey(read_recipe(HERE / "recipe.toml"), site).unlink()
    truth = pd.read_csv(site / "truth.csv").query("vintage == 2021")
    lags = truth[["station", "x", "y"]].assign(lag_ms=truth["lag_ms"] - 0.5, lag_sd_ms=0.3)
    lags.round(2).to_csv(site / "2023.csv", index=False)
    rfmap("init 2019.sgy 2021.sgy 2023.csv --name site --near-surface refraction_model.csv")
    with (site / "survey.toml").open("a") as file:
        file.write(SETTINGS)
    (site / "survey.overrides.csv").write_text(OVERRIDES)
    rfmap("run survey.toml --out out")
    rfmap("compare out --baseline 2021 --monitor 2023 --out later")
    rfmap("grid 2023.csv --value lag_ms --sd lag_sd_ms --crs EPSG:26913 --cell-m 20 --out maps")


def is_kept(member):
    """Not the records, and not the pages and the cache, which no release reads back."""
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return None if member.name.endswith((".sgy", ".html", "/cache")) else member


def main(name, site):
    site.mkdir()
    write_site(site)
    with tarfile.open(HERE / f"{name}.tar.xz", "x:xz") as archive:
        archive.add(site, "site", filter=is_kept)
    shutil.rmtree(site)
    record = {
        "modules": interface.modules(),
        "calls": {call: interface.parameters(call) for call in interface.DOCUMENTED_CALLS},
        "classes": {kind: interface.fields(kind) for kind in interface.RETURNED},
        "names": interface.public_names(),
        "commands": interface.commands(),
        "survey_keys": interface.survey_keys(),
    }
    lines = (f"{json.dumps(key)}: {json.dumps(part)}" for key, part in record.items())
    (HERE / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
