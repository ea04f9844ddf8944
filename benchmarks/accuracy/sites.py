"""Stations that record earthquakes: ``python -m benchmarks.accuracy.sites SEED... [SITE...]``.

Each seed draws a site of each kind, on a layered crust. Every event has a long source of its
own, scattered waves on all three components, and noise.
"""

import logging
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from obspy.io.sac import SACTrace

from benchmarks.accuracy.grounds import modeller
from benchmarks.accuracy.lags import measure

METRES_PER_DEGREE = 111_195
ICE_VP = 3850


@dataclass(frozen=True)
class Events:
    """Seconds, hertz and s/m."""

    interval: float
    samples: int
    slowness: tuple[float, float]
    corner: tuple[float, float]
    duration: tuple[float, float]
    below: tuple[float, float]
    """Vp and Vs where the waves start."""


DISTANT = Events(0.05, 2048, (4.2e-5, 7.8e-5), (0.5, 2.0), (1.5, 6.0), (8000, 4500))
LOCAL = Events(0.01, 4096, (0.8e-4, 1.25e-4), (3.0, 12.0), (0.7, 3.0), (6400, 3700))


@dataclass(frozen=True)
class Site:
    """Rows of (thickness, Vp, Vs, Qs, density): those to be found, and those below them."""

    cover: list
    bed: list
    events: Events
    settings: str = ""

    def lag_ms(self, slowness):
        h, vp, vs = np.transpose(self.cover)[:3]
        return 1000 * h @ (np.sqrt(vs**-2 - slowness**2) - np.sqrt(vp**-2 - slowness**2))

    @property
    def thickness(self):
        return sum(row[0] for row in self.cover)

    @property
    def vs30(self):
        h, _, vs = np.transpose(self.cover + self.bed)[:3]
        return 30 / (np.diff(np.minimum(h.cumsum(), 30), prepend=0) / vs).sum()


def _crust(rng):
    vs = rng.uniform(3000, 3500)
    return [(3000, 1.75 * vs, vs, 200, 2650), (rng.uniform(22e3, 38e3), 6400, 3700, 400, 2800)]


def _ice(rng, soft_share=0.0, bed=()):
    """Under firn. Deep ice can be far slower to S waves (Wittlinger and Farra, 2012)."""
    h, firn = rng.uniform(1800, 3600), (rng.uniform(40, 90), 3000, 1550, 60, 700)
    upper = h * (1 - soft_share), rng.normal(3870, 25), rng.normal(1940, 25), 200, 917
    lower = [(h * soft_share, 3900, rng.uniform(1450, 1700), 80, 917)] if soft_share else []
    settings = f"[near_surface]\nvp_mps = {ICE_VP}"
    return Site([firn, upper, *lower], [*bed, *_crust(rng)], DISTANT, settings)


def _soil(rng, steps):
    """Resonates near 6 Hz, on weathered rock."""
    vs = rng.uniform(140, 320) * np.array(steps)
    h = vs / len(steps) / (4 * rng.uniform(5, 7))
    vp = np.where(h.cumsum() > rng.uniform(2, 15), 1550, 2.4 * vs)
    rock = rng.uniform(900, 1800)
    bed = [(rng.uniform(40, 300), 2 * rock, rock, 50, 2300), *_crust(rng)]
    return Site([(*row, 15, 1800) for row in zip(h, vp, vs, strict=True)], bed, LOCAL)


SITES = {
    "ice": _ice,
    "soft-ice": lambda rng: _ice(rng, soft_share=rng.uniform(0.2, 0.35)),
    "ice-on-till": lambda rng: _ice(
        rng, bed=[(rng.uniform(20, 250), 2400, rng.uniform(500, 1200), 40, 2100)]
    ),
    "thin-soil": lambda rng: _soil(rng, [1]),
    "graded-soil": lambda rng: _soil(rng, [0.7, 1, 1.3]),
}


