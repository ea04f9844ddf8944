"""Join traces into records, by shot and station."""

import logging

import numpy as np
import pandas as pd

from rfmap.arrays import Ints
from rfmap.errors import InputError
from rfmap.survey.formats.listing import Listing, compact, count_skipped
from rfmap.survey.index.components import SLOTS, UNCODED, UNUSED
from rfmap.survey.settings.inputs import Vintage

_LOG = logging.getLogger(__name__)
_PROBED_RECORDS = 200


def join_records(
    listing: Listing, pair: Ints, slot: Ints, vintage: Vintage, skipped: dict[str, int]
) -> Ints:
    """(records, 3): the row in ``listing`` of each trace of each record, or -1.

    ``pair`` is the same for the traces of one shot on one station. Records come in file order.
    """
    record = compact(pd.factorize(pair, size_hint=len(pair) // 4)[0])
    if (slot == UNCODED).any():
        slot = _slots_by_order(listing, record, vintage, skipped)
    traces = _placed(record, slot)
    if (traces >= 0).sum() < (slot >= 0).sum():
        turn = _rank(record.astype(np.int64) * 4 + slot + 1)
        traces = _placed(pd.factorize(record + turn * len(record))[0], slot)
        _LOG.warning(
            f"{listing.path}: {(turn[slot >= 0] > 0).sum():,} traces repeat the shot, station and "
            "component of another. They are used as further records, joined in the order of the "
            "files. If a header tells repeated shots apart, set shot under [headers]."
        )
    return traces[(traces >= 0).any(axis=1)]


def _placed(record: Ints, slot: Ints) -> Ints:
    traces = np.full((int(record.max()) + 1, 4), -1, np.min_scalar_type(-len(record)))
    traces[record, slot] = np.arange(len(record), dtype=traces.dtype)  # the unused land last
    return traces[:, :3]


def _rank(group: Ints, within: Ints | None = None) -> Ints:
    """The place of each item in its group: by ``within``, then by position.

    >>> _rank(np.array([7, 3, 7, 7, 3])).tolist()
    [0, 0, 1, 2, 1]
    """
    order = np.lexsort((group,) if within is None else (within, group))
    ordered, rank = group[order], np.empty(len(group), np.int64)
    rank[order] = np.arange(len(group)) - np.searchsorted(ordered, ordered)
    return rank


def _slots_by_order(
    listing: Listing, record: Ints, vintage: Vintage, skipped: dict[str, int]
) -> Ints:
    """Give the traces of each record the components of ``component_order``, channel by channel."""
    size = np.bincount(record)
    usual = int(np.bincount(size, size).argmax())
    order = vintage.component_order
    if order is None and usual > 1:
        raise _cannot_tell(listing, record, usual, vintage)
    if order is None or len(order) == 1:
        return np.zeros(len(record), np.int8)
    if usual % len(order):
        raise InputError.at(
            listing.path,
            f"most shots have {usual} traces on each station, but component_order names "
            f"{len(order)}.",
            'Name each trace, with "skip" for those to leave out. If each component has a station '
            "number of its own, remove station from [headers].",
        )
    slots = np.array([SLOTS.get(name, UNUSED) for name in order], np.int8)
    # Repeats of a shot reuse its channels, so there the order in the file has to serve.
    by_channel = np.where(size[record] == len(order), listing.channel, 0)
    slot = slots[_rank(record, by_channel) % len(order)]
    incomplete = size[record] % len(order) != 0
    count_skipped(skipped, {"another component": ((slot < 0) & ~incomplete).sum()})
    if incomplete.any():
        count_skipped(skipped, {"component unknown": incomplete.sum()})
        _LOG.warning(
            f"{listing.path}: {incomplete.sum():,} traces are left out: their records do not have "
            f"the {len(order)} traces of component_order, so it is not known which is which."
        )
    return np.where(incomplete, np.int8(UNUSED), slot)


def _cannot_tell(listing: Listing, record: Ints, usual: int, vintage: Vintage) -> InputError:
    code = int(np.median(listing.code))
    problem = (
        f"all {len(listing):,} traces have trace code {code}, with {usual} for each shot and "
        "station, so the components cannot be told apart."
    )
    whole = np.flatnonzero(np.bincount(record)[record] == usual)
    rows = whole[np.lexsort((listing.channel[whole], record[whole]))].reshape(-1, usual)
    rows = rows[:: max(len(rows) // _PROBED_RECORDS, 1)]
    where = f'vintage "{vintage.name}"'
    order = _likely_order(listing, rows) if usual == 3 else ()
    if len({listing.stores[store].path for store in listing.store[rows[0]]}) == usual:
        mend = (
            f"If each file holds one component, list them so in {where}:\n"
            '    files = { vertical = "...", inline = "...", crossline = "..." }\n'
            "If each is a vintage of its own, give rfmap init a --vintage for each."
        )
    elif order:
        mend = (
            f"Amplitudes suggest that they repeat as {', '.join(order)}. If so, add to {where}:\n"
            f"    component_order = {list(order)}".replace("'", '"')
        )
    else:
        mend = (
            f'Name them in {where}, with "skip" for any other trace, or give only "vertical" if '
            'they are repeats:\n    component_order = ["vertical", "inline", "crossline"]'
        )
    return InputError(
        f"{listing.path}: {problem}\n{mend}\n"
        "If another header field holds the component, set component under [headers]."
    )


def _likely_order(listing: Listing, rows: Ints) -> tuple[str, ...]:
    """The vertical is the component that holds the most of the first arrival."""
    votes = np.zeros(3)
    for traces in rows:
        stores = [listing.stores[store] for store in listing.store[traces]]
        count = min(store.samples for store in stores)
        addresses = listing.address[traces, None].astype(np.int64)
        loaded = [store.load(at, count)[0] for store, at in zip(stores, addresses, strict=True)]
        size = np.abs(np.nan_to_num(np.array(loaded), posinf=0, neginf=0))
        onset = np.argmax(size.max(axis=0) >= 0.3 * size.max())
        votes[size[:, onset].argmax()] += 1
    if votes.max() < 0.5 * votes.sum():
        return ()
    order = ["inline", "crossline"]
    order.insert(int(votes.argmax()), "vertical")
    return tuple(order)
