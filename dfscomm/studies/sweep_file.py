"""The sweep CSV. It is replaced whole for each new row, so a kill cannot tear it."""

import csv
import io
from pathlib import Path
from typing import Any

from dfscomm.errors import InputError
from dfscomm.storage import decode, read_bytes, write_files

FORMAT = 1
COLUMNS: dict[str, type] = {
    "format": int,
    "noise": str,
    "m": int,
    "protocol": str,
    "vary": str,
    "strength": float,
    "protected": float,
    "protected_stderr": float,
    "detected_errors": float,
    "bare": float,
    "bare_stderr": float,
    "shots": int,
    "seed": int,
    "state": str,
    "backend": str,
    "key": str,
}
# A spreadsheet reads a cell that starts with one of these as a formula, or drops the apostrophe.
_UNSAFE_STARTS = ("=", "+", "-", "@", "'", "\t", "\r", "\n", " ")

Row = dict[str, Any]


def read_rows(path: Path) -> list[Row]:
    """The rows so far. A file that is not wholly a sweep is refused, and so never overwritten."""
    if not path.exists() or path.stat().st_size == 0:
        return []
    text = decode(read_bytes(path), path)
    try:
        lines = [cells for cells in csv.reader(io.StringIO(text)) if any(cells)]
    except csv.Error as cause:
        raise InputError(f"{path} is not a dfscomm sweep: {cause}") from None
    for cells in lines[1:]:
        if lines[0][0] == "format" and cells[0] != str(FORMAT):
            raise InputError(f"{path} has format {cells[0]!r}; this dfscomm reads format {FORMAT}")
    if not lines or lines[0] != list(COLUMNS):
        raise InputError(f"{path} exists and is not a dfscomm sweep; name another file")
    # A last line with no end was cut short, by a copy or a full disk: it is run again.
    if len(lines) > 1 and not text.endswith("\n") and not _is_whole(lines[-1]):
        lines.pop()
    return [_parsed(cells, number, path) for number, cells in enumerate(lines[1:], start=1)]


def write_rows(path: Path, rows: list[Row]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    writer.writerows([_escaped(row[column]) for column in COLUMNS] for row in rows)
    write_files({path: text.getvalue().encode()})


def row_key(digest: str) -> str:
    """The letter keeps a spreadsheet from reading hex digits such as 12e4 as a number."""
    return f"k{digest[:16]}"


def _is_whole(cells: list[str]) -> bool:
    return len(cells) == len(COLUMNS) and len(cells[-1]) == len(row_key("0" * 16))


def _escaped(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(_UNSAFE_STARTS) else value


def _parsed(cells: list[str], number: int, path: Path) -> Row:
    try:
        return {
            column: kind(cell.removeprefix("'"))
            for (column, kind), cell in zip(COLUMNS.items(), cells, strict=True)
        }
    except ValueError:
        raise InputError(f"row {number} of {path} is damaged; mend or delete that row") from None
