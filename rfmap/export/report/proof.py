"""The chapter that shows the converted-wave statics at work."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from markupsafe import Markup

from rfmap.catalogue import sd_column
from rfmap.export.figures import charts
from rfmap.export.figures.colours import BLUE, GREEN, VERMILION
from rfmap.export.figures.stacks import semblance_panels, stack_scale, stack_section
from rfmap.export.figures.wording import number, plus_minus
from rfmap.export.report.blocks import Block, Figure, Table
from rfmap.nearsurface.products import BeforeAfter, Horizons, StaticsProof
from rfmap.results import VintageResult
from rfmap.stations import numbers
from rfmap.survey.names import counted

_METHODS = {
    "rf": ("RF", "Receiver functions", "s_static_rf_ms", BLUE),
    "crs": ("CRS", "Common-receiver stack", "s_static_crs_ms", VERMILION),
    "crg": ("CRG", "Common-receiver gathers", "s_static_crg_ms", GREEN),
    "joint": ("Joint", "All of these, weighted by their uncertainty", "s_static_ms", "#b9bfc7"),
}


def proof_chapter(vintage: VintageResult) -> Iterator[Block]:
    """Nothing unless the stack or gather method ran."""
    if (proof := vintage.proof) is None:
        return
    yield (
        "Statics that are right line up the reflections, and so make the converted-wave stack "
        "stronger. Each pair of pictures shares one scale; peaks are black."
    )
    yield _gains(vintage, proof)
    yield from _side_by_side(vintage, proof)
    yield _receiver_stacks(proof)
    yield Figure(_before_and_after(proof.asymptotic), "Converted-wave stacks, asymptotic binning.")
    yield Figure(
        _before_and_after(proof.depth_varying),
        "Converted-wave stacks, binned by the conversion point at each depth.",
    )
    yield Figure(
        semblance_panels(proof.semblance),
        "Semblance of the converted waves; darker is higher. The red line is the velocity used.",
    )
    yield from _s_against_p(vintage, proof)
    yield from _horizons(proof)


def _gains(vintage: VintageResult, proof: StaticsProof) -> Table:
    rows = []
    for method, gain in proof.power_gain.items():
        short, name, column, _ = _METHODS[method]
        values = pd.Series(numbers(vintage.stations, column))
        sd = pd.Series(numbers(vintage.stations, sd_column(column)))
        spread = number(values.max() - values.min(), 1), number(sd.median(), digits=2)
        rows.append((short, name, f"{values.count():,}", *spread, f"× {number(gain, 2)}"))
    header = ("Method", "From", "Stations", "Range (ms)", "Typical sd (ms)", "Stack power")
    caption = "Power of the converted-wave stack with each method's statics, over that with none."
    return Table(caption, header, rows, words=2)


def _side_by_side(vintage: VintageResult, proof: StaticsProof) -> Iterator[Figure]:
    line = proof.receiver.before
    curves = []
    for short, _, column, colour in reversed(_METHODS.values()):
        values = numbers(vintage.stations, column)[line.profile]
        if np.isfinite(values).any():
            width = 4.5 if column == "s_static_ms" else 1.0  # or it would hide a method
            values = values - np.nanmean(values)
            curves.append(charts.Curve(short, colour, line.distance, values, width=width))
    caption = (
        "The methods side by side, each less its mean. CRS holds only short wavelengths, and CRG "
        "may drift over long ones."
    )
    if flagged := int((vintage.stations.get("statics_status", pd.Series()) != "ok").sum()):
        caption += f" The statics are flagged at {counted(flagged, 'station')}: see “Data quality”."
    if curves:
        label = "Delay less its mean (ms)"
        yield Figure([charts.profile("S statics by method", curves, label)], caption, 1)


def _receiver_stacks(proof: StaticsProof) -> Figure:
    """A receiver static moves a whole trace of this stack, so its power proves nothing."""
    before, after = proof.receiver.before, proof.receiver.after
    scale = stack_scale(before, after)
    events = " Lines are the events that the CRS method tracked." * bool(proof.events.shape[1])
    return Figure(
        [
            stack_section("Before", before, scale, proof.events),
            stack_section("After", after, scale),
        ],
        f"Common-receiver stacks: the joint statics should leave their events smooth.{events}",
    )


def _before_and_after(stacks: BeforeAfter) -> list[Markup]:
    scale = stack_scale(stacks.before, stacks.after)
    return [
        stack_section("Before", stacks.before, scale),
        stack_section(f"After: power × {number(stacks.power_gain, 2)}", stacks.after, scale),
    ]


def _s_against_p(vintage: VintageResult, proof: StaticsProof) -> Iterator[Figure]:
    """The cross-plot of the two statics, with their correlation."""
    if not np.isfinite(proof.s_p_correlation):
        return
    p, s = (numbers(vintage.stations, column) for column in ("p_static_ms", "s_static_ms"))
    title = f"Correlation {number(proof.s_p_correlation, 2)}"
    p_range, s_range = (number(float(np.nanmax(each) - np.nanmin(each)), 1) for each in (p, s))
    yield Figure(
        [charts.cross_plot(title, p, s, "P static (ms)", "S static (ms)")],
        f"S against P statics. S spans {s_range} ms and P {p_range} ms. Where they correlate "
        "poorly, scaled P statics cannot stand in for S statics.",
    )


def _horizons(proof: StaticsProof) -> Iterator[Block]:
    pp, ps, horizons = proof.pp, proof.depth_varying.after, proof.horizons
    pp_time, ps_time = (horizons.pp_time, horizons.ps_time) if horizons else (None, None)
    panels = [
        stack_section("PP stack", pp, stack_scale(pp), pp_time),
        stack_section("PS stack, after statics", ps, stack_scale(ps), ps_time),
    ]
    if horizons is None:
        yield Figure(panels, "The PP and PS stacks. No horizon could be matched between them.")
        return
    origin = (
        "are rfmap's suggestion; confirm them with horizon_pairs_ms"
        if horizons.suggested
        else "were given"
    )
    yield Figure(panels, f"Matched horizons, one colour to a reflector. The pairs {origin}.")
    yield _horizon_table(horizons)


def _horizon_table(horizons: Horizons) -> Table:
    bins = pd.DataFrame(dict(horizons.columns))
    medians = bins.groupby("horizon", sort=False).median(numeric_only=True)
    rows = [
        (
            str(name),
            number(row["pp_time_ms"], 0),
            number(row["ps_time_ms"], 0),
            *(plus_minus(row[c], row[sd_column(c)]) for c in ("average_vp_vs", "interval_vp_vs")),
        )
        for name, row in medians.iterrows()
    ]
    header = ("Horizon", "PP time (ms)", "PS time (ms)", "Average Vp/Vs", "Interval Vp/Vs")
    return Table("Vp/Vs from the horizons: medians over the bins.", header, rows)
