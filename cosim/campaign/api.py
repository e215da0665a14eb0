"""The functions behind the campaign commands."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from ..design.campaign import Campaign
from ..design.loading import load_campaign
from ..errors import InputError
from ..spec.sources import Source
from ..store import Out
from ..workers import Progress, available_cores, job_count, no_progress
from .execute import execute, seconds_per_run
from .rows import Runner

if TYPE_CHECKING:
    from .compare import Comparison
    from .result import CampaignResult

Saved = str | os.PathLike[str]


def run_campaign(
    source: Source | Campaign,
    out: Out = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    traces: bool = False,
    overwrite: bool = False,
    allow_code: bool = False,
    progress: Progress | None = None,
) -> "CampaignResult":
    """Run a campaign on `jobs` processes (default: all cores), or on a Dask `scheduler`.

    With `out`, results are saved in that folder as they come, and a second call finishes what the
    first left. `traces` adds `traces.parquet`. `progress` is told the runs done and in all.
    """
    if traces and out is None:
        raise InputError.about("needs a folder to write to; give 'out'", key="traces")
    return execute(
        load_campaign(source, allow_code),
        None if out is None else Path(out),
        jobs=job_count(jobs),
        scheduler=scheduler,
        with_traces=traces,
        overwrite=overwrite,
        progress=progress or no_progress,
    )


def estimate_seconds(
    source: Source | Campaign, *, jobs: int | None = None, allow_code: bool = False
) -> float:
    """About how long a campaign's runs would take here, from timing a few. Writes nothing."""
    campaign = load_campaign(source, allow_code)
    cores = min(job_count(jobs), available_cores(), len(campaign))
    campaign.check_ready()
    runs = len(campaign) * (1 + campaign.pair_share())
    return runs * seconds_per_run(Runner(campaign, False)) / cores


def open_campaign(folder: Saved, *, allow_code: bool = False) -> "CampaignResult":
    """The results of a finished campaign. `allow_code` is needed only to repeat its runs."""
    from .result import CampaignResult

    return CampaignResult(Path(folder), allow_code=allow_code)


def compare(
    old: "Saved | CampaignResult",
    new: "Saved | CampaignResult",
    out: Out = None,
    *,
    on: Collection[str] = ("requirements", "hazards", "outcomes"),
    overwrite: bool = False,
) -> "Comparison":
    """Pair the runs of two campaigns, and find those that got worse `on` these counts.

    Raises `InputError` if no run has a pair, or if `on` is empty.
    """
    from .compare import Comparison

    first, second = (
        open_campaign(c) if isinstance(c, str | os.PathLike) else c for c in (old, new)
    )
    comparison = Comparison(first, second, on)
    if out is not None:
        comparison.save(out, overwrite=overwrite)
    return comparison
