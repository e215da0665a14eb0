"""The user's cache, for what can be made again."""

import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..errors import StoreError
from .files import atomically

_SUM_BYTES = 4


def cache_folder() -> Path:
    """Where the cache is, or will be."""
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.environ.get("COSIM_CACHE") or Path(home, "cosim")).absolute()


def checksum(content: bytes) -> bytes:
    """What follows the content of a cached file."""
    return zlib.crc32(content, 1).to_bytes(_SUM_BYTES)


def read_checked(path: Path) -> bytes | None:
    """The content of a cached file, unless it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content = stored[:-_SUM_BYTES]
    return content if stored[-_SUM_BYTES:] == checksum(content) else None


def read_cache(name: str) -> bytes | None:
    """What was kept under this name, if it is still whole."""
    with suppress(RuntimeError):  # the user has no home
        return read_checked(cache_folder() / name)
    return None


def write_cache(name: str, content: bytes) -> None:
    """Keep this, if the disk allows."""
    with suppress(RuntimeError, StoreError), atomically(cache_folder() / name) as draft:
        draft.write_bytes(content + checksum(content))


def cached(name: str, make: Callable[[], bytes]) -> bytes:
    """What `make` gives, or gave before."""
    if (content := read_cache(name)) is None:
        write_cache(name, content := make())
    return content
