"""The chapter that says how far to trust the maps between the stations."""

from collections.abc import Iterator

from rfmap.catalogue import quantity
from rfmap.export.figures import charts
from rfmap.export.figures.svg import PAGE_WIDTH
from rfmap.export.figures.wording import number, percent, with_unit
from rfmap.export.report.atlas import Atlas
from rfmap.export.report.blocks import Block, Figure, Table
from rfmap.mapping.products import Validation

_ACROSS = 3


def kriging_chapter(atlas: Atlas) -> Iterator[Block]:
    """The cross-validation and the variogram of each surface that the report shows."""
    checks, models, panels = [], [], []
    for column in atlas.columns:
        known = quantity(column)
        for scene in atlas.distinct(column):
            surface = scene.surfaces.get(column)
            if surface and surface.validation:
                checks.append((known.label, scene.name, *_errors(surface.validation, known.unit)))
            if surface and (fit := surface.variogram):
                models.append((known.label, scene.name, fit.description.replace(",", ", ")))
                title = f"{known.label}, {scene.name}".replace(
                    " − ", "\N{NO-BREAK SPACE}−\N{NO-BREAK SPACE}"
                )
                panels.append(charts.variogram(title, fit, known.unit, PAGE_WIDTH / _ACROSS))
    if checks:
        yield Table(
            "Cross-validation: the rms error at stations left out of the kriging, one at a time "
            "and in blocks, and the share inside their 95% interval. Near 95%, the mapped "
            "uncertainty is honest; well below, it is too small.",
            ("Quantity", "Of", "Error, one out", "Inside", "Error, block out", "Inside"),
            checks,
            words=2,
        )
    if panels:
        caption = (
            "Variograms: pairs of stations (dots, larger where many) and the model (line). Near "
            "stations rule the kriging, so the line need not follow the far dots."
        )
        yield Figure(panels, caption, _ACROSS)
        yield Table("Variogram models; ranges in metres.", ("Quantity", "Of", "Model"), models, 3)


def _errors(found: Validation, unit: str) -> list[str]:
    return [
        with_unit(number(found.loo_rmse, digits=2), unit),
        percent(found.loo_coverage),
        with_unit(number(found.blocked_rmse, digits=2), unit),
        percent(found.blocked_coverage),
    ]
