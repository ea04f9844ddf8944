"""Take the screenshots of docs/qgis.md again: ``python -m tests.qgis.screenshots``."""

import tempfile
from pathlib import Path

import rfmap
from docs.tools.images import save
from tests.qgis.desktop import INSIDE, run_in_qgis

ROOT = Path(__file__).resolve().parents[2]
SCRATCH = ROOT / "build"  # QGIS would flag each layer in the system's temporary folder


def main():
    SCRATCH.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=SCRATCH) as name:
        folder, walk = Path(name), INSIDE / "walk_through.py"
        site = rfmap.sample_survey("tutorial", folder).path.parent.rename(folder / "site")
        (site / "survey.toml").unlink()
        print(run_in_qgis("qgis", "xvfb-run", folder, site, [walk])[1])
        for path in folder.glob("qgis-*.png"):
            save(path, path.name)


if __name__ == "__main__":
    main()
