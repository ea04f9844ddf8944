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
    station: the S static on horizontal traces, and the P static on verticals. Seismic Unix has the
    other sign, so give its sustatic sign=-1.
    """
    from rfmap.api.apply_statics import copy_with_statics

    traces, total = copy_with_statics(file, statics, out, shift=shift, survey=survey)
    print(f"Wrote {out}: {len(traces.address):,} of {total:,} traces have a static.")
    if shift:
        print(f"{traces.horizontal.sum():,} horizontal traces are shifted by it.")
    else:
        print("Add bytes 101-102 to trace times. In Seismic Unix: sustatic hdrs=1 sign=-1")
