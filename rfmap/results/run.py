"""Everything that a run finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geopandas import GeoDataFrame

from rfmap.catalogue import sd_column
from rfmap.drawing import maps
from rfmap.drawing.axes import axes_or_new, literal
from rfmap.errors import InputError
from rfmap.mapping.products import Change, Grid, Surface
from rfmap.nearsurface.products import StaticsProof
from rfmap.profiles.products import StationProfiles
from rfmap.results.choosing import choose
from rfmap.results.profiles import Profiles
from rfmap.results.receiver_functions import ReceiverFunctions
from rfmap.results.stored import stored_receiver_functions
from rfmap.rf.products import FirstBreaks, StationTraces
from rfmap.survey.names import counted, some
from rfmap.survey.records import Geometry
from rfmap.survey.settings import Survey

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class VintageResult:
    """One vintage. A table of lags has only a name, stations and files."""

    name: str
    stations: GeoDataFrame
    """The station table: one row per receiver, in the order of the geometry's stations."""
    files: tuple[Path, ...]
    geometry: Geometry | None = None
    first_breaks: FirstBreaks | None = None
    traces: StationTraces | None = None
    proof: StaticsProof | None = None
    n_records: int = 0
    rejected: Mapping[str, int] = field(default_factory=dict)
    """Records and traces left out, counted by reason."""
    in_force: Mapping[str, Any] = field(default_factory=dict)
    """Settings that were found from the data, by their names in the survey file. Fit for JSON."""
    profiles: StationProfiles | None = None

    def __repr__(self) -> str:
        sure = (self.stations["status"] == "ok").sum()
        return f"<Vintage {self.name}: {sure:,} of {counted(len(self.stations), 'station')} sure>"


@dataclass(frozen=True, repr=False)
class Result:
    """A whole run, from `run` or `open_results`. Where no vintage is named, it is the baseline.

    Attributes
    ----------
    survey
        The settings.
    vintages, changes, surfaces
        All that was found, in order. The methods find one by its name.
    trend
        With three or more vintages, a GeoDataFrame of each station's change of lag with time.
    warnings, written
        What the run warned of, and the files that it wrote.

    Examples
    --------
    >>> import rfmap
    >>> result = rfmap.run(rfmap.sample_survey("small", "demo"), "demo")
    >>> result
    <Result small: 25 stations, vintages 2019, 2021>
    >>> result.stations("2021").crs.to_epsg()
    26913
    """

    survey: Survey
    vintages: tuple[VintageResult, ...]
    changes: tuple[Change, ...]
    grid: Grid | None
    """None where the stations are too few to krige."""
    surfaces: tuple[Surface, ...]
    trend: GeoDataFrame | None = None
    warnings: tuple[str, ...] = ()
    written: tuple[Path, ...] = ()

    def stations(self, vintage: str | None = None) -> GeoDataFrame:
        """A copy of a vintage's station table, as in the layer ``stations_<vintage>``."""
        table = self._vintage(vintage).stations.copy()
        table.attrs["vintage"] = self._vintage(vintage).name
        return table

    def change(self, monitor: str | None = None) -> Change:
        """A ``monitor`` less the baseline. The default is the last monitor."""
        if not self.changes:
            raise InputError("This run has one vintage, and so no change.\nSee rfmap.compare.")
        names = [change.monitor for change in self.changes]
        return self.changes[-1 if monitor is None else choose("monitor", monitor, names)]

    def profiles(self, vintage: str | None = None) -> Profiles:
        """The layered models that the run fitted in a vintage."""
        if (found := self._vintage(vintage)).profiles is None:
            raise InputError(
                f"Vintage {found.name} has no profiles: it has no 3C records, or was run without "
                "the fit.\nRun it again, or try rfmap.invert(result.receiver_functions(vintage))."
            )
        return Profiles(self.stations(vintage), found.profiles)

    def receiver_functions(self, vintage: str | None = None) -> ReceiverFunctions:
        """A vintage's receiver functions, with the peaks that were picked on them."""
        if (found := self._vintage(vintage)).traces is None:
            raise InputError(
                f"Vintage {found.name} has no receiver functions.\n"
                "Choose one that was run from 3C records."
            )
        return stored_receiver_functions(self.stations(vintage), found.traces, self.survey)

    def raster(self, column: str, vintage: str | None = None) -> Surface:
        """The map of a ``column``, such as "lag_ms", "lag_sd_ms" or "d_lag_ms".

        For a change, ``vintage`` is the monitor, and the last by default.
        """
        if not (columns := list(dict.fromkeys(surface.column for surface in self.surfaces))):
            raise InputError("This run has no maps: its stations are too few.\nUse .stations().")
        if of := next((name for name in columns if sd_column(name) == column), None):
            surface = self.raster(of, vintage)
            if surface.sd is not None:
                scale = surface.sd_limits
                return Surface(
                    column, surface.scope, surface.sd, None, scale, scale, grid=surface.grid
                )
        column = columns[choose("mapped column", column, columns)]
        own = [surface for surface in self.surfaces if surface.column == column]
        if not own[0].scope:
            return own[0]
        is_change = len(own[0].scope) > 1
        name = self.change(vintage).monitor if is_change else self._vintage(vintage).name
        if found := next((surface for surface in own if surface.scope[0] == name), None):
            return found
        mend = f"It is mapped in {some(surface.scope[0] for surface in own)}."
        raise InputError(f"Too few stations of {name} have a sure {column} to map it.\n{mend}")

    def plot(
        self, ax: "Axes | None" = None, *, column: str | None = None, vintage: str | None = None
    ) -> "Axes":
        """Draw a ``column``: its map, or its stations where it has none.

        The default is the last change of lag or, with one vintage or one that is named, the lag.
        """
        column = str(column or ("d_lag_ms" if self.changes and vintage is None else "lag_ms"))
        if column.startswith("d_") or column == "detectable_ms":
            change = self.change(vintage)
            scope: tuple[str, ...] = change.monitor, change.baseline
        else:
            change, scope = None, (self._vintage(vintage).name,)
        mapped = (s for s in self.surfaces if s.column == column and s.scope in (scope, ()))
        if (surface := next(mapped, None)) is None and change:
            return change.plot(ax, column=column)
        ax, table = axes_or_new(ax), change.stations if change else self.stations(vintage)
        if surface is None:
            maps.draw_stations(ax, table, column)
            ax.set_title(literal(scope[0]))
        else:
            maps.draw_places(surface.plot(ax), table)
        if change and column == "d_lag_ms":
            maps.draw_verdict(ax, table, "significant", None)
        maps.draw_key(ax)
        return ax

    def __repr__(self) -> str:
        names = some(vintage.name for vintage in self.vintages)
        stations = counted(len(self.vintages[0].stations), "station")
        plural = "s" * (len(self.vintages) > 1)
        return f"<Result {self.survey.name}: {stations}, vintage{plural} {names}>"

    def _vintage(self, name: str | None) -> VintageResult:
        names = [vintage.name for vintage in self.vintages]
        return self.vintages[0 if name is None else choose("vintage", name, names)]
