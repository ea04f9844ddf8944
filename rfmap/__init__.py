"""Map the near surface, and its change over time, from three-component seismic records.

`run` does the whole job from a survey file, and `open_results` opens what it wrote. Each step also
works alone: `receiver_functions`, `pick_lags`, `invert`, `krige` and `compare`. Every name of a
quantity ends in its unit. Bad input raises `InputError`, and warnings go to the logger ``rfmap``.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from rfmap import aliases
from rfmap.errors import InputError as InputError
from rfmap.errors import RfmapError as RfmapError
from rfmap.version import __version__ as __version__

_VERBS = (
    *("apply_statics", "compare", "draft_survey", "export_statics", "inspect", "invert", "krige"),
    *("model_receiver_function", "open_results", "pick_lags", "read_records", "read_survey"),
    *("receiver_functions", "run", "sample_survey", "update"),
)
_HOMES = {
    **{verb: f"api.{verb}" for verb in _VERBS},
    "Change": "mapping.products",
    "Description": "survey.formats.description",
    "LayeredModel": "results.layered_model",
    "Profiles": "results.profiles",
    "ReceiverFunctions": "results.receiver_functions",
    "RecordSet": "results.record_set",
    "Result": "results",
    "Surface": "mapping.products",
    "Survey": "survey.settings",
}
"""Each name is imported at its first use: the libraries behind them take a second to load."""

if TYPE_CHECKING:
    from rfmap.api.apply_statics import apply_statics as apply_statics
    from rfmap.api.compare import compare as compare
    from rfmap.api.draft_survey import draft_survey as draft_survey
    from rfmap.api.export_statics import export_statics as export_statics
    from rfmap.api.inspect import inspect as inspect
    from rfmap.api.invert import invert as invert
    from rfmap.api.krige import krige as krige
    from rfmap.api.model_receiver_function import model_receiver_function as model_receiver_function
    from rfmap.api.open_results import open_results as open_results
    from rfmap.api.pick_lags import pick_lags as pick_lags
    from rfmap.api.read_records import read_records as read_records
    from rfmap.api.read_survey import read_survey as read_survey
    from rfmap.api.receiver_functions import receiver_functions as receiver_functions
    from rfmap.api.run import run as run
    from rfmap.api.sample_survey import sample_survey as sample_survey
    from rfmap.api.update import update as update
    from rfmap.mapping.products import Change as Change
    from rfmap.mapping.products import Surface as Surface
    from rfmap.results import Result as Result
    from rfmap.results.layered_model import LayeredModel as LayeredModel
    from rfmap.results.profiles import Profiles as Profiles
    from rfmap.results.receiver_functions import ReceiverFunctions as ReceiverFunctions
    from rfmap.results.record_set import RecordSet as RecordSet
    from rfmap.survey.formats.description import Description as Description
    from rfmap.survey.settings import Survey as Survey
else:
    __all__ = sorted([*_HOMES, "InputError", "RfmapError", "__version__"])

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'rfmap' has no attribute {name!r}")
        return getattr(_import_module(f"rfmap.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__


aliases.install()
