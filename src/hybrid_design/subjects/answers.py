"""Read a column of outcomes as numbers, for a trial and a study alike."""

import re
import shlex
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid_design.common.arrays import Floats
from hybrid_design.common.messages import listing, option
from hybrid_design.io.spreadsheets.cells import Labelled, fold
from hybrid_design.io.spreadsheets.numbers import (
    MISSING_ANSWER,
    MISSING_NUMBER,
    readings,
    values_under,
)
from hybrid_design.io.spreadsheets.table import UserTable, split_names

_SWITCHES = {
    **dict.fromkeys(["true", "t", "yes", "y"], 1.0),
    **dict.fromkeys(["false", "f", "no", "n"], 0.0),
}
_USUAL_CODES = [
    *(-1, -7, -8, -9, -77, -88, -97, -98, -99, -888, -998, -999, -9999, -99999),
    *(8, 9, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 8888, 9998, 9999, 99999, 999999),
]
_NO_ANSWER = re.compile(
    r"(refus|declin|missing|skipp|inapplicable|prefer not|lost to|withdr[ae]w|unknown).*|dk|n/?a|"
    r"(don.?t|do not|does not|doesn.?t) know.*|no (answer|response|data)|"
    r"not (applicable|answered|asked|stated|known|recorded|ascertained|done|measured)"
)


class Measure(NamedTuple):
    values: Floats  # one for each row of the table, with NaN for a missing one
    is_coded: NDArray[np.bool]  # which rows have one of the user's codes for a missing value
    notes: list[str]
    warnings: list[str]
    event: str = ""  # the values that count as the event, if the user named it


def read_measures(
    table: UserTable, names: list[str], event: Any, missing: Any
) -> dict[str, Measure]:
    """Read the outcomes, given the user's words for the ``event`` and for a ``missing`` value."""
    measures = {name: _measure(table, name, event, missing, len(names) == 1) for name in names}
    if event is not None and not any(each.event for each in measures.values()):
        raise ValueError(
            f"{option('--event')} names {event!r}, which is not among the values of a yes/no "
            f"outcome in {listing(names)}"
        )
    return measures


def _measure(table: UserTable, name: str, event: Any, missing: Any, is_only: bool) -> Measure:
    """Read one outcome. Among several, one with over two different numbers ignores ``event``."""
    table, is_coded = without_codes(table, name, missing)
    table, notes = _without_non_answers(table, name)
    cells = table.texts(name)
    is_event = _matches(table, name, event)
    levels = {fold(cell) for cell in set(cells)} - MISSING_ANSWER
    if is_event.any() and (is_only or len(levels) <= 2 or not any(map(readings, levels))):
        is_blank = np.array([fold(cell) not in levels for cell in cells])
        yes, no = (
            listing(dict.fromkeys(map(str, np.array(cells, object)[rows & ~is_blank])), 12)
            for rows in (is_event, ~is_event)
        )
        notes.append(f"In {name}, the event is {yes}" + (f", and not {no}." if no else "."))
        unseen = [word for word in _listed(event, cells) if not _matches(table, name, word).any()]
        warnings = [f"{name} is never {word!r}; check its spelling." for word in unseen * is_only]
        return Measure(np.where(is_blank, np.nan, is_event), is_coded, notes, warnings, yes)
    if event is not None and is_only:
        raise ValueError(
            f"{option('--event')} names {event!r}, which is not among the values of {name}: "
            f"{listing(sorted(levels))}"
        )
    if _is_yes_no(cells):
        values = _yes_no_numbers(table, name)
    else:
        values = _numbers(table, name)
        notes += table.note_on_labels(name)
    return Measure(values, is_coded, notes, on_likely_codes(table, name, values))


def without_codes(table: UserTable, name: str, codes: Any) -> tuple[UserTable, NDArray[np.bool]]:
    """Empty a column's cells that have these codes, and return the table and their mask."""
    is_code = _matches(table, name, codes)
    return table.blanked(name, is_code), is_code


def _listed(given: Any, cells: Collection[str]) -> list[str]:
    return split_names([str(each) for each in np.atleast_1d(np.array(given, object))], set(cells))


