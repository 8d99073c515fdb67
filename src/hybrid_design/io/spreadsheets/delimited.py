"""Read the cells of a text file with commas, semicolons, tabs, bars or spaces between them."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

import clevercsv

from hybrid_design.io.spreadsheets.cells import Cells, as_cells
from hybrid_design.io.text import decode

_DELIMITERS = ["\t", ";", "|", ","]
_SAMPLE = 20_000  # the number of characters from which the delimiter is told


def read_delimited(data: bytes, path: Path) -> Cells:
    text = decode(data, path)
    if hint := re.match(r'"?sep=(.)"?[;,]*(?=[\r\n])', text):
        delimiter, text = hint[1], text[hint.end() :]
    elif _is_space_separated(text):
        delimiter = " "
    else:
        dialect = clevercsv.Sniffer().sniff(text[:_SAMPLE], _DELIMITERS)
        delimiter = (dialect and dialect.delimiter) or ","  # a single column has none
    quoted = not re.search(r'(?:^|[\r\n])[^"\r\n]', text)
    records = _records(text, delimiter, path)
    return as_cells(records, path, delimiter=delimiter, quotes_first_cells=quoted)


def _is_space_separated(text: str) -> bool:
    """Whether the text has quoted names as R's ``write.table`` writes them, or rows of words.

    CleverCSV is not offered the space, since it would split a lone column named "Body weight".
    """
    if re.match(r'\s*"[^"\r\n]*"( "[^"\r\n]*")+ *[\r\n]|\s*"[^"\r\n]*"[\r\n]+"[^"\r\n]*" \S', text):
        return True
    if any(delimiter in text for delimiter in _DELIMITERS) or not re.search(r"\d", text):
        return False
    widths = [len(line.split()) for line in text.splitlines() if line.strip()]
    return len(set(widths[1:])) == 1 and widths[1] > 1 and widths[1] - widths[0] in (0, 1)


def _records(text: str, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    # Spaces after a closing quote would trip the strict reader, which finds unclosed quotes.
    text = re.sub(
        rf'(?<=[^"{re.escape(delimiter)}\s]") +(?=[{re.escape(delimiter)}\r\n]|$)', "", text
    )
    lines, line = io.StringIO(text, newline=""), 1
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{path}, row {line}: check the quotation marks ({error})") from None
