"""A user's table, whether it came from a file or from a DataFrame."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd

from hybrid_design.common.messages import listing, suggest
from hybrid_design.io.spreadsheets.cells import fold

UNNAMED = "row name"  # a first column without a header, as R and pandas write row names


@dataclass(kw_only=True)
class UserTable(ABC):
    name: str  # in messages: the file's path, or the argument's name
    rows: list[Any]  # as the user knows them: by an editor's numbers, or by a DataFrame's index
    account: str  # of what became of each row
    sha256: str | None = None  # of the file
    cells: dict[str, list[str]] = field(default_factory=dict)  # by header, as text
    column_notes: dict[str, str] = field(default_factory=dict)
    value_labels: dict[str, dict[float, str]] = field(default_factory=dict)  # of the codes in use
    headless: set[str] = field(default_factory=set)
    repeated: dict[str, str] = field(default_factory=dict)  # our name: the header that it shares
    declared_numbers: set[str] = field(default_factory=set)  # the columns with a numeric dtype
    is_array: bool = False  # so its columns have no names to go by, and are all numbers

    @abstractmethod
    def frame(self, columns: Sequence[str], categorical: Collection[str] = ()) -> pd.DataFrame:
        """Columns as numbers or categories, indexed by ``rows``."""

    @abstractmethod
    def numbers(self, name: str) -> list[float]:
        """A column's values, with NaN where one is missing."""

    def part(self, rows: Sequence[int], columns: Sequence[str]) -> Self:
        """With only the rows at these places, and these columns."""
        cells = {name: [self.cells[name][row] for row in rows] for name in columns}
        return replace(self, rows=[self.rows[row] for row in rows], cells=cells)

    def blanked(self, name: str, is_blank: Any) -> Self:
        """With a column's cells empty where the mask is true."""
        if not is_blank.any():
            return self
        cells = ["" if blank else c for c, blank in zip(self.cells[name], is_blank, strict=True)]
        return replace(self, cells=self.cells | {name: cells})

    def texts(self, name: str) -> list[str]:
        return self.cells[name]

    def decimal_mark(self, name: str) -> str | None:
        """None if it is in doubt."""
        return "."

    def find(self, name: str) -> str:
        """The header that ``name`` means, whatever its case and spacing."""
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
        """Headers from arguments that each name one, or several with commas between."""
        return list(dict.fromkeys(map(self.find, split_names(arguments, self.cells))))


def split_names(arguments: Sequence[str], known: Collection[str]) -> list[str]:
    """``["a,b", "c"]`` has three names, unless "a,b" is a ``known`` one."""
    whole = set(map(fold, known))
    parts = [[text] if fold(text) in whole else text.split(",") for text in arguments]
    return [name for part in parts for name in part if name.strip()]
