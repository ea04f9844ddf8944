"""Hand arrays to xarray, with their axes named."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS

from rfmap.arrays import Floats
from rfmap.catalogue import quantity
from rfmap.errors import MissingExtraError

if TYPE_CHECKING:
    from xarray import DataArray


def labelled_array(name: str, values: Floats, axes: Mapping[str, Any]) -> "DataArray":
    """A copy of ``values``, whose dimensions are ``axes`` in their order."""
    try:
        from xarray import DataArray
    except ImportError:
        raise MissingExtraError.of("xarray", "to_xarray") from None
    return DataArray(values.copy(), dict(axes), list(axes), name)


def raster_array(
    column: str,
    values: Floats,
    sd: Floats | None,
    bounds: tuple[float, float, float, float],
    crs: str | None,
) -> "DataArray":
    """A north-up raster. Its CRS is also stated as CF has it, where GDAL and rioxarray look."""
    (west, south, east, north), (rows, columns) = bounds, values.shape
    axes = {
        "y": north - (np.arange(rows) + 0.5) * (north - south) / rows,
        "x": west + (np.arange(columns) + 0.5) * (east - west) / columns,
    }
    array, shown = labelled_array(column, values, axes), quantity(column)
    array.attrs |= {"long_name": shown.label} | ({"units": shown.unit} if shown.unit else {})
    for axis in axes:
        array[axis].attrs |= {"units": "m", "standard_name": f"projection_{axis}_coordinate"}
        array[axis].attrs["long_name"] = "Easting" if axis == "x" else "Northing"
    if sd is not None:
        array.coords["sd"] = array.dims, sd.copy()
    if crs is not None:
        array.coords["spatial_ref"] = (), 0, {"crs_wkt": CRS(crs).to_wkt()}
        array.attrs |= {"crs": crs, "grid_mapping": "spatial_ref"}
    return array
