"""Cross-spectra for the fit where there are no records: of a model, and of stacked traces."""

from dataclasses import dataclass, replace

import numpy as np

from rfmap.arrays import Complexes, Floats
from rfmap.profiles.spectra import Spectra, Tiling, add_share, empty_spectra, reduce_records
from rfmap.rf.plan import CLASSES, Plan
from rfmap.rf.products import StationTraces
from rfmap.rf.rotation import Sensors
from rfmap.survey.records import Records

MODELLED_RECORDS = 100
"""What a model's response counts as in each class: enough to leave only the fit's own floor."""
_TOP = 2.2
"""Times the top of the band. Above it, a stack holds under 4% of its amplitude."""
_STRETCH = 1.5
"""The window over the length of a trace. Where that ends, the fade has left under a fifth."""
_LAGS_IN_WINDOW = {False: 3.0, True: 8.0}
"""For shots and for earthquakes: what leaves the search room beyond the usual lag."""


@dataclass(frozen=True)
class StationSpectra:
    """What the fit is given of some stations. Arrays have a row for each."""

    tiling: Tiling
    sums: Spectra
    slowness: Floats
    """(stations, classes), in s/m."""
    reference: Floats
    """The slowness that lags refer to."""
    modelled: bool = False
    """No refractor's velocity follows from the slowness."""


def spectra_of_model(ratio: Complexes, slowness: Floats, tiling: Tiling) -> StationSpectra:
    """Of one station, from its ``ratio`` (classes, frequencies) at the tiling's own frequencies."""
    spectra = empty_spectra(1, tiling)
    sums, zz = spectra.by_class, 1 / (1 + np.abs(ratio) ** 2)
    sums.records[:], sums.squares[:] = MODELLED_RECORDS, 1 / MODELLED_RECORDS
    sums.zz[:], sums.rr[:], sums.rz[:] = zz, 1 - zz, ratio * zz
    spectra.by_azimuth.zz[:] = zz.sum(axis=0)  # all from one side, so that no pattern is sought
    return StationSpectra(tiling, spectra, slowness[None], slowness.mean()[None], modelled=True)


def spectra_of_traces(
    traces: StationTraces, plan: Plan, slowness: Floats, usual_lag: float, earthquakes: bool
) -> StationSpectra:
    """Each partial stack is taken as one record, whose wavelet is its vertical.

    Their scatter and their transverse then give the noise, as those of records do. Only the band
    and the times that the traces hold are used.
    """
    longest = max(_STRETCH * float(traces.times[-1]), _LAGS_IN_WINDOW[earthquakes] * usual_lag)
    low, high = max(2 / longest, plan.band[0]), _TOP * plan.band[1]
    tiling = Tiling(low, high, longest, 1 / plan.period, coda=False)
    used = traces.gather_used & np.isfinite(traces.gather).all(axis=(2, 3))
    station, classes = np.nonzero(used)
    zeros, ones = np.zeros(len(station)), np.ones(len(used))
    records = Records(
        samples=traces.gather[used],
        defect=np.zeros((len(station), 3), int),
        interval=traces.interval,
        start=zeros + traces.start,
        shot=classes,
        station=station,
        offset=traces.gather_offset[used],
        azimuth=zeros,
        onset=zeros,
        slowness=zeros,
    )
    spectra, upright = empty_spectra(len(used), tiling), Sensors(0 * ones, ones, ones)
    add_share(spectra, reduce_records(records, zeros, zeros, classes, upright, tiling))
    spectra.by_class.records[:] = traces.gather_count * used
    by_class = np.repeat(slowness[:, None], CLASSES, axis=1)
    return StationSpectra(replace(tiling, coda=earthquakes), spectra, by_class, slowness)
