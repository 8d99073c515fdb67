"""Refuse the rows under a header that would pass for subjects, but are not."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from hybrid_design.io import numbers
from hybrid_design.io.cells import Row, fold
from hybrid_design.io.likeness import shape, usual_shape
from hybrid_design.messages import listing

_SUMMARY = re.compile(
    r"((grand |sub-?|overall )?totals?|sum|mean|average|avg\.?|median|variance|"
    r"st(d|andard)?\.? ?(dev|deviation|error)\.?)([ (].*|:)?"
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
    first = min(next(k for k, cell in enumerate(row.cells) if cell) for row in body)
    codes = usual_shape([row.cells[first] for row in body if len(row.cells) > first])
    kinds = {
        "a header": [row for row in body if _repeats(row, header)],
        "a total or a summary": summary_rows(body, codes),
        "a note": note_rows(body, codes) if header.filled > 1 else [],
    }
    for kind, rows in kinds.items():
        if rows:
            named = listing(f"row {row.number} ({_label(row)[:40]})" for row in rows)
            verb, them = ("looks", "it") if len(rows) == 1 else ("each look", "them")
            raise ValueError(f"{path}, {named} {verb} like {kind}, not a subject. Remove {them}.")


def summary_rows(body: Sequence[Row], codes: str | None) -> list[Row]:
    """Rows led by "Total" or "Avg", and a last row that adds up those above it.

    "SD" or "Max" could be a state or a person, so they count only beside such a row or among codes.
    """
    counts = Counter(fold(_label(row)) for row in body)
    rows = [row for row in body if codes or counts[fold(_label(row))] == 1]
    if 2 * len(counts) <= len(body):  # the levels of a category, such as poor, average and good
        rows = [row for row in body[-5:] if counts[fold(_label(row))] == 1]
    found = [row for row in rows if _SUMMARY.fullmatch(fold(_label(row)))]
    if found or codes:
        found += [row for row in rows if _SHORT_SUMMARY.fullmatch(fold(_label(row)))]
    if not found and adds_up(body[-1], body[:-1]):
        found = [body[-1]]
    return sorted(found)


def adds_up(last: Row, above: Sequence[Row]) -> bool:
    """Whether each of the row's numbers is the sum of four or more positive ones above it."""

    def is_sum(place: int, mark: str, total: float) -> bool:
        cells = (row.cells[place] for row in above if place < len(row.cells))
        values = [numbers.readings(cell).get(mark, 0) for cell in cells]
        positive = sum(value > 0 for value in values)
        return positive >= 4 and min(values) >= 0 and math.isclose(sum(values), total)

    totals = {
        place: found for place, cell in enumerate(last.cells) if (found := numbers.readings(cell))
    }
    return bool(totals) and all(
        any(is_sum(place, *reading) for reading in found.items()) for place, found in totals.items()
    )


def note_rows(body: Sequence[Row], codes: str | None) -> list[Row]:
    """Rows of one cell that is unlike the rest: "Source: the register", or "Females" among S01."""
    counts = Counter(fold(_label(row)) for row in body)
    one_word = 2 * sum(" " in label for label in counts) < len(counts)

    def is_note(label: str) -> bool:
        if numbers.readings(label) or counts[fold(label)] > 1:
            return False
        return (one_word and " " in label) or (codes is not None and shape(label) != codes)

    return [row for row in body if row.filled == 1 and is_note(_label(row))]


def _repeats(row: Row, header: Row) -> bool:
    return list(filter(None, row.cells)) == list(filter(None, header.cells))


def _label(row: Row) -> str:
    return next(filter(None, row.cells))
