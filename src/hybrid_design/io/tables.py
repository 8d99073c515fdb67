"""The one reader of users' tables: subjects, outcomes and a study's covariates."""

import hashlib
import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from hybrid_design.io import numbers
from hybrid_design.io.cells import MAX_MEGABYTES, Cells, fold, read_cells
from hybrid_design.io.text import read_bytes
from hybrid_design.messages import suggest

UNNAMED = "row name"  # a first column without a header, as R and pandas write row names


@dataclass
class Table:
    """A file's cells as text, so that ``007`` stays ``007`` until someone asks for a number."""

    path: Path
    sha256: str
    cells: dict[str, list[str]]
    rows: list[int]  # numbered as in the user's editor
    delimiter: str | None
    decimal: str | None
    notes: list[str]
    _read: dict[str, list[dict[str, float]]] = field(default_factory=dict, init=False, repr=False)

    def find(self, name: str) -> str:
        """The header that ``name`` means, whatever its case and spacing."""
        for header in self.cells:
            if fold(header) == fold(name):
                return header
        raise ValueError(f"{self.path} has no column {name!r}. {suggest(name, self.cells)}")

    def frame(self, columns: Sequence[str], categorical: Collection[str] = ()) -> pd.DataFrame:
        """Columns as floats or categories, indexed by row number."""
        return pd.DataFrame(
            {
                name: self.numbers(name)
                if name not in categorical and self._is_numeric(name)
                else self.categories(name)
                for name in columns
            },
            index=self.rows,
        )

    def categories(self, name: str) -> pd.Categorical:
        folded = [fold(cell) for cell in self.cells[name]]
        missing = numbers.MISSING - {"-"} if "+" in folded else numbers.MISSING
        return pd.Categorical([None if cell in missing else cell for cell in folded])

    def numbers(self, name: str) -> list[float]:
        """A column's values, with NaN where one is missing."""
        readings = self._readings(name)
        present = [
            (row, cell, reading)
            for row, cell, reading in zip(self.rows, self.cells[name], readings, strict=True)
            if fold(cell) not in numbers.MISSING_NUMBER
        ]
        mark, values = self._decimal_mark(name), {}
        unit = numbers.split_unit(present[0][1])[1] if present else ""
        # Among values like 3,31 a lone 3.250 is more likely a slip of the mark than thousands.
        sure = [reading for reading in readings if len(set(reading.values())) == 1]
        largest = max((abs(value) for reading in sure for value in reading.values()), default=0)
        for row, cell, reading in present:
            where = f"{self.path}, row {row}, column {name!r}: {cell!r}"
            if not reading or not all(map(math.isfinite, reading.values())):
                raise ValueError(
                    f"{where} is not a number. Correct it or, if the column is a covariate "
                    "that holds categories, name it as categorical."
                )
            small, large = sorted(abs(reading.get(each, 0)) for each in ".,")
            slipped = (
                small <= 10 * largest < large / 10 and abs(reading.get(mark or "", 0)) == large
            )
            if len(set(reading.values())) > 1 and (mark is None or (slipped and not self.decimal)):
                raise ValueError(
                    f"{where} could be {reading['.']:g} or {reading[',']:g}. "
                    "Set the decimal option to 'point' or 'comma'."
                )
            if (mark or ".") not in reading:
                raise ValueError(f"{where} does not use the decimal mark {mark!r}. Correct it.")
            if numbers.split_unit(cell)[1] != unit:
                raise ValueError(f"{where} is not in the same unit as {present[0][1]!r}")
            values[row] = reading[mark or "."]
        return [values.get(row, math.nan) for row in self.rows]

    def _readings(self, name: str) -> list[dict[str, float]]:
        if name not in self._read:
            self._read[name] = [numbers.readings(cell) for cell in self.cells[name]]
        return self._read[name]

    def _is_numeric(self, name: str) -> bool:
        present = sum(fold(cell) not in numbers.MISSING_NUMBER for cell in self.cells[name])
        return 0 < present <= 2 * sum(map(bool, self._readings(name)))

    def _decimal_mark(self, name: str) -> str | None:
        """As told, or as the column shows, or else as the rest of the file shows."""
        readings = self._readings(name)
        if self.decimal:
            return self.decimal
        if marks := numbers.evident_marks(readings):
            return max(sorted(marks), key=lambda mark: sum(mark in cell for cell in readings))
        if all(len(set(cell.values())) < 2 for cell in readings):
            return "."
        for other in filter(self._is_numeric, self.cells):
            marks |= numbers.evident_marks(self._readings(other))
        if not marks and self.delimiter == "," and not any("," in c for c in self.cells[name]):
            return "."
        return marks.pop() if len(marks) == 1 else None


