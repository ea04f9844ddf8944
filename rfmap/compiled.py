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


def inlined(function: Kernel) -> Kernel:
    """A part of compiled functions that is copied into them, so its values stay in registers.

    It may allocate nothing, since its arrays have no reference counts.
    """
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
    unwrapped: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Kernel, njit(forceinline=True, **options, **unwrapped)(function))
