"""Find a table's header. A row that looks like the data is never skipped, nor used as names."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hybrid_design.io.spreadsheets.cells import Cells, Row, fold
from hybrid_design.io.spreadsheets.identifiers import is_date, is_id_name, shape, usual_shape
from hybrid_design.io.spreadsheets.numbers import MISSING, MISSING_NUMBER, readings

_MOST_TITLES = 50
_SAMPLE = 500  # rows that are enough to show what a column holds
_USUAL_NAMES = {"name", "age", "sex", "gender", "site", "group", "weight", "height", "date"}
_OFFER = "--header-row N (header_row in a study)"


class Parts(NamedTuple):
    header: Row
    body: list[Row]
    skipped: dict[str, list[int]]  # the numbers of the skipped rows, by the reason


class Votes(NamedTuple):
    """How many of a row's cells look like columns' names, and how many like a subject's values."""

    names: int
    data: int
    new_levels: int  # words that a column of categories has nowhere else, which may be either
    stray_values: int  # numbers or dates over a column of words, as in a title
    has_code: bool  # a cell is numbered like the ids under it, which a name never is


def split_at_header(cells: Cells, path: Path, header_row: int | None) -> Parts:
    rows = cells.rows
    no_data = ValueError(f"{path} needs a header row with rows of data under it")
    if len(rows) < 2:
        raise no_data
    if cells.has_header:
        if header_row is not None:
            raise ValueError(f"{path} names its own columns, so it takes no header row")
        return Parts(rows[0], rows[1:], {})
    numbered = [row.number for row in rows[:-1]]
    if header_row is not None and header_row not in numbered:
        raise ValueError(f"{path}: row {header_row} is blank, or has no rows of data under it")
    place = _first_header(cells, path) if header_row is None else numbered.index(header_row)
    labels = qualtrics_rows(rows[place], rows[place + 1 : place + 3])
    body = rows[place + 1 + len(labels) :]
    if not body:
        raise no_data
    header = rows[place]
    if lacks_name_for_row_names(header, body, cells):
        header = Row(header.number, ["", *header.cells])
    return Parts(header, body, {"above the header": numbered[:place], "Qualtrics' labels": labels})


def _first_header(cells: Cells, path: Path) -> int:
    """Find the position of the first row that is as wide as the table and is not a title."""
    rows = cells.rows
    usual = max(Counter(row.filled for row in rows[:200]).items(), key=lambda item: item[::-1])[0]
    for place, row in enumerate(rows[:-1][:_MOST_TITLES]):
        below = rows[place + 1 :]
        if lacks_name_for_row_names(row, below, cells):
            row = Row(row.number, ["", *row.cells])
        found = votes(row, below)
        is_caption = row.filled == 2 < usual and row.cells[0].endswith(":")  # "Study:,ABC-12"
        is_wide = row.filled >= min(usual, max(2, usual - 1)) and not is_caption
        is_wide |= usual == 2 == len(row.cells) and not row.cells[0]  # ",age" over an index
        if is_wide and qualtrics_rows(row, below[:2]):
            return place
        if looks_like_data(row, found, is_wide):
            raise ValueError(
                f"{path}, row {row.number} ({_shown(row)}) looks like data, and no header is above "
                f"it. Add a header that names the columns, or give its row with {_OFFER}."
            )
        if not is_wide:
            continue
        if not is_second_header(found, below):
            return place
        if not is_title_over(row, below[0]):
            raise ValueError(
                f"{path}: rows {row.number} ({_shown(row)}) and {below[0].number} "
                f"({_shown(below[0])}) both look like a header. Remove one, or give the "
                f"row that has the names with {_OFFER}."
            )
    raise ValueError(f"{path} has no header row with rows of data under it. Give it with {_OFFER}.")


