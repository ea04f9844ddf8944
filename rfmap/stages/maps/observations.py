"""What of a station table is kriged, and by which method."""

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Bools
from rfmap.catalogue import sd_column
from rfmap.export.figures.wording import texts
from rfmap.mapping.field import Method, Observations
from rfmap.mapping.variogram import Variogram
from rfmap.nearsurface.station_layer import Route
from rfmap.stations import numbers, positions
from rfmap.survey.settings.maps import MapSettings, parse_variogram

LARGEST_VALUE = 1e30
"""Rasters are float32, and a larger number is some program's mark for no value."""
_WITHOUT_LAG = {"elevation_m", "vp_mps", "refractor_vp_mps", "s_static_crs_ms", "s_static_crg_ms"}
_P_LAYER = {"thickness_m", "p_static_ms"}
_FROM_LAGS = [Route.GIVEN_VP_VS.source, Route.FITTED_VP_VS.source, Route.PPPS.source, "profile"]


def observe(stations: GeoDataFrame, column: str, settings: MapSettings) -> Observations:
    """A column, less what rests on a doubtful lag: that may be a wrong peak, not a small error."""
    value, sd = numbers(stations, column), numbers(stations, sd_column(column))
    from_lag = _rests_on_lag(stations, column)
    if not settings.keep_low_confidence:
        value[from_lag & np.asarray(stations["status"] == "low_confidence")] = np.nan
    overridden = np.asarray(texts(stations, "override") != "", bool)
    return Observations(positions(stations), value, sd, from_lag & overridden)


def _rests_on_lag(stations: GeoDataFrame, column: str) -> Bools:
    if column in _P_LAYER and "thickness_source" in stations:
        return np.asarray(stations["thickness_source"].isin(_FROM_LAGS))
    return np.full(len(stations), column not in _WITHOUT_LAG)


def kriging_method(settings: MapSettings, column: str, *, main_column: str = "lag_ms") -> Method:
    """A lone fixed variogram is in the unit of ``main_column``; the others fit its model."""
    given = settings.variogram
    text = given.get(column) if isinstance(given, dict) else given
    variogram: Variogram | str | None = None
    if text is not None:
        model, parameters = parse_variogram(text)
        fixed = parameters and (isinstance(given, dict) or column == main_column)
        variogram = Variogram(model, **parameters) if fixed else model
    return Method(
        variogram=variogram,
        neighbours=settings.neighbours,
        linear_trend=settings.trend == "linear",
        backend=settings.backend,
        keep_outliers=settings.keep_outliers,
    )
