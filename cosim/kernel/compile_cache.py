"""Numba's cache on disk, with a checksum on each file, so that a damaged one is made again.

Numba trusts what it finds: a cut file raises, and a changed byte of machine code may do anything.
It has no public way to replace its cache, so `make lowest` and the tests watch these overrides.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from typing import Any

from llvmlite.binding import parse_bitcode
from numba import types
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.intrinsics import INTR_MATH
from numba.core.runtime import rtsys

from ..store import checksum, read_checked
from .machine_code import MachineCode, digest


def _is_whole(path: str) -> bool:
    return read_checked(Path(path)) is not None


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[BytesIO]:
        yield (buffer := BytesIO())
        with super()._open_for_write(filepath) as file:
            file.write(buffer.getvalue() + checksum(buffer.getvalue()))

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None


class CheckedCache(FunctionCache):  # type: ignore[misc]
    """The cache of one function. Raises `RuntimeError` if no folder can take it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Machine code needs only the runtime. Numba would import its whole compiler first."""
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        """Keep a compiled function for the next process, if the disk allows."""
        with suppress(OSError):
            super().save_overload(sig, data)

    def machine_code(self, sig: Any, codegen: Any) -> MachineCode | None:
        """What is kept for these types, if it can run without numba. Raises `OSError`."""
        files = self._cache_file
        if not (name := files._load_index().get(self._index_key(sig, codegen))):  # noqa: SLF001
            return None
        origin = files._data_path(name)  # noqa: SLF001
        origin_digest = digest(origin)
        if not (kept := files._load_data(name)):  # noqa: SLF001
            return None
        library, description, own, signature, in_object_mode, _, _, starters, others = kept
        environments = [own, *others]
        refers_to_python = in_object_mode or starters or any(each.consts for each in environments)
        if refers_to_python or signature.args != sig:
            return None
        object_code, bitcode = library[2]
        module = parse_bitcode(bitcode)
        needed = (v.name for v in (*module.functions, *module.global_variables) if v.is_declaration)
        return MachineCode(
            origin,
            origin_digest,
            object_code,
            description.llvm_cpython_wrapper_name,
            [each.env_name for each in environments],
            [symbol for symbol in needed if not symbol.startswith("llvm.")],
            sorted(INTR_MATH),
        )


def _is_numbers(kind: Any) -> bool:
    if type(kind) in (types.Tuple, types.UniTuple):
        return all(map(_is_numbers, kind))
    return isinstance(kind, types.Integer | types.Float | types.Boolean | types.NoneType)


def machine_code_of(dispatcher: Any, arguments: tuple[Any, ...]) -> MachineCode | None:
    """Compile a function for these arguments, or load it. None if only numba can run it."""
    if not isinstance(cache := getattr(dispatcher, "_cache", None), CheckedCache):
        return None
    sig = tuple(map(dispatcher.typeof_pyval, arguments))
    dispatcher.compile(sig)
    if _is_numbers(dispatcher.overloads[sig].signature.return_type):
        with suppress(OSError):
            return cache.machine_code(sig, dispatcher.targetctx.codegen())
    return None
