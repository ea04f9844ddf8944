"""Tell which component each trace is."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Bools, Ints
from rfmap.errors import InputError
from rfmap.survey.formats.listing import KILLED_CODES, Listing, count_skipped
from rfmap.survey.settings.inputs import Headers, Vintage

SLOTS = {
    "vertical": 0, "inline": 1, "crossline": 2, "north": 1, "east": 2, "radial": 1, "transverse": 2
}  # fmt: skip
"""The row of each component in a record."""

UNUSED = -1
"""A trace that is not used, although its station belongs to the survey."""
FOREIGN = -2
"""An auxiliary trace. Its header says nothing of any station."""
UNCODED = 3
"""A trace whose component follows only from its place among those of its record."""

_LOG = logging.getLogger(__name__)
_SEISMIC = (0, 1)
_MOST_KILLED = 0.25
"""Where more traces have the codes for dead and dummy, those count the components."""
_PRESSURE = 11
_STANDARD = {"vertical": 12, "inline": 14, "crossline": 13}
_ROTATED = {"vertical": 12, "radial": 17, "transverse": 16}
_PH5 = {"vertical": 15, "north": 16, "east": 17}


@dataclass(frozen=True)
class Components:
    """The slot of each trace, and the names of the components that the slots hold."""

    slot: Ints
    names: tuple[str, ...]


def assign_components(
    listing: Listing,
    vintage: Vintage,
    headers: Headers,
    by_file: Mapping[str, Bools],
    skipped: dict[str, int],
) -> Components:
    """Follow the vintage's settings or, without any, the trace codes.

    ``by_file`` marks the traces of each component, where the vintage lists files by component.
    """
    code = listing.code
    slot = np.full(len(listing), UNUSED, np.int8)
    is_trace_code = headers.component is None or headers.component.byte == 29
    if by_file or vintage.component_order:
        for name, traces in by_file.items() or [("", np.ones(len(code), bool))]:
            slot[traces] = SLOTS.get(name, UNCODED)
            # Some writers give all the traces of a file one arbitrary code.
            if is_trace_code and 2 * (odd := traces & _is_auxiliary(code)).sum() < traces.sum():
                slot[odd] = FOREIGN
        names = tuple(by_file or vintage.component_order or ())
    else:
        given = {str(name): value for name, value in (vintage.component_codes or {}).items()}
        codes = given or _standard_codes(listing, vintage, is_trace_code)
        if is_trace_code:
            slot[_is_auxiliary(code)] = FOREIGN
        for name, value in codes.items():
            slot[code == value] = SLOTS[name]
        if not codes:
            slot[np.isin(code, _SEISMIC)] = UNCODED
        elif not (slot == 0).any():
            raise _unknown_codes(listing, vintage, f"none is the vertical's, {codes['vertical']}")
        names = tuple(codes)
    _count(code[slot < 0], is_trace_code, skipped)
    return Components(slot, names)


def without_killed(listing: Listing, traces: Ints, skipped: dict[str, int]) -> Ints:
    """The records less their dead and dummy traces, which had a place in the order until now."""
    killed = listing.killed[traces] & (traces >= 0)
    if not 0 < killed.sum() < _MOST_KILLED * (traces >= 0).sum():
        return traces
    count_skipped(skipped, {"marked dead": killed.sum()})
    traces = np.where(killed, -1, traces)
    return traces[(traces >= 0).any(axis=1)]


def warn_of_other_vertical(listing: Listing, traces: Ints, vintage: Vintage) -> None:
    """The settings overrule the trace codes, but a horizontal taken for the vertical ruins lags."""
    share = np.mean((listing.code[traces] == _STANDARD["vertical"]) & (traces >= 0), axis=0)
    if not vintage.component_codes and share[1:].max() > share[0] + 0.5:
        _LOG.warning(
            f'{listing.path}: traces that vintage "{vintage.name}" takes for a horizontal have the '
            "trace code of a vertical, 12, and its verticals have not. The survey file is "
            "followed. Check its files or component_order: the lags are wrong if they are."
        )


def _is_auxiliary(code: Ints) -> Bools:
    return (code < 0) | ((code > 3) & (code <= _PRESSURE)) | (code > 17)


def _standard_codes(listing: Listing, vintage: Vintage, is_trace_code: bool) -> dict[str, int]:
    """The codes of the components, or none where the traces are all just "seismic data"."""
    values, numbers = np.unique(listing.code, return_counts=True)
    count = dict(zip(values.tolist(), numbers.tolist(), strict=True))

    def total(*codes: int) -> int:
        return sum(count.get(code, 0) for code in codes)

    if total(12) > max(total(*_SEISMIC), total(15)) / 2:
        return _ROTATED if total(16, 17) > 2 * total(13, 14) else _STANDARD
    if total(15) and listing.codes_are_zne:
        return _PH5
    if total(15) > total(*_SEISMIC) / 2:
        raise InputError.at(
            listing.path,
            "trace codes 15, 16 and 17 mean vertical, transverse and radial in the standard, but "
            "vertical, north and east in exports from PH5.",
            f'Add the right one to vintage "{vintage.name}":\n'
            "    component_codes = { vertical = 15, radial = 17, transverse = 16 }\n"
            "    component_codes = { vertical = 15, north = 16, east = 17 }",
        )
    # As many "dead" or "dummy" traces as live ones are components numbered 1, 2 and 3.
    others = max(total(2), total(3), total(13, 14, 16, 17))
    if not is_trace_code or 2 * others >= total(*_SEISMIC):
        raise _unknown_codes(listing, vintage, "they are not the standard 12, 14 and 13")
    return {}


def _unknown_codes(listing: Listing, vintage: Vintage, reason: str) -> InputError:
    values, counts = np.unique(listing.code, return_counts=True)
    common = np.sort(np.argsort(-counts, kind="stable")[:6])
    found = ", ".join(f"{values[row]} ({counts[row]:,} traces)" for row in common)
    return InputError.at(
        listing.path,
        f"the component codes are {found}: {reason}.",
        f'Say what they mean in vintage "{vintage.name}", or set component under [headers]:\n'
        "    component_codes = { vertical = ..., inline = ..., crossline = ... }",
    )


def _count(code: Ints, is_trace_code: bool, skipped: dict[str, int]) -> None:
    if not is_trace_code:
        count_skipped(skipped, {"another component": len(code)})
        return
    pressure, killed = (code == _PRESSURE).sum(), np.isin(code, KILLED_CODES).sum()
    auxiliary = _is_auxiliary(code).sum()
    counts = {
        "pressure trace": pressure,
        "auxiliary trace": auxiliary - pressure,
        "marked dead": killed,
        "another component": len(code) - auxiliary - killed,
    }
    count_skipped(skipped, counts)
