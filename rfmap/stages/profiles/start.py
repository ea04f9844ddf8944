"""Read the user's starting model, such as a borehole log."""

import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.arrays import Texts, join_rows
from rfmap.errors import InputError
from rfmap.profiles.fitting import Candidates
from rfmap.profiles.model import logarithms
from rfmap.profiles.moves import simplified
from rfmap.profiles.search import Space, no_candidates
from rfmap.results.layered_model import LEAST_VP_VS, RANGES, LayeredModel
from rfmap.survey.names import match_names
from rfmap.survey.possible import likely_cause
from rfmap.survey.tables.reader import read_table, refuse_rows

_LOG = logging.getLogger(__name__)


def read_start(path: Path) -> pd.DataFrame:
    """Layers from the top down. The last row of each station is its half-space."""
    table = read_table(path, texts=["station"], numbers=list(RANGES), optional=["station"])
    if table.empty:
        raise InputError.at(
            path, "the table has no rows.", "Give a row for each layer, from the top down."
        )
    last = ~table["station"].duplicated(keep="last")
    table.loc[last, "thickness_m"] = 1.0
    for name, bounds in RANGES.items():
        mend = "Give it: only the thickness of the last row, the half-space, may be left empty."
        refuse_rows(path, table[name].isna(), f"{name} is empty.", mend)
        if (bad := ~table[name].between(*bounds)).any():
            value = table[name][bad].iloc[0]
            problem = f"{name} is {value:g}, and must lie between {bounds[0]:g} and {bounds[1]:g}."
            mend = f"{likely_cause(name, value, bounds)} Give metres and m/s."
            refuse_rows(path, bad, problem, mend.strip())
    refuse_rows(
        path,
        table["vp_mps"] <= LEAST_VP_VS * table["vs_mps"],
        "vs_mps is too high for its vp_mps: no solid has a Vp/Vs under 1.16.",
        "Check that the two columns are not swapped, and are in the same unit.",
    )
    refuse_rows(
        path,
        ~table["station"].duplicated(keep=False),
        "a model needs at least one layer and the half-space below it.",
        "Add a row for the half-space, with its thickness empty.",
    )
    return table


def starting_models(path: Path | None, names: Texts, space: Space) -> Candidates:
    """As `candidates_of`, for the models in a file."""
    models = {} if path is None else by_station(read_start(path))
    return candidates_of(models, names, space, str(path))


def by_station(table: pd.DataFrame) -> dict[str, LayeredModel]:
    """The last row of each station is its half-space."""
    layers = {str(name): own[list(RANGES)].to_numpy() for name, own in table.groupby("station")}
    return {name: LayeredModel(own[:-1, 0], own[:, 1], own[:, 2]) for name, own in layers.items()}


def candidates_of(
    models: Mapping[str, LayeredModel], names: Texts, space: Space, file: str
) -> Candidates:
    """At each station, the user's model and simpler forms of it. One with no station serves all."""
    found = [no_candidates(space)]
    for station, model in models.items():
        at = match_names([station], names, file=file) if station else np.arange(len(names))
        if (at < 0).any():
            _LOG.warning(f"{file}: there is no station {station}, so its model is not used.")
            continue
        rows = logarithms(model.thickness_m, model.vp_mps, model.vs_mps)
        layers, x = simplified(rows, space.beliefs)
        each = np.repeat(at, len(x)), np.tile(layers, len(at)), np.tile(x, (len(at), 1, 1))
        found.append(Candidates.untried(*each))
    return join_rows(found)
