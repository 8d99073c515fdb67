"""Read numbers as people type them, with a decimal point or a decimal comma."""

import re
from collections.abc import Sequence

from hybrid_design.io.spreadsheets.cells import Exact

Readings = dict[str, float]  # a cell's value under each decimal mark that makes a number of it

MISSING = frozenset(
    {"", ".", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "n.a", "nan", "null", "missing"}
    | {"#n/a", "#na", "#null!", "<na>", "\\n", "(blank)", "(null)"}
)
# "Unknown" and "none" can be levels of a category, so they are missing only in these places.
MISSING_ANSWER = MISSING | {"unknown"}  # among yes and no, or value labels
MISSING_NUMBER = MISSING | {"none", "unknown"}  # among numbers

_UNIT = re.compile(r"^([+-]?) ?([$€£¥]) ?| ?([$€£¥%])$")
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def split_unit(cell: str) -> tuple[str, str]:
    """Split a cell into its number and its currency or percent sign."""
    cell = cell.replace("−", "-")
    if cell.startswith("(") and cell.endswith(")"):  # an accountant's negative
        cell = "-" + cell[1:-1]
    if unit := _UNIT.search(cell):
        return _UNIT.sub(r"\1", cell, count=1), unit[2] or unit[3]
    return cell, ""


def readings(cell: str) -> Readings:
    """Read a cell with each decimal mark. The result is empty if it is no number."""
    text = split_unit(cell)[0]
    if isinstance(cell, Exact) or (text.isascii() and text.isdecimal()):
        try:
            return dict.fromkeys(".,", float(text))
        except ValueError:
            return {}
    return {
        mark: float(re.sub(rf"[^0-9eE+\-{mark}]", "", text).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def values_under(mark: str | None, cell: str) -> list[float]:
    """Read a cell with this decimal mark or, failing that, with any."""
    found = readings(cell)
    return [found[mark]] if mark in found else list(found.values())


def evident_marks(column: Sequence[Readings]) -> set[str]:
    """Find the decimal marks of the cells that can be read in only one way, as 2,25 can."""
    return {mark for cell in column if len(cell) == 1 for mark in cell}


def is_ambiguous(cell: Readings) -> bool:
    """Whether the value depends on the mark: 1.234 could be about one or about a thousand."""
    return len(set(cell.values())) > 1


def has_slipped_mark(cell: Readings, mark: str, largest: float) -> bool:
    """Whether a cell such as 3.250, among values like 3,31, has the wrong mark for a decimal.

    ``largest`` is the largest of the column's values that are not ambiguous.
    """
    small, large = sorted(abs(cell.get(each, 0)) for each in ".,")
    return small <= 10 * largest < large / 10 and abs(cell.get(mark, 0)) == large


def list_of_codes(cells: Sequence[str], delimiter: str | None) -> str | None:
    """Find a cell such as 1,2 among 1, 3 and 2,3, which may list the answers that were ticked.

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
