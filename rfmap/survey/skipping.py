"""Let a survey of many files go on without the few that cannot be read."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from rfmap.errors import InputError, MissingExtraError
from rfmap.survey.formats.listing import count_skipped

T = TypeVar("T")

_LOG = logging.getLogger(__name__)
_TOLERATED_SHARE = 0.12


def read_each(
    paths: Sequence[Path], read: Callable[[Path], list[T]], skipped: dict[str, int]
) -> list[T]:
    """All that ``read`` gives for ``paths``. More than about one bad file in ten is an error."""
    found: list[T] = []
    errors: list[InputError] = []
    for path in paths:
        try:
            found += read(path)
        except MissingExtraError:
            raise
        except InputError as error:
            errors.append(error)
            if len(errors) > _TOLERATED_SHARE * len(paths):
                raise errors[0] from None
    for refusal in errors:
        problem, _, mend = str(refusal).partition("\n")
        _LOG.warning(f"{problem} The file is left out. {' '.join(mend.split())}")
    count_skipped(skipped, {"unreadable file": len(errors)})
    return found
