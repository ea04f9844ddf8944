"""Take the screenshots of docs/qgis.md again: ``python -m tests.qgis.screenshots``."""

import tempfile
from pathlib import Path

from docs.tools.images import save
from tests.conftest import REFERENCE_DATA
from tests.qgis.desktop import INSIDE, run_in_qgis

ROOT = Path(__file__).resolve().parents[2]
SCRATCH = ROOT / "build"  # QGIS would flag each layer in the system's temporary folder


def main():
    SCRATCH.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=SCRATCH) as name:
        folder, walk = Path(name), INSIDE / "walk_through.py"
        print(run_in_qgis("qgis", "xvfb-run", folder, REFERENCE_DATA, [walk])[1])
        for path in folder.glob("qgis-*.png"):
            save(path, path.name)


if __name__ == "__main__":
    main()
