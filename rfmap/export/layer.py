"""A layer of the results: its content, its place in the layer tree and its style."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pandas import DataFrame

from rfmap.arrays import Floats
from rfmap.catalogue import Quantity
from rfmap.export.names import file_name
from rfmap.mapping.products import Grid

NODATA = float(np.finfo(np.float32).min)
"""Marks a masked cell. A GeoPackage may not hold NaN, and -9999 could be a user's value."""

Kind = Literal["points", "lines", "polygons", "raster", "table"]


@dataclass(frozen=True)
class Band:
    """One band on the grid, with NaN where it is masked."""

    grid: Grid
    values: Floats
    quantity: Quantity

    def cells(self) -> Floats:
        """The values as they are stored: float32, with `NODATA` for NaN."""
        return np.where(np.isfinite(self.values), self.values, NODATA).astype(np.float32)


@dataclass(frozen=True)
class Group:
    """A top-level branch of the layer tree."""

    title: str
    kind: Literal["vintage", "change", "other"] = "other"
    vintage: str | None = None
    baseline: str | None = None
    visible: bool = False
    note: str = ""
    """What a reader of the printed map must know."""


@dataclass(frozen=True)
class OutputLayer:
    """One table of the GeoPackage. docs/outputs.md explains the fields, under ``rfmap_layers``."""

    name: str
    kind: Kind
    role: str
    title: str
    group: Group
    content: DataFrame | Band
    style: str | None = None
    """The elements of a QGIS style, which a QML document and a project share."""
    quantity: str | None = None
    subgroup: str | None = None
    visible: bool = False

    @property
    def geotiff(self) -> str | None:
        """Where a raster's GeoTIFF lies in the output folder."""
        return f"rasters/{file_name(self.name)}.tif" if self.kind == "raster" else None
