"""The report's maps: one quantity in every vintage or change, on one ground and one scale."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from rfmap.arrays import Floats
from rfmap.catalogue import quantity, sd_column
from rfmap.export.figures import charts, lines
from rfmap.export.figures.colours import series_colour
from rfmap.export.figures.maps import Map, View
from rfmap.export.figures.scenes import Scene, columns_of, scale_of, scenes_of
from rfmap.export.figures.svg import PAGE_WIDTH
from rfmap.export.figures.wording import listed
from rfmap.export.report.blocks import Figure, across_for
from rfmap.results import Result
from rfmap.stations import positions

_HEADLINES = (
    *("d_lag_ms", "d_vs_vp_pct", "lag_ms", "vs30_mps"),
    *("s_static_ms", "thickness_m", "delay_time_ms"),
)


@dataclass(frozen=True)
class Atlas:
    """Draws the scenes of one run."""

    scenes: Sequence[Scene]
    view: View

    @classmethod
    def of(cls, result: Result) -> "Atlas":
        """All that ``result`` has to map."""
        stations = [vintage.stations for vintage in result.vintages]
        return cls(scenes_of(result), View.of(stations, result.grid))

    def only(self, kind: str) -> "Atlas":
        """The vintages, the changes or the trend."""
        return Atlas([scene for scene in self.scenes if scene.kind == kind], self.view)

    @property
    def columns(self) -> list[str]:
        """The quantities that have a map."""
        return [column for column in columns_of(self.scenes) if not self._repeats_s_static(column)]

    def figures(self, column: str, *, with_sd: bool = False) -> Iterator[Figure]:
        """The maps of a quantity and, on a 2D line, its profile.

        Its uncertainty is mapped too if that is asked for, or if there is room beside a lone map.
        """
        scenes = self.distinct(column)
        if not scenes:
            return
        known, across = quantity(column), across_for(len(scenes))
        panels = [self.panel(scene, column, across) for scene in scenes]
        caption = f"{known.label}. {scenes[0].description(column)}".strip()
        if len(scenes) < sum(column in scene.columns for scene in self.scenes):
            caption += " It is the same in all vintages."
        if not known.classes and not any(column in scene.surfaces for scene in scenes):
            caption += " It was not kriged, so each station is coloured by its own value."
        if column == "split_ms" and (bars := next((s.bars for s in scenes if s.bars), None)):
            caption += f" Bars, where it is significant: {bars.legend.lower()}."
        unsure = [scene for scene in scenes if _has_sd(scene, column)]
        errors = [
            self.panel(s, column, across, sd=True) for s in unsure if with_sd or len(scenes) == 1
        ]
        if len(scenes) == 1 and errors:
            yield Figure(panels + errors, f"{caption} Right: its standard deviation.")
        else:
            yield Figure(panels, caption, across)
            if errors:
                yield Figure(errors, f"{known.label}: one standard deviation.", across)
        if not known.classes:
            yield from _profile(scenes, column)

    def panel(self, scene: Scene, column: str, across: int, *, sd: bool = False) -> Markup:
        """One map, as wide as ``across`` of them to a row allow."""
        scale = scale_of(self.scenes, column, sd=sd)
        title = f"{scene.name}, {part.where}" if (part := scene.part(column)) else scene.name
        title += ", uncertainty" * sd
        sheet = Map(title, self.view, scale, PAGE_WIDTH / across)
        surface = scene.surfaces.get(column)
        raster = None if surface is None else surface.sd if sd else surface.value
        stations = positions(scene.stations), scene.statuses(column)
        if surface is None or raster is None:
            sheet.stations(*stations, scene.values(sd_column(column) if sd else column))
        else:
            sheet.surface(raster, None if sd or scene.kind == "change" else surface.contours)
            sheet.stations(*stations)
        if (zones := scene.zones_on(column)) is not None and not sd:
            sheet.zones(zones)
        if scene.bars is not None and column == "split_ms" and not sd:
            sheet.bars(scene.bars.lines)
        return sheet.svg()

    def overview(self) -> Iterator[Figure]:
        """For the first page: each monitor's lag change, or two maps of a lone survey."""
        changes = self.only("change")
        atlas = changes if changes.scenes else self
        columns = [column for column in _HEADLINES if column in atlas.columns]
        columns = columns[: 2 if len(atlas.scenes) == 1 else 1]
        if changes.scenes and all(len(scene.parts) == 2 for scene in changes.scenes):
            columns = [part.column for part in changes.scenes[0].parts]
        shown = [(scene, column) for column in columns for scene in atlas.distinct(column)]
        if len(shown) < (1 if changes.scenes else 2):
            return
        across = across_for(len(shown))
        labels = [quantity(column).label for column in columns]
        caption = (
            "Deep and shallow lag change." if shown[0][0].part(columns[0]) else f"{listed(labels)}."
        )
        outlined = (scene.zones_on(column) for scene, column in shown)
        if any(zones is not None and len(zones) for zones in outlined):
            caption += " Zones of significant change are outlined and numbered."
        yield Figure([atlas.panel(*each, across) for each in shown], caption, across)

    def histograms(self, column: str) -> Iterator[Figure]:
        """The spread of a quantity over the ``ok`` stations of each scene, if they are a few."""
        samples = [
            (scene.name, scene.values(column)[scene.stations["status"] == "ok"])
            for scene in self.scenes
        ]
        samples = [(name, values) for name, values in samples if np.isfinite(values).sum() >= 5]
        if samples:
            known, across = quantity(column), across_for(len(samples))
            width = PAGE_WIDTH / across
            panels = charts.histograms(samples, known.title, width, about_zero=known.diverging)
            caption = f"{known.label} at the measured stations. The dashed line is the median."
            yield Figure(panels, caption, across)

    def distinct(self, column: str) -> list[Scene]:
        """The scenes that have the column, or the first alone if one table gave it to them all."""
        scenes = [scene for scene in self.scenes if column in scene.columns]
        is_shared = all(scene.kind == "vintage" for scene in scenes) and all(
            _same(scene.values(column), scenes[0].values(column)) for scene in scenes
        )
        return scenes[:1] if is_shared else scenes

    def _repeats_s_static(self, column: str) -> bool:
        """Where only one method ran, its static is the S static, and one map serves for both."""
        return (
            column.startswith("s_static_")
            and column != "s_static_ms"
            and all(
                _same(scene.values(column), scene.values("s_static_ms"))
                for scene in self.scenes
                if column in scene.columns
            )
        )


