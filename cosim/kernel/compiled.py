"""Numba, with the options that all compiled code shares."""

from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

from .compile_cache import CheckedCache

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile on first use and keep the result on disk.

    Numba notices a change only in the function's own file. For a function that calls into others,
    use `compiled_with`.
    """
    dispatcher = njit(error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder can take the cache
        dispatcher._cache = CheckedCache(function)  # noqa: SLF001
    return cast(F, dispatcher)


def inlined(function: F) -> F:
    """Compile into each caller. Only so can a cached caller pass it other compiled functions."""
    return cast(F, njit(inline="always", error_model="numpy")(function))


def compiled_with(*files: str | Path) -> Callable[[F], F]:
    """As `compiled`, and again whenever one of these source files has changed."""
    digest = sha256(b"".join(Path(file).read_bytes() for file in files)).hexdigest()

    def decorate(function: F) -> F:
        function.__qualname__ += f"_{digest[:12]}"  # Numba names the cache after the function
        return compiled(function)

    return decorate


def direct(function: F, *arguments: Any) -> F:
    """Call a function once, and return it without the look at types that each call would cost.

    Numbers are converted, but every later array must be of the same type and layout as now.
    """
    function(*arguments)
    versions = list(dict.values(getattr(function, "overloads", {})))
    return cast(F, versions[0].entry_point) if len(versions) == 1 else function
