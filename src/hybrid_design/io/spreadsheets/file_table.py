"""A file's columns as numbers or categories. A fault in one shows only when it is used."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import pandas as pd

from hybrid_design.io.spreadsheets import decimals, numbers
from hybrid_design.io.spreadsheets.cells import Labelled, Uncomputed, fold
from hybrid_design.io.spreadsheets.decimals import Readings
from hybrid_design.io.spreadsheets.table import UserTable

_ERROR = re.compile(r"#(DIV/0!|VALUE!|REF!|NAME\?|NUM!|SPILL!|CALC!)|Err:\d+")
_SET_DECIMAL = "Set the decimal option to 'point' or 'comma'."


@dataclass(kw_only=True)
class FileTable(UserTable):
    """All its cells are text, so ``007`` stays ``007`` until someone asks for a number."""

    delimiter: str | None
    decimal: str | None
    _read: dict[str, list[Readings]] = field(default_factory=dict, init=False, repr=False)

    def texts(self, name: str) -> list[str]:
        """The column's cells, if a spreadsheet left none of them in error."""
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
        typed = {}
        for name in columns:
            is_number = name not in categorical and self._is_numeric(name)
            typed[name] = self.numbers(name) if is_number else self.categories(name)
        return pd.DataFrame(typed, index=self.rows)

    def categories(self, name: str) -> pd.Categorical:
        cells = self.texts(name)
        missing = numbers.MISSING - {"-"} if "+" in cells else numbers.MISSING
        return pd.Categorical([None if fold(cell) in missing else str(cell) for cell in cells])

    def numbers(self, name: str) -> list[float]:
        """A column's values, with NaN where one is missing. A value label counts as its code."""
        cells, readings = self.texts(name), self._readings(name)
        if any(isinstance(cell, Labelled) for cell in cells):
            return list(map(_code_of, cells))
        present = [k for k, cell in enumerate(cells) if fold(cell) not in numbers.MISSING_NUMBER]
        self._check_for_codes(name, [cells[k] for k in present])
        mark, largest = self.decimal_mark(name), decimals.largest_sure_value(readings)
        values = [math.nan] * len(cells)
        for k in present:
            reading, where = readings[k], self._place(self.rows[k], name, cells[k])
            if not reading or not all(map(math.isfinite, reading.values())):
                raise ValueError(
                    f"{where} is not a number. Correct it or, if the column is a covariate "
                    "that holds categories, name it as categorical (in a trial, from its start)."
                )
            in_doubt = mark is None or decimals.has_slipped_mark(reading, mark, largest)
            if decimals.is_ambiguous(reading) and in_doubt and not self.decimal:
                raise ValueError(
                    f"{where} could be {reading['.']:g} or {reading[',']:g}. {_SET_DECIMAL}"
                )
            if (mark or ".") not in reading:
                raise ValueError(f"{where} does not use the decimal mark {mark!r}. Correct it.")
            if numbers.split_unit(cells[k])[1] != numbers.split_unit(cells[present[0]])[1]:
                raise ValueError(f"{where} is not in the same unit as {cells[present[0]]!r}")
            values[k] = reading[mark or "."]
        return values

    def _place(self, row: int, name: str, cell: str) -> str:
        return f"{self.name}, row {row}, column {name!r}: {cell!r}"

    def _readings(self, name: str) -> list[Readings]:
        if name not in self._read:
            self._read[name] = [numbers.readings(cell) for cell in self.cells[name]]
        return self._read[name]

    def _is_numeric(self, name: str) -> bool:
        """Whether at least half of its values are numbers."""
        cells = self.cells[name]
        if any(isinstance(cell, Labelled) for cell in cells):
            return False
        present = sum(fold(cell) not in numbers.MISSING_NUMBER for cell in cells)
        return 0 < present <= 2 * sum(map(bool, self._readings(name)))

    def _marks_beside(self, name: str) -> set[str]:
        """The decimal marks that the other columns show, but for those that may be lists."""
        others = [other for other in self.cells if other != name and self._is_numeric(other)]
        sure = [
            o
            for o in others
            if not decimals.list_of_codes(list(filter(None, self.cells[o])), self.delimiter)
        ]
        return {mark for other in sure for mark in decimals.evident_marks(self._readings(other))}

    def decimal_mark(self, name: str) -> str | None:
        if self.decimal:
            return self.decimal
        plain_csv = self.delimiter in (",", " ") and not any("," in c for c in self.cells[name])
        return decimals.decimal_mark(
            self._readings(name), lambda: self._marks_beside(name), "." if plain_csv else None
        )

    def _check_for_codes(self, name: str, cells: list[str]) -> None:
        example = None if self.decimal else decimals.list_of_codes(cells, self.delimiter)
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
