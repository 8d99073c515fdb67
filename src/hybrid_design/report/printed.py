"""A table ready for print, and its Markdown."""

import re
from dataclasses import dataclass, field, replace
from itertools import groupby

import pandas as pd


@dataclass
class Printed:
    """Text cells under a title. The first ``labels`` columns name the row.

    A header such as "Estimate\\nOurs" has a first line that it shares with its neighbours.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    labels: int = 1
    model: str = ""  # for one of several small tables that share a title
    marks_failures: bool = False  # whether a dagger is for a failure to reproduce

    @property
    def heading(self) -> str:
        if not self.title:
            return self.model and f"Model {self.model}"
        return f"{self.title}, model {self.model}" if self.model else self.title

    def bare(self) -> "Printed":
        """The table alone, for a place that shows its title and notes as a caption."""
        return replace(self, title="", notes=[])

    @property
    def spans(self) -> list[tuple[str, int]]:
        return spans_of(self.header)

    @property
    def is_wide(self) -> bool:
        """Whether a phone cannot show its columns side by side, even with their words wrapped."""
        columns = zip(self.header, *self.rows, strict=True)
        return sum(2 + max(map(len, " ".join(each).split()), default=0) for each in columns) > 46

    def markdown(self) -> str:
        header = [text.replace("\n", ": ") for text in self.header]
        rule = [":--"] * self.labels + ["--:"] * (len(self.header) - self.labels)
        lines = [
            "| " + " | ".join(map(escaped, row)) + " |"
            for row in ([header, rule, *self.rows] if self.rows else [])
        ]
        parts = [f"## {escaped(self.heading)}", "\n".join(lines), *map(escaped, self.notes)]
        return "\n\n".join(filter(None, parts)) + "\n"


def escaped(text: str) -> str:
    """Escape the text for Markdown. Signs that cannot be markup, as in a_b, stay bare."""
    signs = r"[\\`|\[]|<(?=\S)|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])|#(?=#*$)|^[#>]"
    paired = [
        sign for sign in (r"\*", "~", r"\$") if re.search(rf"{sign}[^\s{sign}].*{sign}", text)
    ]
    return re.sub("|".join([signs, *paired]), r"\\\g<0>", text.replace("\n", " "))


def spans_of(header: list[str]) -> list[tuple[str, int]]:
    """The first lines of a header that has two, each with the number of columns under it."""
    tops = [text.rpartition("\n")[0] for text in header]
    return [(top, len(list(run))) for top, run in groupby(tops)] if any(tops) else []


def number(value: float, form: str = ".3g") -> str:
    """A number for print: a dash if there is none, and a true minus sign."""
    if pd.isna(value):
        return "–"
    text = format(value, f"z{form}")  # z drops the sign of a negative number that rounds to 0
    return text.replace("-", "−", 1) if text.startswith("-") else text
