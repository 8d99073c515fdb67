"""Read a user's file of subjects, outcomes or covariates into a ``UserTable``."""

import hashlib
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from hybrid_design.common.messages import listing
from hybrid_design.io.spreadsheets import delimited, typed_files, workbooks
from hybrid_design.io.spreadsheets.cells import MAX_MEGABYTES, Cells, Row, fold
from hybrid_design.io.spreadsheets.header import Parts, split_at_header
from hybrid_design.io.spreadsheets.stray_rows import check_rows
from hybrid_design.io.spreadsheets.table import UNNAMED, UserTable
from hybrid_design.io.text import read_bytes

_MARKS = {"point": ".", "comma": ",", None: None}


def read_table(
    path: Path,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    check_size: Callable[[UserTable], None] = lambda table: None,
) -> UserTable:
    """Read a file. ``decimal`` ("point" or "comma") and ``header_row`` are found unless given.

    ``check_size`` can refuse a large table before the slow checks of its rows.
    """
    if decimal not in _MARKS:
        raise ValueError(f"decimal must be 'point' or 'comma', not {decimal!r}")
    data = read_bytes(path, MAX_MEGABYTES)
    found = _read_cells(data, path, sheet)
    parts = split_at_header(found, path, header_row)
    table = UserTable(
        name=str(path),
        sha256=hashlib.sha256(data).hexdigest(),
        rows=[row.number for row in parts.body],
        account=_account(path, found, parts),
        delimiter=found.delimiter,
        decimal=_MARKS[decimal],
        value_labels=found.value_labels,
    )
    _add_columns(table, parts.header, parts.body, found.has_header)
    check_size(table)
    check_rows(path, parts.header, parts.body)
    return table


def _read_cells(data: bytes, path: Path, sheet: str | None) -> Cells:
    """Tell the kind of file from its first bytes, whatever its name, and read it."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbooks.read_workbook(data, path, sheet)
    if sheet is not None:
        raise ValueError(f"{path} is not a workbook, so it has no sheet {sheet!r}")
    if data.startswith(b"PAR1"):
        return typed_files.read_parquet(data, path)
    is_old_stata = data[1:4] in (b"\x01\x01\x00", b"\x02\x01\x00")
    if is_old_stata or data.startswith((b"<stata_dta>", b"$FL2", b"$FL3")):
        return typed_files.read_stata_or_spss(data, path)
    return delimited.read_delimited(data, path)


def _add_columns(table: UserTable, header: Row, body: list[Row], has_header: bool) -> None:
    """Give every column a name of its own, and mark those that lack or share a header."""
    counts = Counter(map(fold, header.cells))
    for place, name in enumerate(header.cells):
        column = [row.cells[place] if place < len(row.cells) else "" for row in body]
        if not name and not any(column):
            continue
        if not name and UNNAMED not in table.cells and (has_header or not table.cells):
            name = UNNAMED
        elif not name:
            name = f"column {place + 1}"
            table.headless.add(name)
        elif counts[fold(name)] > 1:
            table.repeated[f"{name} (column {place + 1})"] = name
            name = f"{name} (column {place + 1})"
        if name in table.cells:
            raise ValueError(f"{table.name}: more than one column is named {name!r}")
        table.cells[name] = column


def _account(path: Path, found: Cells, parts: Parts) -> str:
    """Say which rows were read, and which were skipped."""
    first, last = parts.body[0].number, parts.body[-1].number
    text = f"Read {len(parts.body):,} subjects from rows {first} to {last} of {path.name}"
    if first == last:
        text = f"Read 1 subject from row {first} of {path.name}"
    text += "." if found.has_header else f", under the header in row {parts.header.number}."
    blank = [number for number in found.blank if parts.header.number < number < last]
    skipped = parts.skipped | {"blank": blank}
    if said := [f"{_rows(numbers)} ({what})" for what, numbers in skipped.items() if numbers]:
        text += f" Skipped {'; '.join(said)}."
    if hidden := [row.number for row in parts.body if row.number in found.hidden]:
        text += f" Hidden in the sheet, but read like the rest: {_rows(hidden)}."
    return text


def _rows(numbers: list[int]) -> str:
    return f"row {numbers[0]}" if len(numbers) == 1 else f"rows {listing(numbers)}"
