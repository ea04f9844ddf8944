"""The chapter that shows what was measured: a sample gather and a section."""

from collections.abc import Iterator

from rfmap.export.figures.lines import central_station, line_through
from rfmap.export.figures.section import SectionPicture
from rfmap.export.figures.station import StationPicture
from rfmap.export.report.blocks import Block, Figure, kept
from rfmap.results import Result
from rfmap.running.cache import Cache

_FIT = (
    "Top: its receiver function, in a band of two standard deviations, and that of the layered "
    "model; the Ps lag and the depth of each boundary (blue, numbered); and Vs, in the band that "
    "holds 68% of the models that fit. Middle"
)


def receiver_functions(result: Result, cache: Cache) -> Iterator[Block]:
    """From the first vintage that has any."""
    for vintage in result.vintages:
        row = central_station(vintage.stations)
        if vintage.traces is None or row is None:
            continue
        source = vintage.name, vintage.stations, vintage.traces
        picture = StationPicture.of(*source, row, vintage.profiles)
        yield Figure(
            [kept(picture, cache)],
            "A sample gather, from the station nearest the middle of the survey. "
            f"{_FIT if picture.fit else 'Top'}: "
            "receiver functions by class of offset, grey where left out of the stack, with the "
            "direct P (blue) and the Ps lag (red). Below them: their stack. Bottom: ground motion "
            "from the first break (dot) on, and how far P arrives off the plane of its source.",
            1,
        )
        if len(rows := line_through(vintage.stations, row)) > 1:
            yield Figure(
                [kept(SectionPicture.of(*source, rows), cache)],
                "The stacks along that station's line, each scaled to its peak. Red dots are the "
                "Ps lags, open where doubtful, with bars of two standard deviations each way.",
                1,
            )
        return
