"""A compiled function that leaves numba unimported, as long as its machine code is in the cache."""

import marshal
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from hashlib import sha256
from typing import Any

import numpy as np

from ..store import read_cache, write_cache
from .machine_code import MachineCode, digest, is_tested, surroundings

FORMAT_VERSION = 1
MAX_CALLS = 50_000
"""By then, looking at the arguments in Python has cost as much as importing numba."""


def _is_plain(argument: Any) -> bool:
    """Whether its entry in `_kinds` settles the type that numba gives it."""
    if type(argument) is int:
        return abs(argument) < 2**63
    return type(argument) in (float, bool, np.float64, np.int64, np.bool_, np.ndarray)


def _kinds(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(
        [(a.dtype, a.ndim, a.flags.num) if type(a) is np.ndarray else type(a) for a in arguments]
    )


class Deferred:
    """Stands in for numba's dispatcher, and hands over to it whatever is in the least unusual."""

    def __init__(self, function: Callable[..., Any], jit: Callable[[Any], Any]) -> None:
        update_wrapper(self, function)
        self._function, self._jit = function, jit
        self._linked: dict[tuple[Any, ...], Callable[..., Any]] = {}
        self._calls_left = 0
        if is_tested() and not function.__closure__:
            with suppress(OSError):
                self._source = digest(function.__code__.co_filename)
                self._calls_left = MAX_CALLS

    @cached_property
    def _dispatcher(self) -> Any:
        return self._jit(self._function)

    def __getattr__(self, name: str) -> Any:
        """Through these numba types and inlines it, when it compiles a caller."""
        if name == "_dispatcher":  # making it failed, or this is a copy that is still empty
            raise AttributeError(name)
        return getattr(self._dispatcher, name)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named or not self._calls_left:
            return self._dispatcher(*arguments, **named)
        self._calls_left -= 1
        kinds = _kinds(arguments)
        return (self._linked.get(kinds) or self._link(kinds, arguments))(*arguments)

    def _link(self, kinds: tuple[Any, ...], arguments: tuple[Any, ...]) -> Any:
        code = self._function.__code__
        if len(arguments) == code.co_argcount and all(map(_is_plain, arguments)):
            place = code.co_filename, code.co_firstlineno, self._function.__qualname__
            key = repr((FORMAT_VERSION, surroundings(), place, self._source, kinds))
            name = f"machine-code/{sha256(key.encode()).hexdigest()}"
            if kept := read_cache(name):
                with suppress(ImportError, OSError):
                    return self._linked.setdefault(kinds, MachineCode(*marshal.loads(kept)).link())
            from .compile_cache import machine_code_of

            if made := machine_code_of(self._dispatcher, arguments):
                write_cache(name, marshal.dumps(tuple(made)))
                return self._linked.setdefault(kinds, self._dispatcher)
        self._calls_left = 0
        return self._dispatcher
