"""Everything that a run finds, as the exports read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from rfmap.mapping.products import Change, Grid, Surface
from rfmap.nearsurface.products import StaticsProof
from rfmap.rf.products import FirstBreaks, StationTraces
from rfmap.survey.records import Geometry
from rfmap.survey.settings import Survey


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class Result:
    """A whole run."""

    survey: Survey
    vintages: tuple[VintageResult, ...]
    changes: tuple[Change, ...]
    grid: Grid | None
    """None where the stations are too few to krige."""
    surfaces: tuple[Surface, ...]
    trend: GeoDataFrame | None = None
    """Each station's change of lag with time, where there are three or more vintages."""
    warnings: tuple[str, ...] = ()
    written: tuple[Path, ...] = ()