def _same(one: Floats, other: Floats) -> bool:
    return bool(np.isfinite(one).any() and np.array_equal(one, other, equal_nan=True))


def _has_sd(scene: Scene, column: str) -> bool:
    if surface := scene.surfaces.get(column):
        return surface.sd is not None
    return bool(np.isfinite(scene.values(sd_column(column))).any())


def _profile(scenes: Sequence[Scene], column: str) -> Iterator[Figure]:
    """A corridor on a map is too thin to read, so a 2D line gets its values as curves too."""
    places = [positions(scene.stations) for scene in scenes]
    together = np.concatenate(places)
    if not lines.is_one_line(together):
        return
    reach = np.split(lines.reach(together), np.cumsum([len(xy) for xy in places])[:-1])
    curves = []
    for index, (scene, distance) in enumerate(zip(scenes, reach, strict=True)):
        order = np.argsort(distance)
        value, sd = scene.values(column)[order], scene.values(sd_column(column))[order]
        in_doubt = scene.statuses(column)[order] == "low_confidence"
        sure, doubtful = np.where(in_doubt, np.nan, value), np.where(in_doubt, value, np.nan)
        colour = series_colour(index)
        curves.append(
            charts.Curve(scene.name, colour, distance[order], sure, sd, doubtful=doubtful)
        )
    known = quantity(column)
    if any(np.isfinite(scene.values(column)).any() for scene in scenes):
        caption = f"{known.label} at each station."
        if any(np.isfinite(scene.values(sd_column(column))).any() for scene in scenes):
            caption += " Shading spans two standard deviations each way."
        if any((scene.statuses(column) == "low_confidence").any() for scene in scenes):
            caption += " Open marks are doubtful."
        yield Figure([charts.profile(known.label, curves, known.title)], caption, 1)
