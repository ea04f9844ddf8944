"""Draw the pictures of the methods pages: ``python -m docs.tools.method_pictures [NAME ...]``.

All are of rfmap's synthetic samples, but for the section, which needs ``../shared/data``.
"""

import sys
import tempfile
import zipfile
from contextlib import chdir
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import rfmap
from docs.tools.images import save
from rfmap.api.plot_section import SectionRequest, write_section
from rfmap.export.figures.colours import BLUE, GREEN, PURPLE, VERMILION
from rfmap.export.figures.svg import GREY, INK
from rfmap.export.figures.traces import wiggles

QAIDAM = Path(__file__).resolve().parents[3] / "shared" / "data" / "qaidam.zip"
STATION, LINE, SHOT = "103005", "103", "15"


def receiver_function():
    depth, vp, vs, slowness = 30, [1500, 3000], [500, 1500], 0.3
    figure, (rays, trace) = _panels(width_ratios=[1, 1.3])
    p, s, below = (np.tan(np.arcsin(slowness * v / 1000)) for v in (vp[0], vs[0], vp[1]))
    paths = {"P": [(p, "-")], "Ps": [(s, "--")], "PpPs": [(s, "--"), (p, "-"), (p, "-")]}
    for (name, legs), colour in zip(paths.items(), (INK, VERMILION, BLUE), strict=True):
        x, width = 0.0, 3.5 if name == "Ps" else 1.2  # PpPs ends on the path of Ps
        for leg, (slope, dashes) in enumerate(legs):  # back from the station
            ends = (0, depth) if leg % 2 == 0 else (depth, 0)
            rays.plot([x, x := x - slope * depth], ends, dashes, color=colour, lw=width)
        rays.plot([x, x - below * 6], [depth, depth + 6], color=colour, lw=width, label=name)
    rays.axhspan(0, depth, color=GREY, alpha=0.15, lw=0)
    rays.plot(0, -1.2, "v", color=INK, ms=9, clip_on=False)
    rays.set(ylim=(depth + 6, 0), xlabel="Distance from the station (m)", ylabel="Depth (m)")
    rays.set_title("P legs are solid, S legs dashed")
    rays.legend(loc="upper left")
    ground = rfmap.LayeredModel([depth], vp_mps=vp, vs_mps=vs)
    rf = rfmap.model_receiver_function(ground, slowness, band_hz=(3, 90))
    trace.plot(rf.time_ms, rf.radial[0], color=INK)
    qp, qs = (depth * np.sqrt((1000 / v) ** 2 - slowness**2) for v in (vp[0], vs[0]))
    for name, time in {"P": 0, "Ps": qs - qp, "PpPs": qs + qp, "PpSs": 2 * qs}.items():
        trace.axvline(time, color=GREY, lw=0.6)
        trace.text(time + 3, 0.93, name, transform=trace.get_xaxis_transform())
    trace.set(xlim=(-20, 150), xlabel="Time after direct P (ms)", title="Radial receiver function")
    return figure


def first_breaks():
    result = _run("tutorial")
    records = rfmap.read_records(result.survey)
    picks = pd.read_csv("tutorial/first_breaks_2019.csv", dtype={"shot": str, "station": str})
    table = records.table.assign(row=range(len(records.table)))[["shot", "station", "row"]]
    gather = picks.merge(table).query(f"shot == '{SHOT}'").sort_values("offset_m")
    vertical = records.samples[gather["row"], 0]
    figure, (left, right) = _panels(width_ratios=[1.5, 1])
    times, at = records.interval_ms * np.arange(vertical.shape[1]), np.arange(len(gather)) + 1.0
    swings = vertical / np.abs(vertical).max(axis=1, keepdims=True)
    wiggles(left, at, times, swings, [INK] * len(at))
    left.plot(at, gather["time_ms"], ".", color=VERMILION)
    left.set(xlim=(0, len(at) + 1), ylim=(450, 0), xlabel="Trace, by offset", ylabel="Time (ms)")
    left.set_title("The verticals of one shot, and their picks")
    right.plot(picks["offset_m"], picks["time_ms"], ".", color=VERMILION, ms=1.5)
    right.set(xlabel="Offset (m)", ylabel="Time (ms)", title="All picks: the slope is 1 / Vp")
    return figure


def profiles():
    fitted = _run("tutorial").profiles("2019")
    figure, (left, right) = _panels(width_ratios=[2.6, 1])
    fitted.plot_fit(left, station=STATION)
    fitted.plot(right, station=STATION)
    layers = _truth("tutorial", "truth_layers").query(f"vintage == '2019' & station == '{STATION}'")
    edges = np.append(layers["top_m"], right.get_ylim()[0])
    look = {"orientation": "horizontal", "baseline": None, "color": GREEN, "ls": "--", "zorder": 3}
    right.legend([right.stairs(layers["vs_mps"], edges, **look)], ["Truth"], loc="center right")
    return figure


