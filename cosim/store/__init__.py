"""Writing results: never half a file, and never over a file that cosim did not write.

It may import `errors` and `version`.
"""

from .cache import cache_folder, cached, checksum, read_cache, read_checked, write_cache
from .files import (
    FORMAT_VERSION,
    atomically,
    check_format,
    head,
    read_json,
    to_json,
    write_columns,
    write_csv,
    write_json,
    write_text,
    writing,
)
from .folder import Claim, Folder, Out, check_not_an_input, default_folder
from .inventory import GLUCOSE_SAMPLE, MANIFEST, REPORT, SUMMARY

__all__ = [
    "FORMAT_VERSION",
    "GLUCOSE_SAMPLE",
    "MANIFEST",
    "REPORT",
    "SUMMARY",
    "Claim",
    "Folder",
    "Out",
    "atomically",
    "cache_folder",
    "cached",
    "check_format",
    "check_not_an_input",
    "checksum",
    "default_folder",
    "head",
    "read_cache",
    "read_checked",
    "read_json",
    "to_json",
    "write_cache",
    "write_columns",
    "write_csv",
    "write_json",
    "write_text",
    "writing",
]
