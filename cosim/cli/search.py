"""The commands that look for the limits of a controller."""

import shlex
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import cosim

from . import console
from .console import say, say_table

if TYPE_CHECKING:
    from ..search.result import SearchResult, ToleranceMap


def _tell(result: "SearchResult", folder: Path) -> None:
    say(result.verdict)
    console.say_caveats(result.caveats)
    if result.findings and (account := result.findings[0].account):
        say("Why:")
        say_table((result.scenario.clock(60_000 * step.time_min), step.text) for step in account)
    if result.findings and (parting := result.findings[0].parting):
        say(f"The two part at {result.scenario.clock(60_000 * parting.time_min)}:")
        sides = {"this system": parting.system, "the reference": parting.reference}
        say_table((name, side.action, side.reason[:300]) for name, side in sides.items())
    if len(result.findings) > 1 or any(each.built_in_fails_too for each in result.findings):
        say("All kinds:")
        say_table(
            (
                each.file,
                "" if each.error else f"severity {each.severity}",
                str(each) + " (a built-in controller fails too)" * bool(each.built_in_fails_too),
            )
            for each in result.findings
        )
    if not result.found and (untested := result.summary().get("not_tested")):
        say("Not tested:")
        say_table((text,) for text in untested)
    tried, idle = result.coverage.faults_tried, result.coverage.faults_never_fired
    unfired = f" Of {tried:,} faults tried, {idle:,} never fired." * bool(idle)
    say(f"Runs: {result.search_runs:,} to search, {result.shrink_runs:,} to shrink.{unfired}")
    for finding in result.findings[:1]:
        trust = " --allow-code" * finding.scenario.runs_code()
        say(f"See it with: cosim run {shlex.quote(str(folder / finding.file))}{trust}")


def _tell_map(result: "ToleranceMap") -> None:
    say(result.verdict)
    console.say_caveats(result.caveats)
    if len(result.sentences) > 1:
        say("By size:")
        say_table((text,) for text in result.sentences)


def falsify(
    file: console.File,
    out: console.Out = None,
    budget: Annotated[
        int, typer.Option(metavar="RUNS", help="The most runs, shrinking included.")
    ] = 2000,
    seed: Annotated[
        int, typer.Option(metavar="N", help="Of the search. The scenario keeps its own.")
    ] = 0,
    first: Annotated[bool, typer.Option("--first", help="Stop at one kind of failure.")] = False,
    plausible: Annotated[
        bool, typer.Option("--plausible", help="Try everyday disturbances, with no settings.")
    ] = False,
    against: console.Against = None,
    jobs: console.Jobs = None,
    overwrite: console.Overwrite = False,
    allow_code: console.AllowCode = False,
    strict: console.Strict = False,
    as_json: console.Json = False,
) -> None:
    """Look for the smallest faults that break a requirement. Exits with 1 if it finds any."""
    from .. import store
    from ..search.api import Search
    from ..search.termination import Terminated

    search = Search(file, budget, seed, first, plausible, against, allow_code)
    folder = out or store.default_folder(search.scenario.name, search.identity)
    try:
        with console.progress_bar("runs") as progress:
            result = search.execute(folder, jobs, overwrite, progress)
    except (KeyboardInterrupt, Terminated) as stop:
        if stop.args and as_json:
            console.say_json(store.read_json(folder / store.SUMMARY))
        elif stop.args:
            say(getattr(stop, "verdict", str(stop)))
        console.complain(
            "interrupted" + (f"; what was found is kept in {folder}" if stop.args else "")
        )
        raise typer.Exit(getattr(stop, "code", 130)) from None
    console.finish(
        result.summary,
        partial(_tell, result, folder),
        as_json,
        folder=folder,
        warnings=result.warnings,
        errors=[result.error],
        passed=not result.found,
        inconclusive=strict and result.status == "inconclusive",
    )


def tolerance(
    file: console.File,
    out: console.Out = None,
    fault: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the scenario's last.")
    ] = None,
    sizes: Annotated[
        list[str] | None,
        typer.Option("--size", metavar="SIZE", help="Repeatable. Default: 8, up to its own."),
    ] = None,
    patients: Annotated[
        list[str] | None, typer.Option("--patient", metavar="ID", help="Repeatable; or 'all'.")
    ] = None,
    longest: Annotated[
        str | None, typer.Option(metavar="TIME", help="Default: the fault's own duration.")
    ] = None,
    step: Annotated[str, typer.Option(metavar="TIME", help="Between durations.")] = "5 min",
    seeds: Annotated[
        int, typer.Option(metavar="N", help="How many, from the scenario's own. The worst counts.")
    ] = 10,
    jobs: console.Jobs = None,
    overwrite: console.Overwrite = False,
    allow_code: console.AllowCode = False,
    strict: console.Strict = False,
    as_json: console.Json = False,
) -> None:
    """Map how long a fault of each size is tolerated, for each patient."""
    from .. import store
    from ..design.loading import load_scenario
    from ..search.findings import fingerprint

    scenario = load_scenario(file, allow_code)
    identity = fingerprint(scenario, fault, sizes, patients, longest, step, seeds)
    folder = out or store.default_folder(scenario.name, identity)
    with console.progress_bar("runs") as progress:
        result = cosim.tolerance(
            scenario,
            folder,
            fault=fault,
            sizes=sizes or (),
            patients=patients or (),
            longest=longest,
            step=step,
            seeds=seeds,
            jobs=jobs,
            overwrite=overwrite,
            progress=progress,
        )
    console.finish(
        result.summary,
        partial(_tell_map, result),
        as_json,
        folder=folder,
        warnings=result.warnings,
        errors=[result.error],
        passed=result.passed,
        inconclusive=strict and result.status == "inconclusive",
    )
