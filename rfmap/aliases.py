"""Keep the import paths and names of earlier releases working, from tables of what went where."""

import sys
from collections.abc import Callable, Sequence
from functools import partial, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import ModuleType
from typing import Any

MOVED = {
    "columns": "stations",
    "export.cache": "running.cache",
    "export.figures.plot": "api.plot_results",
    "export.geopackage": "export.geopackage.writer",
    "export.plugin_package": "export.qgis.plugin_package",
    "export.plugin_profile": "export.qgis.plugin_profile",
    "export.publish": "export.publishing.publish",
    "export.qgis_project": "export.qgis.project",
    "export.qgis_xml": "export.qgis.templates",
    "export.scratch": "running.scratch",
    "export.sql": "export.geopackage.sql",
    "export.stack_segy": "export.statics.stacks",
    "export.staging": "export.publishing.staging",
    "export.statics": "export.statics.files",
    "export.styles": "export.qgis.styles",
    "export.swap": "export.publishing.swap",
    "export.swap_plan": "export.publishing.swap_plan",
    "export.trace_table": "export.geopackage.trace_table",
    "mapping.matching": "change.matching",
    "mapping.significance": "change.significance",
    "mapping.trend": "change.trend",
    "mapping.zones": "change.zones",
    "nearsurface.branches": "nearsurface.refraction.branches",
    "nearsurface.converted.crs": "statics.receiver_stack",
    "nearsurface.delay_times": "nearsurface.refraction.delay_times",
    "nearsurface.direct_wave": "nearsurface.refraction.direct_wave",
    "nearsurface.known_depths": "nearsurface.refraction.known_depths",
    "nearsurface.refraction": "nearsurface.refraction.model",
    "nearsurface.uncertainty": "estimates",
    "rf.first_breaks": "firstbreaks.picking",
    "stages.areas": "stages.maps.areas",
    "stages.change": "stages.change.vintages",
    "stages.compare": "stages.change.compare",
    "stages.converted": "stages.statics.converted",
    "stages.differences": "stages.change.differences",
    "stages.grid": "stages.maps.grid",
    "stages.hand_over": "stages.statics.hand_over",
    "stages.job": "running.job",
    "stages.maps": "stages.maps.survey",
    "stages.near_surface": "stages.layer.solving",
    "stages.observations": "stages.maps.observations",
    "stages.repeat": "stages.change.repeat",
    "stages.surfaces": "stages.maps.surfaces",
    "stages.workers": "running.workers",
    "survey.batches": "survey.index.batches",
    "survey.checks": "survey.geometry.checks",
    "survey.components": "survey.index.components",
    "survey.description": "survey.formats.description",
    "survey.draft": "survey.draft.drafting",
    "survey.first_break_table": "survey.tables.first_breaks",
    "survey.formats": "survey.formats.kinds",
    "survey.grouping": "survey.draft.grouping",
    "survey.joining": "survey.index.joining",
    "survey.lags": "survey.tables.lags",
    "survey.listing": "survey.formats.listing",
    "survey.obspy_files": "survey.formats.obspy_files",
    "survey.overrides": "survey.tables.overrides",
    "survey.point_tables": "survey.tables.points",
    "survey.positions": "survey.geometry.positions",
    "survey.seg2": "survey.formats.seg2",
    "survey.shot_records": "survey.index.shot_records",
    "survey.shots": "survey.geometry.shots",
    "survey.source": "survey.index.source",
    "survey.sps": "survey.geometry.sps",
    "survey.sps_relations": "survey.geometry.sps_relations",
    "survey.stations": "survey.geometry.stations",
    "survey.tables": "survey.tables.reader",
}
"""Each module's former path, and its present one, below ``rfmap``."""

MOVED_PREFIXES = {
    "export.geopackage_": "export.geopackage.",
    "export.statics_": "export.statics.",
    "nearsurface.converted.": "statics.",
    "nearsurface.refraction_": "nearsurface.refraction.",
    "rf.first_breaks_": "firstbreaks.",
    "stages.converted_": "stages.statics.",
    "stages.near_surface_": "stages.layer.",
    "survey.earthquakes.": "survey.index.earthquakes.",
    "survey.segy.": "survey.formats.segy.",
    "survey.tabular.": "survey.tables.",
}
"""As `MOVED`, for modules that shared a folder or the start of a name, and went together."""

