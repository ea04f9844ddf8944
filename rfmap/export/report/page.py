"""Put the chapters of the report together and write it."""

import re
from collections.abc import Iterator
from pathlib import Path

import jinja2

from rfmap.export.figures.maps import MOST_DOTS
from rfmap.export.report.atlas import Atlas
from rfmap.export.report.blocks import Block, Chapter
from rfmap.export.report.change import change_chapter
from rfmap.export.report.finding import findings
from rfmap.export.report.ground import DETECTABLE, SITE, detection_chapter, ground_chapter
from rfmap.export.report.kriging import kriging_chapter
from rfmap.export.report.proof import proof_chapter
from rfmap.export.report.quality import quality_chapter
from rfmap.export.report.receiver_functions import receiver_functions
from rfmap.export.report.settings import settings_chapter, survey_facts
from rfmap.results import Result
from rfmap.running.cache import Cache
from rfmap.version import FORMAT_VERSION, __version__

_INSIDE_FIGURE = re.compile(r"(?<=\d) (?=±|(?:ms|m|ha|km²)(?![\w-]))|(?<=[±=]) | (?==)")
"""The spaces at which a line must not break."""


def write_report(result: Result, folder: Path, cache: Cache) -> None:
    """Write ``report.html``, which holds its own pictures and styles and has no script."""
    atlas = Atlas.of(result)
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["unbroken"] = lambda text: _INSIDE_FIGURE.sub("\N{NO-BREAK SPACE}", text)
    templates.filters["kind"] = lambda block: type(block).__name__
    page = templates.get_template("report.html").render(
        name=result.survey.name,
        kind="Time-lapse change report" if result.changes else "Survey report",
        facts=survey_facts(result),
        findings=findings(result),
        has_lags="lag_ms" in atlas.columns,
        warnings=len(set(result.warnings)),
        overview=list(atlas.overview()),
        shows_stations=any(len(scene.stations) <= MOST_DOTS for scene in atlas.scenes),
        chapters=[chapter for chapter in _chapters(result, atlas, cache) if chapter.blocks],
        version=__version__,
        format_version=FORMAT_VERSION,
    )
    (folder / "report.html").write_bytes(page.encode(errors="replace"))


def _chapters(result: Result, atlas: Atlas, cache: Cache) -> Iterator[Chapter]:
    vintages = atlas.only("vintage")
    statics = [column for column in vintages.columns if "_static" in column]
    elsewhere = ("lag_ms", *statics, *SITE, *DETECTABLE)
    layer = [column for column in vintages.columns if column not in elsewhere]
    lags = [*vintages.figures("lag_ms", with_sd=True), *vintages.histograms("lag_ms")]
    yield Chapter("Receiver functions", list(receiver_functions(result, cache)))
    yield Chapter("Lags", lags)
    yield Chapter("Change", list(change_chapter(result, atlas, cache)))
    yield Chapter("Layered ground", list(ground_chapter(result, vintages, cache)))
    yield Chapter("The weathered layer", _maps(vintages, layer))
    yield Chapter("Statics", _maps(vintages, statics))
    yield Chapter("What a repeat survey would detect", list(detection_chapter(result, vintages)))
    for vintage in result.vintages:
        yield Chapter(f"Proof of the statics, {vintage.name}", list(proof_chapter(vintage)))
    yield Chapter("Data quality", list(quality_chapter(result)))
    yield Chapter("Variograms and cross-validation", list(kriging_chapter(atlas)))
    yield Chapter("Settings", list(settings_chapter(result)))


def _maps(atlas: Atlas, columns: list[str]) -> list[Block]:
    return [figure for column in columns for figure in atlas.figures(column)]