def read_table(path: Path, *, sheet: str | None = None, decimal: str | None = None) -> Table:
    """Read a table with one header row. ``decimal`` is "point", "comma" or None to work it out."""
    data = read_bytes(path, MAX_MEGABYTES)
    contents = read_cells(data, path, sheet)
    start = _header_place(contents)
    if len(contents.rows) < start + 2:
        raise ValueError(f"{path} needs a header row with rows of data under it")
    (line, header), body = contents.rows[start], contents.rows[start + 1 :]
    if (
        all(len(row) == len(header) + 1 and row[-1] for _, row in body)
        and contents.delimiter != ","
    ):
        header = ["", *header]  # R's write.table leaves out the header of its row names
    named = max(place for place, name in enumerate(header) if name) + 1
    for number, row in body:
        if any(row[named:]) and header[0] and len(row) > len(header):
            raise ValueError(
                f"{path}, row {number} has {len(row)} cells, but the header in row {line} has "
                f"{len(header)}. A value with {contents.delimiter!r} in it needs quotation marks."
            )
    cells: dict[str, list[str]] = {}
    seen = set()
    for place in range(max(len(row) for _, row in [(line, header), *body])):
        column = [row[place] if place < len(row) else "" for _, row in body]
        name = header[place] if place < len(header) else ""
        if not name and not any(column):
            continue
        if not name and (UNNAMED in cells or (cells and not contents.has_header)):
            raise ValueError(f"{path}, row {line}: column {place + 1} has values but no header")
        name = name or UNNAMED
        if fold(name) in seen:
            raise ValueError(f"{path}, row {line}: more than one column is named {name!r}")
        seen.add(fold(name))
        cells[name] = column
    if all(map(numbers.readings, cells)):
        raise ValueError(f"{path}, row {line} holds numbers. Add a header that names the columns.")
    _check_for_other_rows(path, header, body)
    notes = [f"The header of {path.name} is taken to be row {line}."] if start else []
    mark = {"point": ".", "comma": ",", None: None}[decimal]
    digest = hashlib.sha256(data).hexdigest()
    return Table(
        path, digest, cells, [number for number, _ in body], contents.delimiter, mark, notes
    )


def _check_for_other_rows(path: Path, header: list[str], body: list[tuple[int, list[str]]]) -> None:
    """Refuse a repeated header, a row of totals or a footnote, which would pass for a subject."""
    labels = Counter(fold(row[0]) for _, row in body)
    plain = 2 * sum(" " in label for label in labels) < len(labels)
    for number, row in body:
        label = fold(row[0])
        alone = labels[label] == 1 and 2 * len(labels) > len(body)  # not a category's level
        total = re.fullmatch(r"((grand |sub-?)?totals?|sum|mean|average)( .*|:)?", label)
        if row == header or (total and (alone or (number == body[-1][0] and labels[label] == 1))):
            kind = "a header or a total"
        elif plain and alone and " " in label and len(header) > 1 and not any(row[1:]):
            kind = "a note"
        else:
            continue
        raise ValueError(f"{path}, row {number} ({row[0][:40]}) looks like {kind}. Remove it.")


def _header_place(contents: Cells) -> int:
    """Skip titles: rows above the data that fill fewer cells than the header, or stand apart."""
    if contents.has_header or not contents.rows:
        return 0
    filled = [sum(map(bool, row)) for _, row in contents.rows[:50]]
    usual = max(Counter(filled).most_common(), key=lambda item: (item[1], item[0]))[0]
    wordy: list[int] = []
    for place, (_, row) in enumerate(contents.rows[:50]):
        if filled[place] >= min(usual, max(2, usual - 1)):
            gap = any(fold(cell) in numbers.MISSING_NUMBER for cell in filter(None, row))
            if wordy and (gap or any(map(numbers.readings, row))):
                break
            wordy.append(place)
    else:
        return wordy[0]
    apart = [
        place for place in wordy[1:] if contents.rows[place][0] > contents.rows[place - 1][0] + 1
    ]
    fullest = max(wordy, key=lambda place: filled[place])
    return apart[-1] if apart and filled[apart[-1]] == filled[fullest] else fullest
