"""Write a synthetic survey: its records, its survey file and the truth to judge a run by."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.nearsurface.layer import ppps_lag, ps_lag
from rfmap.progress import Progress, silent
from rfmap.synthetic.recipe import Acquisition, Recipe
from rfmap.synthetic.segy import STATION_BYTE, encode_gather, file_header
from rfmap.synthetic.sensors import Noise, PlantedSensors, plant_sensors
from rfmap.synthetic.site import Site, lay_out
from rfmap.synthetic.waves import Wavefield
from rfmap.version import FORMAT_VERSION


def build_survey(recipe: Recipe, folder: Path, progress: Progress = silent) -> Path:
    """Write the survey into ``folder``, and give the path of its survey file.

    Beside that lie a SEG-Y file for each vintage, ``refraction_model.csv`` and ``truth.csv``.
    """
    folder.mkdir(parents=True, exist_ok=True)
    site, truths = lay_out(recipe), []
    for index, vintage in enumerate(recipe.vintage):
        random = np.random.default_rng([recipe.seed, 2, index])
        sensors = plant_sensors(len(site.stations), recipe.receivers.azimuth_deg, vintage, random)
        with (folder / _file_of(vintage, index)).open("wb") as file:
            file.write(file_header(recipe))
            for done, gather in enumerate(_gathers(recipe, site, vintage, sensors, random), 1):
                file.write(gather)
                progress(f"Modelling {vintage.name}", done, len(site.shots))
        truths.append(_truth(recipe, site, vintage, sensors))
    pd.concat(truths).to_csv(folder / "truth.csv", index=False)
    _refraction_model(recipe, site).to_csv(folder / "refraction_model.csv", index=False)
    survey = folder / "survey.toml"
    survey.write_text(_survey_text(recipe), encoding="utf-8")
    return survey


def survey_files(recipe: Recipe) -> list[str]:
    """The names of the files that `build_survey` writes."""
    records = [_file_of(vintage, index) for index, vintage in enumerate(recipe.vintage)]
    return [*records, "truth.csv", "refraction_model.csv", "survey.toml"]


def _gathers(
    recipe: Recipe,
    site: Site,
    vintage: Acquisition,
    sensors: PlantedSensors,
    random: np.random.Generator,
) -> Iterator[bytes]:
    waves, noise = Wavefield(recipe, site, vintage), Noise(vintage, recipe.recording, random)
    components = 1 if recipe.recording.vertical_only else 3
    for shot in range(len(site.shots)):
        station, offset, azimuth = site.spread(shot, recipe.recording.max_offset_m)
        pitch, strength = random.lognormal(0, (0.06, 0.2))
        motion = waves.gather(shot, station, offset, pitch) * np.float32(vintage.signal * strength)
        samples = sensors.record(motion, noise.draw(len(station)), station, azimuth) * vintage.gain
        samples[:, 0] *= 1 if recipe.recording.vertical_up else -1
        yield encode_gather(recipe, site, shot, station, offset, samples[:, :components])


def _truth(
    recipe: Recipe, site: Site, vintage: Acquisition, sensors: PlantedSensors
) -> pd.DataFrame:
    ground, stations = recipe.ground, site.stations
    vs = stations.vs_in(vintage)
    layer = stations.thickness, ground.vp_mps, vs, 1 / ground.refractor_vp_mps
    columns = {
        "vintage": vintage.name,
        "station": stations.number,
        "x": stations.x,
        "y": stations.y,
        "thickness_m": stations.thickness,
        "vs_mps": vs,
        "lag_ms": 1000 * ps_lag(*layer),
        "inline_azimuth_deg": sensors.azimuth,
        "fault": sensors.fault,
        "ppps_ms": 1000 * ppps_lag(*layer),
        "s_time_ms": 1000 * stations.thickness / vs,
    }
    return pd.DataFrame(columns).round(3)


def _refraction_model(recipe: Recipe, site: Site) -> pd.DataFrame:
    columns = {
        "station": site.stations.number,
        "thickness_m": site.stations.thickness,
        "vp_mps": recipe.ground.vp_mps,
        "refractor_vp_mps": recipe.ground.refractor_vp_mps,
    }
    return pd.DataFrame(columns)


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
