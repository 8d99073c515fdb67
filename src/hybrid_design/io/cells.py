"""Get the cells out of a CSV, TSV, Excel or parquet file, as text."""

import csv
import datetime
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from hybrid_design.io.text import decode
from hybrid_design.messages import listing, suggest

MAX_MEGABYTES = 50
MAX_CELLS = 5_000_000
_DELIMITERS = "\t;|,"  # in order of preference, since a comma may be a decimal mark
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


class Exact(str):
    """A number that its file stored as a number, so its decimal mark is not in doubt."""


class Cells(NamedTuple):
    rows: list[tuple[int, list[str]]]  # (the row's number as the user sees it, its cells)
    delimiter: str | None = None
    has_header: bool = False  # the first row is known to be the header


def read_cells(data: bytes, path: Path, sheet: str | None) -> Cells:
    """The kind of file is told from its contents, whatever its name."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return Cells(_tidy(enumerate(_workbook(data, path, sheet), 1), path))
    if sheet is not None:
        raise ValueError(f"{path} is not a workbook, so it has no sheet {sheet!r}")
    if data.startswith(b"PAR1"):
        return Cells(_tidy(enumerate(_parquet(data, path)), path), has_header=True)
    text = decode(data, path)
    if hint := re.match(r'"?sep=(.)"?[;,]*(?=[\r\n])', text):
        delimiter, text = hint[1], text[hint.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(text, candidate))
    return Cells(_tidy(_records(text, delimiter, path), path), delimiter)


def _reader(text: str, delimiter: str, *, strict: bool = False) -> Any:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _fit(text: str, delimiter: str) -> int:
    """How many of the first rows this delimiter cuts to one width."""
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


def _workbook(data: bytes, path: Path, sheet: str | None) -> list[list[Any]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if data.startswith(b"PK"):
            unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            if unpacked > 5 * MAX_MEGABYTES * 10**6:
                raise ValueError(f"{path} unpacks to over the limit of {5 * MAX_MEGABYTES} MB")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet is None:
            names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        else:
            names = [name for name in book.sheet_names if fold(name) == fold(sheet)]
            if not names:
                raise ValueError(
                    f"{path} has no sheet {sheet!r}. {suggest(sheet, book.sheet_names)}"
                )
        sheets = [book.get_sheet_by_name(name) for name in names]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise ValueError(f"{path} cannot be opened as a workbook: {error}") from None
    tables = [found for found in sheets if found.height > 1 and found.width > 1] or sheets[:1]
    if len(tables) > 1:
        raise ValueError(
            f"{path} has tables on several sheets ({listing(found.name for found in tables)}). "
            "Name one with the sheet option."
        )
    if not tables or not tables[0].height:
        return []
    _check_cells((tables[0].total_height + 1) * (tables[0].total_width + 1), path)
    return tables[0].to_python(skip_empty_area=False)


def _parquet(data: bytes, path: Path) -> list[Any]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        _check_cells(file.metadata.num_rows * file.metadata.num_columns, path)
        table = file.read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"{path} cannot be opened as parquet: {error}") from None
    names = ["" if name == "__index_level_0__" else name for name in table.column_names]
    return [names, *zip(*(column.to_pylist() for column in table.columns), strict=True)]


def _check_cells(cells: int, path: Path) -> None:
    if cells > MAX_CELLS:
        raise ValueError(f"{path} is over the limit of {MAX_CELLS:,} cells")


def _tidy(rows: Iterable[tuple[int, Any]], path: Path) -> list[tuple[int, list[str]]]:
    tidied, cells = [], 0
    for number, row in rows:
        cells += len(row)
        _check_cells(cells, path)
        texts = [_text(cell) for cell in row]
        if any(texts):
            tidied.append((number, texts))
    return tidied


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return " ".join((cell if cell.isascii() else cell.translate(_INVISIBLE)).split())
    if cell is None or isinstance(cell, bool | datetime.date | datetime.time):
        return "" if cell is None else str(cell)
    return Exact(str(cell).removesuffix(".0"))


def fold(text: str) -> str:
    """A name or category without its letter case and stray spaces."""
    return " ".join(text.split()).casefold()
