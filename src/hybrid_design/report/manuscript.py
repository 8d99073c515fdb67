"""paper.tex: every table and figure of results/paper in one document."""

from collections.abc import Iterable
from pathlib import Path

from hybrid_design.io.atomic import write_text
from hybrid_design.paper.exhibits import Exhibit
from hybrid_design.report import latex
from hybrid_design.study.job import Job

_PREAMBLE = r"""% Compile it in this folder: pdflatex paper
\documentclass[11pt]{article}
\usepackage[margin=0.95in]{geometry}
\usepackage{booktabs,graphicx,subcaption}
\begin{document}
\section*{Tables and figures of Krieger, Azriel and Kapelner (2020), computed again}
"""
_FIGURE = r"""\begin{{figure}}[htbp]
\centering
\includegraphics{{{stem}.pdf}}
\caption{{{caption}}}
{labels}
\end{{figure}}
"""


def figure_caption(exhibit: Exhibit) -> str:
    return (
        f"Densities of the squared error for each model and design, with {exhibit.covariates} "
        f"covariates. {exhibit.sizes} A vertical line marks each design's MSE."
    )


def news(exhibits: Iterable[Exhibit], folder: Path) -> str:
    """Where they are, for the console."""
    sizes = dict.fromkeys(each.n for each in exhibits if each.is_new)
    lines = [f"The tables and figures are ready in {folder}, and paper.tex there has them all."]
    return "\n".join([*lines, *(f"Those for n = {n} are in {folder / f'n{n}'}." for n in sizes)])


def write(job: Job) -> None:
    main, fragments = job.params.main, iter(job.input.tables)
    parts = [_PREAMBLE, rf"\noindent The seed is {main['settings']['seed']}.\par"]
    if any(exhibit.study == "main" for exhibit in job.params.exhibits):
        for name, text in (main["designs"] | main["models"]).items():
            kind = "Model" if name in main["models"] else "Design"
            parts.append(rf"\noindent\textbf{{{kind} {name}}} is {latex.escaped(text)}.\par")
    for exhibit in job.params.exhibits:
        if exhibit.kind == "figure":
            counter, caption = "figure", latex.escaped(figure_caption(exhibit))
            labels = latex.labels("fig", f"paper-{exhibit.stem}", job.params.folder_name)
            body = _FIGURE.format(stem=exhibit.stem, caption=caption, labels=labels)
        else:
            counter, body = "table", next(fragments).read_text("utf-8")
        number = exhibit.name.partition(" ")[2]
        parts += [rf"\renewcommand{{\the{counter}}}{{{number}}}", body]
        if exhibit.kind != "intro":  # which keeps tables and figures in order
            parts.append(r"\clearpage")
    write_text(job.output.document, "\n".join([*parts, r"\end{document}", ""]))
