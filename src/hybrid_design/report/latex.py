"""Printed tables as LaTeX: a whole document, or a fragment for a manuscript."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import accumulate, groupby

from pylatexenc.latexencode import unicode_to_latex

from hybrid_design.report.printed import Printed, spans_of

_ESCAPES = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"±": r"$\pm$", "×": r"$\times$", "≈": r"$\approx$", "−": "$-$", "–": "--"}
    | {"†": r"$^\dagger$", "“": "``", "”": "''", '"': r"\texttt{\char34}"}
    | {"*": "{*}", "[": "{[}"}  # either would be read as an option of the \\ before it
)
_IN_EVERY_LATEX = re.compile("[¡-ňŊ-žΆ-ΏΑ-Ωά-ία-ώϑϕϵ—‘’‡•…‰′€℃™←-↕⇒⇔∂∆∈∑√∞∼≠≡≤≥⋅]")
_NEED_T1 = "«»‹›„‚ÐðÞþĐđŊŋĄąĘęĮįŲų˛"
_DOCUMENT = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx,subcaption}
\begin{document}
%s\end{document}
"""
_ROWS = 40  # that fit on a page
_SHRUNK = 135  # a table of up to this many characters across is shrunk, not split
_HALF = 66  # likewise for a subtable, to go beside another
_GAP = 2  # between columns, in characters
_QUEUE = 10  # LaTeX fails if too many floats wait for a page

TextRows = list[list[str]]  # a header, and the rows under it


def document(tables: Sequence[Printed]) -> str:
    return _DOCUMENT % floats(tables, lambda number: "%")


def label(kind: str, name: str, number: int = 1) -> str:
    """For example tab:main-mse for a first float, and tab:main-mse-2 for the next."""
    name = re.sub(r"[_/]", "-", name) + (f"-{number}" if number > 1 else "")
    return rf"\label{{{kind}:{name}}}"


def fragment(tables: Sequence[Printed], name: str, output: str) -> str:
    """Floats with labels such as tab:pilot-main-mse, where the study's ``output`` folder is pilot.

    The plain tab:main-mse goes to the first float in a document that asks for it.
    """
    folder = re.sub(r"[^A-Za-z0-9]+", "-", output).strip("-")

    def labels(number: int) -> str:
        mark = rf"hybrid-design:{name}:{number}\endcsname"
        plain = label("tab", name, number)
        plain = rf"\ifcsname {mark}\else\expandafter\gdef\csname {mark}{{}}{plain}\fi"
        return label("tab", f"{folder}-{name}", number) + plain if folder else plain

    return "% Needs \\usepackage{booktabs,graphicx,subcaption}\n" + floats(tables, labels)


def floats(tables: Sequence[Printed], labels: Callable[[int], str]) -> str:
    """A float for each title, with the ``labels`` for its number."""
    captioned = []
    for title, group in groupby(tables, lambda table: table.title):
        alike = list(group)
        notes = " ".join(note for table in alike for note in table.notes)
        parts = [(table, cells) for table in alike for cells in _pieces(table)]
        one_by_one = [_fitted(cells, table.labels) for table, cells in parts] or [""]
        first, *more = _side_by_side(parts) if alike[0].model else one_by_one
        captioned += [(f"{title}. {notes}".strip(), first)]
        captioned += [(f"{title}, continued.", body) for body in more]
    lines = []
    for number, (caption, body) in enumerate(captioned, 1):
        lines += [r"\begin{table}[htbp]", r"\centering", rf"\caption{{{escaped(caption)}}}"]
        lines += [labels(number), r"\footnotesize\setlength{\tabcolsep}{4pt}", body, r"\end{table}"]
        if number % _QUEUE == 0:
            lines.append(r"\clearpage")
    return "\n".join(lines) + "\n"


def figure(file: str, caption: str, name: str) -> str:
    """A float with the picture at its own size, unless that is too tall for the page."""
    picture = rf"\includegraphics{{{file}}}"
    height = r"\ifdim\height>0.85\textheight 0.85\textheight\else\height\fi"
    lines = [r"\begin{figure}[htbp]", r"\centering", rf"\resizebox{{!}}{{{height}}}{{{picture}}}"]
    lines += [rf"\caption{{{escaped(caption)}}}", label("fig", name), r"\end{figure}"]
    return "\n".join(lines) + "\n"


