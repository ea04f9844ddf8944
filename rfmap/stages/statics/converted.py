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
from rfmap.rf.rotation import Sensors
from rfmap.running.job import Job
from rfmap.stages.layer.solving import Layer
from rfmap.stages.statics.inputs import Inputs, gather_inputs
from rfmap.stages.statics.joint import joint_statics, rf_statics
from rfmap.statics.joint import Joint
from rfmap.survey.records import Source

_LOG = logging.getLogger(__name__)


def add_converted_statics(
    job: Job,
    source: Source,
    vintage: VintageResult,
    layer: Layer,
    sensors: Sensors,
    unedited: GeoDataFrame,
) -> VintageResult:
    """The vintage with a column for each method, the joint ``s_static_ms`` and its proof.

    What reads records depends on ``unedited`` alone, so an override moves only the joint solution.
    """
    inputs = gather_inputs(job.survey, source, vintage, layer, sensors, unedited)
    found = job.cache.remember("statics", inputs, lambda: _measure(job, inputs))
    stations = vintage.stations
    rf = rf_statics(stations) if "rf" in job.survey.statics.methods else None
    parts = inputs.position, rf, replace(found, proof=None)
    joint = job.cache.remember("joint", parts, lambda: joint_statics(*parts))
    columns: dict[str, Floats] = {}
    for name, own in {**found.estimates, "": joint.static}.items():
        stem = f"s_static_{name}".rstrip("_")
        columns |= {f"{stem}_ms": 1000 * own.value, f"{stem}_sd_ms": 1000 * own.sd}
    stations = stations.assign(**columns, **_verdicts(stations, joint, found, rf is not None))
    _warn(vintage.name, stations, joint, found, rf)
    correlation = _correlation(joint.static.value, stations["p_static_ms"].to_numpy(float))
    return replace(
        vintage,
        stations=stations,
        proof=found.proof and replace(found.proof, s_p_correlation=correlation),
        in_force={**vintage.in_force, "statics": found.in_force},
    )


def _measure(job: Job, inputs: Inputs) -> ReflectionStatics:
    # Imported here because it brings numba, which an update from the cache has no need of.
    from rfmap.stages.statics.methods import measure

    return measure(job, inputs)


def _verdicts(
    stations: GeoDataFrame, joint: Joint, found: ReflectionStatics, with_rf: bool
) -> Mapping[str, np.ndarray]:
    reasons: list[list[str]] = [[] for _ in range(len(stations))]
    for (one, other), gap in joint.disagreement.items():
        for row in np.flatnonzero(gap):
            reasons[row].append(
                f"{one.upper()} and {other.upper()} differ by {1e3 * gap[row]:.1f} ms"
            )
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
    for reason, holds in cases.items():
        for row in np.flatnonzero(holds):
            reasons[row].append(reason)
    text = np.array(["; ".join(clauses) for clauses in reasons])
    status = np.select([unknown, text != ""], ["no_data", "low_confidence"], "ok")
    return {"statics_status": status, "statics_reason": text}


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
