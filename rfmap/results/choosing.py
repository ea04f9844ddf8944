"""Find the vintage, station or column that a user names, or say what there is."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

import numpy as np

from rfmap.arrays import Ints
from rfmap.errors import InputError
from rfmap.survey.names import match_names, some

_LISTED = 12


def choose(kind: str, wanted: object, names: Sequence[str]) -> int:
    """The place of ``wanted`` among ``names``. 2021 stands for "2021", and None for the only one.

    >>> choose("vintage", 2021, ["2019", "2021"])
    1
    """
    listed = some(map(repr, names), _LISTED)
    if wanted is None:
        if len(names) == 1:
            return 0
        raise InputError(f"There are {len(names):,} {kind}s.\nName one of {listed}.")
    if (row := int(match_names([wanted], names, file=kind)[0])) >= 0:
        return row
    near = get_close_matches(str(wanted), names, 3) if len(names) > _LISTED else []
    mend = f"Did you mean {' or '.join(map(repr, near))}?" if near else f"Choose from {listed}."
    raise InputError(f"There is no {kind} {wanted!r:.80}.\n{mend}")


def choose_several(kind: str, wanted: object, names: Sequence[str]) -> Ints:
    """As `choose`, for one name or many. Each place comes once, in the order given."""
    is_many = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    asked = list(wanted) if is_many else [wanted]  # type: ignore[call-overload]
    if not asked:
        raise InputError(f"The list of {kind}s is empty.\nName at least one.")
    rows = match_names(asked, names, file=kind)
    if (rows < 0).any():
        choose(kind, str(asked[rows.argmin()]), names)
    return np.array(list(dict.fromkeys(rows.tolist())))
