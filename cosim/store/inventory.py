"""Which files in a folder of results are cosim's, and whether they are still as it wrote them."""

from collections.abc import Iterable
from hashlib import file_digest
from pathlib import Path
from typing import Any

from .files import FORMAT_VERSION, read_json, write_json

INVENTORY = ".cosim.json"
SUMMARY = "summary.json"
REPORT = "report.html"
MANIFEST = "campaign.json"
GLUCOSE_SAMPLE = "glucose_sample.json"

ANY_CONTENT = ""
"""In place of a digest, for a file that is about to be written or is from an earlier release."""
_UNPROVEN = "unproven"
"""For a file that an earlier release may have written. No content has this digest."""

_TABLES_BY_KIND = {
    "scenario": ("trace.csv", "messages.csv", "journal.csv"),
    "campaign": (MANIFEST, "runs.csv", "runs.parquet", GLUCOSE_SAMPLE),
    "comparison": ("pairs.csv",),
    "set of recalls": ("traceability.csv",),
    "search": (),
    "tolerance map": ("tolerance.csv",),
    "open-loop replay": ("doses.csv",),
    "replay": ("trace.csv",),
}
"""What each kind of result always held, in the releases that kept no inventory."""


def digest(path: Path) -> str:
    """Of a file's content."""
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def _items(stored: dict[str, Any], key: str) -> list[dict[str, Any]]:
    items = stored.get(key)
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _inferred(stored: dict[str, Any]) -> dict[str, str]:
    """The files that belong to a summary or a campaign's manifest."""
    optional = {
        "trace_fault_free.csv": stored.get("fault_free"),
        "traces.parquet": stored.get("traces"),
        "cohort.csv": any(recall.get("cohort") for recall in _items(stored, "recalls")),
    }
    names = [SUMMARY, REPORT, *_TABLES_BY_KIND[stored["kind"]]]
    names += [name for name, is_there in optional.items() if is_there]
    names += [str(finding.get("file")) for finding in _items(stored, "findings")]
    shown = {"scenario.yaml": _UNPROVEN} if stored["kind"] == "scenario" else {}
    return dict.fromkeys(names, ANY_CONTENT) | shown


def _is_inside(folder: Path, name: str) -> bool:
    """In the folder itself, or in a real folder directly below it."""
    *inner, file = name.split("/", 1)
    is_plain = all(step == Path(step).name and step not in ("", "..") for step in (*inner, file))
    return is_plain and not any((folder / step).is_symlink() for step in inner)


class Inventory:
    """What a folder holds of cosim's. It is empty if there is no such folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        stored = read_json(folder / INVENTORY)
        files = stored.get("files")
        if not isinstance(files, dict):
            heads = (read_json(folder / name) for name in (MANIFEST, SUMMARY))
            ours = (
                h for h in heads if "fingerprint" in h and str(h.get("kind")) in _TABLES_BY_KIND
            )
            stored = next(ours, {})
            files = _inferred(stored) if stored else {}
        self.kind, self.name, self.fingerprint = map(stored.get, ("kind", "name", "fingerprint"))
        # A folder from elsewhere must not name a file outside itself.
        self.digests: dict[str, str] = {
            name: content
            for name, content in files.items()
            if _is_inside(folder, name) and (folder / name).is_file()
        }
        """By name, for each file that cosim wrote and that is still there."""

    def is_unchanged(self, name: str) -> bool:
        """Whether cosim wrote this file, and nobody has edited it since."""
        written = self.digests.get(name)
        return written == ANY_CONTENT or (
            written is not None and written == digest(self._folder / name)
        )

    def write(
        self, kind: str, name: str, fingerprint: str, files: Iterable[tuple[str, str]]
    ) -> None:
        """Record the folder's results, and each file with its digest."""
        identity = {"kind": kind, "name": name, "fingerprint": fingerprint}
        content = {"format_version": FORMAT_VERSION, **identity, "files": dict(files)}
        write_json(self._folder / INVENTORY, content)
