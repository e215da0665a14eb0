"""A campaign from start to finish: run what is missing, then write the tables and the report."""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from .. import store
from ..design.campaign import Campaign
from ..workers import Died, Progress, Workers
from . import cluster
from .batches import Backlog, Batch, run_batch
from .folder import TRACES, CampaignFolder
from .job import Job
from .kept_batches import KeptBatches
from .rows import Runner

if TYPE_CHECKING:
    from .result import CampaignResult

Executor = Callable[[Job, Backlog], Generator[Batch, None, None]]

ESTIMATE_S = 2
ESTIMATE_RUNS = 200


def seconds_per_run(job: Job) -> float:
    """Timed on runs from all over the job, without the pairs that they share."""
    count = len(job)
    timings_s: dict[int, float] = {}
    deadline = None
    for turn in range(min(ESTIMATE_RUNS, 4 * count)):
        run_id = int(turn * 0.6180339887498949 % 1 * count)
        # The second time, compiled code and the fault-free pair are at hand.
        job.run(run_id)
        began = time.perf_counter()
        job.run(run_id)
        timings_s[run_id] = time.perf_counter() - began
        deadline = deadline or began + ESTIMATE_S
        if time.perf_counter() > deadline and turn >= 4:
            break
    return sum(timings_s.values()) / len(timings_s)


def _run_locally(job: Job, backlog: Backlog, jobs: int) -> Generator[Batch, None, None]:
    with Workers(partial(run_batch, job), jobs, isolated=job.runs_code) as workers:
        for ids, outcome in workers.drain(lambda: backlog.take(jobs) if backlog.left else None):
            if not isinstance(outcome, Died):
                yield backlog.learn(outcome)
            elif batch := backlog.lost(ids, outcome.cause):
                yield batch


@contextmanager
def executor_for(jobs: int, scheduler: str | None) -> Iterator[Executor]:
    """On this machine's processes, or on a Dask cluster."""
    if not scheduler:
        yield partial(_run_locally, jobs=jobs)
        return
    with closing(cluster.connect(scheduler)) as client:
        yield partial(cluster.run_on_cluster, client=client)


def run_missing(kept: KeptBatches, job: Job, executor: Executor, progress: Progress) -> None:
    """Do and keep each run that is not kept yet."""
    backlog = Backlog(job, kept.missing())
    done = len(job) - backlog.left
    progress(done, len(job))
    with closing(executor(job, backlog)) as batches:
        for batch in batches:
            kept.commit(batch)
            done += len(batch.ids)
            progress(done, len(job))


def _fill(
    folder: CampaignFolder, campaign: Campaign, executor: Executor, progress: Progress
) -> None:
    run_missing(folder, Runner(campaign, folder.with_traces), executor, progress)
    # Imported late, so that the workers do not carry them.
    from .table import write_tables
    from .traces import write_traces

    if folder.with_traces:
        write_traces(folder.path / TRACES, folder.trace_parts())
    write_tables(folder.path, campaign, folder.rows())


def execute(
    campaign: Campaign,
    out: Path | None,
    *,
    jobs: int,
    scheduler: str | None,
    with_traces: bool,
    overwrite: bool,
    progress: Progress,
) -> "CampaignResult":
    """Do the runs that the folder lacks. Without `out`, a temporary folder serves."""
    if not scheduler:  # the workers may have what this machine lacks
        campaign.check_ready()
    with ExitStack() as stack:
        path = out or Path(stack.enter_context(TemporaryDirectory(prefix="cosim-")))
        folder = CampaignFolder(path, campaign, with_traces, overwrite, keep=bool(out))
        folder.check()
        executor = stack.enter_context(executor_for(jobs, scheduler))
        stack.enter_context(folder.opened())
        if folder.is_complete():
            progress(len(campaign), len(campaign))
        else:
            _fill(folder, campaign, executor, progress)

        from .result import CampaignResult

        result = CampaignResult(path, campaign=campaign, keep=bool(out))
        result.warnings += [*map(str, campaign.slips), *folder.warnings]
        if not result.counts["errors"]:  # else the next call tries those again, and keeps the rest
            folder.drop_batches()
        if out:
            from .report.page import campaign_page

            store.write_json(out / store.SUMMARY, result.summary())
            store.write_text(out / store.REPORT, campaign_page(result))
    return result
