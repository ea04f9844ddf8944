"""`rfmap.export_statics`."""

from typing import Literal

from rfmap.api._arguments import PathName, as_path
from rfmap.results.choosing import choose
from rfmap.stages.statics import hand_over

_FORMS, _WAVES = ("csv", "xy", "line-point", "sps"), ("s", "p")


def export_statics(
    folder: PathName,
    out: PathName,
    *,
    vintage: str | None = None,
    form: Literal["csv", "xy", "line-point", "sps"] = "csv",
    wave: Literal["s", "p"] = "s",
) -> int:
    """Write a vintage's receiver statics for a processing package, and count the stations with one.

    Parameters
    ----------
    folder
        The output folder of a run.
    out
        The file to write. Its corrections are in ms, and are to be added to trace times.
    vintage
        Needed where there are several.
    form
        "csv" holds both waves.
    wave
        Of the other forms.

    Examples
    --------
    >>> import rfmap
    >>> _ = rfmap.run(rfmap.sample_survey("small", "demo"), "demo")
    >>> rfmap.export_statics("demo", "statics.txt", vintage="2019", form="xy")
    25
    """
    return hand_over.export_statics(
        as_path("folder", folder, "the output folder of a run"),
        None if vintage is None else str(vintage),
        _FORMS[choose("form", form, _FORMS)],
        _WAVES[choose("wave", wave, _WAVES)],
        as_path("out", out),
    )
