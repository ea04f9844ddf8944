"""Cut the shot gathers of a survey from its continuous records, and write them."""

import logging
from collections.abc import Iterator
from pathlib import Path

from rfmap.arrays import Floats
from rfmap.errors import InputError
from rfmap.export.gathers import Gathers, write_gathers, write_gathers_survey
from rfmap.export.names import file_name
from rfmap.running.job import Job
from rfmap.running.runner import Runner
from rfmap.stages.records import index_vintage
from rfmap.survey.index.nodes.batch import NodeBatch
from rfmap.survey.index.source import are_timed, record_files

_LOG = logging.getLogger(__name__)


def cut_gathers(job: Job, folder: Path) -> list[Gathers]:
    """One SEG-Y file in ``folder`` for each vintage that has timed records and shots."""
    written: list[Gathers] = []
    for vintage in job.survey.vintage:
        if not are_timed([path for paths in record_files(vintage).values() for path in paths]):
            continue
        crs = written[0].source.geometry.crs if written else None
        source = index_vintage(job.cache, job.survey, vintage, crs)[1]
        if batches := [batch for batch in source.batches if isinstance(batch, NodeBatch)]:
            sampling = batches[0].samples, batches[0].interval
            written.append(Gathers(vintage.name, file_name(vintage.name), source, *sampling))
            write_gathers(written[-1], _samples(job.runner, vintage.name, batches), folder)
    if not written:
        raise InputError.at(
            job.survey.path,
            "no vintage has shots to cut from miniSEED, SAC or SEG-D records.",
            'Give such a vintage its shots: shots = "shots.csv"  # shot, x, y, time',
        )
    write_gathers_survey(job.survey, written, folder / "gathers.toml")
    return written


def _samples(runner: Runner, name: str, batches: list[NodeBatch]) -> Iterator[Floats]:
    holed = 0
    for samples, has_gap in runner.map(f"Cutting {name}", NodeBatch.as_recorded, batches):
        holed += has_gap.sum()
        yield samples
    if holed:
        _LOG.warning(f"In vintage {name}, {holed:,} records have gaps, which are written as zeros.")
