"""Add the CRS and CRG statics, and their joint solution with RF, to the station table."""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Floats
from rfmap.estimates import Estimate
from rfmap.nearsurface.products import ReflectionStatics
from rfmap.results import VintageResult
from rfmap.running.runner import Runner
from rfmap.stages.statics.inputs import Inputs
from rfmap.stages.statics.joint import joint_statics, rf_statics
from rfmap.statics.joint import Joint
from rfmap.stations import all_reasons, from_si, joined, status_of
from rfmap.units import ms

_LOG = logging.getLogger(__name__)


def add_converted_statics(runner: Runner, inputs: Inputs, vintage: VintageResult) -> VintageResult:
    """The vintage with a column for each method, the joint ``s_static_ms`` and its proof.

    ``inputs`` come from the table before any override, which thus moves only the joint solution.
    """
    found = runner.cache.remember("statics", inputs, lambda: _measure(runner, inputs))
    stations = vintage.stations
    rf = rf_statics(stations) if "rf" in inputs.settings.methods else None
    parts = inputs.position, rf, replace(found, proof=None)
    joint = runner.cache.remember("joint", parts, lambda: joint_statics(*parts))
    by_method = {f"s_static_{name}_ms": own for name, own in found.estimates.items()}
    columns = from_si(**by_method, s_static_ms=joint.static)
    stations = stations.assign(**columns, **_verdicts(stations, joint, found, rf is not None))
    _warn(vintage.name, stations, joint, found, rf)
    correlation = _correlation(joint.static.value, stations["p_static_ms"].to_numpy(float))
    return replace(
        vintage,
        stations=stations,
        proof=found.proof and replace(found.proof, s_p_correlation=correlation),
        in_force={**vintage.in_force, "statics": found.in_force},
    )


def _measure(runner: Runner, inputs: Inputs) -> ReflectionStatics:
    # Imported here because it brings numba, which an update from the cache has no need of.
    from rfmap.stages.statics.methods import measure

    return measure(runner, inputs)


def _verdicts(
    stations: GeoDataFrame, joint: Joint, found: ReflectionStatics, with_rf: bool
) -> Mapping[str, np.ndarray]:
    disputes = []
    for (one, other), gap in joint.disagreement.items():
        words = [f"{one.upper()} and {other.upper()} differ by {size:.1f} ms" for size in ms(gap)]
        disputes.append(np.where(gap != 0, words, ""))
    unknown = np.isnan(joint.static.value)
    reflected = np.any([np.isfinite(own.value) for own in found.trusted.values()], axis=0)
    doubtful_lag = with_rf & (stations["status"] != "ok").to_numpy()
    cases = {
        "no method gave a static": unknown,
        "only a doubtful lag supports it": ~unknown & ~reflected & doubtful_lag,
        "its radial is reversed against its neighbours'": found.reversed_radial,
        "the RF statics contradict the reflections": ~unknown & ("rf" in found.refuted),
        "uncertain by over a quarter period": joint.static.sd > found.period / 4,
    }
    reason = joined(*disputes, all_reasons(cases))
    return {"statics_status": status_of(unknown, reason), "statics_reason": reason}


def _warn(
    name: str, stations: GeoDataFrame, joint: Joint, found: ReflectionStatics, rf: Estimate | None
) -> None:
    if disputed := np.count_nonzero(sum(joint.disagreement.values())):
        _LOG.warning(
            "%s: the statics methods disagree at %d of %d stations; see statics_reason.",
            *(name, disputed, len(stations)),
        )
    if np.isfinite(joint.static.value).any() and (rf is None or np.isnan(rf.value).all()):
        _LOG.warning(
            "%s: with no RF statics, s_static_ms has no absolute level, and its long wavelengths "
            "cannot be told from structure.",
            name,
        )
    for method in found.refuted:
        gains = found.proof.power_gain if found.proof else {}
        _LOG.warning(
            "%s: the stack speaks against the %s statics (its power changes by %s), so %s.",
            name,
            method.upper(),
            ", ".join(f"{gain:.2f}× with {other}" for other, gain in gains.items()),
            "s_static_ms takes only its level from them" if method == "rf" else "they are not used",
        )


def _correlation(one: Floats, other: Floats) -> float:
    both = np.isfinite(one + other)
    if both.sum() < 3 or not np.ptp(one[both]) or not np.ptp(other[both]):
        return np.nan
    return float(np.corrcoef(one[both], other[both])[0, 1])
