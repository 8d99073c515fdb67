"""Digits, LaTeX and Markdown: what is printed must not mislead."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from pylatexenc.latexencode import get_builtin_uni2latex_dict
from steps import Stepped

import hybrid_design as hd
from hybrid_design.report import latex
from hybrid_design.report.findings import best as headline
from hybrid_design.report.layouts import with_error
from hybrid_design.report.printed import Printed, number
from hybrid_design.report.tables import ols

pytestmark = [
    pytest.mark.usefixtures("in_a_folder"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


def test_unlike_arms_are_said_in_the_table_and_the_first_sentence(tmp_path):
    define = {"designs": {"three": {"design": "M", "ratio": "1:1:1"}}}
    study = (
        Stepped(tmp_path, designs=["BCRD", "three"], define=define).gain().results_tables().study
    )
    said = "three has 1:1:1, where BCRD has 1:1"
    for name in ("gain", "mse", "ratios"):
        assert said in Path(f"results/tables/main/{name}.md").read_text()
    gain = pd.read_csv("results/tables/main/gain.csv")
    assert said in headline.answer(gain, None, study.goals, 4).lead.split(". ")[0]


@given(st.floats(1, 10), st.integers(-30, 30), st.floats(1e-4, 1))
def test_digits_follow_the_error_in_any_unit(digits, exponent, relative):
    value = digits * 10.0**exponent
    error = value * relative
    shown, shown_error = map(float, with_error(value, error).split(" ± "))
    assert abs(shown - value) <= 0.051 * error
    assert shown_error == pytest.approx(error, rel=0.051)
    assert len(with_error(value, error)) <= 24


def test_rounding_error_is_printed_as_zero(people):
    assert number(-2e-16, ".4f") == "0.0000"
    trial = hd.assign(people, "M", draws=50, rng=1)
    y = np.zeros(48)
    y[trial.pairs] = (np.linspace(-1, 1, 24) / 3)[:, None]
    assert "Estimate: 0 (" in str(trial.analyze(y, adjusted=False))
    assert "mean 0, sd" in str(trial.analyze(y))


def test_a_clustered_error_is_not_printed_as_zero():
    row = {"term": "(Intercept)", "estimate": 0.002, "std_error": 0.001, "t_value": 2}
    row |= {"p_value": 0.04, "clustered_std_error": 0.000043, "clustered_p_value": 0}
    assert ols.regression(pd.DataFrame([row]), "").rows[0][1:3] == ["0.002000", "0.000043"]


def test_every_letter_compiles_in_a_caption_and_a_cell():
    letters = "".join(map(chr, [*get_builtin_uni2latex_dict(), *range(0xA0, 0x180)])) + "中😀"
    rows = [[letters[k : k + 40]] for k in range(0, len(letters), 40)]
    table = Printed('α ≤ „a“ «b» "c" Ж 中', ["x"], rows)
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx,subcaption}\begin{document}"
    Path("a.tex").write_text(preamble + latex.fragment([table], "a", "") + r"\end{document}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "a"], capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout[-800:]
    assert latex.escaped("α ≤") == r"\ensuremath{\alpha} \ensuremath{\leq}"
    assert latex.escaped("10⁴ O₂") == r"10\textsuperscript{4} O\textsubscript{2}"


@given(st.lists(st.sampled_from([*"<>[]()*_`~|\\&#!;ab ", "<b>", "&lt;", "[l](u)"]), min_size=1))
def test_a_label_stays_text_in_markdown(parts):
    label = f"x{''.join(parts)}".strip()
    page = Printed(label, [label], [[label]], [label]).markdown()
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(page)
    found = [token.children for token in tokens if token.type == "inline"]
    assert [[(t.type, t.content) for t in each] for each in found] == [[("text", label)]] * 4
