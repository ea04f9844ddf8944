"""The chapter that shows what was measured: a sample gather and a section."""

from collections.abc import Iterator

from markupsafe import Markup

from rfmap.export.figures.colours import png_address
from rfmap.export.figures.lines import central_station, line_through
from rfmap.export.figures.section import SectionPicture
from rfmap.export.figures.station import StationPicture
from rfmap.export.figures.svg import tag
from rfmap.export.report.blocks import Block, Figure
from rfmap.results import Result
from rfmap.running.cache import Cache


def receiver_functions(result: Result, cache: Cache) -> Iterator[Block]:
    """From the first vintage that has any."""
    for vintage in result.vintages:
        row = central_station(vintage.stations)
        if vintage.traces is None or row is None:
            continue
        source = vintage.name, vintage.stations, vintage.traces
        yield Figure(
            [_kept(StationPicture.of(*source, row), cache)],
            "A sample gather, from the station nearest the middle of the survey. Top: receiver "
            "functions by class of offset, grey where left out of the stack, with the direct P "
            "(blue) and the Ps pick (red). Middle: their stack. Bottom: ground motion from the "
            "first break (dot) on, and how far the P wave arrives off the plane of its source.",
            1,
        )
        if len(rows := line_through(vintage.stations, row)) > 1:
            yield Figure(
                [_kept(SectionPicture.of(*source, rows), cache)],
                "The stacks along that station's line, each scaled to its peak. Red dots are the "
                "Ps picks, open where doubtful, with bars of two standard deviations each way.",
                1,
            )
        return


def _kept(picture: StationPicture | SectionPicture, cache: Cache) -> Markup:
    """These two need matplotlib, which an update then seldom has to import."""
    address = png_address(cache.remember("figure", picture, picture.draw))
    return tag("img", src=address, alt=picture.title)
