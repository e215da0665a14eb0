"""The command line. Commands import what they need when they run, so that `--help` is quick.

It may import all of `cosim` but `testing`.
"""

import sys

import typer

from ..errors import CosimError, InputError
from ..version import __version__
from . import (
    assess,
    campaigns,
    inspect,
    openloop,
    recall,
    records,
    replay,
    search,
    setup,
    simulate,
    startup,
    twin,
    verify,
)
from .console import BAD_INPUT, UNFINISHED, complain

app = typer.Typer(
    help="Safety testing of artificial pancreas systems. A research tool, never dosing advice.",
    epilog="Exit status: 0 all requirements held, 1 one was violated, 2 bad input, "
    "3 a run could not finish, 4 inconclusive (for assess, or with --strict).",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(assess.assess)
app.command()(inspect.init)
app.command()(simulate.run)
app.command()(campaigns.campaign)
app.command()(campaigns.show)
app.command()(campaigns.compare)
app.command()(search.falsify)
app.command()(search.tolerance)
twin.app.command()(replay.replay)
app.add_typer(records.app, name="records")
twin.app.command()(verify.verify)
app.add_typer(twin.app, name="twin")
app.command()(openloop.open_loop)
app.command()(recall.recall)
app.command()(inspect.check)
app.command("list")(inspect.list_available)
app.command()(inspect.schema)
app.command()(setup.setup)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cosim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", help="Show the version.", callback=_show_version, is_eager=True
    ),
) -> None:
    pass


def main() -> None:
    """Run a command. Errors that are raised on purpose end it without a traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        (startup.for_one_run(app) if sys.argv[1:2] == ["run"] else app)(prog_name="cosim")
    except CosimError as error:
        complain(str(error))
        sys.exit(BAD_INPUT if isinstance(error, InputError) else UNFINISHED)
    except Exception:
        # Python's own status for a crash is 1, which would read as a violated requirement.
        import traceback

        traceback.print_exc()
        complain("this is a bug in cosim or a plug-in; please report it with the input")
        sys.exit(UNFINISHED)
