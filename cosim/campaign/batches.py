"""A campaign's work comes in batches: runs in a row, done and stored together."""

import gc
import json
import time
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from .job import Job

BATCH_S = 0.5
"""Long enough to hide the cost of handing out and storing a batch, short enough to lose."""
COLLECT_AFTER_OBJECTS = 8000
MAX_DEATHS = 2
"""A run that has been alone on so many dying workers is taken to be the cause."""


class Batch(NamedTuple):
    """Finished runs with consecutive ids, and the time that they took."""

    ids: range
    rows: str
    """As JSON."""
    traces: bytes | None
    """As Parquet."""
    seconds: float


@contextmanager
def _rare_collections() -> Iterator[None]:
    """By default Python searches each run's messages for cycles several times, and finds none."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], COLLECT_AFTER_OBJECTS))
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@_rare_collections()
def run_batch(job: Job, ids: range) -> Batch:
    """Do these runs in this process."""
    began = time.perf_counter()
    rows, columns = zip(*map(job.run, ids), strict=True)
    traces = None
    if any(columns):
        from .traces import packed

        traces = packed([trace for trace in columns if trace])
    return Batch(ids, json.dumps(rows), traces, time.perf_counter() - began)


class Backlog:
    """The runs still to do, cut into batches by how fast the last one went."""

    def __init__(self, job: Job, ranges: Iterable[range]) -> None:
        self._job = job
        self._ranges = deque(ranges)
        self._size = 1
        self._deaths: Counter[int] = Counter()
        self.left = sum(map(len, self._ranges))

    def take(self, workers: int) -> range:
        """The next batch, which leaves the backlog."""
        ids = self._ranges.popleft()
        # Smaller toward the end, so that the workers finish together.
        size = max(1, min(self._size, self.left // (2 * workers)))
        if len(ids) > size:
            self._ranges.appendleft(ids[size:])
        self.left -= len(ids[:size])
        return ids[:size]

    def learn(self, batch: Batch) -> Batch:
        """Size later batches by this one's speed, and hand it back."""
        count = len(batch.ids)
        self._size = max(1, min(4 * count, int(BATCH_S * count / (batch.seconds + 1e-9))))
        return batch

    def lost(self, ids: range, cause: str) -> Batch | None:
        """Its worker died. The runs are tried one by one, and one that kills again is an error."""
        if len(ids) == 1:
            self._deaths[ids.start] += 1
            if self._deaths[ids.start] >= MAX_DEATHS:
                error = f"the worker process died each time in this run ({cause})"
                return Batch(ids, json.dumps([self._job.stopped(ids.start, error)]), None, 0)
        self._ranges.extendleft(range(run_id, run_id + 1) for run_id in reversed(ids))
        self.left += len(ids)
        return None
