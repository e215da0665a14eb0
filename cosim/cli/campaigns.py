"""The commands for campaigns."""

import shlex
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cosim

from . import console
from .console import percent, say, say_table
from .simulate import conclude

if TYPE_CHECKING:
    from ..campaign.compare import Comparison
    from ..campaign.result import CampaignResult

SHOWN_ROWS = 15

Saved = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a campaign's results.")]


def _say_some(header: tuple[str, ...], rows: list[tuple[str, ...]], count: int, right: int) -> None:
    say()
    say_table([header, *rows[:SHOWN_ROWS]], right)
    if count > SHOWN_ROWS:
        say(f"  and {count - SHOWN_ROWS:,} more")
    say()


def _tell(result: "CampaignResult", summary: dict[str, Any], folder: Path) -> None:
    say(result.verdict)
    console.say_caveats(result.caveats)
    columns: dict[str, Callable[[dict[str, Any]], str]] = {
        "fault": lambda rate: rate["fault"][:60],
        "runs": lambda rate: f"{rate['runs']:,}",
        "worsened": lambda rate: percent(rate["worsened_pct"]),
        "worst grade": lambda rate: f"{rate['worst_severity']}",
        "grade 3+": lambda rate: percent(rate["severe_pct"]),
        "violated": lambda rate: percent(rate["violation_pct"]),
        "never fired": lambda rate: f"{rate['never_fired']:,}",
        "inconclusive": lambda rate: f"{rate['inconclusive']:,}",
    }
    needed = {
        "worsened": summary["faulty"] or summary["never_fired"],
        "violated": result.judged,
        "never fired": summary["never_fired"],
        "inconclusive": result.judged and summary["inconclusive"],
    }
    header = tuple(name for name in columns if needed.get(name, True))
    rows = [tuple(columns[name](rate) for name in header) for rate in summary["by_fault"]]
    if not rows:
        return
    _say_some(header, rows, result.finished["fault"].nunique(), right=len(header) - 1)
    lead = summary["matters_most"]
    for top in lead["factors"][:1]:
        if (share_pct := top["explained_pct"]) >= 1:
            tied = ", which vary together" * (top["factor"] not in result.varied)
            share = f"{share_pct:.0f}% of the variance in '{lead['outcome']}'"
            say(f"Matters most: {top['factor']}{tied} ({share}).")
    worst = result.finished.loc[summary["worst_run_ids"][0]]
    say(
        f"Worst: run {worst['run_id']}, {worst['subject']}, {worst['fault']}; grade "
        f"{worst['severity']}, glucose from {worst['min_mg_dl']:.0f} to {worst['max_mg_dl']:.0f} "
        f"mg/dL. See it with: cosim show {shlex.quote(str(folder))} {worst['run_id']}"
    )
    say(f"Zhou's labels: H1 (low) in {summary['h1']:,} runs, and H2 (high) in {summary['h2']:,}.")


def _first_of(result: "CampaignResult", column: str) -> list[str]:
    rows = result.slim.loc[result.slim[column].notna(), ["run_id", column]]
    others = f" ({len(rows) - 1:,} more in the column '{column}')" if len(rows) > 1 else ""
    return [f"run {run_id}: {text}{others}" for run_id, text in rows.head(1).to_numpy()]


def campaign(
    file: console.File,
    out: console.Out = None,
    jobs: console.Jobs = None,
    scheduler: console.Scheduler = None,
    traces: Annotated[
        bool, typer.Option("--traces", help="Also write every trace to traces.parquet.")
    ] = False,
    dry_run: console.DryRun = False,
    overwrite: console.Overwrite = False,
    allow_code: console.AllowCode = False,
    junit_file: console.Junit = None,
    strict: console.Strict = False,
    as_json: console.Json = False,
) -> None:
    """Run a campaign. The same command again resumes."""
    from .. import store
    from ..campaign.folder import claim_of
    from ..design.loading import load_campaign
    from . import junit

    plan = load_campaign(file, allow_code)
    console.warn(said := [str(problem) for problem in plan.warnings()])
    if dry_run:
        console.say_estimate(len(plan), cosim.estimate_seconds(plan, jobs=jobs), as_json)
        return
    folder = out or store.default_folder(plan.name, plan.fingerprint())
    junit.check(junit_file, folder, claim_of(plan, with_traces=True))
    with console.resumable(overwrite), console.progress_bar("runs") as progress:
        result = cosim.run_campaign(
            plan,
            folder,
            jobs=jobs,
            scheduler=scheduler,
            traces=traces,
            overwrite=overwrite,
            progress=progress,
        )
    summary = store.read_json(folder / store.SUMMARY)
    if junit_file:
        junit.write(junit_file, plan.name, junit.of_campaign(result), strict)
    console.finish(
        lambda: summary,
        partial(_tell, result, summary, folder),
        as_json,
        folder=folder,
        warnings=[
            *(text for text in result.warnings if text not in said),
            *_first_of(result, "warnings"),
        ],
        errors=_first_of(result, "error"),
        passed=result.passed,
        inconclusive=strict and result.status == "inconclusive",
    )


def show(
    folder: Saved,
    run_id: Annotated[int, typer.Argument(metavar="RUN_ID", help="From its table.")],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="DIR", help="Default: DIR/run-RUN_ID.")
    ] = None,
    overwrite: console.Overwrite = False,
    allow_code: console.AllowCode = False,
    strict: console.Strict = False,
    as_json: console.Json = False,
) -> None:
    """Turn one run of a campaign into a scenario file with its report."""
    target = out or folder / f"run-{run_id}"
    result = cosim.show(folder, run_id, target, overwrite=overwrite, allow_code=allow_code)
    if not as_json:
        say(f"Scenario: {target / 'scenario.yaml'}")
    conclude(result, target, as_json, strict)


def _tell_comparison(found: "Comparison") -> None:
    say(found.verdict)
    for side, title in found.titles.items():
        say(f"{side.title()}: {title}")
    console.say_caveats(found.caveats)
    shown = found.worst_first()[["old_run_id", "new_run_id", "subject", "fault", "worse"]]
    rows = [tuple(map(str, row)) for row in shown.head(SHOWN_ROWS).to_numpy()]
    if rows:
        _say_some(("old", "new", "patient", "fault", "how"), rows, len(shown), right=0)


def compare(
    old: Saved,
    new: Saved,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="DIR", help="Write a table and report.")
    ] = None,
    on: Annotated[
        str, typer.Option(help="What makes a run worse, separated by commas.")
    ] = "requirements,hazards,outcomes",
    overwrite: console.Overwrite = False,
    junit_file: console.Junit = None,
    strict: console.Strict = False,
    as_json: console.Json = False,
) -> None:
    """Pair the runs of two campaigns, old and new. Exits with 1 if any got worse."""
    from ..campaign.compare import claim_of
    from . import junit

    junit.check(junit_file, out, claim_of("", old, new))
    found = cosim.compare(
        old, new, out, on=on.lower().replace(",", " ").split(), overwrite=overwrite
    )
    if junit_file:
        junit.write(junit_file, found.name, junit.of_comparison(found), strict)
    console.finish(
        found.summary,
        partial(_tell_comparison, found),
        as_json,
        folder=out,
        errors=[found.error],
        passed=found.passed,
        inconclusive=strict and found.status == "inconclusive",
    )
