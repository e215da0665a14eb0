"""A digest of the code behind a campaign, which an editable install changes under one version."""

from collections.abc import Iterable, Iterator
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from ..spec import registry
from ..spec.references import Files
from ..usercode import digests

_SUFFIXES = (".py", ".js", ".csv", ".npz", ".json", ".so", ".pyd")
"""Code, and the tables of parameters that packages keep beside it."""
_LIBRARIES = ("numpy", "numba", "scipy", "simpy")


def _packages() -> set[str]:
    """Ours, and each that registers a part. Our parts lie outside the folder of `cosim`."""
    steps = [module.split(".") for module in registry.modules()]
    return {"cosim", *(".".join(each[: 2 if each[0] == "cosim" else 1]) for each in steps)}


def _files(package: str) -> Iterator[Path]:
    if (spec := find_spec(package)) is None:
        return
    for folder in spec.submodule_search_locations or ():
        yield from (path for path in sorted(Path(folder).rglob("*")) if path.suffix in _SUFFIXES)
    if spec.origin and not spec.submodule_search_locations:
        yield from sorted(digests.sources(Path(spec.origin)))


def _of_files(paths: Iterable[Path]) -> str:
    return digests.combined(*map(digests.of_file, paths))


def _on_disk() -> str:
    code = _of_files(path for package in sorted(_packages()) for path in _files(package))
    return digests.combined(code, *map(version, _LIBRARIES))


_when_first_asked = cache(_on_disk)


def code_digest(files: Files) -> str:
    """Changes with cosim, a plug-in, a numerical library, or a file that a part reads.

    A process goes on with the code that it has imported. So what it works out after an edit is
    marked as neither the old code's nor the new code's.
    """
    named = _of_files(Path(name) for name in sorted(files.named))
    return digests.combined(*dict.fromkeys((_when_first_asked(), _on_disk())), named)
