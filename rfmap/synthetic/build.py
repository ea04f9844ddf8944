"""Write a synthetic survey: its records, its survey file and the truth to judge a run by."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.progress import Progress, silent
from rfmap.synthetic.recipe import Acquisition, Recipe
from rfmap.synthetic.segy import STATION_BYTE, encode_gather, file_header
from rfmap.synthetic.sensors import Noise, PlantedSensors, plant_sensors
from rfmap.synthetic.site import Site, lay_out
from rfmap.synthetic.truth import layer_truth, refraction_model, station_truth
from rfmap.synthetic.waves import Wavefield
from rfmap.version import FORMAT_VERSION

_LAYER_TRUTH = "truth_layers.csv"


def build_survey(recipe: Recipe, folder: Path, progress: Progress = silent) -> Path:
    """Write the survey into ``folder``, and give the path of its survey file.

    Beside that lie a SEG-Y file for each vintage, ``refraction_model.csv`` and ``truth.csv``;
    under soil, ``truth_layers.csv`` too.
    """
    site = lay_out(recipe)
    folder.mkdir(parents=True, exist_ok=True)
    truths = []
    for index, vintage in enumerate(recipe.vintage):
        random = np.random.default_rng([recipe.seed, 2, index])
        sensors = plant_sensors(len(site.stations), recipe.receivers.azimuth_deg, vintage, random)
        with (folder / _file_of(vintage, index)).open("wb") as file:
            file.write(file_header(recipe))
            for done, gather in enumerate(_gathers(recipe, site, index, sensors, random), 1):
                file.write(gather)
                progress(f"Modelling {vintage.name}", done, len(site.shots))
        truths.append(station_truth(recipe, site.stations, index, sensors))
    pd.concat(truths).to_csv(folder / "truth.csv", index=False)
    if recipe.ground.soil:
        layers = (layer_truth(recipe, site.stations, index) for index in range(len(truths)))
        pd.concat(layers).to_csv(folder / _LAYER_TRUTH, index=False)
    refraction_model(recipe, site.stations).to_csv(folder / "refraction_model.csv", index=False)
    survey = folder / "survey.toml"
    survey.write_text(_survey_text(recipe), encoding="utf-8")
    return survey


def survey_files(recipe: Recipe) -> list[str]:
    """The names of the files that `build_survey` writes."""
    records = [_file_of(vintage, index) for index, vintage in enumerate(recipe.vintage)]
    truths = ["truth.csv", _LAYER_TRUTH] if recipe.ground.soil else ["truth.csv"]
    return [*records, *truths, "refraction_model.csv", "survey.toml"]


def _gathers(
    recipe: Recipe,
    site: Site,
    index: int,
    sensors: PlantedSensors,
    random: np.random.Generator,
) -> Iterator[bytes]:
    vintage = recipe.vintage[index]
    waves, noise = Wavefield(recipe, site, index), Noise(vintage, recipe.recording, random)
    components = 1 if recipe.recording.vertical_only else 3
    for shot in range(len(site.shots)):
        station, offset, azimuth = site.spread(shot, recipe.recording.max_offset_m)
        pitch, strength = random.lognormal(0, (0.06, 0.2))
        motion = waves.gather(shot, station, offset, azimuth, pitch)
        motion = motion * np.float32(vintage.signal * strength)
        samples = sensors.record(motion, noise.draw(len(station)), station, azimuth) * vintage.gain
        samples[:, 0] *= 1 if recipe.recording.vertical_up else -1
        yield encode_gather(recipe, site, shot, station, offset, samples[:, :components])


def _survey_text(recipe: Recipe) -> str:
    parts = [
        f"format_version = {FORMAT_VERSION}\n"
        f"name = {_quoted(recipe.name)}\ncrs = {_quoted(recipe.crs)}",
        f"[headers]\nstation = {STATION_BYTE}",
        '[near_surface]\ntable = "refraction_model.csv"' if recipe.refraction_model else "",
        recipe.settings.strip(),
    ]
    parts += [
        f"[[vintage]]\nname = {_quoted(vintage.name)}\n"
        f'files = ["{_file_of(vintage, index)}"]\n'
        f"inline_azimuth_deg = {recipe.receivers.azimuth_deg:g}"
        for index, vintage in enumerate(recipe.vintage)
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _file_of(vintage: Acquisition, index: int) -> str:
    return f"{vintage.name}.sgy" if vintage.name.isalnum() else f"vintage_{index + 1}.sgy"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
