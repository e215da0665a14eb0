"""From device exports to a record and its quality report."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta, timezone, tzinfo
from pathlib import Path

from ..errors import InputError, shorten
from ..spec import registry
from ..store import write_text
from . import clock, leftovers, quality
from .conversion import Conversion
from .merge import merge
from .options import Options, checked, choice, long_acting_rule
from .reader import Reader
from .readers import mapped
from .source import Source, gather
from .streams import Streams
from .table import key

PathLike = str | os.PathLike[str]
MAPPED = "table"
_UNKNOWN = (
    "the format is not recognised; for a table of your own, name its columns, as in "
    "--column time=Date --column glucose=BG"
)
_REPORT_MARK = b'<meta name="generator" content="cosim records">'


def _refuse(message: str, path: Path | None = None) -> InputError:
    return InputError.about(message, None if path is None else str(path))


def _readers(only: str | None) -> dict[str, Reader]:
    """The general one goes last."""
    names = sorted(registry.names("reader"), key=lambda name: name == MAPPED)
    only = choice("--format", only, names)
    try:
        return {n: registry.find("reader", n)[1]() for n in names if only in (None, n)}
    except ValueError as error:
        raise _refuse(str(error)) from None


def _mapped_names(source: Source) -> set[str]:
    return {name for table, _ in mapped.tables(source) for name in table.keys}


def _format(source: Source, readers: dict[str, Reader]) -> str | None:
    wanted = {key(name) for names in source.options.columns.values() for name in names}
    if MAPPED in readers and len(wanted) > 1 and wanted <= _mapped_names(source):
        return MAPPED
    found = next((name for name, reader in readers.items() if reader.recognises(source)), None)
    if found is None and source.named and source.data.strip() != b"[]":
        if not source.objects and not any(sheet.rows for sheet in source.sheets):
            raise source.refuse("the file is empty")
        if len(readers) == 1:
            raise source.refuse(f"this is not in the format {next(iter(readers))}")
        missing = "no row has the columns that --column names: a time, and at least one value"
        raise source.refuse(missing if wanted else _UNKNOWN)
    return found


def _is_person(found: str, wanted: str) -> bool:
    names = {found.lower(), found.lower().rpartition("/")[2]}
    return wanted.lower().lstrip("0") in {
        n.lstrip("0").removesuffix(s) for n in names for s in ("", "p")
    }


def _one_person(
    formats: dict[Source, str | None], readers: dict[str, Reader], person: str | None
) -> dict[Source, str | None]:
    ids = {s: readers[name].person(s) if name else None for s, name in formats.items()}
    everyone = sorted({found for found in ids.values() if found})
    chosen = [found for found in everyone if person is None or _is_person(found, person)]
    if len(chosen) > 1 or (everyone and not chosen):
        listed = ", ".join(everyone[:30]) + (", ..." if everyone[30:] else "")
        cause = "the files are of several people" if chosen else "no file is that person's"
        raise _refuse(f"{cause}; give --person with one of {listed}")
    return {source: name for source, name in formats.items() if ids[source] in (None, *chosen)}


def _read(
    formats: dict[Source, str | None], readers: dict[str, Reader], options: Options
) -> list[Streams]:
    for source in formats:
        source.forget()
        source.options = options
    groups = {name: [s for s in formats if formats[s] == name] for name in readers}
    return [found for name, own in groups.items() if own for found in readers[name].read(own)]


def _common_zone(accounts: list[Streams]) -> tzinfo | None:
    """The zone that the files give, where they need one to be put on one local clock."""
    if zone := next((account.zone for account in accounts if account.zone), None):
        return zone
    sources = list({a.source: None for a in accounts if len(a.times_s())})
    in_utc = [source for source in sources if source.utc]
    offsets = {offset for source in sources for offset in source.offsets.values()}
    ask = "give --timezone, such as Europe/London or UTC"
    if in_utc and not any(source.offsets for source in in_utc):
        raise in_utc[0].refuse(f"its times are in UTC, and no file gives the local zone; {ask}")
    if offsets and len(sources) > 1 and (local := [s for s in sources if not s.utc]):
        if in_utc and len(offsets) == 1:
            return timezone(timedelta(seconds=offsets.pop()))
        raise local[0].refuse(f"its times have no zone, and the clock changes in the files; {ask}")
    return None


def _check_columns(formats: dict[Source, str | None], options: Options) -> list[Source]:
    """Also returns the files that have a named column, and a reader of their own."""
    unmapped = []
    present = {n for s, name in formats.items() if name == MAPPED for n in _mapped_names(s)}
    for role, names in options.columns.items():
        for name in (name for name in names if key(name) not in present):
            for source, own in formats.items():
                cells = (cell for sheet in source.sheets for row in sheet.rows for cell in row)
                if own not in (None, MAPPED) and name in cells:
                    unmapped.append(source)
                    break
            else:
                raise _refuse(f"--column {role}: no table with times has a column {shorten(name)}")
    return unmapped


def _check_out(out: Path, sources: Sequence[Source], paths: list[Path], overwrite: bool) -> None:
    if not out.name or out.suffix.lower() in (".html", ".xlsx", ".json", ".parquet"):
        raise _refuse("a record is a CSV file; give --out a name such as record.csv", out)
    inputs = [path for path in (*paths, *(s.path for s in sources)) if path.is_file()]
    for target in (out, report_path(out)):
        try:
            if not target.exists():
                if not next(p for p in target.absolute().parents if p.exists()).is_dir():
                    raise _refuse("cannot be written, because a folder in it is a file", target)
                continue
            if not target.is_file():
                raise _refuse("is a folder or a device; give --out the name of a file", target)
            if any(target.samefile(path) for path in inputs):
                raise _refuse("is one of the inputs, which are never overwritten", target)
            with target.open("rb") as file:  # a report whose record is gone describes nothing
                stale = target != out and _REPORT_MARK in file.read(1000)
        except (OSError, ValueError) as error:
            raise _refuse(
                f"cannot be written: {getattr(error, 'strerror', error)}", target
            ) from None
        if not overwrite and not stale:
            raise _refuse("exists; choose another --out, or replace it with --overwrite", target)


def report_path(out: Path) -> Path:
    """Where the quality report of a record goes: beside it, as HTML."""
    return out.with_suffix(".html")


def _is_earlier_output(source: Source) -> bool:
    header = source.data[:300].partition(b"\n")[0]
    return (
        not source.named
        and header.startswith(b"time,glucose_mg_dl,")
        and header.endswith(b",version")
    )


def convert_records(
    paths: PathLike | Sequence[PathLike],
    out: PathLike | None = None,
    *,
    format: str | None = None,
    person: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    glucose_unit: str | None = None,
    basal_unit: str | None = None,
    bolus_unit: str | None = None,
    serving_g: float | None = None,
    long_acting: str | None = None,
    overwrite: bool = False,
) -> Conversion:
    """Merge one person's exports, given as files, folders or ZIP archives, into a record.

    With `out`, write the record there and its quality report beside it. Raises `InputError`,
    naming the option to give, where a file cannot settle how it is to be read.
    """
    given = [Path(p) for p in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    units = (glucose_unit, basal_unit, bolus_unit, serving_g)
    options = replace(checked(columns or {}, sheet, date_order, timezone, *units), person=person)
    options = replace(options, long_acting=long_acting_rule(long_acting))
    readers = _readers(format)
    sources = [s for s in gather(given, options) if not _is_earlier_output(s)]
    if out is not None:
        _check_out(Path(out), sources, given, overwrite)
    formats = _one_person({s: _format(s, readers) for s in sources}, readers, person)
    if not any(formats.values()):
        raise _refuse(f"holds no export, or {_UNKNOWN}", given[0] if given else None)
    for number, source in enumerate(formats, 1):
        source.number = number
    unmapped = _check_columns(formats, options)
    accounts = _read(formats, readers, options)
    zone = options.zone or _common_zone(accounts)
    if zone and not options.zone and not all(account.source.utc for account in accounts):
        accounts = _read(formats, readers, replace(options, zone=zone))
    for source in unmapped:
        source.warn(f"it was read as {formats[source]}, which needs no --column")
    utc = any(account.source.utc for account in accounts)
    for source in (source for source, name in formats.items() if name is None):
        source.options = replace(options, zone=zone)
        accounts += leftovers.unrecognised(source, utc)
    conversion = _conversion(accounts, formats, zone)
    if out is not None:
        from .page import record_page

        page = record_page(conversion)
        conversion.record.save(Path(out))
        write_text(report_path(Path(out)), page)
    return conversion


def _conversion(
    accounts: list[Streams], formats: dict[Source, str | None], zone: tzinfo | None
) -> Conversion:
    record = merge(accounts, zone)
    for account in accounts:
        source = account.source
        unzoned = not source.utc and not source.offsets
        if unzoned and (at_s := clock.suspected_change(account.readings[0])) is not None:
            source.warn(
                f"the clock seems to change on {clock.moment(at_s):%Y-%m-%d}; give --timezone, "
                "or that night is an hour too long or too short"
            )
    warnings = quality.plausibility_warnings(record, quality.days(record))
    warnings += [warning for source in formats for warning in source.warnings]
    if skipped := [str(source.number) for source, name in formats.items() if name is None]:
        warnings.append(f"not recognised, and left out: file {', '.join(skipped)}")
    notes = [note for source in formats for note in source.notes]
    return Conversion(
        record,
        list(formats.values()),
        list(dict.fromkeys(notes)),
        list(dict.fromkeys(warnings)),
        None if zone is None else str(zone),
    )
