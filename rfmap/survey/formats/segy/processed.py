"""Say what was done to a vintage's traces before, and stop where that would falsify the lags."""

import logging
from functools import reduce
from operator import or_

import numpy as np

from rfmap.arrays import Floats, Ints
from rfmap.errors import InputError
from rfmap.survey.formats.listing import Listing, count_skipped
from rfmap.survey.formats.segy.samples import SegyStore
from rfmap.survey.formats.segy.times import NOTES, Processing
from rfmap.survey.settings.inputs import Vintage

_LOG = logging.getLogger(__name__)
_STRAY_SHARE = 0.02  # fewer headers than this are damaged, and not a sign of processing
_MEND = (
    "Give the records as they were before, or have the statics undone. In the vintage, set "
    'applied_statics = "added" if a positive static moved a trace later, as those of rfmap do; '
    '"subtracted" if it moved it earlier, as in Seismic Unix; "ignore" if no sample was moved.'
)


def account_for_processing(
    listing: Listing, traces: Ints, vintage: Vintage, skipped: dict[str, int]
) -> Ints:
    """Warn of each time field that is set, and give the ``traces`` of records that can be used.

    ``traces`` is (records, 3): rows of the listing, vertical first, or -1.
    """
    stores = [store for store in listing.stores if isinstance(store, SegyStore)]
    found = reduce(or_, (store.processing for store in stores), Processing(0))
    if vintage.recording_delay_ms is not None:
        found &= ~(Processing.LAG | Processing.LAG_AGAINST_DELAY)
    for flag in found & ~Processing.APPLIED:
        path = next(store.path for store in stores if flag in store.processing)
        _LOG.warning(f"{path}: {NOTES[flag]}")
    if Processing.APPLIED not in found or vintage.applied_statics == "ignore":
        return traces
    path = next(store.path for store in stores if Processing.APPLIED in store.processing)
    static = np.where(traces >= 0, _applied_ms(listing)[traces], np.nan)
    if not np.nan_to_num(static).any():
        return traces
    applied = (
        f"statics of {np.nanmin(static):g} to {np.nanmax(static):g} ms have been applied "
        "(bytes 103-104)"
    )
    if vintage.applied_statics:
        _LOG.warning(
            f"{path}: {applied}, and are undone. The header holds them rounded, usually to 1 ms, "
            "and that error is not in the standard deviations."
        )
        return traces
    apart = np.abs(static - static[:, :1]) > 0
    if apart.sum() > _STRAY_SHARE * (traces[:, 1:] >= 0).sum():
        usual = np.median(np.abs(static - static[:, :1])[apart])
        problem = (
            f"{applied}, and they differ between the components of {apart.any(axis=1).sum():,} "
            f"records. Their lags would be wrong by about {usual:g} ms."
        )
        raise InputError.at(path, problem, _MEND)
    count_skipped(skipped, {"another static applied": apart.sum()})
    strays = f" {apart.sum():,} horizontals with another static than their vertical are left out."
    _LOG.warning(
        f"{path}: {applied}.{strays * bool(apart.any())} The components of a record share them, "
        "so the lags hold. But the first breaks are moved, and with them the thickness, Vs and "
        f"the P and S statics that come from first breaks. {_MEND}"
    )
    return np.where(apart, -1, traces)


def _applied_ms(listing: Listing) -> Floats:
    static = np.zeros(len(listing), np.float32)
    order = np.argsort(listing.store, kind="stable")
    ends = np.bincount(listing.store, minlength=len(listing.stores)).cumsum()
    for store, rows in zip(listing.stores, np.split(order, ends[:-1]), strict=True):
        if isinstance(store, SegyStore):
            static[rows] = store.applied_ms(listing.address[rows].astype(np.int64))
    return static