def _matches(table: UserTable, name: str, given: Any) -> NDArray[np.bool]:
    """Mark the cells that match by word, by number, or by the number behind a value label."""
    cells = table.cells[name]
    if given is None:
        return np.zeros(len(cells), bool)
    words, mark = set(map(fold, _listed(given, cells))), table.decimal_mark(name)
    numbers = {readings(word).get(".", np.nan) for word in words}
    with np.errstate(over="ignore"):  # Stata stores 99.9 as 99.900002
        numbers |= {float(np.float32(number)) for number in numbers}

    def matches(cell: str) -> bool:
        values = [cell.code] if isinstance(cell, Labelled) else values_under(mark, cell)
        return fold(cell) in words or (bool(values) and numbers.issuperset(values))

    found = {cell: matches(cell) for cell in set(cells)}
    return np.array([found[cell] for cell in cells])


def _without_non_answers(table: UserTable, name: str) -> tuple[UserTable, list[str]]:
    """Empty the cells that a Stata or SPSS file labels as no answer, such as "Refused"."""
    labels = table.value_labels.get(name, {})
    codes = {code: label for code, label in labels.items() if _NO_ANSWER.fullmatch(fold(label))}
    if not codes:
        return table, []
    table, _ = without_codes(table, name, list(codes))
    rest = {code: label for code, label in labels.items() if code not in codes}
    meanings = listing(f"{code:g} ({label})" for code, label in codes.items())
    note = f"In {name}, these codes count as missing: {meanings}."
    return replace(table, value_labels={name: rest}), [note]


def _numbers(table: UserTable, name: str) -> Floats:
    """Read the numbers. Words get advice that suits an outcome, and not a covariate."""
    try:
        return np.array(table.numbers(name))
    except ValueError:
        given = [cell for cell in table.texts(name) if fold(cell) not in MISSING_NUMBER]
        words = [cell for cell in given if not readings(cell)]
        if not words:
            raise
        if 2 * len(words) > len(given):
            rarest = min(sorted(set(words))[:50], key=words.count)
            example = option(f"--event {shlex.quote(rarest)}", f"event={str(rarest)!r}")
            raise ValueError(
                f"{table.name}: {name!r} holds words ({listing(sorted(set(words)))}). Say which is "
                f"the event, as in {example}, or give them numbers."
            ) from None
        row = table.rows[table.cells[name].index(words[0])]
        raise ValueError(
            f"{table.name}, row {row}, column {name!r}: {words[0]!r} is not a number. Correct it "
            f"or, if it stands for a missing outcome, name it with {option('--missing')}."
        ) from None


def _is_yes_no(cells: list[str]) -> bool:
    """Whether most of the answers are yes or no, in any of their spellings."""
    answers = [word for word in map(fold, cells) if word not in MISSING_ANSWER]
    return 2 * sum(word in _SWITCHES for word in answers) > len(answers)


def _yes_no_numbers(table: UserTable, outcome: str) -> Floats:
    words = list(map(fold, table.cells[outcome]))
    for row, word in zip(table.rows, words, strict=True):
        if word not in _SWITCHES and word not in MISSING_ANSWER:
            raise ValueError(
                f"{table.name}, row {row}, column {outcome!r}: {word!r} is neither yes nor no. "
                "Correct it, or empty the cell if the outcome is missing."
            )
    return np.array([_SWITCHES.get(word, np.nan) for word in words])


def on_likely_codes(table: UserTable, name: str, values: Floats) -> list[str]:
    return [
        f"{name} is {code:g} in row {listing(np.array(table.rows)[values == code])}, far from its "
        "other values. If that stands for a missing value, say "
        f"{option('--missing ', 'missing=')}{code:g}."
        for code in likely_codes(values)
    ]


def likely_codes(values: Floats) -> list[float]:
    """Find the usual codes for a missing value that lie far from all the other values."""
    found, is_usual = np.unique(values[~np.isnan(values)]), np.isin(values, _USUAL_CODES)
    others = np.setdiff1d(found, _USUAL_CODES)
    if len(others) < 2 or 2 * is_usual.sum() > len(values):
        return []
    low, high, far = others[0], others[-1], 0.75 * (others[-1] - others[0])
    is_far = (found > high + max(far, 1)) | (found < low - far) | ((found < -1) & (low >= 0))
    return list(found[is_far].tolist())
