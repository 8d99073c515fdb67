"""Refuse the rows under a header that would pass for subjects, but are not."""

import math
import re
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from hybrid_design.common.messages import listing
from hybrid_design.io.spreadsheets import numbers
from hybrid_design.io.spreadsheets.cells import Row, fold
from hybrid_design.io.spreadsheets.identifiers import is_named_like_an_id, shape, usual_shape

_SUMMARY = re.compile(
    r"((grand |sub-?|overall |group )?(totals?|means?|averages?)|overall|sum|avg\.?|median|range|"
    r"variance|st(d|andard)?\.? ?(dev|deviation|error)\.?|mittelwert|summe|gesamt|moyenne)"
    r"([ (].*|:)?"
)
_SHORT_SUMMARY = re.compile(
    r"(s\.?d\.?|s\.?e\.?m?\.?|std|min(imum)?|max(imum)?|n|count|all|%)( ?[(=:].*)?"
)


def check_rows(path: Path, header: Row, body: Sequence[Row]) -> None:
    for row in body:
        if len(row.cells) > len(header.cells) and any(row.cells[len(header.cells) :]):
            raise ValueError(
                f"{path}, row {row.number} has {len(row.cells)} cells, but the header in row "
                f"{header.number} has {len(header.cells)}. A value with the delimiter in it needs "
                "quotation marks, and a remark needs a column."
            )
    place, codes = id_codes(header, body)
    has_index = usual_shape([row.cells[0] for row in body]) == "9"
    labels = {row.number: _label(row, place, has_index) for row in body}
    # A row with a proper id is a subject, whatever else it says.
    suspects = [row for row in body if codes is None or shape(labels[row.number]) != codes]
    kinds = {
        "a header": [row for row in body if _repeats(row, header)],
        "a total or a summary": summary_rows(suspects, body, labels, codes is not None),
        "a note": note_rows(suspects, labels, codes is not None) if header.filled > 1 else [],
    }
    for kind, rows in kinds.items():
        if rows:
            named = listing(f"row {row.number} ({labels[row.number][:40]})" for row in rows)
            verb, them = ("looks", "it") if len(rows) == 1 else ("each look", "them")
            raise ValueError(
                f"{path}, {named} {verb} like {kind}, not a subject. Remove {them}, or give a real "
                "subject another label."
            )


def id_codes(header: Row, body: Sequence[Row]) -> tuple[int, str | None]:
    """Find the position and shape of a column of codes such as S01, or of numbered ids."""
    for place, name in enumerate(header.cells):
        cells = [row.cells[place] for row in body if place < len(row.cells) and row.cells[place]]
        codes = usual_shape(cells)
        if codes is None or 2 * len(set(cells)) <= len(cells):
            continue
        if re.fullmatch(r"\S*[a-z]\S*", codes) or (
            codes == "9" and is_named_like_an_id(name, cells)
        ):
            return place, codes
    return 0, None


def summary_rows(
    rows: Sequence[Row], body: Sequence[Row], labels: Mapping[int, str], among_codes: bool
) -> list[Row]:
    """Find the rows led by "Total" or "Avg", or a last row that sums up those above it.

    "SD" or "Max" could be a state or a person, so they count only beside such a row or among codes.
    """
    counts = Counter(map(fold, labels.values()))
    sums_up = body[-1] in rows and summarises(body[-1], body[:-1])
    if not among_codes:
        if 2 * len(counts) <= len(body):  # the levels of a category, such as poor, average and good
            rows = body[-5:]
        rows = [row for row in rows if counts[fold(labels[row.number])] == 1]
    found = [row for row in rows if _SUMMARY.fullmatch(fold(labels[row.number]))]
    if found or among_codes:
        found += [row for row in rows if _SHORT_SUMMARY.fullmatch(fold(labels[row.number]))]
    return sorted(found) or ([body[-1]] if sums_up else [])


def summarises(last: Row, above: Sequence[Row]) -> bool:
    """Whether each of the row's numbers is its column's sum or, beside an empty cell, its mean."""

    def fits(place: int, mark: str, value: float) -> bool:
        cells = (row.cells[place] for row in above if place < len(row.cells))
        values = [each for cell in cells if (each := numbers.readings(cell).get(mark, 0)) > 0]
        if len(values) * len(found) < 8:  # so few could add up by chance
            return False
        is_mean = value % 1 and math.isclose(sum(values) / len(values), value, rel_tol=1e-3)
        return math.isclose(sum(values), value) or bool(is_mean and not all(last.cells))

    found = {k: read for k, cell in enumerate(last.cells) if (read := numbers.readings(cell))}
    return bool(found) and all(
        any(fits(place, *reading) for reading in read.items()) for place, read in found.items()
    )


def note_rows(rows: Sequence[Row], labels: Mapping[int, str], among_codes: bool) -> list[Row]:
    """Find rows with one odd cell, such as "* at baseline", or "Females" among S01 and S02."""
    counts = Counter(map(fold, labels.values()))
    usual_words = statistics.median(len(label.split()) for label in labels.values())

    def is_note(label: str) -> bool:
        if numbers.readings(label) or counts[fold(label)] > 1:
            return False
        is_prose = len(label.split()) >= 2 * usual_words or not label[0].isalnum() or ":" in label
        return among_codes or is_prose

    return [row for row in rows if row.filled == 1 and is_note(labels[row.number])]


def _repeats(row: Row, header: Row) -> bool:
    return list(filter(None, row.cells)) == list(filter(None, header.cells))


def _label(row: Row, place: int, has_index: bool) -> str:
    """Pick the cell that names a row: a word among row numbers, its id, or its first value."""
    if has_index and row.cells[0][:1].isalpha():
        return row.cells[0]
    return next(filter(None, [*row.cells[place : place + 1], *row.cells]))