RENAMED = {
    "export.figures.svg.Axes": "export.figures.svg.SvgAxes",
    "export.figures.lines.distances": "estimates.distances",
    "export.figures.wording.counted": "survey.names.counted",
    "export.layer.Layer": "export.layer.OutputLayer",
    "export.layer.Raster": "export.layer.Band",
    "export.publishing.swap_plan.Plan": "export.publishing.swap_plan.SwapPlan",
    "export.webmap.ground.Ground": "export.webmap.ground.MapFrame",
    "firstbreaks.gather.Gather": "firstbreaks.gather.PickedTraces",
    "nearsurface.station_layer.Lags": "nearsurface.station_layer.LayerLags",
    "rf.sums.Arrivals": "rf.sums.ArrivalSums",
    "stages.change.vintages.fit_trend": "stages.change.trend.fit_trend",
    "stages.change.vintages.match_vintages": "stages.change.pairing.match_vintages",
    "statics.alignment.Peaks": "statics.alignment.Matches",
    "statics.gathers.Gathers": "statics.gathers.ReceiverGathers",
    "mapping.samples.MAD_TO_SD": "estimates.MAD_TO_SD",
    "mapping.samples.spacing": "estimates.spacing",
    "statics.neighbours.spacing": "estimates.spacing",
    "synthetic.reflections.Reflector": "synthetic.recipe.Reflector",
    "running.job.Answer": "running.runner.Answer",
    "running.job.Item": "running.runner.Item",
}
"""A former name, in the module that now serves it, and the present name."""

RETIRED = {
    "cli._console": ("show_error",),
    "cli._running": ("run_and_summarize",),
    "cli.export_statics": ("Form", "Wave"),
    "export.figures.charts": ("waveforms",),
    "export.geopackage.reader": ("has_traces",),
    "mapping.anomalies": ("spikes_at",),
    "nearsurface.layer": ("ppp_lag", "ppps_lag"),
    "stages.maps.observations": ("overridden",),
    "survey.formats.description": ("describe_with_obspy",),
    "survey.formats.segy.samples": ("float_encoding",),
    "survey.index.earthquakes.channels": ("OBSPY_FORMATS",),
    "synthetic.response": ("surface_response",),
}
"""Names that `rfmap.former` keeps for each module."""

TOOK_A_JOB = {
    "stages.change.differences": ("add_layer_change", "kriged_differences"),
    "stages.change.pairing": ("match_vintages",),
    "stages.change.repeat": ("correlate_vintages",),
    "stages.change.trend": ("fit_trend",),
    "stages.change.vintages": ("compare_vintages",),
    "stages.lags": ("measure_vintage",),
    "stages.layer.solving": ("add_layer", "solve_layer"),
    "stages.maps.survey": ("map_survey",),
    "stages.records": ("index_vintage", "scan_vintage"),
    "stages.statics.converted": ("add_converted_statics",),
    "stages.statics.methods": ("measure",),
    "stages.statics.records": ("design_reader", "read_gathers"),
    "stages.statics.stacks": ("stack_records",),
}
"""Steps that now take their own settings, and may still be called with a ``Job`` first."""

_WITH_FORMER_NAMES = {*MOVED, *RETIRED, *TOOK_A_JOB, *(old.rpartition(".")[0] for old in RENAMED)}


def install() -> None:
    """Let ``import`` find the former paths, and modules serve their former names."""
    if not any(isinstance(finder, _FormerPaths) for finder in sys.meta_path):
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _FormerPaths())


def _successor(former: str) -> str | None:
    prefix = next(filter(former.startswith, MOVED_PREFIXES), None)
    return MOVED.get(former, prefix and MOVED_PREFIXES[prefix] + former.removeprefix(prefix))


def _former_name(module: str, name: str) -> Any:
    """One of the tables' or, of a package that took a module's path, a name of that module."""
    own = module.removeprefix("rfmap.")
    if present := RENAMED.get(f"{own}.{name}"):
        home, _, name = present.rpartition(".")
        return getattr(import_module(f"rfmap.{home}"), name)
    if name in RETIRED.get(own, ()):
        return getattr(import_module("rfmap.former"), name)
    if own in MOVED and not (name.startswith("__") or find_spec(f"{module}.{name}")):
        return getattr(import_module(f"rfmap.{MOVED[own]}"), name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def _also_with_job(step: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(step)
    def call(*arguments: Any, **named: Any) -> Any:
        if type(arguments[0] if arguments else named.get("job")).__name__ == "Job":
            return import_module("rfmap.former").call_with_job(step, *arguments, **named)
        return step(*arguments, **named)

    return call


class _WithFormerNames(SourceFileLoader):
    """Loads a module as usual, and lets it serve its former names unseen by the type checker."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_former_name, module.__name__)
        for name in TOOK_A_JOB.get(module.__name__.removeprefix("rfmap."), ()):
            setattr(module, name, _also_with_job(getattr(module, name)))


class _FormerPaths:
    """Finds and loads a former module as its successor, and a former package as an empty one."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        if package != "rfmap":
            return None
        if (real := PathFinder.find_spec(name, path)) and real.origin:
            if rest in _WITH_FORMER_NAMES:
                real.loader = _WithFormerNames(name, real.origin)
            return real
        if not (_successor(rest) or f"{rest}." in MOVED_PREFIXES):
            return None
        loader: Any = self
        return ModuleSpec(name, loader, is_package=f"{rest}." in MOVED_PREFIXES)

    def create_module(self, spec: ModuleSpec) -> None:
        """Ask for the default, empty module."""

    def exec_module(self, module: ModuleType) -> None:
        if present := _successor(module.__name__.removeprefix("rfmap.")):
            sys.modules[module.__name__] = import_module(f"rfmap.{present}")
