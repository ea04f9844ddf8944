"""Take the screenshots of docs/qgis.md again: ``python -m tests.qgis.screenshots``."""

import tempfile
from pathlib import Path

from PIL import Image

from tests.conftest import REFERENCE_DATA
from tests.qgis.desktop import INSIDE, run_in_qgis

ROOT = Path(__file__).resolve().parents[2]
IMAGES = ROOT / "docs" / "images"
SCRATCH = ROOT / "build"  # QGIS would flag each layer in the system's temporary folder


def main():
    SCRATCH.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=SCRATCH) as name:
        folder, walk = Path(name), INSIDE / "walk_through.py"
        print(run_in_qgis("qgis", "xvfb-run", folder, REFERENCE_DATA, [walk])[1])
        IMAGES.mkdir(exist_ok=True)
        for path in folder.glob("qgis-*.png"):
            with Image.open(path) as image:
                image.convert("RGB").save(IMAGES / path.name, optimize=True)


if __name__ == "__main__":
    main()
