"""Explain why shot times match no record."""

from pathlib import Path

import numpy as np

from rfmap.arrays import Floats
from rfmap.errors import InputError
from rfmap.survey.formats.continuous.contents import utc_text
from rfmap.survey.formats.continuous.gps import leap_seconds

_HOUR, _DAY, _YEAR = 3600, 86_400, 365.25 * 86_400
_WIDEST_ZONE = 14


def unmatched_times(path: Path, times: Floats, span: tuple[float, float]) -> InputError:
    """The error for shot ``times`` at which no station was recording."""
    problem = (
        f"no record holds any of its shots. They run from {utc_text(times.min())} to "
        f"{utc_text(times.max())} UTC, and the records from {' to '.join(map(utc_text, span))}."
    )
    return InputError.at(path, problem, _likely_cause(times, span))


def _likely_cause(times: Floats, span: tuple[float, float]) -> str:
    def share(moved: Floats) -> float:
        return float(np.mean((moved >= span[0] - 1) & (moved <= span[1])))

    leap = leap_seconds(span[0])
    if share(times) > 0.5:
        return (
            "They fall in gaps, or where no sensor is at a station. Check the start and end of the "
            "stations, max_offset_m, and the time zone of the shots."
        )
    for shift, whose in ((-leap, "shots"), (leap, "records")):
        if share(times + shift) > 0.5:
            return (
                f"The {whose} are likely in GPS time, {leap} leap seconds ahead of UTC. If so, set "
                f"clock_offset_s = {shift} in the vintage."
            )
    hours = np.arange(-2 * _WIDEST_ZONE, 2 * _WIDEST_ZONE + 1) / 2
    shares = np.array([share(times - _HOUR * hour) for hour in hours])
    if shares.max() > 0.5:
        fits = hours[shares == shares.max()]
        fits = fits[fits % 1 == 0] if (fits % 1 == 0).any() else fits
        size = " to ".join(
            dict.fromkeys(f"{abs(hour):g}" for hour in sorted(fits[[0, -1]], key=abs))
        )
        zone = (
            f"{'-' if fits[0] < 0 else '+'}{int(abs(fits[0])):02}:{int(abs(fits[0]) % 1 * 60):02}"
        )
        way = "behind" if fits[0] < 0 else "ahead of"
        return (
            f"They are likely in a local time zone, {size} h {way} the records. If so, set "
            f'time_zone in the vintage, such as "{zone}"; for times that name a zone wrongly, set '
            f"clock_offset_s = {-_HOUR * fits[0]:.0f}."
        )
    apart = (span[0] + span[1]) / 2 - float(np.median(times))
    if abs(apart) > 0.9 * _YEAR:
        return "Check the year, and that the table belongs to this vintage."
    if abs(apart) > 0.9 * _DAY:
        return (
            f"They are {abs(apart) / _DAY:.0f} days apart. Check the date, the order of day and "
            "month, and that the table belongs to this vintage."
        )
    return f"A clock is likely wrong. If so, set clock_offset_s (about {apart:.0f}) in the vintage."
