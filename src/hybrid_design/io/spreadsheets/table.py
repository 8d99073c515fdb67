"""A user's table, whether it came from a file, a DataFrame or an array."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from hybrid_design.common.messages import listing, suggest
from hybrid_design.io.spreadsheets import numbers
from hybrid_design.io.spreadsheets.cells import Labelled, Uncomputed, fold
from hybrid_design.io.spreadsheets.numbers import Readings

UNNAMED = "row name"  # our name for a first column without a header, as R and pandas write one
_ERROR = re.compile(r"#(DIV/0!|VALUE!|REF!|NAME\?|NUM!|SPILL!|CALC!)|Err:\d+")


@dataclass(kw_only=True)
class UserTable:
    """Columns of text, so that ``007`` stays ``007`` until someone asks for a number.

    A fault in a column is reported only when that column is used. A DataFrame is also kept as
    ``data``, since its dtypes and missing values are taken as they are.
    """

    name: str  # the file's path or the argument's name, for messages
    rows: list[Any]  # a file's row numbers, or a DataFrame's index
    account: str  # a sentence on which rows were read and which were skipped
    cells: dict[str, list[str]] = field(default_factory=dict)  # by header
    data: pd.DataFrame | None = None
    is_array: bool = False  # an array has only numbers, so its ``cells`` are left empty
    sha256: str | None = None  # this and the rest are for files only
    delimiter: str | None = None
    decimal: str | None = None  # the decimal mark, if the user gave one
    value_labels: dict[str, dict[float, str]] = field(default_factory=dict)
    headless: set[str] = field(default_factory=set)  # the columns that have no header
    repeated: dict[str, str] = field(default_factory=dict)  # our names for headers that repeat
    _read: dict[str, list[Readings]] = field(default_factory=dict, init=False, repr=False)

    def find(self, name: str) -> str:
        """Find the header that ``name`` means, whatever its case and spacing."""
        if name in self.cells:
            return name
        for header in self.cells:
            if fold(header) == fold(name):
                return header
        if any(fold(shared) == fold(name) for shared in self.repeated.values()):
            raise self.repeat_error(name)
        raise ValueError(f"{self.name} has no column {name!r}. {suggest(name, self.cells)}")

    def repeat_error(self, name: str) -> ValueError:
        ours = [repr(key) for key, shared in self.repeated.items() if fold(shared) == fold(name)]
        return ValueError(
            f"{self.name}: more than one column is named {name!r}. Rename one, or list the "
            f"columns to use; these are {listing(ours)}."
        )

    def find_all(self, arguments: Sequence[str]) -> list[str]:
        """Find the headers for arguments that each name one, or several with commas between."""
        return list(dict.fromkeys(map(self.find, split_names(arguments, self.cells))))

    def part(self, rows: Sequence[int], columns: Sequence[str]) -> Self:
        """Keep only the rows at these positions, and these columns."""
        cells = {name: [self.cells[name][row] for row in rows] for name in columns}
        data = None if self.data is None else self.data.iloc[list(rows)]
        return replace(self, rows=[self.rows[row] for row in rows], cells=cells, data=data)

    def blanked(self, name: str, is_blank: Any) -> Self:
        """Empty a column's cells where the mask is true."""
        if not is_blank.any():
            return self
        cells = ["" if blank else c for c, blank in zip(self.cells[name], is_blank, strict=True)]
        table = replace(self, cells=self.cells | {name: cells})
        if self.data is not None:
            table.data = self.data.assign(**{name: self.data[name].mask(is_blank)})
        return table

    def texts(self, name: str) -> list[str]:
        """Return a column's cells, and refuse a spreadsheet's errors among them."""
        for row, cell in zip(self.rows, self.cells[name], strict=True):
            if isinstance(cell, Uncomputed):
                raise ValueError(
                    f"{self._place(row, name, cell)} is a formula with no saved value. "
                    "Open the file in a spreadsheet, save it, and try again."
                )
            if _ERROR.fullmatch(cell):
                raise ValueError(
                    f"{self._place(row, name, cell)} is a spreadsheet's error. "
                    "Correct it, or empty the cell if the value is missing."
                )
        return self.cells[name]

    def frame(self, columns: Sequence[str], categorical: Collection[str] = ()) -> pd.DataFrame:
        """Read these columns as floats or as categories, indexed by ``rows``."""
        if self.is_array and list(columns) == list(self.cells) and not categorical:
            return self.data
        typed = {}
        for name in columns:
            is_number = name not in categorical and self._is_numeric(name)
            typed[name] = self.numbers(name) if is_number else self.categories(name)
        return pd.DataFrame(typed, index=self.rows)

    def categories(self, name: str) -> pd.Categorical:
        if self.data is not None:
            return pd.Categorical(self.data[name].astype(object).map(str, na_action="ignore"))
        cells = self.texts(name)
        missing = numbers.MISSING - {"-"} if "+" in cells else numbers.MISSING
        return pd.Categorical([None if fold(cell) in missing else str(cell) for cell in cells])

    def numbers(self, name: str) -> list[float]:
        """Read a column's values, with NaN for a missing one. A value label counts as its code."""
        if self.data is not None:
            return self._frame_numbers(name, self.data[name])
        if self.is_labelled(name):
            return list(map(_code_of, self.cells[name]))
        cells, readings = self.texts(name), self._readings(name)
        present = [k for k, cell in enumerate(cells) if fold(cell) not in numbers.MISSING_NUMBER]
        self._check_for_codes(name, [cells[k] for k in present])
        mark, values = self.decimal_mark(name), [math.nan] * len(cells)
        sure = (cell for cell in readings if not numbers.is_ambiguous(cell))
        largest = max((abs(value) for cell in sure for value in cell.values()), default=0)
        for k in present:
            reading, where = readings[k], self._place(self.rows[k], name, cells[k])
            if not reading or not all(map(math.isfinite, reading.values())):
                raise ValueError(
                    f"{where} is not a number. Correct it or, if the column is a covariate "
                    "that holds categories, name it as categorical (in a trial, from its start)."
                )
            in_doubt = mark is None or numbers.has_slipped_mark(reading, mark, largest)
            if numbers.is_ambiguous(reading) and in_doubt and not self.decimal:
                raise ValueError(
                    f"{where} could be {reading['.']:g} or {reading[',']:g}. "
                    "Set the decimal option to 'point' or 'comma'."
                )
            if (mark or ".") not in reading:
                raise ValueError(f"{where} does not use the decimal mark {mark!r}. Correct it.")
            if numbers.split_unit(cells[k])[1] != numbers.split_unit(cells[present[0]])[1]:
                raise ValueError(f"{where} is not in the same unit as {cells[present[0]]!r}")
            values[k] = reading[mark or "."]
        return values

    def decimal_mark(self, name: str) -> str | None:
        """Tell a column's decimal mark from its cells or else the others', or None if in doubt."""
        if self.decimal or self.data is not None:
            return self.decimal or "."
        column = self._readings(name)
        if marks := numbers.evident_marks(column):
            return max(sorted(marks), key=lambda mark: sum(mark in cell for cell in column))
        if not any(map(numbers.is_ambiguous, column)):
            return "."
        if marks := self._marks_beside(name):
            return marks.pop() if len(marks) == 1 else None
        has_commas = any("," in cell for cell in self.cells[name])
        return "." if self.delimiter in (",", " ") and not has_commas else None

    def has_numeric_dtype(self, name: str) -> bool:
        return self.data is not None and self.data[name].dtype.kind in "biuf"

    def is_labelled(self, name: str) -> bool:
        """Whether the column's cells are the value labels of a Stata or SPSS file."""
        return any(isinstance(cell, Labelled) for cell in self.cells[name])

    def note_on_labels(self, name: str) -> list[str]:
        """Say which value labels are passed over when a column is read as numbers."""
        labels = sorted(self.value_labels.get(name, {}).items())
        meanings = listing((f"{code:g} as {label!r}" for code, label in labels), 12)
        return [f"{name} is read as its numbers, though it labels {meanings}."] if labels else []

    def _frame_numbers(self, name: str, column: pd.Series) -> list[float]:
        if column.dtype.kind == "m":
            column = column.dt.total_seconds()
        elif not self.has_numeric_dtype(name):
            column = pd.Series([cell or None for cell in self.cells[name]], column.index, object)
        values = pd.to_numeric(column, errors="coerce").astype(float)
        if len(stray := column[column.notna() & ~np.isfinite(values)]):
            raise ValueError(
                f"{self.name}: column {name!r} holds numbers, but row {stray.index[0]} has "
                f"{stray.tolist()[0]!r}. Correct it, or give the column the category dtype."
            )
        return list(values.tolist())

    def _place(self, row: int, name: str, cell: str) -> str:
        return f"{self.name}, row {row}, column {name!r}: {cell!r}"

    def _readings(self, name: str) -> list[Readings]:
        if name not in self._read:
            self._read[name] = [numbers.readings(cell) for cell in self.cells[name]]
        return self._read[name]

    def _is_numeric(self, name: str) -> bool:
        """Whether its dtype says so, or else at least half of its values are numbers."""
        cells = self.cells[name]
        if self.data is None:
            present = sum(fold(cell) not in numbers.MISSING_NUMBER for cell in cells)
            count = sum(map(bool, self._readings(name)))
            return 0 < present <= 2 * count and not self.is_labelled(name)
        dtype = self.data[name].dtype
        if dtype.kind in "biufm" or isinstance(dtype, pd.CategoricalDtype):
            return dtype.kind in "biufm"
        count = pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce").count()
        return bool(sum(map(bool, cells)) < 2 * count)

    def _marks_beside(self, name: str) -> set[str]:
        """Find the decimal marks of the other columns, except those that may hold lists."""
        marks = set()
        for other, cells in self.cells.items():
            is_list = numbers.list_of_codes(list(filter(None, cells)), self.delimiter)
            if other != name and self._is_numeric(other) and not is_list:
                marks |= numbers.evident_marks(self._readings(other))
        return marks

    def _check_for_codes(self, name: str, cells: list[str]) -> None:
        example = None if self.decimal else numbers.list_of_codes(cells, self.delimiter)
        if example and "," not in self._marks_beside(name):
            row = self.rows[self.cells[name].index(example)]
            raise ValueError(
                f"{self._place(row, name, example)} could be a decimal, or a list of answers. "
                "Name the column as categorical, or set the decimal option to 'comma'."
            )


def _code_of(cell: str) -> float:
    if isinstance(cell, Labelled) and fold(cell) not in numbers.MISSING_ANSWER:
        return cell.code
    return math.nan


def split_names(arguments: Sequence[str], known: Collection[str]) -> list[str]:
    """Split ``["a,b", "c"]`` into three names, unless "a,b" is a ``known`` one."""
    whole = set(map(fold, known))
    parts = [[text] if fold(text) in whole else text.split(",") for text in arguments]
    return [name for part in parts for name in part if name.strip()]