def _fitted(cells: TextRows, labels: int) -> str:
    """A tabular that shrinks if it is wider than the line."""
    width = r"\ifdim\width>\linewidth\linewidth\else\width\fi"
    return f"\\resizebox{{{width}}}{{!}}{{%\n{_tabular(cells, labels)}}}"


def _side_by_side(parts: Sequence[tuple[Printed, TextRows]]) -> list[str]:
    """Subtables as in the paper's Table 2: two across where they fit, and a page to a float."""
    across = 2 if max(sum(_widths(cells)) for _, cells in parts) <= _HALF else 1
    down = max(1, _ROWS // (4 + max(len(cells) for _, cells in parts)))
    subtables = [
        rf"\begin{{subtable}}[t]{{{0.98 / across}\linewidth}}\centering"
        f"\n\\caption{{Model {escaped(table.model)}}}\n{_fitted(cells, table.labels)}\n"
        r"\end{subtable}"
        for table, cells in parts
    ]
    rows = ["\\hfill\n".join(subtables[k : k + across]) for k in range(0, len(parts), across)]
    return ["\n\\par\\bigskip\n".join(rows[k : k + down]) for k in range(0, len(rows), down)]


def _pieces(table: Printed) -> Iterator[TextRows]:
    """Parts that fit, each with the labels. Unlike a longtable, they line up after one pass."""
    if not table.rows:
        return
    widths = _widths([table.header, *table.rows])
    labels = list(range(table.labels))
    groups = [labels.copy()]
    for column in range(table.labels, len(widths)):
        if groups[-1] != labels and sum(widths[k] for k in [*groups[-1], column]) > _SHRUNK:
            groups.append(labels.copy())
        groups[-1].append(column)
    for columns in groups:
        for top in range(0, len(table.rows), _ROWS):
            rows = [table.header, *table.rows[top : top + _ROWS]]
            yield [[row[column] for column in columns] for row in rows]


def _widths(cells: TextRows) -> list[int]:
    """A capital is about half as wide again as other characters."""

    def width(text: str) -> int:
        text = text.rpartition("\n")[2]
        return len(text) + sum(map(str.isupper, text)) // 2

    return [_GAP + max(map(width, column)) for column in zip(*cells, strict=True)]


def _tabular(cells: TextRows, labels: int) -> str:
    names = [text.rpartition("\n")[2] for text in cells[0]]
    head, *body = (" & ".join(map(escaped, row)) + r" \\" for row in [names, *cells[1:]])
    if spans := spans_of(cells[0]):
        tops = [rf"\multicolumn{{{width}}}{{c}}{{{escaped(top)}}}" for top, width in spans]
        ends = zip(spans, accumulate(width for _, width in spans), strict=True)
        rules = [rf"\cmidrule(lr){{{end - width + 1}-{end}}}" for (top, width), end in ends if top]
        head = "\n".join([" & ".join(tops) + r" \\", "".join(rules), head])
    columns = ("l" * labels).ljust(len(cells[0]), "r")
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", head, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def escaped(text: str) -> str:
    """Escape the text so that pdflatex prints it, with no further package for its letters."""
    return "".join(map(_escaped_letter, text))


@cache
def _escaped_letter(letter: str) -> str:
    """A letter that pdflatex has no font for, such as a Chinese one, is shown by its code."""
    if script := re.match("<(super|sub)>", unicodedata.decomposition(letter)):
        return rf"\text{script[1]}script{{{escaped(unicodedata.normalize('NFKC', letter))}}}"
    if letter in _NEED_T1:
        return rf"{{\fontencoding{{T1}}\selectfont{unicode_to_latex(letter)}}}"
    if _IN_EVERY_LATEX.match(letter) and ord(letter) not in _ESCAPES:
        return str(
            unicode_to_latex(letter, unknown_char_policy="unihex", unknown_char_warning=False)
        )
    for plain in (letter, unicodedata.normalize("NFKC", letter)):
        if plain.isascii() or ord(letter) in _ESCAPES:
            return plain.translate(_ESCAPES)
    return rf"\ifdefined\Umathchar {letter}\else{{[}}U+{ord(letter):04X}]\fi{{}}"  # XeTeX has it
