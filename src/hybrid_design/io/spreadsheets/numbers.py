"""Read numbers as people type them."""

import re

from hybrid_design.io.spreadsheets.cells import Exact

MISSING = frozenset(
    {"", ".", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "n.a", "nan", "null", "missing"}
    | {"#n/a", "#na", "#null!", "<na>", "\\n", "(blank)", "(null)"}
)
MISSING_ANSWER = MISSING | {"unknown"}  # among yes and no, or value labels
MISSING_NUMBER = MISSING | {"none", "unknown"}  # among words, real answers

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
    """A cell without its currency or percent sign, and that sign."""
    cell = cell.replace("−", "-")
    if cell.startswith("(") and cell.endswith(")"):  # an accountant's negative
        cell = "-" + cell[1:-1]
    if unit := _UNIT.search(cell):
        return _UNIT.sub(r"\1", cell, count=1), unit[2] or unit[3]
    return cell, ""


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes a number of it."""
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
    """The cell's value under this decimal mark or, failing that, under any."""
    found = readings(cell)
    return [found[mark]] if mark in found else list(found.values())
