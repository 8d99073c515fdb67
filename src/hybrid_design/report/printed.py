"""A table ready for print, and its Markdown."""

import re
from dataclasses import dataclass, field

import pandas as pd


@dataclass
class Printed:
    """Text cells under a title. The first ``labels`` columns name the row."""

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    labels: int = 1
    model: str = ""  # for one of several small tables that share a title

    @property
    def heading(self) -> str:
        return f"{self.title}, model {self.model}" if self.model else self.title

    def markdown(self) -> str:
        rule = [":--"] * self.labels + ["--:"] * (len(self.header) - self.labels)
        lines = [
            "| " + " | ".join(re.sub(r"(\||<(?=[/\w]))", r"\\\1", cell) for cell in row) + " |"
            for row in ([self.header, rule, *self.rows] if self.rows else [])
        ]
        return (
            "\n\n".join(filter(None, [f"## {self.heading}", "\n".join(lines), *self.notes])) + "\n"
        )


def number(value: float, form: str = ".3g") -> str:
    """A number for print: a dash if there is none, and a true minus sign."""
    if pd.isna(value):
        return "–"
    text = format(value, form)
    return text.replace("-", "−", 1) if text.startswith("-") else text
