"""A table ready for print, and its Markdown and LaTeX."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import pandas as pd

from hybrid_design.io.atomic import write_text
from hybrid_design.io.frames import write_csv

_LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"±": r"$\pm$", "×": r"$\times$", "≈": r"$\approx$", "−": "$-$", "–": "--", "²": "$^2$"}
    | {"*": "{*}", "[": "{[}"}  # either would be read as an option of the \\ before it
)
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs}
\begin{document}
\footnotesize
\setlength{\tabcolsep}{5pt}
"""
_WIDEST, _TALLEST = 6, 45  # columns of numbers, and rows, that fit on a page


@dataclass
class Printed:
    """Text cells under a title. The first ``labels`` columns name the row."""

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    labels: int = 1

    def markdown(self) -> str:
        rule = [":--"] * self.labels + ["--:"] * (len(self.header) - self.labels)
        lines = [
            "| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |"
            for row in ([self.header, rule, *self.rows] if self.rows else [])
        ]
        return "\n\n".join(filter(None, [f"## {self.title}", "\n".join(lines), *self.notes])) + "\n"

    def latex(self) -> str:
        """Cut into page-sized pieces, which unlike a longtable line up after one pass of LaTeX."""
        parts = [rf"\subsection*{{{self.title.translate(_LATEX)}}}"]
        pieces = product(
            range(self.labels, len(self.header), _WIDEST), range(0, len(self.rows), _TALLEST)
        )
        for left, top in pieces:
            cells = [
                row[: self.labels] + row[left:][:_WIDEST]
                for row in [self.header, *self.rows[top:][:_TALLEST]]
            ]
            head, *body = (
                " & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in cells
            )
            columns = ("l" * self.labels).ljust(len(cells[0]), "r")
            parts += [rf"\noindent\begin{{tabular}}{{{columns}}}", r"\toprule", head, r"\midrule"]
            parts += [*body, r"\bottomrule", r"\end{tabular}\par\medskip"]
        parts += [rf"\noindent {note.translate(_LATEX)}\par" for note in self.notes]
        return "\n".join(parts) + "\n"


def number(value: float, form: str = ".3g") -> str:
    """A number for print: a dash if there is none, and a true minus sign."""
    if pd.isna(value):
        return "–"
    text = format(value, form)
    return text.replace("-", "−", 1) if text.startswith("-") else text


def write_table(paths: Iterable[Path], frame: pd.DataFrame, tables: Sequence[Printed]) -> None:
    """Write a table as CSV, as Markdown and as a LaTeX document."""
    files = {path.suffix: path for path in paths}
    write_csv(files[".csv"], frame)
    write_text(files[".md"], "\n".join(table.markdown() for table in tables))
    body = "\n".join(table.latex() for table in tables)
    write_text(files[".tex"], _PREAMBLE + body + "\\end{document}\n")
