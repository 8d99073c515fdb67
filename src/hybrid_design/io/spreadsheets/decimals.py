"""Decide what a column's points and commas mean."""

import re
from collections.abc import Callable, Sequence

Readings = dict[str, float]  # a cell's value under each decimal mark that makes a number of it


def evident_marks(column: Sequence[Readings]) -> set[str]:
    """The decimal marks of those cells that can be read in only one way, as 2,25 can."""
    return {mark for cell in column if len(cell) == 1 for mark in cell}


def is_ambiguous(cell: Readings) -> bool:
    """1.234 could be about one or about a thousand."""
    return len(set(cell.values())) > 1


def decimal_mark(
    column: Sequence[Readings], marks_elsewhere: Callable[[], set[str]], default: str | None
) -> str | None:
    """As the column shows, or else as the rest of the file shows. None if it is in doubt."""
    if marks := evident_marks(column):
        return max(sorted(marks), key=lambda mark: sum(mark in cell for cell in column))
    if not any(map(is_ambiguous, column)):
        return "."
    marks = marks_elsewhere()
    if not marks:
        return default
    return marks.pop() if len(marks) == 1 else None


def largest_sure_value(column: Sequence[Readings]) -> float:
    sure = (cell for cell in column if not is_ambiguous(cell))
    return max((abs(value) for cell in sure for value in cell.values()), default=0)


def has_slipped_mark(cell: Readings, mark: str, largest: float) -> bool:
    """Among values like 3,31 a lone 3.250 is more likely a slip of the mark than thousands."""
    small, large = sorted(abs(cell.get(each, 0)) for each in ".,")
    return small <= 10 * largest < large / 10 and abs(cell.get(mark, 0)) == large


def list_of_codes(cells: Sequence[str], delimiter: str | None) -> str | None:
    """A cell such as 1,2 among 1, 3 and 2,3, if the column may hold the answers that were ticked.

    Such lists ascend. Where semicolons suggest decimal commas, each code must also stand alone.
    """
    lists = [cell for cell in cells if "," in cell]
    if not lists or not all(re.fullmatch(r"\d\d?(,[1-9]\d?)*", cell) for cell in cells):
        return None
    codes = [[int(code) for code in cell.split(",")] for cell in lists]
    if any(each != sorted(set(each)) for each in codes):
        return None
    if delimiter == ";" and not {str(code) for each in codes for code in each} <= set(cells):
        return None
    return lists[0]
