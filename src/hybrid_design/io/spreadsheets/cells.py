"""A file's cells as text, whatever kind of file it is."""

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
    number: int  # as the user sees it
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


@dataclass
class Cells:
    rows: list[Row]  # those that are not blank
    blank: list[int]
    delimiter: str | None = None
    has_header: bool = False  # the file itself names its columns, in the first row
    quotes_first_cells: bool = False  # in every row, as R does with its row names
    hidden: set[int] = field(default_factory=set)
    column_notes: dict[str, str] = field(default_factory=dict)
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
    """A name or category without its letter case and stray spaces."""
    return unicodedata.normalize("NFC", " ".join(text.split())).casefold()


def words_of(name: str) -> str:
    """For example "diet exercise 2", from "DietExercise2" or "diet_exercise_2"."""
    return " ".join(re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", name))))
