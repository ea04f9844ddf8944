"""First breaks and the layer against the truth: ``python -m benchmarks.accuracy.near_surface``."""

import logging
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.firstbreaks.picking import first_break_period, pick_first_breaks
from rfmap.running.job import Job
from rfmap.stages.vintage import process_vintage
from rfmap.survey.file import load_survey
from rfmap.survey.index.source import open_source
from rfmap.survey.settings.near_surface import NearSurface
from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import Recipe
from rfmap.synthetic.site import lay_out
from rfmap.synthetic.waves import direct_wave_time, head_wave_time

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"

RECIPES = {
    "45 Hz, 2 ms": Recipe(),
    "five times the noise, strong ground roll": Recipe(
        vintage=[{"noise": 0.15, "ground_roll": 5, "faults": {"reversed_z": 0.1}}]
    ),
    "20 Hz, 4 ms, rough slow layer": Recipe(
        recording={"interval_ms": 4, "samples": 300},
        ground={
            "vp_mps": 700,
            "vs_mps": 250,
            "vs_swing_mps": 30,
            "thickness_swing_m": 12,
            "wavelength_m": 200,
        },
        vintage=[{"frequency_hz": 20}],
    ),
    "90 Hz, 0.5 ms, no noise": Recipe(
        recording={"interval_ms": 0.5, "samples": 1000},
        ground={"vp_mps": 1000, "vs_mps": 350, "vs_swing_mps": 30, "wavelength_m": 150},
        vintage=[{"frequency_hz": 90, "noise": 0}],
    ),
}


def first_vintage(survey_file, **near_surface):
    """A survey's first vintage, with these keys in place of its ``[near_surface]``."""
    survey = load_survey(survey_file)
    survey = survey.model_copy(update={"near_surface": NearSurface(**near_surface)})
    return process_vintage(Job(survey), survey.vintage[0]).result


def first_batch(survey_file):
    """The first batch of a survey's records, and their geometry."""
    survey = load_survey(survey_file)
    source = open_source(survey, survey.vintage[0])
    return source.batches[0].read(), source.geometry


def picked(records, geometry):
    return pick_first_breaks(records, geometry, first_break_period(records))


def true_first_breaks(recipe, records):
    """By ray theory, for records of a survey that was built from ``recipe``."""
    site, head = lay_out(recipe), np.empty(len(records))
    for shot in np.unique(records.shot):
        own = records.shot == shot
        head[own] = head_wave_time(recipe, site, shot, records.station[own], records.offset[own])
    return np.minimum(head, direct_wave_time(recipe, records.offset))


def modelled_pick_errors(recipe, folder):
    """Each record's error and stated standard deviation in ms; NaN where it got no pick."""
    records, geometry = first_batch(build_survey(recipe, folder))
    picks = picked(records, geometry)
    return 1000 * (picks.time - true_first_breaks(recipe, records)), 1000 * picks.sd


def field_pick_errors(folder):
    """Milliseconds from each of the authors' picks in ``picks.sgt``; infinite if we have none."""
    lines = (folder / "picks.sgt").read_text().splitlines()
    count = int(lines[0].split()[0])
    distance = np.loadtxt(lines[2 : 2 + count])[:, 0]
    shot, geophone, time = np.loadtxt(lines[4 + count :]).T
    vintage = first_vintage(folder / "survey.toml")
    picks, geometry = vintage.first_breaks, vintage.geometry
    places = zip(geometry.shots.x[picks.shot], geometry.stations.x[picks.station], strict=True)
    ours = dict(zip(places, picks.time, strict=True))
    theirs = zip(distance[shot.astype(int) - 1], distance[geophone.astype(int) - 1], strict=True)
    return 1000 * np.abs([ours.get(place, np.inf) for place in theirs] - time)


def errors_of(vintage, folder, column):
    """A column of the station table less the same column of ``truth.csv``."""
    truth = pd.read_csv(folder / "truth.csv", dtype={"station": str})
    truth = truth.drop_duplicates("station").set_index("station")
    return vintage.stations[column] - truth.loc[vintage.stations["station"], column].to_numpy()


def _layer_row(name, survey_file, **near_surface):
    vintage = first_vintage(survey_file, **near_surface)
    typical = vintage.stations.median(numeric_only=True)
    error = errors_of(vintage, survey_file.parent, "thickness_m")
    velocities = (
        f"{typical[f'{stem}_mps']:.0f} ± {typical[f'{stem}_sd_mps']:.0f}".replace(
            " ± nan", " given"
        )
        for stem in ("refractor_vp", "vp")
    )
    print(
        f"| {name} | {' | '.join(velocities)} | {error.mean():+.1f} | {error.std():.1f} "
        f"| {typical['thickness_sd_m']:.1f} |"
    )


def main():
    logging.disable(logging.WARNING)
    error = field_pick_errors(DATA / "refraction")
    print(
        f"refraction (field), {len(error)} picks: median {np.median(error):.1f} ms, "
        f"{np.mean(error <= 5):.1%} within 5 ms, {np.isinf(error).sum()} not picked"
    )
    time = first_vintage(DATA / "desert" / "survey.toml").first_breaks.time
    print(f"desert (field): {len(time)} picks, {time.min():.2f} to {time.max():.2f} s")
    with tempfile.TemporaryDirectory() as scratch:
        print("\n| Synthetic records | Picked | Median error | 90th percentile | Within 2 sd |")
        for index, (name, recipe) in enumerate(RECIPES.items()):
            error, sd = modelled_pick_errors(recipe, Path(scratch, str(index)))
            found = np.isfinite(error)
            median, most = np.percentile(np.abs(error[found]), [50, 90])
            inside = np.mean(np.abs(error[found]) < 2 * sd[found])
            print(
                f"| {name} | {found.mean():.0%} | {median:.1f} ms | {most:.1f} ms | {inside:.0%} |"
            )
        print("\n| Survey | Refractor | Layer Vp | Thickness error: mean | scatter | stated sd |")
        _layer_row("patch", DATA / "patch" / "survey.toml", vp_mps=1966)
        _layer_row("line", DATA / "line" / "survey.toml", vp_mps=1400)
        _layer_row("45 Hz, 2 ms", Path(scratch, "0", "survey.toml"))


if __name__ == "__main__":
    main()
