"""Numba's cache on disk, with a checksum on each file, so that a damaged one is made again.

Numba trusts what it finds: a cut file raises, and a changed byte of machine code may do anything.
It has no public way to replace its cache, so `make lowest` and the tests watch these overrides.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

from ..store import checksum, read_checked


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
