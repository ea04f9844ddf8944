"""The axes to draw on, and the catalogue's colours for them."""

from typing import TYPE_CHECKING, Any

from rfmap.catalogue import quantity
from rfmap.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes_or_new(ax: "Axes | None", size: tuple[float, float] | None = None) -> "Axes":
    """The user's axes, or those of a new figure of ``size`` inches."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise InputError(
            f"ax: {ax!r:.60} is not a matplotlib Axes.\n"
            'Give one pair of axes or none, and name any other argument, as in station="101".'
        )
    return ax


def colours(column: str, limits: tuple[float, float]) -> dict[str, Any]:
    """The keywords ``cmap``, ``vmin`` and ``vmax`` for a quantity."""
    from matplotlib.colors import LinearSegmentedColormap

    ramp = LinearSegmentedColormap.from_list(column, quantity(column).ramp)
    return {"cmap": ramp, "vmin": limits[0], "vmax": limits[1]}


def literal(text: str) -> str:
    r"""A user's name, which matplotlib must not read as mathematics.

    >>> print(literal("cost in $"))
    cost in \$
    """
    return text.replace("$", r"\$")
