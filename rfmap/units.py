"""Inside, all is in metres, seconds and m/s. A name that a user sees ends in its own unit."""

from typing import TypeVar

from rfmap.arrays import Floats

_Times = TypeVar("_Times", float, Floats)
_PER_SI_UNIT = {"ms": 1000, "spkm": 1000, "pct": 100}


def per_si_unit(name: str) -> float:
    """How many of the unit that ends ``name`` make the unit used inside.

    >>> per_si_unit("lag_ms"), per_si_unit("d_vs_vp_pct"), per_si_unit("vs_mps")
    (1000, 100, 1)
    """
    return _PER_SI_UNIT.get(name.rpartition("_")[2], 1)


def ms(seconds: _Times) -> _Times:
    """For a message or a setting. Columns are converted by `rfmap.stations`."""
    return _PER_SI_UNIT["ms"] * seconds


def seconds(ms: _Times) -> _Times:
    """The reverse of `ms`."""
    return ms / _PER_SI_UNIT["ms"]


def figures(value: float) -> str:
    """To four significant figures for a message, and with no exponent however large.

    >>> figures(221.43), figures(40_000.0), figures(0.25)
    ('221.4', '40,000', '0.25')
    """
    return f"{float(f'{value:.4g}'):,.12g}"