def votes(row: Row, below: Sequence[Row]) -> Votes:
    """Compare each cell of a row with the cells under it."""
    names = data = new_levels = stray_values = 0
    has_code = False
    for place, cell in enumerate(row.cells):
        under = [other.cells[place] for other in below[:_SAMPLE] if place < len(other.cells)]
        under = [other for other in under if fold(other) not in MISSING_NUMBER]
        if fold(cell) in MISSING_NUMBER:
            continue
        if is_usual_name(cell) or _is_word_over_values(cell, under):
            names += 1
        elif _is_like(cell, under):
            data += 1
            has_code |= not readings(cell) and shape(cell) == usual_shape(under)
        elif re.fullmatch(r"(19|20)\d\d", cell):  # a year over its measurements
            names += 1
        elif len(under) >= 2 * len(set(under)) > 0:
            new_levels += not is_value(cell)
            stray_values += is_value(cell) and not any(map(is_value, under))
    return Votes(names, data, new_levels, stray_values, has_code)


def is_usual_name(cell: str) -> bool:
    return is_id_name(cell) or fold(cell) in _USUAL_NAMES


def is_value(cell: str) -> bool:
    return bool(readings(cell)) or is_date(cell)


def _is_word_over_values(cell: str, under: list[str]) -> bool:
    """Whether a cell is like "age" over 29 and 52, or like "mouse" over S01 and S02."""
    if is_value(cell) or not re.search(r"[^\W\d_]", cell):
        return False
    if 2 * sum(map(is_value, under)) > len(under):
        return True
    return usual_shape(under) is not None and "9" not in shape(cell)


def _is_like(cell: str, under: list[str]) -> bool:
    """Whether a cell fits its column, as F over M and F, or 29 over 52 and 34, does."""
    if own := readings(cell):
        values = [value for other in under for value in readings(other).values()]
        if not values:
            return False
        low, high = min(values), max(values)
        reach = max(high - low, 1)
        return any(low - reach <= value <= high + reach for value in own.values())
    if is_date(cell):
        return any(map(is_date, under))
    return fold(cell) in map(fold, under) or shape(cell) == usual_shape(under)


def looks_like_data(row: Row, found: Votes, is_wide: bool) -> bool:
    """Whether a row is like "S01,29,F", and unlike "id,2019,2020" or "age,smoker"."""
    if any(map(is_id_name, row.cells)):
        return False
    if found.has_code or (is_wide and found.stray_values):
        return True
    if found.names:
        return found.data > found.names
    has_gap = any(fold(cell) in MISSING for cell in row.cells if cell)
    return found.data > 0 or (is_wide and (has_gap or any(map(is_value, row.cells))))


def is_second_header(first: Votes, below: Sequence[Row]) -> bool:
    """Whether the next row has names or units, such as "years,kg", rather than values."""
    if len(below) < 2:
        return False
    found = votes(below[0], below[1:])
    if found.has_code:
        return False
    if found.names:
        return found.names >= found.data
    return not (first.names or found.data) and found.new_levels > 0


def is_title_over(first: Row, second: Row) -> bool:
    """Of two rows of words, the first is a title if only the second names an id or is full."""
    if second.filled >= first.filled + 2:
        return True
    if second.filled > first.filled and not any(map(is_usual_name, first.cells)):
        return any(map(is_usual_name, second.cells))
    return any(map(is_id_name, second.cells)) and not any(map(is_id_name, first.cells))


def qualtrics_rows(header: Row, next_rows: Sequence[Row]) -> list[int]:
    """Find the rows of questions and of {"ImportId": ...} that Qualtrics puts under its header."""
    for count, row in enumerate(next_rows, 1):
        if any(cell.startswith('{"ImportId"') for cell in row.cells):
            return [each.number for each in next_rows[:count]]
    if next_rows and ("ResponseId", "response id") in zip(
        header.cells, map(fold, next_rows[0].cells), strict=False
    ):
        return [next_rows[0].number]
    return []


def lacks_name_for_row_names(header: Row, body: Sequence[Row], cells: Cells) -> bool:
    """Whether every row starts with a name that has no header, as R's ``write.table`` has it.

    With commas, an unquoted 1,5 in each row would look the same, so there the quotes must show it.
    """
    if cells.delimiter is None or (cells.delimiter == "," and not cells.quotes_first_cells):
        return False
    longer = all(len(row.cells) == len(header.cells) + 1 for row in body)
    return (
        longer
        and any(row.cells[-1] for row in body)
        and len({row.cells[0] for row in body}) == len(body)
    )


def _shown(row: Row) -> str:
    text = ", ".join(filter(None, row.cells))
    return text if len(text) <= 40 else f"{text[:40]}…"
