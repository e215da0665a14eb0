"""`campaign.json`: a campaign as it was run, whatever has become of its files since."""

import json
import os
from pathlib import Path
from typing import Any

from .. import store
from ..design.campaign import Campaign
from ..design.campaign_file import build_campaign, outline_campaign
from ..errors import InputError
from ..spec import document
from ..spec.references import Files
from ..spec.tree import Map, get, to_python

_MAPPING = "<mapping>"


def _source(tree: Map) -> str | None:
    return tree.place.file and os.path.abspath(tree.place.file)  # noqa: PTH100


def manifest_of(campaign: Campaign, with_traces: bool, code: str) -> dict[str, Any]:
    """The file's content. `code` is the digest of what works out the runs."""
    sources = {"campaign": _source(campaign.tree), "base": _source(campaign.base)}
    if not all(sources.values()) and (campaign.files.named or campaign.files.trees):
        # What was given as a mapping counts its paths from the working folder.
        sources = {part: file or str(Path.cwd() / _MAPPING) for part, file in sources.items()}
    return {
        **store.head("campaign"),
        "name": campaign.name,
        "fingerprint": campaign.fingerprint(),
        "code": code,
        "traces": with_traces,
        "campaign": campaign.to_dict(),
        # Paths count from the file that holds them.
        "sources": sources,
        "files": {name: to_python(tree) for name, (tree, _) in campaign.files.trees.items()},
    }


def read_manifest(path: Path) -> dict[str, Any]:
    """Raises `InputError` unless the folder holds a campaign in a format that is known here."""
    manifest = store.read_json(path / store.MANIFEST)
    if manifest.get("kind") != "campaign":
        raise InputError.about("this is not the folder of a campaign's results", path)
    store.check_format(manifest, path / store.MANIFEST)
    return manifest


def _trees(manifest: dict[str, Any], path: Path) -> tuple[Map, Files]:
    def parsed(content: object, file: str | None) -> Map:
        text = json.dumps(content, ensure_ascii=False)
        return document.parse(text, file or str(path / store.MANIFEST))[0]

    try:
        written, sources = manifest["campaign"], manifest["sources"]
        tree = parsed(written, sources["campaign"])
        base = parsed(get(written, "base"), sources["base"])
        files = Files({name: (parsed(c, name), []) for name, c in manifest["files"].items()})
    except (KeyError, TypeError, AttributeError):
        raise InputError.about("this file is damaged", path / store.MANIFEST) from None
    tree.put("base", base, tree.place)
    return tree, files


def stored_campaign(manifest: dict[str, Any], path: Path, allow_code: bool) -> Campaign:
    """The campaign in the manifest of the folder `path`."""
    tree, files = _trees(manifest, path)
    return build_campaign(tree, files=files, allow_code=allow_code)


def stored_outline(manifest: dict[str, Any], path: Path) -> Campaign:
    """The same with its runs unchecked, so it needs no permission for code. It is not to be run."""
    tree, files = _trees(manifest, path)
    return outline_campaign(tree, files=files)[0]
