"""Read the cells of a text file with commas, semicolons, tabs, bars or spaces between them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from hybrid_design.io.spreadsheets.cells import Cells, as_cells
from hybrid_design.io.text import decode

_DELIMITERS = "\t;|,"  # in order of preference, since a comma may be a decimal mark


def read_delimited(data: bytes, path: Path) -> Cells:
    text = decode(data, path)
    if hint := re.match(r'"?sep=(.)"?[;,]*(?=[\r\n])', text):
        delimiter, text = hint[1], text[hint.end() :]
    elif is_space_separated(text):
        delimiter = " "
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(text, candidate))
    quoted = not re.search(r'(?:^|[\r\n])[^"\r\n]', text)
    records = _records(text, delimiter, path)
    return as_cells(records, path, delimiter=delimiter, quotes_first_cells=quoted)


def is_space_separated(text: str) -> bool:
    """R's ``write.table``: a first line such as ``"age" "sex"``, or rows of words and no commas."""
    if re.match(r'\s*"[^"\r\n]*"( "[^"\r\n]*")+ *[\r\n]|\s*"[^"\r\n]*"[\r\n]+"[^"\r\n]*" \S', text):
        return True
    if any(delimiter in text for delimiter in _DELIMITERS) or not re.search(r"\d", text):
        return False
    widths = [len(line.split()) for line in text.splitlines() if line.strip()]
    return len(set(widths[1:])) == 1 and widths[1] > 1 and widths[1] - widths[0] in (0, 1)


def _reader(text: str, delimiter: str, *, strict: bool = False) -> Any:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _fit(text: str, delimiter: str) -> int:
    """How many of the first rows this delimiter cuts to one width.

    The sniffers of ``csv`` and CleverCSV take the comma in "Smith, J" or "1,5" for the delimiter.
    """
    try:
        widths = Counter(len(row) for row in islice(_reader(text[:200_000], delimiter), 200))
    except csv.Error:
        return 0
    return max((count for width, count in widths.items() if width > 1), default=0)


def _records(text: str, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    # Spaces after a closing quote would trip the strict reader, which finds unclosed quotes.
    text = re.sub(
        rf'(?<=[^"{re.escape(delimiter)}\s]") +(?=[{re.escape(delimiter)}\r\n]|$)', "", text
    )
    reader, line = _reader(text, delimiter, strict=True), 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{path}, row {line}: check the quotation marks ({error})") from None
