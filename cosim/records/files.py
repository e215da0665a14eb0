"""From bytes to rows of text or JSON objects, however the file was saved."""

import csv
import io
import json
import re
import warnings
import zipfile
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from ..spec.text import PLAIN_CHARACTERS, encoding_of

MAX_FILE_BYTES = 100_000_000
MAX_TOTAL_BYTES = 500_000_000
MAX_FILES = 2000
MAX_CELLS = 30_000_000
TOO_LARGE = f"the file is larger than the limit of {MAX_FILE_BYTES // 1_000_000} MB"
_TOO_MANY_CELLS = f"the file has more than the limit of {MAX_CELLS:,} cells"


class Unreadable(ValueError):
    """The bytes cannot be parsed. The caller adds the file's name to the message and line."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class Sheet(NamedTuple):
    """A table's cells as text, with the line of the file on which each row starts."""

    name: str
    rows: list[list[str]]
    """None is empty."""
    lines: list[int]


def decode(data: bytes) -> str:
    """Text in whatever encoding it was saved, with plain newlines. Raises `Unreadable`."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise Unreadable("this is an old or encrypted Excel file; save it as .xlsx or CSV")
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError:
        # Times and numbers are the same in every code page.
        text = data.decode("cp1252", errors="replace")
    text = re.sub(r"\r+\n|\r", "\n", text).translate(PLAIN_CHARACTERS).rstrip("\x1a\0")
    if "\0" in text:
        raise Unreadable("this is not a text, Excel, Parquet or ZIP file")
    return text.removeprefix("ï»¿")


def _separator(lines: list[str]) -> str | None:
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines if line.strip()]
    shares = {mark: sum(mark in line for line in bare) / max(len(bare), 1) for mark in ",;\t|"}
    # A comma is often a decimal mark or part of a date, so the others go first.
    best = max(shares, key=lambda mark: shares[mark] * (0.7 if mark == "," else 1))
    return best if shares[best] else None


def _tidy(cell: str) -> str:
    cell = cell.strip()
    if cell[:1] in ("'", "=", '"'):  # how spreadsheets are told to keep text
        return cell.removeprefix("=").strip("'\"").strip()
    return cell


def delimited(text: str) -> Sheet:
    """The rows of a CSV or similar text, whose separator is detected. Raises `Unreadable`."""
    head = text[:200_000].split("\n")[:200]
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t ]*', head[0])
    separator = declared[1] if declared else _separator(head)
    if separator is None:
        separator, text = "\t", re.sub(r"(?<=\S) {2,}", "\t", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    sheet, line = Sheet("", [], []), 1
    unclosed = "a quotation mark opens here and is not closed"
    try:
        for row in reader:
            if reader.line_num > line and any(
                re.search(r"\n.*\d:\d\d", cell) and separator in cell for cell in row
            ):
                raise Unreadable(unclosed, line)
            if any(cells := [cell and _tidy(cell) for cell in row]):
                sheet.rows.append(cells)
                sheet.lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise Unreadable(f"{unclosed}, or a cell is too long", line) from None
    return sheet


def _text(value: Any) -> str:
    if isinstance(value, datetime):  # Excel's fractions of a day fall just short of the second
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return "" if value is None or value != value else _tidy(str(value).translate(PLAIN_CHARACTERS))


def members(data: bytes) -> dict[str, bytes]:
    """The files of a ZIP archive."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            if sum(e.file_size for e in entries) <= MAX_FILE_BYTES and len(entries) <= MAX_FILES:
                return {entry.filename: archive.read(entry) for entry in entries}
    except Exception:  # each kind of compression has errors of its own
        raise Unreadable("the archive or workbook is damaged or encrypted") from None
    raise Unreadable(f"unpacked, {TOO_LARGE} or {MAX_FILES:,} files")


def workbook(data: bytes) -> list[Sheet]:
    """Every sheet of an .xlsx file, with values in place of formulas. Raises `Unreadable`."""
    import openpyxl

    sheets, cells = [], 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles
            for page in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True):
                page.reset_dimensions()
                sheets.append(sheet := Sheet(page.title, [], []))
                for line, values in enumerate(page.iter_rows(values_only=True), 1):
                    if (cells := cells + len(values) + 1) > MAX_CELLS:
                        raise Unreadable(_TOO_MANY_CELLS)
                    if any(row := [_text(value) for value in values]):
                        sheet.rows.append(row)
                        sheet.lines.append(line)
    except Unreadable:
        raise
    except Exception:  # its messages can quote the content
        raise Unreadable("the workbook is damaged") from None
    return sheets


def parquet(data: bytes) -> Sheet:
    """A Parquet table as text, with its column names as the first row. Raises `Unreadable`."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        if file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS:
            raise Unreadable(_TOO_MANY_CELLS)
        table = file.read(use_threads=False)
        columns = [[_text(value) for value in column.to_pylist()] for column in table.columns]
    except Unreadable:
        raise
    except (pa.ArrowException, OSError, OverflowError, ValueError):
        raise Unreadable("the Parquet file is damaged, or holds an impossible time") from None
    rows = [table.column_names, *map(list, zip(*columns, strict=True))]
    return Sheet("", rows, list(range(len(rows))))


def objects(text: str) -> list[dict[str, Any]]:
    """The objects of a JSON array, of arrays inside one object, or of JSON Lines."""
    decoder, at, found = json.JSONDecoder(strict=False), 0, []
    gap = re.compile(r"[\s,]*")
    try:
        while (space := gap.match(text, at)) and space.end() < len(text):
            value, at = decoder.raw_decode(text, space.end())
            if isinstance(value, dict) and not {"type", "eventType", "store", "dia"} & set(value):
                lists = [part for part in value.values() if isinstance(part, list)]
                value = [item for part in lists for item in part] or value
            found += value if isinstance(value, list) else [value]
    except json.JSONDecodeError as error:
        raise Unreadable(f"the JSON is damaged or cut short: {error.msg}", error.lineno) from None
    except (RecursionError, ValueError):
        raise Unreadable("the JSON is nested too deeply, or holds an endless number") from None
    return [item for item in found if isinstance(item, dict)]
