"""`rfmap.model_receiver_function`."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rfmap.api._arguments import as_numbers, settings_of, wrong_kind
from rfmap.api._traces import pick_columns
from rfmap.arrays import Floats
from rfmap.errors import InputError, LimitError
from rfmap.profiles.equivalent import MODELLED_RECORDS, spectra_of_model
from rfmap.profiles.model import logarithms
from rfmap.profiles.response import spectral_ratio
from rfmap.profiles.spectra import make_tiling
from rfmap.results.layered_model import LayeredModel
from rfmap.results.receiver_functions import ReceiverFunctions
from rfmap.rf.from_traces import pick_traces
from rfmap.rf.moveout import Rays
from rfmap.rf.plan import CLASSES, MAX_PERIODS, Plan
from rfmap.survey.settings.rf import RfSettings
from rfmap.units import figures, ms, per_si_unit, seconds

_TOP_OF_BAND = 1.4
"""Over the main frequency, as in the default band of records."""
_LAGS_SHOWN = 4
"""Enough for PpSs, which comes twice the S time after P, where Vp/Vs is 2 or more."""
_ROOM_TO_RING = 8
"""Trace lengths in the Fourier transform, so that late multiples do not wrap round."""


def model_receiver_function(
    model: LayeredModel, slowness_spkm: ArrayLike, *, band_hz: tuple[float, float]
) -> ReceiverFunctions:
    """The receiver function of flat layers under a plane P wave, with all multiples and no noise.

    Parameters
    ----------
    model
        The ground. Its velocities hold at the top of the band over 1.4.
    slowness_spkm
        The ray parameter in s/km: 1000 over the half-space's Vp for a head wave, and about 0.06
        for a distant earthquake. Up to eight values are stacked, and ``traces.gather`` holds them
        one by one, repeated to fill its eight rows.
    band_hz
        Where the band-pass halves the amplitude, in Hz.

    Returns
    -------
    ReceiverFunctions
        Of one station, named "model". Its pick is doubtful if it is not on Ps from the base.

    Examples
    --------
    >>> import rfmap
    >>> ground = rfmap.LayeredModel([26], vp_mps=[1800, 2400], vs_mps=[560, 1150])
    >>> rf = rfmap.model_receiver_function(ground, 0.4, band_hz=(8, 80))
    >>> round(rf.time_ms[rf.radial[0].argmax()], -1) in (30, 40)  # Ps comes after 35 ms
    True
    """
    if not isinstance(model, LayeredModel):
        raise wrong_kind("model", model, "a LayeredModel")
    given = as_numbers("slowness_spkm", slowness_spkm)
    if given.ndim > 1 or not 0 < len(given) <= CLASSES:
        raise InputError(f"slowness_spkm: it has {given.size} values.\nGive from 1 to {CLASSES}.")
    lag = seconds(float(model.lags_ms(given).max()))
    if (given < 0.005).any():
        raise InputError(
            f"slowness_spkm: a wave of {given.min():g} s/km is vertical, and gives no S wave.\n"
            "Give s/km: 1000 over the Vp in m/s of the rock that the wave runs along."
        )
    distinct = given / per_si_unit("slowness_spkm")
    plan, slowness = _plan(band_hz, lag), np.resize(distinct, CLASSES)
    rows = logarithms(model.thickness_m, model.vp_mps, model.vs_mps)[None]
    # Each slowness weighs the same, however often it is repeated.
    share = 1 / np.bincount(np.arange(CLASSES) % len(given))[np.arange(CLASSES) % len(given)]
    reference, unknown = np.array([distinct.mean()]), np.full(1, np.nan)
    rays, window = (
        Rays(slowness[None], reference, unknown, unknown, False),
        np.array([plan.lag_range]),
    )
    gather = _traces(rows, slowness, plan)[None]
    lags = pick_traces(plan, gather, MODELLED_RECORDS * share[None], rays, window)
    table = pick_columns(lags, window, plan).assign(slowness_spkm=given.mean())
    table.insert(0, "station", "model")
    true = seconds(float(model.lags_ms(given.mean())[-1]))
    if table["status"][0] == "ok" and abs(lags.lag[0] - true) > plan.pulse_width / 2:
        table["status"], table["reason"] = "low_confidence", f"Ps is at {figures(ms(true))} ms"
    stack = np.average(gather, axis=1, weights=share)
    traces = replace(
        lags.traces, stack=stack, gather=gather, gather_used=np.ones((1, CLASSES), bool)
    )
    tiling = make_tiling(plan, earthquakes=False)
    ratio = spectral_ratio(rows, slowness, tiling.frequency, tiling.reference)[0]
    spectra = replace(spectra_of_model(ratio, slowness, tiling), reference=reference)
    return ReceiverFunctions(table, traces, np.array([""]), spectra=spectra)


def _plan(band_hz: tuple[float, float], lag: float) -> Plan:
    if np.ndim(band_hz) != 1 or len(band_hz) != 2:
        raise InputError(f"band_hz: {band_hz!r:.40} is no band.\nGive its two ends, as in (8, 60).")
    band = settings_of(RfSettings, {"band_hz": band_hz}, "model_receiver_function").band_hz
    assert band is not None
    if lag * band[1] > MAX_PERIODS:
        raise LimitError(
            f"band_hz: a lag of {ms(lag):.0f} ms is over {MAX_PERIODS} periods at its top.\n"
            f"End the band by {0.95 * MAX_PERIODS / lag:.4g} Hz."
        )
    period = _TOP_OF_BAND / band[1]
    longest = max(8 * period, _LAGS_SHOWN * lag)
    return Plan(RfSettings(), period, (0.0, longest), band, np.zeros(CLASSES - 1))


def _traces(rows: Floats, slowness: Floats, plan: Plan) -> Floats:
    """(slownesses, 3, samples), at the plan's times."""
    size = _ROOM_TO_RING * len(plan.times)
    hertz = np.fft.rfftfreq(size, plan.interval)[1:]
    gain = np.exp(-0.5 * (hertz / plan.gauss) ** 2) / (1 + (plan.band[0] / hertz) ** 2)
    spectra = np.zeros((len(slowness), 3, len(hertz) + 1), complex)
    spectra[:, 0, 1:] = gain * np.exp(2j * np.pi * hertz * plan.times[0])
    spectra[:, 1, 1:] = (
        spectra[:, 0, 1:] * spectral_ratio(rows, slowness, hertz, 1 / plan.period)[0]
    )
    traces = np.fft.irfft(spectra, size)[..., : len(plan.times)]
    return np.asarray(traces / traces[0, 0].max(), np.float32)
