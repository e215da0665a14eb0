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


def _is_plain(argument: Any) -> bool:
    """Whether its `_kind` settles the type that numba gives it."""
    if type(argument) is tuple:
        return all(map(_is_plain, argument))
    if type(argument) is int:
        return abs(argument) < 2**63
    return type(argument) in (float, bool, np.float64, np.int64, np.bool_, np.ndarray)


def _kind(argument: Any) -> object:
    if type(argument) is np.ndarray:
        return argument.dtype, argument.ndim, argument.flags.num
    return tuple(map(_kind, argument)) if type(argument) is tuple else type(argument)


class Deferred:
    """Stands in for numba's dispatcher, and hands over to it whatever is in the least unusual."""

    def __init__(self, function: Callable[..., Any], jit: Callable[[Any], Any]) -> None:
        update_wrapper(self, function)
        self._function, self._jit = function, jit
        self._linked: dict[object, Callable[..., Any]] = {}
        self._needs_numba = True
        if is_tested() and not function.__closure__:
            with suppress(OSError):
                self._source = digest(function.__code__.co_filename)
                self._needs_numba = False

    @cached_property
    def _dispatcher(self) -> Any:
        return self._jit(self._function)

    def __getattr__(self, name: str) -> Any:
        """Through these numba types and inlines it, when it compiles a caller."""
        if name == "_dispatcher":  # making it failed, or this is a copy that is still empty
            raise AttributeError(name)
        return getattr(self._dispatcher, name)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named or self._needs_numba:
            return self._dispatcher(*arguments, **named)
        return (self.linked_for(arguments) or self._link(arguments))(*arguments)

    def linked_for(self, arguments: tuple[Any, ...]) -> Callable[..., Any] | None:
        """What has already run arguments of these types, if anything. It may check no types."""
        return self._linked.get(_kind(arguments))

    def _link(self, arguments: tuple[Any, ...]) -> Any:
        code, kinds = self._function.__code__, _kind(arguments)
        if len(arguments) == code.co_argcount and _is_plain(arguments):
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
        self._needs_numba = True
        return self._dispatcher
