"""Numba, with the options that all compiled code shares."""

from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_is_deferring = False


def defer_numba() -> None:
    """For a process with one run: from now on, our own functions import numba only if they must."""
    global _is_deferring
    _is_deferring = True


def _with_cache(function: Callable[..., Any]) -> Any:
    from numba import njit

    from .compile_cache import CheckedCache

    dispatcher = njit(error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder can take the cache
        dispatcher._cache = CheckedCache(function)  # noqa: SLF001
    return dispatcher


def _for_inlining(function: Callable[..., Any]) -> Any:
    from numba import njit

    return njit(inline="always", error_model="numpy")(function)


def _made(function: F, jit: Callable[[F], Any]) -> F:
    if _is_deferring and function.__module__.startswith("cosim."):
        from .deferred import Deferred

        return cast(F, Deferred(function, jit))
    return cast(F, jit(function))


def compiled(function: F) -> F:
    """Compile on first use and keep the result on disk.

    Numba notices a change only in the function's own file. For a function that calls into others,
    use `compiled_with`.
    """
    return _made(function, _with_cache)


def inlined(function: F) -> F:
    """Compile into each caller. Only so can a cached caller pass it other compiled functions."""
    return _made(function, _for_inlining)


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
    if hasattr(function, "linked_for") and (linked := function.linked_for(arguments)):
        return cast(F, linked)  # it is deferred, and asking for its overloads would import numba
    versions = list(dict.values(getattr(function, "overloads", {})))
    return cast(F, versions[0].entry_point) if len(versions) == 1 else function
