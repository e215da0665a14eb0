"""The table of a campaign, written a block at a time so that memory does not grow with it."""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from .. import store
from ..design.campaign import Campaign
from ..design.columns import VERDICT_COLUMNS, free_name, result_columns
from .glucose_sample import SAMPLE, file_of
from .job import Row

BLOCK_ROWS = 2048

_ARROW_TYPES = {int: pa.int64(), float: pa.float64(), bool: pa.bool_(), str: pa.string()}


def _complete(campaign: Campaign, rows: Iterable[Row], samples: dict[int, str]) -> Iterator[Row]:
    texts = [name for name, kind in campaign.columns().items() if kind is str]
    renamed = {n: free_name(n, campaign.varied) for n in VERDICT_COLUMNS if n in campaign.varied}
    for run_id, row in enumerate(rows):
        for name, other in renamed.items():
            row[other] = row.pop(name, None)
        cells = campaign.option(run_id).cells
        if SAMPLE in row:
            samples[run_id] = row[SAMPLE]
        yield (
            row
            | cells
            | {name: str(cells[name]) for name in texts if name in cells}
            | {"run_id": run_id}
        )


def write_tables(folder: Path, campaign: Campaign, rows: Iterable[Row]) -> None:
    """`runs.csv` is written last, and so marks the campaign as complete."""
    results = result_columns(campaign.requirement_count, campaign.monitors)
    results |= {free_name(name, campaign.varied): kind for name, kind in VERDICT_COLUMNS.items()}
    types = {"run_id": int, **campaign.columns(), **results}
    schema = pa.schema(
        [(name, _ARROW_TYPES[kind]) for name, kind in types.items()],
        metadata={"cosim_format_version": str(store.FORMAT_VERSION)},
    )
    samples: dict[int, str] = {}
    remaining = _complete(campaign, rows, samples)
    with store.atomically(folder / "runs.parquet") as draft, pq.ParquetWriter(draft, schema) as out:
        while block := list(islice(remaining, BLOCK_ROWS)):
            out.write_table(pa.Table.from_pylist(block, schema))
    store.write_text(folder / store.GLUCOSE_SAMPLE, file_of(samples))
    store.write_csv(folder / "runs.csv", types, (row.values() for row in stored_rows(folder)))


def stored_rows(folder: Path, columns: list[str] | None = None) -> Iterator[dict[str, Any]]:
    """The rows of `runs.parquet`, read a block at a time."""
    with pq.ParquetFile(folder / "runs.parquet") as stored:
        for batch in stored.iter_batches(BLOCK_ROWS, columns=columns, use_threads=False):
            yield from batch.to_pylist()
