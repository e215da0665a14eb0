"""The commands for real people's records."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cosim

from ..errors import InputError, shorten
from .console import Json, say, say_json, say_table, warn

if TYPE_CHECKING:
    from ..records.conversion import Conversion

app = typer.Typer(
    help="Turn device exports into a record.", no_args_is_help=True, rich_markup_mode=None
)


def _option(name: str, metavar: str, meaning: str) -> Any:
    return typer.Option(name, metavar=metavar, help=meaning)


def _mapping(pairs: list[str]) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for pair in pairs:
        role, _, name = pair.partition("=")
        if not name.strip():
            message = f"{shorten(pair)} is not ROLE=HEADER, such as glucose=BG"
            raise InputError.about(message, key="--column")
        columns.setdefault(role.strip().lower(), []).append(name)
    return columns


def _tell(conversion: "Conversion", out: Path) -> None:
    from ..records.convert import report_path
    from ..records.page import verdict

    summary = conversion.summary()
    say(verdict(summary))
    means = summary["daily_mean"]
    rows = [("glucose", f"{summary['kept']['readings']:,} readings")]
    for name, total, unit in (
        ("basal", "basal_u", "U"),
        ("bolus", "bolus_u", "U"),
        ("carbs", "carbs_g", "g"),
    ):
        rows.append((name, "" if means[total] is None else f"{means[total]:.1f} {unit} a day"))
    say_table((name, f"known {summary['known_pct'][name]:.0f}% of the time", t) for name, t in rows)
    repaired, dropped = (
        sum(note.count for note in conversion.notes if note.action == action)
        for action in ("repaired", "dropped")
    )
    say(f"Entries repaired: {repaired:,}. Dropped: {dropped:,}.")
    say(f"Record: {out}")
    say(f"Report: {report_path(out)}")


@app.command()
def convert(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="One person's files, folders or ZIPs.")
    ],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FILE", help="The report goes beside it.")
    ] = Path("record.csv"),
    format: Annotated[str | None, _option("--format", "NAME", "Default: from the content.")] = None,
    person: Annotated[str | None, _option("--person", "ID", "One person of a study.")] = None,
    column: Annotated[
        list[str] | None,
        _option(
            "--column",
            "ROLE=HEADER",
            "Repeat for each of time, date, glucose, basal, duration, bolus, carbs, long_acting, "
            "heart_rate and asleep that your table has.",
        ),
    ] = None,
    sheet: Annotated[str | None, _option("--sheet", "NAME", "Default: every sheet.")] = None,
    date_order: Annotated[str | None, _option("--date-order", "ORDER", "dmy, mdy or ymd.")] = None,
    timezone: Annotated[
        str | None, _option("--timezone", "ZONE", "The person's, such as Europe/London.")
    ] = None,
    glucose_unit: Annotated[
        str | None, _option("--glucose-unit", "UNIT", "mg/dL or mmol/L.")
    ] = None,
    basal_unit: Annotated[
        str | None, _option("--basal-unit", "UNIT", "U/h, U/min, or U for the amount in each row.")
    ] = None,
    bolus_unit: Annotated[
        str | None, _option("--bolus-unit", "UNIT", "U (the default), U/h or U/min.")
    ] = None,
    serving: Annotated[
        float | None, _option("--serving", "GRAMS", "The carbohydrate in a serving or exchange.")
    ] = None,
    long_acting: Annotated[
        str | None,
        _option(
            "--long-acting", "WHICH", "Of unnamed injections: 20U (or more), 21:00-23:00 or none."
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the record and its report.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Merge device exports into a record, and report on its quality."""
    conversion = cosim.convert_records(
        paths,
        out,
        format=format,
        person=person,
        columns=_mapping(column or []),
        sheet=sheet,
        date_order=date_order,
        timezone=timezone,
        glucose_unit=glucose_unit,
        basal_unit=basal_unit,
        bolus_unit=bolus_unit,
        serving_g=serving,
        long_acting=long_acting,
        overwrite=overwrite,
    )
    warn(conversion.warnings)
    if as_json:
        say_json(conversion.summary())
    else:
        _tell(conversion, out)
