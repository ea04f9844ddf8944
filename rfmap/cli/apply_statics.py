"""``rfmap apply-statics``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def apply_statics(
    file: Annotated[Path, Argument(help="A SEG-Y or SU file. It is not changed.")],
    statics: Annotated[Path, Option(help="The run's statics_<vintage>.csv.")],
    out: Annotated[Path, Option(help="The copy to write.")],
    survey: Annotated[
        Path | None,
        Option(
            help="The survey file that lists FILE. Without it, the headers must be standard, "
            "and stations are matched by position."
        ),
    ] = None,
    shift: Annotated[bool, Option("--shift", help="Also shift the horizontal traces.")] = False,
) -> None:
    """Write receiver statics into a copy of a SEG-Y file.

    Bytes 101-102 get the correction, which is added to trace times and so is negative at a late
    station: the S static on horizontal traces, and the P static on verticals.
    """
    from rfmap.stages.statics import hand_over

    traces, total = hand_over.apply_statics(file, statics, out, survey, shift=shift)
    print(f"Wrote {out}: {len(traces.address):,} of {total:,} traces have a static.")
    if shift:
        print(f"{traces.horizontal.sum():,} horizontal traces are shifted by it.")
