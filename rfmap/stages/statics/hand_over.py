"""Take the statics of a finished run to a text file, or into a copy of a SEG-Y file."""

import json
import logging
import shutil
from pathlib import Path

import numpy as np
from pandas import DataFrame
from scipy.spatial import KDTree

from rfmap.arrays import Floats
from rfmap.errors import InputError
from rfmap.estimates import spacing
from rfmap.export.publishing.publish import replacing
from rfmap.export.statics.forms import form_bytes, form_name, form_text, table_name
from rfmap.export.statics.segy import TraceStatics, write_with_statics
from rfmap.export.statics.sps import KEY_COLUMNS
from rfmap.survey.file import load_survey
from rfmap.survey.formats.segy.layout import read_layout
from rfmap.survey.formats.segy.samples import SegyStore
from rfmap.survey.formats.segy.scan import file_clock
from rfmap.survey.geometry.sps import read_receivers
from rfmap.survey.index.batches import TraceBatch
from rfmap.survey.index.source import open_source, record_files
from rfmap.survey.names import match_names, some
from rfmap.survey.possible import warn_of_seconds
from rfmap.survey.records import Points, Source
from rfmap.survey.settings import Survey, Vintage
from rfmap.survey.tables.reader import read_table, refuse_rows

_LOG = logging.getLogger(__name__)
_STATICS = [f"{wave}_{kind}_ms" for wave in "sp" for kind in ("delay", "correction")]
_WITH_SURVEY = "Give the survey file with --survey, to read the file as the run did."


def export_statics(results: Path, vintage: str | None, form: str, wave: str, out: Path) -> int:
    """Write one vintage's statics in a ``form``. Gives the number of stations that have one."""
    names, point_digits = _run_settings(results)
    if (name := vintage or (names[0] if len(names) == 1 else None)) not in names:
        problem = f"there is no vintage {name!r}." if name else "there are several vintages."
        raise InputError.at(results, problem, f"Give --vintage, one of: {', '.join(names)}.")
    path = results / table_name(str(name))
    table = read_statics(path)
    _refuse_overwriting(out, path, results / "run.json")
    if not (known := int(table[f"{wave}_correction_ms"].notna().sum())):
        raise InputError.at(
            path,
            f"no station has a static for {wave.upper()} waves.",
            "Statics need a model of the layer: see its column reason, and [near_surface].",
        )
    records = results / form_name(str(name), "sps")
    has_own_records = form == "sps" and "point_index" in table
    receivers = read_receivers([records]) if has_own_records else None
    with replacing(out) as partial:
        if form == "csv":
            shutil.copyfile(path, partial)
        else:
            partial.write_bytes(form_bytes(form_text(table, form, wave, point_digits, receivers)))
    return known


def apply_statics(
    file: Path,
    statics: Path,
    out: Path,
    survey_file: Survey | Path | None = None,
    *,
    shift: bool = False,
) -> tuple[TraceStatics, int]:
    """Copy ``file`` with its statics set. Gives the traces that got one, and the count of all."""
    table = read_statics(statics)
    if survey_file:
        survey = survey_file if isinstance(survey_file, Survey) else load_survey(survey_file)
        vintage = _vintage_of(file, survey)
    else:
        vintage = Vintage(name="statics", files=[file])
        survey = Survey(name="statics", crs="local", vintage=(vintage,))
    layout = read_layout(file, vintage.sample_format)
    try:
        # The traces are only to be found here, whatever was done to them before.
        source = open_source(survey, vintage.model_copy(update={"applied_statics": "ignore"}))
    except InputError as error:
        raise error if survey_file else InputError(f"{error}\n{_WITH_SURVEY}") from None
    _refuse_overwriting(out, statics, survey.path, *source.files)
    stations = source.geometry.stations
    if survey_file:
        rows = match_names(stations.name, table["station"], file=statics)
    else:
        rows = _nearest_rows(stations, table)
    corrections = table[["p_correction_ms", "s_correction_ms"]].reset_index(drop=True).reindex(rows)
    traces = _trace_statics(source, file, corrections.to_numpy(float))
    if not len(traces.address):
        mend = "Use the table of this vintage." if survey_file else _WITH_SURVEY
        raise InputError.at(statics, f"it has a static for no station of {file.name}.", mend)
    if source.has_horizontals and (lacking := corrections["s_correction_ms"].isna()).any():
        _LOG.warning(
            "%d stations have no S static, and their horizontals are left as they were: %s.",
            *(lacking.sum(), some(stations.name[lacking.to_numpy()])),
        )
    headers = survey.headers.model_copy(update={key: at for key, at in vintage.headers if at})
    write_with_statics(layout, traces, out, shift=shift, clock=file_clock(layout, headers))
    return traces, layout.traces


