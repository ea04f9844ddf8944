"""Compile the few loops that numpy cannot batch. Loading numba is slow, so import this late."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel) -> Kernel:
    """Compile on first use, free of the interpreter lock, and keep the code where that can be."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        return cast(Kernel, njit(cache=True, **options)(function))
    except RuntimeError:  # No folder can be written to.
        return cast(Kernel, njit(**options)(function))
