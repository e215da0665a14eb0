"""The command that makes a system's table of risks."""

import shlex
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import console
from .console import percent, say, say_table

if TYPE_CHECKING:
    from ..risks.result import RiskAssessment
    from ..risks.risk import Risk

SHOWN_ROWS = 12


def _rows(result: "RiskAssessment") -> Iterator[tuple[str, ...]]:
    change = ("change",) * bool(result.against)
    yield "hazard", *change, "status", "severe", "no automation", "worsened", "worst grade"
    for risk in result.risks[:SHOWN_ROWS]:
        shares = map(percent, (risk.severe_pct, risk.no_automation_severe_pct, risk.worsened_pct))
        grade = "-" if risk.severity is None else str(risk.severity)
        yield risk.hazard[:60], *(risk.change or "-",) * len(change), risk.status, *shares, grade


def _grades(risk: "Risk") -> str:
    row = risk.worst.row if risk.worst else {}
    ours, manual = row.get("severity"), row.get("no_automation_severity")
    return f" has grade {ours}, against {manual} with no automation" * (None not in (ours, manual))


def _tell(result: "RiskAssessment", folder: Path, trust: str) -> None:
    say(result.verdict)
    say()
    say_table(_rows(result), right=4)
    if (more := len(result.risks) - SHOWN_ROWS) > 0:
        say(f"  and {more} more in {folder / 'risks.csv'}")
    say("Severe harm is grade 3 or 4. By default a hazard fails if the system makes that more")
    say("common than no automation does, so one that passes can still be dangerous.")
    say()
    if (first := result.risks[0]).example:
        from ..kernel.clock import clock_text

        start_ms = result.shown[first.hazard].start_of_day_ms
        say(f"{first.hazard}: {first.topic.happens}")
        say(f"Its worst run{_grades(first)}:")
        say_table((clock_text(start_ms, 60_000 * s.time_min), s.text) for s in first.account)
        say(f"See it with: cosim run {shlex.quote(str(folder / first.example))}{trust}")


def assess(
    system: Annotated[
        str, typer.Argument(metavar="SYSTEM", help="A controller's name, a .py or a YAML file.")
    ],
    out: console.Out = None,
    against: console.Against = None,
    hazards: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Add a hazard's file, or a folder of them. Repeatable."),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer subjects and sizes: a twelfth of the runs.")
    ] = False,
    criteria: Annotated[
        list[str] | None,
        typer.Option("--criterion", metavar="TEXT", help="Such as 'severe <= 5%'. Repeatable."),
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A hazard or a category. Repeatable.")
    ] = None,
    patients: Annotated[
        list[str] | None, typer.Option("--patient", metavar="ID", help="Just these. Repeatable.")
    ] = None,
    jobs: console.Jobs = None,
    scheduler: console.Scheduler = None,
    dry_run: console.DryRun = False,
    overwrite: console.Overwrite = False,
    allow_code: console.AllowCode = False,
    junit_file: console.Junit = None,
    as_json: console.Json = False,
) -> None:
    """Put a system through every known hazard and recall. The same command again resumes."""
    from .. import store
    from ..risks.api import Assessor
    from . import junit

    chosen = hazards or (), criteria or (), only or (), patients or ()
    work = Assessor(system, against, *chosen, quick, allow_code)
    if dry_run:
        console.say_estimate(len(work.plan), work.estimate_seconds(jobs), as_json)
        return
    folder = out or store.default_folder(work.claim.name, work.claim.fingerprint)
    junit.check(junit_file, folder, work.claim)
    with console.resumable(overwrite), console.progress_bar("runs") as progress:
        result = work.execute(folder, jobs, scheduler, overwrite, progress)
    if junit_file:
        junit.write(junit_file, work.claim.name, junit.of_assessment(result))
    console.finish(
        result.summary,
        partial(_tell, result, folder, " --allow-code" * work.plan.runs_code),
        as_json,
        folder=folder,
        errors=[result.error],
        passed=result.passed,
        inconclusive=result.status == "inconclusive",
    )