def site_survey(site, rng, folder, count, scatter):
    """Write ``count`` events, whose scattered waves have ``scatter`` of the P wave's amplitude."""
    tool, events = modeller(), site.events
    hertz = np.fft.rfftfreq(events.samples, events.interval)
    onset = 0.3 * events.samples * events.interval
    time = events.interval * np.arange(events.samples)
    rows = [(h, vp, vs, q, 0, 0, density) for h, vp, vs, q, density in site.cover + site.bed]
    folder.mkdir(exist_ok=True)

    def coda(seconds):
        series = rng.normal(size=events.samples) * np.exp(-time / seconds)
        return np.fft.rfft(series / np.linalg.norm(series))

    for event in range(count):
        p, back = rng.uniform(*events.slowness), rng.uniform(0, 360)
        corner, duration = rng.uniform(*events.corner), rng.uniform(*events.duration)
        with mock.patch.multiple(tool, W=2 * np.pi * hertz, REFERENCE_HZ=corner):
            motion = tool.response(rows, events.below, p)
        delay = sum(h * np.sqrt(vp**-2 - p**2) for h, vp, *_ in rows)
        motion = motion * np.exp(-2j * np.pi * hertz * (onset - delay))
        # Scattered waves come through the same ground, so they ring as the others do.
        motion += scatter * motion[[0, 0, 2]] * np.array([coda(3 * duration) for _ in range(3)])
        motion[:2] += scatter / 3 * motion[2] * np.array([coda(3 * duration) for _ in range(2)])
        source = coda(duration) * 1j * hertz / (1 + 1j * hertz / corner) ** 3
        radial, transverse, up = np.fft.irfft(motion * source)
        noise = np.fft.irfft([coda(np.inf) / (1 + hertz / corner) for _ in range(3)])
        level = np.abs(up).max() * np.exp(rng.uniform(np.log(0.005), np.log(0.08))) / noise.std()
        cos, sin = np.cos(np.radians(back)), np.sin(np.radians(back))
        north, east = -cos * radial + sin * transverse, -sin * radial - cos * transverse
        for code, samples in zip("ZNE", [up, north, east] + level * noise, strict=True):
            header = {"a": onset, "baz": back, "user1": p * rng.normal(1, 0.08) * METRES_PER_DEGREE}
            header |= {"kstnm": "ONE", "kcmpnm": f"BH{code}", "stla": 50.0, "stlo": 10.0}
            header |= {"delta": events.interval, "b": 0.0, "nzyear": 2020, "nzjday": event + 1}
            SACTrace(data=samples.astype(np.float32), **header).write(
                str(folder / f"{event}{code}.sac")
            )
    (survey := folder / "survey.toml").write_text(
        f'name = "one"\ncrs = "EPSG:4326"\n{site.settings}\n'
        '[[vintage]]\nname = "all"\nfiles = "*.sac"\n'
    )
    return survey


def drawn(kind, seed, folder):
    """A site of that ``kind``, and its survey file."""
    rng = np.random.default_rng([seed, list(SITES).index(kind)])
    site, survey = SITES[kind](rng), folder / f"{kind}-{seed}" / "survey.toml"
    if not survey.exists():
        site_survey(site, rng, survey.parent, rng.integers(8, 30), rng.uniform(0.3, 0.8))
    return site, survey


def errors(site, result):
    """Relative errors and sds: of the boundary nearest in lag to the cover's base, and of Vs30."""
    station, layers = result.stations.iloc[0], result.profiles.layers
    lag, row = site.lag_ms(station.slowness_spkm / 1000), pd.Series(np.nan, layers.columns)
    if len(layers):
        row = layers.loc[(layers["lag_ms"] - lag).abs().idxmin()]
    found = {
        "lag": (row.lag_ms, row.lag_sd_ms, lag),
        "depth": (station.thickness_m, station.thickness_sd_m, site.thickness),
        "vs30": (station.vs30_mps, station.vs30_sd_mps, site.vs30),
    }
    return {
        "ok": station.status == "ok",
        **{name: value / true - 1 for name, (value, _, true) in found.items()},
        **{f"{name}_sd": sd / true for name, (_, sd, true) in found.items()},
    }


def main(words, folder):
    seeds = [int(word) for word in words if word.isdigit()] or [1]
    print("Each error is the median, the worst, and how many of those given lie within two sd.\n")
    print("| Site | `ok` | Lag of the boundary | Thickness of ice, or Vs30 |\n|---|---|---|---|")
    for kind in [word for word in words if not word.isdigit()] or SITES:
        sites = (drawn(kind, seed, folder) for seed in seeds)
        table = pd.DataFrame(errors(site, measure(file)) for site, file in sites)
        cells = [kind, f"{table['ok'].sum()} of {len(table)}"]
        for name in ("lag", "depth" if "ice" in kind else "vs30"):
            off = table[name].abs()
            covered = (off <= 2 * table[f"{name}_sd"]).sum()
            cells.append(f"{off.median():.1%}, {off.max():.1%}, {covered} of {off.count()}")
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1:], Path(scratch))
