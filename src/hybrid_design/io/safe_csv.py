"""Write CSV in which users' text cannot run as a spreadsheet formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

_FORMULA = re.compile(r"'*[=+\-@＝＋－＠\t\r]")


def guard(text: str) -> str:
    """Put an apostrophe before text that starts like a formula. No two texts become the same."""
    return "'" + text if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    return text.removeprefix("'") if _FORMULA.match(text) else text


def to_csv(rows: Iterable[Sequence[Any]]) -> str:
    """Write rows as CSV. Text that is not ASCII gets a byte order mark, which Excel needs."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    # A spreadsheet set to semicolons would start a new cell at one that is not quoted.
    quoting = csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        cells = [guard(cell) if isinstance(cell, str) else cell for cell in row]
        (quoting if any(";" in str(cell) for cell in cells) else writer).writerow(cells)
    text = buffer.getvalue()
    return text if text.isascii() else "\ufeff" + text
