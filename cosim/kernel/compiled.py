"""Numba, with the options that all compiled code shares."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from numba import njit

from .compile_cache import CheckedCache

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile on first use and keep the result on disk.

    Numba notices a change only in the function's own file. After editing an `inlined` function,
    delete the `__pycache__` folders of its callers.
    """
    dispatcher = njit(error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder can take the cache
        dispatcher._cache = CheckedCache(function)  # noqa: SLF001
    return cast(F, dispatcher)


def inlined(function: F) -> F:
    """Compile into each caller. Only so can a cached caller pass it other compiled functions."""
    return cast(F, njit(inline="always", error_model="numpy")(function))
