"""Take the pictures of the tutorials and the demo: ``python -m docs.tools.tutorial_pictures``."""

import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import rfmap
from docs.tools.images import save
from docs.tools.tutorials import follow
from tests.export.pages import Tab, launch

FILES = {
    "geometry": "check/geometry.png",
    "station": "station.png",
    "change": "change.png",
}


def commands():
    follow("commands")
    for name, file in FILES.items():
        save(Path(file), f"tutorial-{name}.png")
    results = Path("results").resolve()
    Path("survey.overrides.csv").unlink()  # the reader opens the pages before that step
    change = rfmap.update(results).change().stations.to_crs(4326)
    south = change[change["station"] < "102"]  # so that the pop-up hides little of the map
    place = south.geometry[south["d_lag_deep_ms"].idxmin()]
    with launch(shutil.which("chromium")) as browser:
        page = Tab(browser, results / "report.html", width=900).page
        box = page.locator("figure").first.bounding_box()
        clip = {"x": 0, "y": 30, "width": 900, "height": box["y"] + box["height"] - 20}
        save(page.screenshot(clip=clip, full_page=True), "tutorial-report.png")
        tab = Tab(browser, results / "map.html")
        tab.click((place.x, place.y))
        tab.page.wait_for_timeout(1000)
        save(tab.page.screenshot(), "tutorial-map.png")


def demo():
    rfmap.run(rfmap.sample_survey("soil", "demo"), "demo")
    with launch(shutil.which("chromium")) as browser:
        save(
            Tab(browser, Path("demo/map.html").resolve(), width=1440).page.screenshot(), "demo.png"
        )


def python():
    for name, figure in follow("python")[1].items():
        save(figure, name)


if __name__ == "__main__":
    parts = {"commands": commands, "python": python, "demo": demo}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            parts[name]()
