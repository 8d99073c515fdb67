"""Hold a file's cells as text, whatever kind of file it is."""

import datetime
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

MAX_MEGABYTES = 50
MAX_CELLS = 5_000_000
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


class Exact(str):
    """A number that its file stored as a number, so its decimal mark is not in doubt."""


class Labelled(str):
    """A value label of Stata's or SPSS's, with the number behind it."""

    code: float


class Uncomputed(str):
    """A spreadsheet's formula that was saved without its value."""


class Row(NamedTuple):
    number: int  # as the user's editor or spreadsheet shows it
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


@dataclass
class Cells:
    """What a file holds, before its header has been found."""

    rows: list[Row]  # the rows that are not blank
    blank: list[int]  # the numbers of the other rows
    delimiter: str | None = None
    has_header: bool = False  # the file itself names its columns, in the first row
    quotes_first_cells: bool = False  # every row starts with a quote, as with R's row names
    hidden: set[int] = field(default_factory=set)  # the numbers of a sheet's hidden rows
    value_labels: dict[str, dict[float, str]] = field(default_factory=dict)


def as_cells(rows: Iterable[tuple[int, Any]], path: Path, **facts: Any) -> Cells:
    found, count = Cells([], [], **facts), 0
    for number, row in rows:
        count += len(row)
        check_count(count, path)
        texts = [tidy(cell) for cell in row]
        if any(texts):
            found.rows.append(Row(number, texts))
        else:
            found.blank.append(number)
    return found


def check_count(cells: int, path: Path) -> None:
    if cells > MAX_CELLS:
        raise ValueError(f"{path} is over the limit of {MAX_CELLS:,} cells")


def tidy(cell: Any) -> str:
    """Turn any cell into text, without stray spaces or invisible characters."""
    if isinstance(cell, Labelled | Uncomputed):
        return cell
    if isinstance(cell, str):
        if not cell.isascii():  # one accent can be typed in two ways
            cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
        return " ".join(cell.split())
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, bool | datetime.date | datetime.time):
        return str(cell)
    return Exact(str(cell).removesuffix(".0"))


def fold(text: str) -> str:
    """Drop letter case and stray spaces, so that names and categories can be compared."""
    return unicodedata.normalize("NFC", " ".join(text.split())).casefold()


def words_of(name: str) -> str:
    """Split a name into words: "DietExercise2" and "diet_exercise_2" give "diet exercise 2"."""
    return " ".join(re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", name))))
