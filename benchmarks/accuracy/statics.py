"""Errors of the S statics against known truth: ``python -m benchmarks.accuracy.statics``."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import segyio
from scipy.spatial.distance import cdist

from rfmap.arrays import Floats
from rfmap.resources import data_folder
from rfmap.results import VintageResult
from rfmap.running.job import Job
from rfmap.stages.vintage import process_vintage
from rfmap.survey.file import load_survey
from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import Recipe, read_recipe

LINE = Path(__file__).resolve().parents[3] / "shared" / "data" / "line"
COLUMNS = {
    "rf": "s_static_rf_ms",
    "crs": "s_static_crs_ms",
    "crg": "s_static_crg_ms",
    "joint": "s_static_ms",
}
_SMOOTH_STATIONS = 15


def measured(survey_file: Path, **statics: Any) -> VintageResult:
    """The first vintage of a survey, with some keys of ``[statics]`` replaced."""
    survey = load_survey(survey_file)
    survey = survey.model_copy(update={"statics": survey.statics.model_copy(update=statics)})
    return process_vintage(Job(survey), survey.vintage[0]).result


def true_delays(vintage: VintageResult, folder: Path) -> Floats:
    """The true S static of each station, in ms, for a replacement velocity of 1100 m/s."""
    truth = pd.read_csv(folder / "truth.csv", dtype={"station": str}).set_index("station")
    truth = truth.loc[vintage.stations["station"]]
    return np.asarray(truth.get("s_delay_ms", truth["s_time_ms"] - truth["thickness_m"] / 1.1))


def rms_errors(vintage: VintageResult, truth: Floats) -> dict[str, float]:
    """In ms: RF and joint less their mean, CRS and CRG less a Gaussian smooth of 15 stations."""
    points = vintage.stations.get_coordinates().to_numpy()
    distance = cdist(points, points)
    spacing = np.median(np.sort(distance, axis=1)[:, 1])
    errors = {}
    for method, column in COLUMNS.items():
        error = vintage.stations[column].to_numpy() - truth
        known = np.isfinite(error)
        error = error[known]
        if method in ("crs", "crg"):
            window = np.exp(-0.5 * (distance[known][:, known] / (_SMOOTH_STATIONS * spacing)) ** 2)
            error = error - window @ error / window.sum(axis=1)
        errors[method] = float(np.std(error)) if known.any() else np.nan
    return errors


def rough_delays(stations: int, seed: int) -> Floats:
    """Delays in ms that span 160 ms about zero, with neighbours up to 15 ms apart."""
    random = np.random.default_rng(seed)
    while True:
        delays = random.uniform(-15, 15, stations).cumsum()
        if abs(np.ptp(delays) - 160) < 2:
            return delays - (delays.max() + delays.min()) / 2


def with_delayed_horizontals(folder: Path, copy: Path, delays_ms: Floats) -> Path:
    """Copy a survey, with each station's horizontals delayed. Gives the new survey file."""
    shutil.copytree(folder, copy, copy_function=shutil.copyfile)
    copy.chmod(0o755)
    with segyio.open(next(copy.glob("*.sgy")), "r+", ignore_geometry=True) as file:
        _, station = np.unique(file.attributes(233)[:], return_inverse=True)
        delay = delays_ms[station] * (file.attributes(29)[:] != 12)
        length = len(file.samples)
        frequency = np.fft.rfftfreq(2 * length, file.samples[1] - file.samples[0])
        spectra = np.fft.rfft(file.trace.raw[:], 2 * length)
        spectra *= np.exp(-2j * np.pi * np.outer(delay, frequency))
        file.trace[:] = np.ascontiguousarray(np.fft.irfft(spectra)[:, :length], np.float32)
    return copy / "survey.toml"


def sample_line(**changes: Any) -> Recipe:
    """The recipe of the sample line. A change that is a dict replaces only the keys it has."""
    recipe = read_recipe(data_folder("sample_surveys") / "line.toml").model_dump()
    for key, value in changes.items():
        recipe[key] = recipe[key] | value if isinstance(value, dict) else value
    return Recipe.model_validate(recipe)


VARIANTS: dict[str, dict[str, Any]] = {
    "sample line": {},
    "25 Hz, 4 ms, 20 m": {
        "seed": 1,
        "receivers": {"per_line": 100, "spacing_m": 20},
        "recording": {"interval_ms": 4, "samples": 300},
        "ground": {"wavelength_m": 500},
        "vintage": [{"frequency_hz": 25}],
    },
    "70 Hz, 1 ms, 5 m": {
        "seed": 2,
        "receivers": {"per_line": 140, "spacing_m": 5},
        "shots": {"per_line": 30},
        "recording": {"interval_ms": 1, "samples": 900},
        "ground": {"wavelength_m": 120},
        "vintage": [{"frequency_hz": 70}],
    },
    "five times the noise": {"seed": 3, "vintage": [{"noise": 0.15, "ground_roll": 10}]},
    "3D, 6 lines of 24": {
        "seed": 4,
        "receivers": {"lines": 6, "per_line": 24, "spacing_m": 25, "line_spacing_m": 80},
        "shots": {"lines": 5, "per_line": 8},
        "recording": {"samples": 400},
    },
}


def _row(name: str, vintage: VintageResult, truth: Floats) -> None:
    errors = rms_errors(vintage, truth)
    gains = vintage.proof.power_gain if vintage.proof else {}
    cells = (f"{errors[method]:.2f} ms, ×{gains.get(method, np.nan):.2f}" for method in COLUMNS)
    print(f"| {name} | {' | '.join(cells)} |")


def main() -> None:
    """Print the rms error and the gain in stack power of each method, as a table."""
    print("| Survey | RF | CRS | CRG | Joint |\n|---|---|---|---|---|")
    line = measured(LINE / "survey.toml")
    truth = true_delays(line, LINE)
    _row("line", line, truth)
    with tempfile.TemporaryDirectory() as scratch:
        for number, (name, changes) in enumerate(VARIANTS.items()):
            survey = build_survey(sample_line(**changes), Path(scratch, str(number)))
            vintage = measured(survey)
            _row(name, vintage, true_delays(vintage, survey.parent))
        worst = 0.0
        for seed in range(5):
            added = rough_delays(len(truth), seed)
            rough = measured(with_delayed_horizontals(LINE, Path(scratch, f"rough{seed}"), added))
            steps = np.diff(rough.stations[COLUMNS["crg"]] - truth - added)
            worst = np.maximum(worst, np.abs(steps).max())
    print(f"\nline with 160 ms of added delays, five draws: CRG steps within {worst:.2f} ms")


if __name__ == "__main__":
    main()