def read_statics(path: Path) -> DataFrame:
    """A table of statics, as written or as edited, with the corrections filled in from delays."""
    optional = ["x", "y", "elevation_m", *_STATICS, *KEY_COLUMNS]
    table = read_table(path, texts=["station", *KEY_COLUMNS], optional=optional)
    if not set(KEY_COLUMNS) <= set(table.attrs["found"]):
        table = table.drop(columns=list(KEY_COLUMNS))
    if not (found := set(table.attrs["found"]) & set(_STATICS)):
        raise InputError.at(
            path, "it has no column of statics.", f"Give any of {', '.join(_STATICS)}."
        )
    for delay, correction in zip(_STATICS[::2], _STATICS[1::2], strict=True):
        if {delay, correction} <= found:
            refuse_rows(
                path,
                ((table[delay] + table[correction]).abs() > 0.011)
                | (table[delay].isna() != table[correction].isna()),
                f"{correction} is not the negative of {delay}.",
                "If you edit one of the two columns, delete the other.",
            )
        table[correction] = table[correction].fillna(0.0 - table[delay])
        warn_of_seconds(correction, table[correction].to_numpy(), path)
    return table


def _run_settings(results: Path) -> tuple[list[str], int | None]:
    try:
        record = json.loads((results / "run.json").read_text("utf-8"))
        names = [str(vintage["name"]) for vintage in record["vintages"]]
        return names, record["settings"]["statics"].get("point_digits")
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError.at(
            results,
            "this folder has no run.json from rfmap.",
            "Give the folder that 'rfmap run --out' wrote.",
        ) from None


def _refuse_overwriting(out: Path, *inputs: Path) -> None:
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise InputError.at(out, "this file is an input.", "Give --out another name.")


def _vintage_of(file: Path, survey: Survey) -> Vintage:
    for vintage in survey.vintage:
        listed = (path for paths in record_files(vintage).values() for path in paths)
        if file.resolve() in map(Path.resolve, listed):
            return vintage
    raise InputError.at(
        survey.path,
        f"no vintage lists {file}.",
        "Add it to a vintage's files, or leave out --survey to match stations by position.",
    )


def _nearest_rows(stations: Points, table: DataFrame) -> np.ndarray:
    """The table's row at each station: within a quarter of the spacing, or else -1."""
    placed = np.flatnonzero(table[["x", "y"]].notna().all(axis=1))
    if not len(placed):
        return np.full(len(stations), -1)
    points = table[["x", "y"]].to_numpy(float)[placed]
    distance, row = KDTree(points).query(stations.xy)
    return np.where(distance <= spacing(points, lone=1.0) / 4, placed[row], -1)


def _trace_statics(source: Source, file: Path, corrections: Floats) -> TraceStatics:
    """``corrections`` is (stations, 2): P for the vertical and S for the horizontals."""
    parts = [np.zeros((5, 0))]
    for batch in source.batches:
        if not isinstance(batch, TraceBatch):
            continue
        for index, store in enumerate(batch.stores):
            if isinstance(store, SegyStore) and store.path.resolve() == file.resolve():
                record, component = np.nonzero(batch.store == index)
                static = corrections[batch.station[record], np.minimum(component, 1)]
                columns = batch.address[record, component], static, component > 0
                part = np.array(np.broadcast_arrays(*columns, store.samples, store.interval), float)
                parts.append(part[:, np.isfinite(static)])
    found = np.hstack(parts)
    address, static, horizontal, samples, interval = found[:, np.argsort(found[0])]
    return TraceStatics(
        address.astype(np.int64), static, horizontal > 0, samples.astype(int), interval
    )
