"""A folder of results. Only files that its inventory lists as cosim's are ever replaced."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from ..errors import InputError
from .files import writing
from .inventory import ANY_CONTENT, MANIFEST, REPORT, SUMMARY, Inventory, digest
from .lock import LOCK, locked

Out = str | os.PathLike[str] | None
"""A folder to save in, or else a path that was read. None is neither."""


def default_folder(name: str, fingerprint: str) -> Path:
    """Where a command saves without `--out`."""
    slug = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60]
    return Path("results", f"{slug or 'run'}-{fingerprint[:8]}")


def _is_among(path: Path, others: Iterable[Out]) -> bool:
    for other in filter(None, others):
        with suppress(OSError, ValueError):
            if path.samefile(other):
                return True
    return False


def check_not_an_input(output: Path, inputs: Iterable[Out]) -> None:
    """Refuse to write to a file or folder that is being read, under whatever name."""
    if _is_among(output, inputs):
        raise InputError.about("is one of the inputs, which are never overwritten", output)


@dataclass(frozen=True)
class Claim:
    """What is going to be saved. It is known before the work, so a refusal costs nothing."""

    kind: str
    name: str
    fingerprint: str
    """Results with the same one replace each other unasked."""
    tables: tuple[str, ...]
    """The files beside the summary and the report, by name or by a shell's pattern."""
    inputs: tuple[Out, ...] = ()
    """The files and folders that the results are made from."""
    known: Mapping[str, str] = field(default_factory=dict)
    """The text of those that are known already. Writing the same text again loses nothing."""

    def covers(self, name: str) -> bool:
        """Whether a file of this name would be written."""
        return any(fnmatchcase(name, pattern) for pattern in (SUMMARY, REPORT, *self.tables))

    def check(self, out: Out, overwrite: bool) -> None:
        """Refuse now what saving in `out`, if there is one, would refuse later."""
        if out is not None:
            Folder(Path(out), self, overwrite).check()


class Folder:
    """Where one claim is saved. `overwrite` lets it replace cosim's other results, and no more."""

    def __init__(self, path: Path, claim: Claim, overwrite: bool) -> None:
        self.path = path
        self._claim = claim
        self._overwrite = overwrite

    def check(self) -> bool:
        """Refuse a folder that must not be written to. Returns whether it holds these results."""
        try:
            return self._check()
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError.about(f"cannot hold results: {cause}", self.path) from None

    def _check(self) -> bool:
        path, claim = self.path, self._claim
        nearest = next(each for each in (path, *path.absolute().parents) if each.exists())
        if not nearest.is_dir():
            raise InputError.about(f"cannot hold results, because {nearest} is a file", path)
        if not os.access(nearest, os.W_OK):
            raise InputError.about(f"cannot hold results, because {nearest} is not writable", path)
        check_not_an_input(path, claim.inputs)
        held = Inventory(path)
        same = held.fingerprint == claim.fingerprint
        if held.digests and not (same or self._overwrite):
            raise InputError.about(
                f"holds the results of a different {held.kind} ('{held.name}'); "
                "choose another folder, or replace them with --overwrite",
                path,
            )
        inner = {table.partition("/")[0] for table in claim.tables if "/" in table}
        for step in inner:
            if (path / step).is_symlink() or (path / step).is_file():
                advice = "move it, or choose another folder"
                raise InputError.about(
                    f"is in the way of a folder of results; {advice}", path / step
                )
        files = (file for step in ("", *inner) for file in (path / step).glob("*"))
        for name in sorted(file.relative_to(path).as_posix() for file in files):
            # Many file systems take Trace.csv for trace.csv.
            if claim.covers(name.lower()) and os.path.lexists(path / name.lower()):
                self._check_replaceable(held, name.lower())
        return same

    def _check_replaceable(self, held: Inventory, name: str) -> None:
        file = self.path / name
        check_not_an_input(file, self._claim.inputs)
        if (text := self._claim.known.get(name)) and file.read_bytes() == text.encode():
            return
        if name not in held.digests:
            advice = "move it, or choose another folder"
            raise InputError.about(f"cosim did not write this, so it stays; {advice}", file)
        if not (self._overwrite or held.is_unchanged(name)):
            advice = "move it, or replace it with --overwrite"
            raise InputError.about(f"may have been edited since cosim wrote it; {advice}", file)

    def locked(self, always: bool = True) -> AbstractContextManager[None]:
        """Keep other processes out. Unless `always`, only where a campaign may be running."""
        return locked(self.path) if always or (self.path / LOCK).exists() else nullcontext()

    @contextmanager
    def filling(self, names: Collection[str], *, anew: bool) -> Iterator[None]:
        """Write these files inside. With `anew`, the earlier results are removed first.

        The names are recorded beforehand, so that after a crash they are still known as cosim's.
        """
        claim = self._claim
        identity = claim.kind, claim.name, claim.fingerprint
        with writing(self.path):
            held = Inventory(self.path)
            kept = self._clear(held) if anew else held.digests
            held.write(*identity, (kept | dict.fromkeys(names, ANY_CONTENT)).items())
        yield
        with writing(self.path):
            written = {n: digest(self.path / n) for n in names if (self.path / n).exists()}
            held.write(*identity, (kept | written).items())

    def _clear(self, held: Inventory) -> dict[str, str]:
        """An input or an edited file stays. What identifies the results goes last."""
        kept = {}
        for name in sorted(held.digests, key=lambda name: (name == MANIFEST, name == SUMMARY)):
            file = self.path / name
            if _is_among(file, self._claim.inputs):
                kept[name] = held.digests[name]
            elif self._claim.covers(name) or held.is_unchanged(name):
                file.unlink(missing_ok=True)
        return kept