def change():
    result = _run("tutorial")
    figure, (left, right) = _panels()
    for vintage, colour in (("2019", BLUE), ("2021", VERMILION)):
        rf = result.receiver_functions(vintage).select(STATION)
        left.plot(rf.time_ms, rf.radial[0], color=colour, label=vintage)
    left.set(xlim=(-15, 110), xlabel="Time after direct P (ms)")
    left.set_title(f"{STATION}: the soil's Ps comes later, the till's sooner")
    left.legend()
    found = result.change().stations.set_index("station").filter(regex=f"^{LINE}", axis=0)
    truth = _truth("tutorial").set_index(["vintage", "station"])
    along = found.geometry.x - found.geometry.x.min()
    for part, colour in (("shallow", GREEN), ("deep", PURPLE)):
        true = truth.loc["2021", f"lag_{part}_ms"] - truth.loc["2019", f"lag_{part}_ms"]
        right.plot(along, true[found.index], color=colour, lw=0.8)
        value, sd = found[f"d_lag_{part}_ms"], found[f"d_lag_{part}_sd_ms"]
        right.errorbar(along, value, 2 * sd, fmt="o", color=colour, ms=4, label=part.title())
    right.set(xlabel="Distance along its line (m)", ylabel="Lag change (ms)")
    right.set_title("Above and below 6 m; lines are the truth")
    right.legend()
    return figure


def statics():
    result = _run("line")
    stacks, stations = result.vintages[0].proof.receiver, result.stations()
    figure, (*sections, curves) = _panels(3)
    loudest = np.quantile(np.abs(stacks.after.samples), 0.995)
    for axes, name in zip(sections, ("before", "after"), strict=True):
        stack = getattr(stacks, name)
        cells = stack.distance, 1000 * stack.times, stack.samples[stack.profile].T
        axes.pcolormesh(*cells, cmap="gray_r", vmin=-loudest, vmax=loudest)
        axes.set(xlabel="Distance (m)", ylabel="PS time (ms)", title=f"Receiver stack, {name}")
        axes.invert_yaxis()
    rows, distance = stacks.after.profile, stacks.after.distance
    truth = _truth("line").set_index("station").loc[stations["station"]]
    replaced = 1000 * truth["thickness_m"] / result.survey.statics.replacement_vs_mps
    true = (truth["s_time_ms"] - replaced).to_numpy()
    curves.plot(distance, true[rows] - true.mean(), color=GREY, lw=5, alpha=0.35, label="Truth")
    for method, colour in (("rf", BLUE), ("crs", VERMILION), ("crg", GREEN)):
        delay = stations[f"s_static_{method}_ms"].iloc[rows]
        curves.plot(distance, delay - delay.mean(), color=colour, lw=0.9, label=method.upper())
    curves.set(xlabel="Distance (m)", ylabel="Delay less its mean (ms)", title="S statics")
    curves.legend(ncols=2, loc="best")
    curves.margins(y=0.25)
    return figure


def kriging():
    random = np.random.default_rng(2)
    x, y = random.uniform(0, 1000, (2, 90))
    lag = 35 + 4 * np.sin(x / 170) * np.cos(y / 230) + random.normal(0, 0.3, len(x))
    surface = rfmap.krige(pd.DataFrame({"x": x, "y": y, "lag_ms": lag}), "lag_ms", sd=0.3)
    figure, panels = _panels()
    for axes, sd in zip(panels, (False, True), strict=True):
        surface.plot(axes, sd=sd).plot(x, y, ".", color=INK, ms=3)
    return figure


def section():
    with zipfile.ZipFile(QAIDAM) as archive:
        archive.extractall("records")
    rfmap.run(rfmap.draft_survey("records/*/*.sac"), "qaidam")
    return write_section(Path("qaidam"), SectionRequest(), None)[0]


PICTURES = {
    "method-receiver-function": receiver_function,
    "method-first-breaks": first_breaks,
    "method-profiles": profiles,
    "method-change": change,
    "method-statics": statics,
    "method-kriging": kriging,
    "section": section,
}


def _panels(count=2, **options):
    return plt.subplots(1, count, figsize=(10, 3.4), layout="constrained", **options)


@cache
def _run(sample):
    return rfmap.run(rfmap.sample_survey(sample, "."), sample)


def _truth(sample, table="truth"):
    return pd.read_csv(f"sample_{sample}/{table}.csv", dtype={"station": str, "vintage": str})


if __name__ == "__main__":
    plt.rcParams.update({"font.size": 9, "axes.titlelocation": "left", "legend.frameon": False})
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name in sys.argv[1:] or PICTURES:
            save(PICTURES[name](), f"{name}.png")
