"""The commands that run nothing."""

from dataclasses import asdict
from pathlib import Path
from shlex import quote
from typing import Annotated

import typer

import cosim

from ..errors import InputError, unknown
from .console import BAD_INPUT, AllowCode, File, Json, say, say_json, say_table


def init(
    file: Annotated[Path, typer.Argument(metavar="[FILE]")] = Path("scenario.yaml"),
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file.")] = False,
    as_json: Json = False,
) -> None:
    """Write a commented scenario to start from."""
    path = str(cosim.init(file, overwrite=overwrite))
    if as_json:
        say_json({"file": path})
    else:
        say(
            f"Wrote {path}, and beside it the schema for your editor. Next: cosim run {quote(path)}"
        )


def check(file: File, allow_code: AllowCode = False, as_json: Json = False) -> None:
    """Validate a scenario, a campaign or a hazard, and list every problem."""
    from ..analysis.wording import counted
    from ..kernel.clock import span_text
    from ..spec.document import is_hazard
    from ..spec.sources import read_source

    loaded, problems = None, []
    try:
        if is_hazard(read_source(file)[0]):
            problems = cosim.check(file)
        else:
            loaded = cosim.load(file, allow_code=allow_code)
    except InputError as error:
        problems = error.problems
    warnings = [] if loaded is None else loaded.warnings()
    if as_json:
        found = {"valid": not problems, "problems": [asdict(problem) for problem in problems]}
        say_json(found | ({"warnings": [asdict(each) for each in warnings]} if warnings else {}))
        raise typer.Exit(BAD_INPUT if problems else 0)
    if problems:
        raise InputError(problems)
    if loaded is None:
        say(f"{file} is a valid hazard.")
    elif isinstance(loaded, cosim.Campaign):
        say(f"{file} is a valid campaign of {counted(len(loaded), 'run')}.")
    else:
        parts = (
            (loaded.events, "event"),
            (loaded.faults, "fault"),
            (loaded.require, "requirement"),
        )
        content = ", ".join(counted(len(items), noun) for items, noun in parts)
        say(f"{file} is a valid scenario: {span_text(loaded.duration_ms)}, {content}.")
    for problem in warnings:
        say(f"Warning: {problem}")


def list_available(
    topic: Annotated[str, typer.Argument(help="Only this one, such as 'faults'.")] = "",
    as_json: Json = False,
) -> None:
    """Show the models, faults, channels and bundled scenarios."""
    topics = cosim.available()
    if topic:
        name = topic.lower().removesuffix("s") + "s"
        if name not in topics:
            raise InputError.about(unknown("topic", topic, topics))
        topics = {name: topics[name]}
    if as_json:
        say_json(topics)
        return
    for name, entries in topics.items():
        say(name)
        say_table(entries.items())
        say()


def schema(as_json: Json = True) -> None:
    """Print the JSON Schema of the YAML files, for an editor."""
    say_json(cosim.schema())
