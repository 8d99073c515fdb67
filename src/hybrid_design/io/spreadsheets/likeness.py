"""How far a row is like the rows under it."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from hybrid_design.io.spreadsheets import numbers
from hybrid_design.io.spreadsheets.cells import Row, fold
from hybrid_design.io.spreadsheets.identifiers import is_date, is_id_name

_SAMPLE = 500  # rows that are enough to show what a column holds
_USUAL_NAMES = {"name", "age", "sex", "gender", "site", "group", "weight", "height", "date"}


class Votes(NamedTuple):
    """The cells of a row that speak for its being names, and for its being a subject."""

    names: int
    data: int
    new_levels: int  # words that a column of categories has nowhere else, which may be either
    stray_values: int  # numbers or dates over a column of words, as in a title
    has_code: bool  # a cell is numbered like the ids under it, which a name never is


def shape(cell: str) -> str:
    """S01 and S117 have one shape."""
    return re.sub(r"\d+", "9", fold(cell))


def usual_shape(cells: Sequence[str]) -> str | None:
    """The shape of most cells, if they are numbers or numbered codes."""
    for found, count in Counter(map(shape, cells)).most_common(1):
        if "9" in found and 2 * count > len(cells):
            return found
    return None


def votes(row: Row, below: Sequence[Row]) -> Votes:
    names = data = new_levels = stray_values = 0
    has_code = False
    for place, cell in enumerate(row.cells):
        under = [other.cells[place] for other in below[:_SAMPLE] if place < len(other.cells)]
        under = [other for other in under if fold(other) not in numbers.MISSING_NUMBER]
        if fold(cell) in numbers.MISSING_NUMBER:
            continue
        if is_usual_name(cell) or _is_word_over_values(cell, under):
            names += 1
        elif _is_like(cell, under):
            data += 1
            has_code |= not numbers.readings(cell) and shape(cell) == usual_shape(under)
        elif re.fullmatch(r"(19|20)\d\d", cell):  # a year over its measurements
            names += 1
        elif len(under) >= 2 * len(set(under)) > 0:
            new_levels += not is_value(cell)
            stray_values += is_value(cell) and not any(map(is_value, under))
    return Votes(names, data, new_levels, stray_values, has_code)


def is_usual_name(cell: str) -> bool:
    return is_id_name(cell) or fold(cell) in _USUAL_NAMES


def is_value(cell: str) -> bool:
    return bool(numbers.readings(cell)) or is_date(cell)


def _is_word_over_values(cell: str, under: list[str]) -> bool:
    """ "age" over 29 and 52, or "mouse" over S01 and S02."""
    if is_value(cell) or not re.search(r"[^\W\d_]", cell):
        return False
    if 2 * sum(map(is_value, under)) > len(under):
        return True
    return usual_shape(under) is not None and "9" not in shape(cell)


def _is_like(cell: str, under: list[str]) -> bool:
    """F over M and F, S01 over S02, or 29 over 52 and 34; but not the year 2020 over weights."""
    if readings := numbers.readings(cell):
        values = [value for other in under for value in numbers.readings(other).values()]
        if not values:
            return False
        low, high = min(values), max(values)
        reach = max(high - low, 1)
        return any(low - reach <= value <= high + reach for value in readings.values())
    if is_date(cell):
        return any(map(is_date, under))
    return fold(cell) in map(fold, under) or shape(cell) == usual_shape(under)
