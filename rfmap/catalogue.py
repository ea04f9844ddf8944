"""What each quantity is called and how it is drawn, as the files in ``layers/`` say."""

import tomllib
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from rfmap.resources import data_folder

_DEFAULT_RAMP = "viridis"
_SD_RAMP = "purples"


@dataclass(frozen=True)
class Quantity:
    """The words and colours of one column."""

    label: str
    unit: str
    """Empty for a ratio, a count or a text."""
    description: str
    ramp: list[str]
    """Evenly spaced colours, from low to high, as ``#rrggbb``."""
    diverging: bool = False
    """The colour scale is centred on zero."""
    mapped: bool = False
    """The column is kriged into a raster."""
    classes: dict[str, str] = field(default_factory=dict)
    """For a column of named classes: the colour of each, in their order."""

    @property
    def title(self) -> str:
        """The label with its unit, for a legend or an axis."""
        return f"{self.label} ({self.unit})" if self.unit else self.label


@dataclass(frozen=True)
class Status:
    """How stations of one status are drawn."""

    label: str
    colour: str
    shape: str
    """``circle``, ``triangle`` or ``cross``, so that colour is never the only sign."""


def quantity(column: str) -> Quantity:
    """Describe a column. One that the catalogue lacks is described from its name.

    >>> quantity("vs_mps").title, quantity("lag_sd_ms").title, quantity("twt_noise_s").title
    ('Layer Vs (m/s)', 'Ps lag, standard deviation (ms)', 'twt noise (s)')
    """
    stem, ending = _split_unit(column)
    entry = _table("quantity").get(column)
    if entry is None and stem.endswith("_sd"):
        return _standard_deviation(quantity(stem.removesuffix("_sd") + ending))
    entry = entry or {"label": stem.replace("_", " ").strip() or column}
    return Quantity(
        label=entry["label"],
        unit=entry.get("unit", _table("unit").get(ending[1:], "")),
        description=entry.get("description", ""),
        ramp=list(_table("ramp")[entry.get("ramp", _DEFAULT_RAMP)]),
        diverging=entry.get("diverging", False),
        mapped=entry.get("mapped", False),
        classes=dict(_table("classes").get(column, {})),
    )


def sd_column(column: str) -> str:
    """The name of the column that holds the standard deviation of ``column``.

    >>> sd_column("d_vs_vp_pct"), sd_column("vs_vp")
    ('d_vs_vp_sd_pct', 'vs_vp_sd')
    """
    stem, ending = _split_unit(column)
    return f"{stem}_sd{ending}"


def known_columns() -> list[str]:
    """Every column that has an entry."""
    return list(_table("quantity"))


def statuses() -> dict[str, Status]:
    """The look of ``ok``, ``low_confidence`` and ``no_data``, in that order."""
    return {name: Status(**entry) for name, entry in _table("status").items()}


def _standard_deviation(of: Quantity) -> Quantity:
    return Quantity(
        label=f"{of.label}, standard deviation",
        unit=of.unit,
        description=f"Uncertainty of “{of.label}”: one standard deviation.",
        ramp=list(_table("ramp")[_SD_RAMP]),
    )


def _split_unit(column: str) -> tuple[str, str]:
    stem, _, ending = column.rpartition("_")
    return (stem, f"_{ending}") if stem and ending in _table("unit") else (column, "")


@cache
def _table(name: str) -> dict[str, Any]:
    """One top-level table, gathered from all the files."""
    files = sorted(data_folder("layers").glob("*.toml"))
    parts = (tomllib.loads(path.read_text("utf-8")).get(name, {}) for path in files)
    return {key: entry for part in parts for key, entry in part.items()}
