"""Save a picture for the manual, in few bytes."""

import io
from pathlib import Path

from PIL import Image

FOLDER = Path(__file__).parents[1] / "images"
_WIDEST = 1280
_DOTS_PER_INCH = 110


def save(picture, name):
    """From a matplotlib figure, a file or the content of one."""
    if hasattr(picture, "savefig"):
        picture.savefig(content := io.BytesIO(), format="png", dpi=_DOTS_PER_INCH)
        picture = content.getvalue()
    with Image.open(io.BytesIO(picture) if isinstance(picture, bytes) else picture) as opened:
        image = opened.convert("RGB")
    image.thumbnail((_WIDEST, 2 * _WIDEST), Image.Resampling.LANCZOS)
    few = image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE)
    few.save(FOLDER / name, optimize=True)
