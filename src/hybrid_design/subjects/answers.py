"""A column of outcomes as numbers, for a trial and a study alike."""

import numpy as np

from hybrid_design.arrays import Floats
from hybrid_design.io.spreadsheets.cells import Labelled, fold
from hybrid_design.io.spreadsheets.numbers import MISSING_ANSWER
from hybrid_design.io.spreadsheets.table import Table
from hybrid_design.messages import listing

_SWITCHES = {
    **dict.fromkeys(["true", "t", "yes", "y"], 1.0),
    **dict.fromkeys(["false", "f", "no", "n"], 0.0),
}
_USUAL_CODES = [
    *(-1, -7, -8, -9, -77, -88, -97, -98, -99, -888, -998, -999, -9999, -99999),
    *(8, 9, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 8888, 9998, 9999, 99999, 999999),
]


def _is_yes_no(cells: list[str]) -> bool:
    """Whether most of the answers are yes or no, in any of their spellings."""
    answers = [word for word in map(fold, cells) if word not in MISSING_ANSWER]
    return 2 * sum(word in _SWITCHES for word in answers) > len(answers)


def as_numbers(table: Table, outcome: str) -> list[float]:
    if not _is_yes_no(table.texts(outcome)):
        return table.numbers(outcome)
    words = list(map(fold, table.cells[outcome]))
    for row, word in zip(table.rows, words, strict=True):
        if word not in _SWITCHES and word not in MISSING_ANSWER:
            raise ValueError(
                f"{table.name}, row {row}, column {outcome!r}: {word!r} is neither yes nor no. "
                "Correct it, or empty the cell if the outcome is missing."
            )
    return [_SWITCHES.get(word, np.nan) for word in words]


def coding_note(table: Table, outcome: str) -> str | None:
    """What the numbers stand for, where a Stata or SPSS file labels them."""
    cells = [cell for cell in table.cells[outcome] if isinstance(cell, Labelled)]
    if not cells or _is_yes_no(table.cells[outcome]):
        return table.column_notes.get(outcome)
    codes = sorted({(cell.code, str(cell)) for cell in cells})
    meanings = [f"{code:g} ({label})" for code, label in codes]
    return f"{outcome} is read as its codes: {listing(meanings, 12)}."


def likely_codes(values: Floats) -> list[float]:
    """The usual codes for a missing value, where they lie far from all the other values."""
    found, is_usual = np.unique(values[~np.isnan(values)]), np.isin(values, _USUAL_CODES)
    others = np.setdiff1d(found, _USUAL_CODES)
    if len(others) < 2 or 2 * is_usual.sum() > len(values):
        return []
    low, high, far = others[0], others[-1], 0.75 * (others[-1] - others[0])
    is_far = (found > high + max(far, 1)) | (found < low - far) | ((found < -1) & (low >= 0))
    return list(found[is_far].tolist())
