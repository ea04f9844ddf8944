"""The page without its content: a folium map with Leaflet and our own scripts inside it."""

import re
from pathlib import Path
from typing import Any

from rfmap.export.figures.colours import png_address
from rfmap.version import FORMAT_VERSION, __version__

CONTENT = "<!-- content -->"
"""Where the title and the data go."""

_HERE = Path(__file__).parent
STYLE = _HERE / "map.css"
SCRIPTS = [_HERE / f"{name}.js" for name in ("data", "paint", "plots", "popup", "panel", "map")]


def build_shell(*, in_degrees: bool) -> str:
    """The HTML of a map that asks the network for nothing."""
    import folium

    chart = folium.Map(
        tiles=None,
        crs="EPSG3857" if in_degrees else "Simple",
        zoom_control="topright",
        zoom_snap=0.25,
        minZoom=1 if in_degrees else -16,
        maxZoom=24 if in_degrees else 8,
    )
    chart.default_js, chart.default_css = [], []
    chart.glyphicons_css = ""
    layers: dict[str, Any] = {
        name: folium.FeatureGroup(name.capitalize())
        for name in ("stations", "contours", "zones", "splitting")
    }
    layers["switcher"] = folium.LayerControl("topleft", collapsed=False)
    for layer in layers.values():
        layer.add_to(chart)
    page: Any = chart.get_root()
    page.header.add_child(_verbatim(_head()))
    handles = ", ".join(f"{name}: {layer.get_name()}" for name, layer in layers.items())
    start = f"start({chart.get_name()}, {{{handles}}});"
    page.html.add_child(
        _verbatim(f"<script>addEventListener('load', () => {{ {start} }});</script>")
    )
    return _numbered(page.render()).replace("<html>", '<html lang="en">', 1)


def _head() -> str:
    from xstatic.pkg import leaflet

    folder = Path(leaflet.BASE_DIR)

    def inline(image: re.Match[str]) -> str:
        return f"url({png_address((folder / image[1]).read_bytes())})"

    styles = re.sub(r"url\((images/[\w-]+\.png)\)", inline, _read(folder / "leaflet.css"))
    library = re.sub(r"//# sourceMappingURL=.*", "", _read(folder / "leaflet.js"))
    scripts = "\n".join(map(_read, SCRIPTS))
    return (
        f'<meta name="generator" content="rfmap {__version__}, format {FORMAT_VERSION}">\n'
        f'<link rel="icon" href="data:,">\n{CONTENT}\n'
        f"<style>{styles}\n{_read(STYLE)}</style>\n"
        f'<script>{library}</script>\n<script>"use strict";\n{scripts}</script>'
    )


def _read(path: Path) -> str:
    return path.read_text("utf-8")


def _verbatim(text: str) -> Any:
    """folium takes an element's text for a template, and scripts are full of braces."""
    from branca.element import Element

    element: Any = Element("{{ this.text }}")
    element.text = text
    return element


def _numbered(page: str) -> str:
    """Replace folium's random names, so that the same results give the same file."""
    numbers: dict[str, int] = {}
    return re.sub(
        r"(?<=_)[0-9a-f]{32}(?![0-9a-z])",
        lambda name: str(numbers.setdefault(name[0], len(numbers))),
        page,
    )
