"""Put map coordinates on Leaflet's plane, and let the page find its way back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyproj import CRS, Transformer

from rfmap.arrays import Floats
from rfmap.export.figures.maps import View
from rfmap.export.webmap.packing import pack
from rfmap.survey.crs import is_placed

_MESH = 33
_MERCATOR_LIMIT = 84.0


@dataclass(frozen=True)
class MapFrame:
    """Longitude and latitude; or plain x and y for a local grid, or too near a pole for tiles."""

    view: View
    degrees: Transformer | None
    meridian: float = 0.0
    """Longitudes stay within 180° of this, so that a survey may cross the date line."""

    @classmethod
    def of(cls, view: View, crs: CRS | None) -> "MapFrame":
        """The ground under ``view``."""
        if crs is None or crs.geodetic_crs is None or not is_placed(crs):
            return cls(view, None)
        degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        x, y = _lattice(view.x_range, view.y_range, 3)
        longitude, latitude = degrees.transform(x, y)
        if not (np.abs(latitude) < _MERCATOR_LIMIT).all():
            return cls(view, None)
        return cls(view, degrees, float(longitude[4]))

    def place(self, xy: Floats) -> Floats:
        """(points, 2) from x and y to Leaflet's longitude and latitude. NaN stays NaN."""
        if self.degrees is None or not len(xy):
            return xy
        longitude, latitude = self.degrees.transform(*xy.T.tolist())
        turns = np.round((np.asarray(longitude) - self.meridian) / 360)
        return np.column_stack([longitude - 360 * np.nan_to_num(turns, posinf=0), latitude])

    def mesh(self) -> dict[str, Any]:
        """x and y on a lattice of longitudes and latitudes, between which the page interpolates.

        So the page reads the very cells of the GeoTIFFs, with no resampled copy to differ.
        """
        frame = self.place(np.column_stack(_lattice(self.view.x_range, self.view.y_range, 5)))
        (west, south), (east, north) = frame.min(axis=0).tolist(), frame.max(axis=0).tolist()
        x, y = _lattice((west, east), (south, north), _MESH)
        if self.degrees is not None:
            x, y = self.degrees.transform(x, y, direction="INVERSE")
        edges = {"west": west, "south": south, "east": east, "north": north}
        return {**edges, "size": _MESH, "x": pack(x, 4), "y": pack(y, 4)}


def _lattice(across: tuple[float, float], up: tuple[float, float], size: int) -> list[Floats]:
    axes = np.meshgrid(np.linspace(*across, size), np.linspace(*up, size))
    return [axis.ravel() for axis in axes]
