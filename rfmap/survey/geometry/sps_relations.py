"""Follow the SPS relations from each trace's field record and channel to its two points."""

import logging

import numpy as np
import pandas as pd

from rfmap.arrays import Floats, Ints
from rfmap.errors import InputError
from rfmap.survey.formats.listing import compact
from rfmap.survey.geometry.sps import POINT_KEY, Sps
from rfmap.survey.names import number_names, some

_LOG = logging.getLogger(__name__)
_CHANNELS = 2**32


def relate(sps: Sps, record: Floats, shot: Ints, channel: Ints) -> tuple[Ints, Ints]:
    """The row in the sources of each ``record``, and in the receivers of each trace; or -1.

    ``shot`` is the row in ``record`` of each trace.
    """
    relations = sps.relations[sps.relations.record.isin(record)]
    if relations.empty:
        raise InputError.at(
            sps.relation_file,
            f"none of its field records is in the traces, which have "
            f"{some(number_names(np.unique(record)))}.",
            "Give the X file of these records, or set shot under [headers] to the right byte.",
        )
    records = pd.Index(np.unique(relations.record))
    of_shot = records.get_indexer(record)
    source = np.where(of_shot >= 0, _sources(sps, relations)[of_shot], -1)
    # Each component may have a relation of its own, one channel on from the last.
    spread = ["record", "line_name", "turn", "first_point", "last_point"]
    relations = relations.sort_values(["record", "first_channel"])
    lowest = relations.groupby(spread).first_channel.transform("min")
    relations = relations[~(relations.first_channel - lowest).between(1, relations.increment - 1)]
    starts = records.get_indexer(relations.record) * _CHANNELS + relations.first_channel.to_numpy()
    keys = of_shot[shot] * _CHANNELS + channel
    row = np.searchsorted(starts, keys, side="right") - 1
    receiver = _receivers(sps.receivers, relations, row, keys - starts[row])
    if lost := int(((receiver < 0) | (source[shot] < 0)).sum()):
        problem = f"{lost:,} traces have no relation, or one to a point that is not listed"
        if lost == len(receiver):
            mend = "Give the R and S files that go with it, or set channel under [headers]."
            raise InputError.at(sps.relation_file, f"all {problem}.", mend)
        _LOG.warning(f"{sps.relation_file}: {problem}. They are left out.")
    return source, compact(receiver)


def _sources(sps: Sps, relations: pd.DataFrame) -> Ints:
    """The source of each field record, in order of record."""
    key = [f"source_{name}" for name in POINT_KEY]
    fired = relations.drop_duplicates(["record", *key]).sort_values("record")
    if (again := fired.record.duplicated()).any():
        raise InputError.at(
            sps.relation_file,
            f"field record {fired.record[again].iloc[0]:.0f} is related to several source points.",
            "Keep the relations of one of them. Records are found by their number alone.",
        )
    return _find(sps.sources, *(fired[name] for name in key))


def _find(points: pd.DataFrame, line: pd.Series, point: pd.Series, turn: pd.Series) -> Ints:
    known = pd.MultiIndex.from_frame(points[POINT_KEY])
    row: Ints = known.get_indexer(pd.MultiIndex.from_arrays([line, point, turn]))
    return row


def _receivers(receivers: pd.DataFrame, relations: pd.DataFrame, row: Ints, step: Floats) -> Ints:
    """The receiver of each trace, which is ``step`` channels past the first of relation ``row``."""
    line, turn, increment = relations.line_name, relations.turn, relations.increment.to_numpy()
    first = _find(receivers, line, relations.first_point, turn)
    last = _find(receivers, line, relations.last_point, turn)
    groups = (relations.last_channel - relations.first_channel).to_numpy() // increment + 1
    points = np.abs(last - first) + 1
    # Three or four channels to a point may also be written with an increment of 1.
    each = groups / points
    whole = (first >= 0) & (last >= 0) & ((each == 1) | (np.isin(each, (3, 4)) & (increment == 1)))
    group = step // increment[row]
    related = (row >= 0) & (group < groups[row])
    along = (group // np.maximum(each, 1)[row]).astype(np.int64)
    receiver = np.where(related, first[row] + np.sign(last - first)[row] * along, -1)
    # Where the R file has more or fewer points than channels, they are evenly numbered.
    if (uneven := related & ~whole[row]).any():
        some_rows = relations.iloc[row[uneven]]
        share = group[uneven] / np.maximum(groups[row[uneven]] - 1, 1)
        point = some_rows.first_point + share * (some_rows.last_point - some_rows.first_point)
        receiver[uneven] = _find(receivers, some_rows.line_name, point.round(2), some_rows.turn)
    return receiver
