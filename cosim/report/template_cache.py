"""Compiled templates are kept, since compiling them takes longer than a day's simulation."""

from hashlib import sha256
from pathlib import Path

from jinja2 import BytecodeCache, __version__
from jinja2.bccache import Bucket

from .. import store


class TemplateCache(BytecodeCache):
    """Jinja's hook for this, with our checked files."""

    def get_source_checksum(self, source: str) -> str:
        """A compiled template also holds Jinja's options, and what filters made of constants."""
        edits = [path.stat().st_mtime_ns for path in sorted(Path(__file__).parent.glob("*.py"))]
        return sha256(f"{__version__}{edits}{source}".encode()).hexdigest()

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.bytecode_from_string(store.read_cache(f"templates/{bucket.key}") or b"")

    def dump_bytecode(self, bucket: Bucket) -> None:
        store.write_cache(f"templates/{bucket.key}", bucket.bytecode_to_string())
