"""The command that runs recalls."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from . import console
from .console import say, say_table

if TYPE_CHECKING:
    from ..recalls.result import RecallResult


def _worse(result: "RecallResult", arm: str) -> str:
    cohort = result.cohort
    if not cohort or arm not in cohort["worsened"]:
        return ""
    return f"{cohort['worsened'][arm]} of {cohort['fired']}"


def _overview(results: list["RecallResult"]) -> Iterator[tuple[str, ...]]:
    from ..kernel.clock import MINUTE_MS, span_text

    cohort = any(result.cohort for result in results)
    worse = ("Made worse" * cohort, "If mitigated" * cohort)
    yield "Recall", "Result", "Severity", *worse, "Own patient", "After", "Mitigation"
    for result in results:
        delay_min = result.time_to_harm_min
        yield (
            result.id,
            result.status,
            "" if result.severity is None else str(result.severity),
            _worse(result, "defect"),
            _worse(result, "mitigated"),
            ", ".join(result.harm),
            "" if delay_min is None else span_text(round(delay_min) * MINUTE_MS),
            result.mitigation_effect or "",
        )


def _arms(result: "RecallResult") -> Iterator[tuple[str, ...]]:
    from ..recalls.cohort import ARMS

    for name, arm in result.arms.items():
        if not (found := arm.found).error:
            failed = "; ".join(v.name or v.requirement for v in found.requirements if not v.passed)
            span = "{min_mg_dl:.0f} to {max_mg_dl:.0f} mg/dL".format(**found.outcomes)
            parts = []
            if result.cohort and name in result.cohort["harmed_pct"]:
                parts.append(f"cohort: {result.cohort['harmed_pct'][name]:.0f}% violate")
            if worse := _worse(result, name):
                parts.append(f"{worse} worse")
            outcome = f"VIOLATED: {failed}" if failed else "held"
            yield ARMS[name], span, f"severity {found.severity.level}", outcome, ", ".join(parts)


def _tell_one(result: "RecallResult") -> None:
    console.say_caveats(result.caveats)
    if result.account and (scenario := result.scenario):
        whose = result.account_of or "the recall's own patient"
        say(f"Why, in {whose}:")
        say_table((scenario.clock(60_000 * step.time_min), step.text) for step in result.account)
    say(f"{result.id}: {result.section.device}")
    say_table(_arms(result))
    if result.section.mitigation and result.mitigation_effect:
        effect = f"{result.mitigation_effect}, for the recall's own patient"
        effect += ", who is still made worse" * bool(result.arms["mitigated"].judgement.worsened)
        say(f"Mitigation ({effect}): {result.section.mitigation.text}")


def _tell(results: list["RecallResult"]) -> None:
    from ..recalls.tables import overall

    say(overall(results))
    if len(results) > 1:
        say_table(_overview(results))
        for result in results:
            if result.verdict_status != "passed" and result.status != "harmed":
                say(f"{result.id}: {result.reason}")
                console.say_caveats(result.caveats if result.status == "inconclusive" else ())
    else:
        _tell_one(results[0])
    say("These are simulations of published descriptions, not of the makers' devices.")


def recall(
    ids: Annotated[
        list[str] | None,
        typer.Argument(metavar="ID...", help="A recall's number or name, or a file of your own."),
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="Every bundled recall.")] = False,
    controller: Annotated[
        str | None, typer.Option(metavar="NAME", help="Use this controller in every recall.")
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Use the devices and the patient that this file states."),
    ] = None,
    cohort: Annotated[
        bool | None,
        typer.Option(
            "--cohort/--no-cohort",
            help="Also run every subject of the patient model. "
            "Default: on, unless --scenario states a patient.",
        ),
    ] = None,
    out: console.Out = None,
    jobs: console.Jobs = None,
    overwrite: console.Overwrite = False,
    allow_code: console.AllowCode = False,
    strict: console.Strict = False,
    as_json: console.Json = False,
) -> None:
    """Run recalls without their defect, with it, and with a mitigation."""
    if bool(ids) == every:
        raise InputError.about("either name a recall, such as Z-1562-2020, or give --all")
    from ..recalls.api import Study
    from ..store import default_folder

    study = Study(ids or None, controller, scenario, cohort, allow_code)
    folder = out or default_folder(study.name, study.fingerprint())
    with console.progress_bar("recalls") as progress:
        found = study.execute(folder, jobs, overwrite, progress)
    results = found.results
    console.finish(
        lambda: [result.summary() for result in results],
        partial(_tell, results),
        as_json,
        folder=folder,
        warnings=(f"{result.id}: {text}" for result in results for text in result.warnings),
        errors=(f"{result.id}: {result.error}" for result in results if result.error),
        passed=all(result.passed for result in results),
        inconclusive=strict and found.status == "inconclusive",
    )
