"""Finished runs are kept in batches, in their results' folder, until every run has its result."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path

from .. import store
from .batches import Batch
from .job import Row

BATCHES = ".pieces"
"""The name is part of the stored format."""

_BATCH_FILE = re.compile(r"\.?\d+-\d+\.(json|parquet)(\.draft)?")


class KeptBatches:
    """Those of one job with so many runs."""

    def __init__(self, folder: Path, count: int, with_traces: bool = False) -> None:
        self.with_traces = with_traces
        self._count = count
        self._batches = folder / BATCHES

    def _stored(self) -> list[tuple[range, Path]]:
        paths = (p for p in self._batches.glob("[0-9]*.json") if _BATCH_FILE.fullmatch(p.name))
        found = [(range(*map(int, path.stem.split("-"))), path) for path in paths]
        return sorted(found, key=lambda entry: entry[0].start)

    def _forget_errors(self, ids: range, path: Path) -> None:
        """An error may be the machine's, such as a lack of memory, so none is kept for good."""
        rows = _read_rows(path)
        if len(rows) != len(ids) or not any(row.get("error") for row in rows):
            return
        path.unlink()
        for failed, group in groupby(
            ids, lambda run_id: bool(rows[run_id - ids.start].get("error"))
        ):
            if not failed:
                members = list(group)
                part, traces = range(members[0], members[-1] + 1), None
                if self.with_traces:
                    from .traces import selected

                    traces = selected(path.with_suffix(".parquet"), part)
                content = json.dumps(rows[part.start - ids.start : part.stop - ids.start])
                self.commit(Batch(part, content, traces, 0))
        path.with_suffix(".parquet").unlink(missing_ok=True)

    def missing(self) -> list[range]:
        """The runs still to do: those never stored, those damaged, and those with an error."""
        for ids, path in self._stored():
            self._forget_errors(ids, path)
        gaps, next_id = [], 0
        for ids, path in self._stored():
            if ids.start < next_id or len(_read_rows(path)) != len(ids):
                path.unlink()
                continue
            gaps.append(range(next_id, ids.start))
            next_id = ids.stop
        return [gap for gap in (*gaps, range(next_id, self._count)) if gap]

    def commit(self, batch: Batch) -> None:
        """A batch counts once its rows are there, so they are written last."""
        path = self._batches / f"{batch.ids.start}-{batch.ids.stop}.json"
        if batch.traces:
            with store.atomically(path.with_suffix(".parquet")) as draft:
                draft.write_bytes(batch.traces)
        store.write_text(path, batch.rows)

    def rows(self) -> Iterator[Row]:
        """Every stored run, by its id."""
        for _, path in self._stored():
            yield from _read_rows(path)

    def trace_parts(self) -> list[Path]:
        """The stored traces, in the same order."""
        parts = (path.with_suffix(".parquet") for _, path in self._stored())
        return [part for part in parts if part.exists()]

    def drop_batches(self) -> None:
        """Remove the batches, and their folder unless something else is in it."""
        with store.writing(self._batches):
            # Rows first, so that an interruption leaves none without its traces.
            for path in sorted(self._batches.glob("*"), key=lambda path: path.suffix):
                if _BATCH_FILE.fullmatch(path.name):
                    path.unlink()
        with suppress(OSError):
            self._batches.rmdir()


def _read_rows(path: Path) -> list[Row]:
    try:
        return list(json.loads(path.read_bytes()))
    except (ValueError, TypeError):
        return []
