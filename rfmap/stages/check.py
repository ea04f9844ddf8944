"""Try a survey before a long run: all of its settings and headers, and a few of its records."""

import logging
from dataclasses import replace

import numpy as np

from rfmap.arrays import even_rows
from rfmap.firstbreaks.picking import first_break_period, pick_first_breaks
from rfmap.running.runner import Runner
from rfmap.stages.change.pairing import match_vintages
from rfmap.stages.preflight import open_vintages
from rfmap.stages.records import warn_of_mutes, warn_of_no_onsets
from rfmap.survey.defects import defect_warnings
from rfmap.survey.geometry.checks import check_first_breaks, check_layer_velocity
from rfmap.survey.preview import Preview
from rfmap.survey.settings import Survey

_LOG = logging.getLogger(__name__)
_SAMPLED_BATCHES = 6


def check_survey(survey: Survey) -> list[Preview]:
    """Raise or warn of whatever a run would, as far as it shows without reading all records."""
    vp = survey.near_surface.vp_mps
    previews = [_with_first_breaks(preview, vp) for preview in open_vintages(Runner(), survey)]
    for monitor in previews[1:]:
        match_vintages(survey.change, previews[0], monitor)
    return previews


def _with_first_breaks(vintage: Preview, vp: float | None) -> Preview:
    """With offsets and first-break times, from batches all through the vintage."""
    if (source := vintage.source) is None:
        return vintage
    parts = []
    batches = [source.batches[row] for row in even_rows(len(source.batches), _SAMPLED_BATCHES)]
    for batch in batches:
        records = batch.read()
        time, muted = records.onset, np.zeros(len(records), bool)
        if not source.earthquakes:
            picks = pick_first_breaks(records, source.geometry, first_break_period(records))
            time, muted = picks.time, picks.muted
        parts.append((records.shot, records.station, records.offset, time, muted, records.defect))
    shot, station, offset, time, muted, defect = map(np.concatenate, zip(*parts, strict=True))
    used = defect if source.has_horizontals else defect[:, 0]
    for warning in defect_warnings(used):
        _LOG.warning(f"vintage {vintage.name}: {warning}")
    if source.earthquakes:
        warn_of_no_onsets(vintage.name, batches)
        return vintage
    warn_of_mutes(vintage.name, muted.mean())
    if (np.isfinite(time) | muted).mean() < 0.5:
        _LOG.warning(
            f"vintage {vintage.name}: only {np.isfinite(time).sum():,} of {len(time):,} sampled "
            "records have a clear first break. Check the vertical, and the length of the records."
        )
    check_first_breaks(source.geometry, shot, station, time)
    if source.untimed is None:
        check_layer_velocity(vp, offset, time)
    return replace(vintage, offset=offset, time=time)
