"""Use a page as a person would."""

import io
import re
from contextlib import contextmanager

from PIL import Image

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
MAP = "Object.values(window).find((value) => value instanceof L.Map)"


@contextmanager
def launch(executable):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=_QUIET)


class Tab:
    """One open page, cut off from the network, with a list of all that it did wrong."""

    def __init__(self, browser, path, *, width=1280):
        self.complaints = []
        self.page = page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
        page.on("console", lambda said: self.complaints.append(f"{said.type}: {said.text}"))
        page.on("pageerror", lambda error: self.complaints.append(f"error: {error}"))
        page.on("dialog", lambda dialog: (self.complaints.append("a dialog"), dialog.dismiss()))
        page.on("request", lambda request: self._asked(request.url, path))
        page.goto(path.as_uri())
        if path.name == "map.html":
            page.wait_for_selector("body[data-ready]", state="attached")

    def _asked(self, url, path):
        if url != path.as_uri() and not url.startswith("data:"):
            self.complaints.append(f"asked for {url}")

    def text(self, selector="body"):
        return " ".join(self.page.inner_text(selector).split())

    def choose(self, **labels):
        for control, label in labels.items():
            self.page.select_option(f"#{control}", label=label)

    def pixel_of(self, longitude, latitude):
        find = f"([lng, lat]) => Object.values({MAP}.latLngToContainerPoint([lat, lng]))"
        return self.page.evaluate(find, [float(longitude), float(latitude)])

    def middle(self):
        return self.page.evaluate(f"Object.values({MAP}.getCenter()).reverse()")

    def hover(self, place):
        """What the page says of the place under the cursor."""
        self.page.mouse.move(*self.pixel_of(*place))
        return self.text("#cursor")

    def click(self, place):
        """The text of the pop-up at a place."""
        self.page.mouse.click(*self.pixel_of(*place))
        return self.text(".popup")

    def colour(self, place):
        x, y = self.pixel_of(*place)
        shot = self.page.screenshot(clip={"x": x, "y": y, "width": 1, "height": 1})
        return Image.open(io.BytesIO(shot)).convert("RGB").getpixel((0, 0))

    def darkest(self, place):
        """The lowest grey within a pixel of a place, where a thin line may run."""
        x, y = self.pixel_of(*place)
        shot = self.page.screenshot(clip={"x": x - 1, "y": y - 1, "width": 3, "height": 3})
        return Image.open(io.BytesIO(shot)).convert("L").getextrema()[0]


def number_after(label, text):
    found = re.search(rf"{re.escape(label)}\s*([+−]?[\d,]*\.?\d+)", text)
    assert found, f"no number after {label!r} in {text!r}"
    return float(found[1].replace("−", "-").replace(",", ""))
