"""What the commands share: options, exit statuses and printing."""

import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from ..errors import StoreError

if TYPE_CHECKING:
    from ..analysis.caveats import Caveat

HELD, VIOLATED, BAD_INPUT, UNFINISHED, INCONCLUSIVE = range(5)

File = Annotated[str, typer.Argument(metavar="FILE", help="A YAML file, or a bundled name.")]
Out = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="DIR", help="Default: a folder under results/."),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace whatever results the folder holds.")
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", "-j", metavar="N", min=1, max=1024, help="Default: all cores."),
]
AllowCode = Annotated[
    bool, typer.Option("--allow-code", help="Trust the file to name code or a program to run.")
]
Junit = Annotated[
    Path | None,
    typer.Option("--junit", metavar="FILE", dir_okay=False, help="Also write JUnit XML, for CI."),
]
Strict = Annotated[
    bool, typer.Option("--strict", help="Exit with 4 if the result is inconclusive.")
]
Against = Annotated[
    str | None,
    typer.Option(
        metavar="SYSTEM", help="A controller or a file to compare with, such as a release."
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this trusted Dask cluster.")
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Only count the runs and estimate their time.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result alone, as JSON.")]


def _harmless(text: str) -> str:
    """A name from a file must not steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def say(text: str = "") -> None:
    """Print a part of the result."""
    print(_harmless(text))


def complain(text: str) -> None:
    """Print an error, on standard error."""
    for line in _harmless(text).splitlines():
        print(f"error: {line}", file=sys.stderr)


def say_json(content: object) -> None:
    """Print the result for a program to read."""
    from ..store import to_json

    print(to_json(content))


def say_table(rows: Iterable[Sequence[str]], right: int = 0) -> None:
    """Aligned columns, the last `right` of them to the right."""
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        cells = (
            cell.rjust(width) if index >= len(row) - right else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        say("  " + "  ".join(cells).rstrip())


def percent(value: float | None) -> str:
    """Only none is 0%, and only all is 100%."""
    if value is None:
        return "-"
    return "<1%" if 0 < value < 1 else ">99%" if 99 < value < 100 else f"{value:.0f}%"


def _about(seconds: float) -> str:
    from ..kernel.clock import span_text

    return span_text(1000 * max(1, round(seconds) if seconds < 120 else 60 * round(seconds / 60)))


def say_estimate(runs: int, seconds: float, as_json: bool) -> None:
    """Print the answer to `--dry-run`."""
    from ..analysis.wording import counted

    if as_json:
        say_json({"runs": runs, "estimated_seconds": seconds})
    else:
        say(f"{counted(runs, 'run')}, which would take about {_about(seconds)} here.")


@contextmanager
def resumable(overwrite: bool) -> Iterator[None]:
    """Inside, Ctrl-C or a full disk ends the command with the way to go on."""
    try:
        yield
    except (KeyboardInterrupt, StoreError) as stop:
        same = "the same command without --overwrite" if overwrite else "the same command"
        complain(f"{str(stop) or 'interrupted'}; finished runs are kept, and {same} does the rest")
        raise typer.Exit(130 if isinstance(stop, KeyboardInterrupt) else UNFINISHED) from None


def say_caveats(caveats: "Iterable[Caveat]") -> None:
    """Print each reason for doubt, with what to do about it."""
    for caveat in caveats:
        say(f"Caveat ({caveat.code}): {caveat.text}")


def logger() -> Any:
    """A structured log on standard error, which leaves standard output to the result."""
    import structlog

    return structlog.wrap_logger(
        structlog.PrintLogger(sys.stderr),
        processors=[
            structlog.processors.add_log_level,
            structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty(), pad_event_to=0),
        ],
    )


def warn(texts: Iterable[str]) -> None:
    """Log each text as a warning."""
    for text in texts:
        logger().warning(_harmless(text))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on standard error; where that is a log, a line at every tenth."""
    if not sys.stderr.isatty():
        log, last_tenth = logger(), -1
        began: list[tuple[int, float]] = []

        def note(done: int, total: int) -> None:
            nonlocal last_tenth
            if (tenth := 10 * done // total) > last_tenth:
                began.append((done, time.monotonic()))
                more, taken_s = done - began[0][0], began[-1][1] - began[0][1]
                left = (
                    {"left": _about((total - done) * taken_s / more)}
                    if more and done < total
                    else {}
                )
                log.info(label, done=done, total=total, **left)
                last_tenth = tenth

        yield note
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    # No refresh thread, since the workers may be forked while it holds a lock.
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns,
        console=Console(stderr=True),
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)


def finish(
    summary: Callable[[], object],
    tell: Callable[[], None],
    as_json: bool,
    *,
    folder: Path | None,
    warnings: Iterable[str] = (),
    errors: Iterable[str | None] = (),
    passed: bool = True,
    inconclusive: bool = False,
) -> NoReturn:
    """End a command: its warnings and errors, its result as JSON or in words, and its status.

    `inconclusive` is for a result that is so under `--strict`.
    """
    warn(warnings)
    causes = [error for error in errors if error]
    for cause in causes:
        complain(cause)
    if as_json:
        say_json(summary())
    else:
        tell()
        if folder:
            say(f"Report: {folder / 'report.html'}")
    if causes or not passed:
        raise typer.Exit(UNFINISHED if causes else VIOLATED)
    raise typer.Exit(INCONCLUSIVE if inconclusive else HELD)
