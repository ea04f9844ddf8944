"""The web map at 20,000 stations, beside folium's own markers: ``python -m benchmarks.web_map``.

Both pages show the same stations, with a label each, in the same headless Chromium. Times in the
browser are the CPU time of its main thread, which is what the user waits on.
"""

import shutil
import tempfile
import time
from pathlib import Path

import folium
import numpy as np
from geopandas import GeoDataFrame, points_from_xy
from xstatic.pkg import leaflet

from rfmap.export.webmap.page import write_grid_map
from rfmap.mapping.products import Grid, Surface
from tests.export.pages import MAP, launch

STATIONS, SIDE_M, CELLS = 20_000, 5000.0, 500
GRID = Grid(500_000.0, 5_480_000.0, SIDE_M / CELLS, CELLS, CELLS, "EPSG:26913")
_TWO_FRAMES = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def lag(east, south):
    return 35 + 4 * np.sin(east / 400) * np.cos(south / 600)


def stations():
    east, south = np.random.default_rng(0).uniform(0, SIDE_M, (2, STATIONS))
    columns = {"station": np.arange(STATIONS).astype(str), "status": "ok", "reason": ""}
    places = points_from_xy(GRID.west + east, GRID.north - south)
    return GeoDataFrame({**columns, "lag_ms": lag(east, south)}, geometry=places, crs=GRID.crs)


def write_ours(points, folder):
    centres = (np.arange(CELLS) + 0.5) * GRID.cell
    surface = Surface("lag_ms", (), lag(centres, centres[:, None]), None, (31, 39), (0, 1))
    write_grid_map("benchmark", points, GRID, [surface], folder)


def write_markers(points, folder):
    """With no surface, and with folium's faster renderer."""
    points = points.to_crs(4326)
    chart = folium.Map(tiles=None, prefer_canvas=True)
    chart.default_js = [("leaflet", Path(leaflet.BASE_DIR, "leaflet.js").as_uri())]
    chart.default_css = [("leaflet_css", Path(leaflet.BASE_DIR, "leaflet.css").as_uri())]
    for row in points.itertuples():
        words = f"{row.station}: {row.lag_ms:.2f} ms"
        folium.CircleMarker(row.geometry.coords[0][::-1], 2, tooltip=words).add_to(chart)
    chart.fit_bounds(points.total_bounds.reshape(2, 2)[:, ::-1].tolist())
    chart.save(folder / "map.html")


def measure(write, points, browser):
    """Seconds to write, megabytes, and seconds to open and to pan."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        write(points, Path(folder))
        writing, path = time.process_time() - start, Path(folder, "map.html")
        page = browser.new_page(viewport={"width": 1280, "height": 800}, offline=True)
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})

        def busy():
            page.evaluate(_TWO_FRAMES)
            metrics = session.send("Performance.getMetrics")["metrics"]
            return next(each["value"] for each in metrics if each["name"] == "TaskDuration")

        page.goto(path.as_uri(), timeout=0)
        page.wait_for_selector("canvas", state="attached")
        clock = [busy()]
        for step in (40, -40) * 3:
            page.evaluate(f"void {MAP}.panBy([{step}, 0], {{animate: false}})")
            clock.append(busy())
        return writing, path.stat().st_size / 1e6, clock[0], float(np.median(np.diff(clock)))


def main():
    with launch(shutil.which("chromium") or shutil.which("google-chrome")) as browser:
        ours, peer = (measure(write, stations(), browser) for write in (write_ours, write_markers))
    print("| | rfmap | folium markers | Ratio |\n|---|---|---|---|")
    names = ("Write (s)", "Size (MB)", "Open (s)", "Redraw after a pan (s)")
    for name, one, other in zip(names, ours, peer, strict=True):
        print(f"| {name} | {one:.2f} | {other:.2f} | {other / one:.1f} |")


if __name__ == "__main__":
    main()
