"""The paper's tables at sizes of the user's, odd ones too, and what is said of a study."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from commands import ROOT, needs_latex, pdflatex, run, write_study
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread
from scipy import stats
from steps import Stepped

import hybrid_design as hd
from hybrid_design.analysis.power import extrapolated_sizes, sample_size_table
from hybrid_design.paper.exhibits import Exhibit
from hybrid_design.paper.grid import DESIGNS, MODELS
from hybrid_design.report import latex, paper_tables
from hybrid_design.report.layouts import interval
from hybrid_design.report.printed import Printed
from hybrid_design.study.results import Goals


@pytest.fixture(scope="module")
def at_21(tmp_path_factory):
    folder = tmp_path_factory.mktemp("new")
    study = {"models": MODELS, "designs": DESIGNS, "companions": ["intro"]}
    write_study(folder, **study, sample_sizes=[21], analyses=["densities"], block_size=4)
    assert "Those for n = 21 are in results/paper/n21." in run(folder)
    return folder / "results"


def test_a_new_size_gets_the_papers_tables_from_its_own_rows(at_21):
    names = {f"table_{k}.{kind}" for k in ("1", "2", "ols") for kind in ("csv", "md", "tex")}
    assert {path.name for path in at_21.glob("paper/n21/*")} == names | {
        "figure_1.pdf",
        "figure_1.png",
    }
    for folder, n in (("paper/n21", 21), ("paper", 40)):
        rows = hd.load("squared_errors", at_21.parent, study="intro", n=n)
        table = pd.read_csv(at_21 / folder / "table_1.csv", index_col=["model", "design"])
        means = rows.groupby(["model", "design"]).squared_error.mean()
        np.testing.assert_allclose(table.mse, means[table.index])
    rows = hd.load("squared_errors", at_21.parent, study="main", design="BCRD").query(
        "model == 'Z'"
    )
    intercept = pd.read_csv(at_21 / "paper/n21/table_ols.csv").estimate[0]
    assert intercept == pytest.approx(rows.squared_error.mean())
    assert imread(at_21 / "paper/n21/figure_1.png").shape[1] == 3.4 * 300


def test_captions_give_the_sizes_and_no_internal_name(at_21):
    document = (at_21 / "paper/paper.tex").read_text()
    assert document.count("n = 21, with 4 realizations of the subjects and 20 draws") == 3
    assert document.count("with 1,000 realizations of the subjects and one draw") == 2
    for path in [*at_21.glob("**/*.tex"), *at_21.glob("**/*.md")]:
        assert not re.search(r"uniform\\?_0", path.read_text()), path


@needs_latex
def test_the_papers_document_and_the_methods_compile(at_21, tmp_path):
    pdflatex(shutil.copytree(at_21 / "paper", tmp_path / "paper") / "paper.tex")
    methods = (at_21 / "methods.tex").read_text()
    (file := tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}\sloppy {methods}\end{{document}}"
    )
    pdflatex(file)


@needs_latex
def test_two_studies_tables_go_in_one_manuscript_and_the_plain_label_stays(tmp_path):
    table = Printed("A", ["a", "b"], [["1", "2"]])
    body = "".join(latex.fragment([table], "main-mse", name) for name in ("", "pilot_1", "final"))
    body += r"\ref{tab:main-mse}\ref{tab:pilot-1-main-mse}\ref{tab:final-main-mse}"
    start = r"\documentclass{article}\usepackage{booktabs,graphicx,subcaption}\begin{document}"
    (file := tmp_path / "a.tex").write_text(f"{start}\n{body}\\end{{document}}")
    pdflatex(file)


def test_the_page_opens_with_the_answer_for_the_new_size(at_21):
    page = (at_21 / "report.html").read_text()
    assert re.search(r'<h1>What changes with n\?</h1>\s*<p class="lead">.* at n = 21', page)
    headings = re.findall(r'<h2 id="(.*?)".*?>(.*?)<', page)
    first = ["Table 1", "Does the paper hold?", "The paper&#39;s tables at other sizes"]
    assert [title for _, title in headings[:4]] == [*first, "Our additions"]
    assert all(f'href="#{anchor}"' in page for anchor, _ in headings)
    urls = re.findall(r'href="(?!data:|#)(.*?)"', page)
    assert "paper/n21/table_2.tex" in urls
    assert all((at_21 / url).is_file() for url in urls)


def test_the_methods_paragraph_has_every_part_of_ademp(at_21):
    text = (at_21 / "methods.md").read_text()
    parts = ["Aims", "Data-generating mechanisms", "Estimand", "Methods", "Performance measures"]
    assert re.findall(r"\*\*(.*?)\.\*\*", text) == [*parts, "Software"]
    facts = [
        "n = 21",
        "uniform on (-1.732, 1.732)",
        "4 realizations",
        "20 allocations",
        "keep = 0.01",
    ]
    for fact in [*facts, r"3\*x1 + 3\*x2", "seed was 2020", f"numpy {np.__version__}"]:
        assert fact in text
    assert "separate simulation of 1,000 realizations at n = 21 and 40" in text


@needs_latex
def test_even_one_design_and_one_realization_end_in_a_manuscript(tmp_path):
    define = {"designs": {"three": {"design": "MG", "ratio": "1:1:1"}}}
    study = {"sample_sizes": [9, 12, 15], "realizations": 1, "draws": 1, "models": ["Z"]}
    write_study(tmp_path, **study, designs=["three"], define=define)
    run(tmp_path, "paper")
    assert "three was matching in groups" in (tmp_path / "results/methods.md").read_text()
    pdflatex(tmp_path / "results/paper/paper.tex")


def test_a_table_2_without_tests_claims_no_result():
    pair = {"design_a": "M", "design_b": "MG", "p_value": np.nan, "stars": 0}
    pair |= {"paired_p_value": np.nan, "paired_stars": 0}
    exhibit = Exhibit("n6/table_2", "tukey", "uniform", 6, 1, 1, "paper", ("Z",))
    (table,) = paper_tables.printed(
        exhibit, pd.DataFrame(pair | {"model": ["Z", "L"]}), Goals("M", 0.05, 0.8)
    )
    assert not table.rows
    assert "There are no tests" in table.notes[0]


def test_the_methods_paragraph_names_the_data_and_its_strata(tmp_path, rng):
    pilot = {"age": rng.normal(size=30), "site": list("abc") * 10, "y": rng.normal(size=30)}
    pd.DataFrame(pilot).to_csv(tmp_path / "pilot.csv", index=False)
    define = {"covariates": {"p": {"file": "pilot.csv", "outcome": "y", "strata": ["site"]}}}
    write_study(tmp_path, covariates=["p"], models=["observed"], define=define, realizations=1)
    run(tmp_path, "results/methods.md")
    text = (tmp_path / "results/methods.md").read_text()
    for fact in (
        "30 subjects of pilot.csv, with the outcome y",
        "strata of site",
        "one realization ",
    ):
        assert fact in text


def test_precision_is_that_of_the_least_precise_ratio(at_21):
    rows = hd.load("summaries", at_21.parent, study="main")
    means = rows.pivot(index=["model", "realization"], columns="design", values="mse")
    without_one = means.groupby("model").transform("sum") - means
    logs = np.log(without_one.div(without_one.BCRD, axis=0))
    worst = np.sqrt(3 * logs.groupby("model").var(ddof=0).max(axis=None))  # a jackknife of four
    table = pd.read_csv(at_21 / "tables/main/precision.csv")
    assert list(table) == ["covariates", "n", "relative_mcse", "realizations_needed"]
    assert table.relative_mcse.item() == pytest.approx(worst)
    assert table.realizations_needed.item() == np.ceil(4 * (worst / 0.01) ** 2)
    for name in ("ratios", "efficiency", "gain"):
        assert list(pd.read_csv(at_21 / f"tables/main/{name}.csv"))[-1] == "ratio_mcse"


def test_summaries_have_the_effect_that_the_errors_are_from(tmp_path):
    Stepped(tmp_path, models=["varying"], define={"models": {"varying": "x1 + w*x2"}})
    x = (
        hd.load("realizations", tmp_path)
        .groupby("realization")
        .x.agg(lambda x: np.stack(x)[:, 1].mean())
    )
    rows = hd.load("squared_errors", tmp_path).merge(hd.load("summaries", tmp_path))
    np.testing.assert_allclose(rows.effect, 1 + x[rows.realization])
    np.testing.assert_allclose((rows.estimate - rows.effect) ** 2, rows.squared_error)


@pytest.mark.parametrize("n", [13, 14, 15])
def test_any_n_runs_with_every_analysis_and_number_of_arms(tmp_path, n):
    (tmp_path / "own.py").write_text("def mean(y, w, X, pairs):\n    return y[w == 1].mean(), 1")
    define = {
        "designs": {f"{name}3": {"design": name, "ratio": "1:1:1"} for name in ("BCRD", "MG")},
        "estimators": {"own": {"function": "own.py:mean"}},
    }
    study = {"sample_sizes": [n], "estimators": ["adjusted", "own"], "draws": 40, "define": define}
    Stepped(tmp_path, **study, designs=["BCRD3", "MG3"], analyses=["power"]).gain().power()
    for w in hd.load("allocations", tmp_path).w:
        assert np.ptp(np.bincount(w)) == (n % 3 > 0)
    two = tmp_path / "two"
    two.mkdir()
    shutil.copy(tmp_path / "own.py", two)
    Stepped(two, **study, designs=DESIGNS, analyses=["power", "randomness"]).randomness().power()
    assert {abs(2 * int(w.sum()) - n) for w in hd.load("allocations", two).w} == {n % 2}


def test_complete_randomization_of_an_odd_number_has_its_exact_error_and_randomness(tmp_path):
    study = {"designs": ["BCRD"], "models": ["Z"], "analyses": ["randomness"]}
    Stepped(tmp_path, **study, sample_sizes=[7], draws=40_000).randomness()
    noise = hd.load("realizations", tmp_path).groupby("realization").unit_noise.var() / 4
    np.testing.assert_allclose(
        hd.load("summaries", tmp_path).mse, noise * (1 / 3 + 1 / 4), rtol=0.03
    )
    table = hd.load("randomness.csv", tmp_path)
    assert table.standard_error.item() < 0.01
    assert table.spread_expected.item() == pytest.approx(np.sqrt(2 * (7 + 42 / 49)) / 7, rel=0.01)


@given(st.floats(0.05, 0.6), st.integers(2, 8))
def test_an_advised_size_is_one_that_the_arms_divide(effect, parts):
    n = np.array([25, 55, 125])
    power = pd.DataFrame({"n": n, "power": stats.norm.cdf(effect * np.sqrt(n) - 1.96)})
    power = power.assign(covariates="x", model="L", design="d", test="t", power_mcse=0.01)
    power = power.assign(effect=effect, mse=1 / n, length=3.92 / np.sqrt(n), unbounded=0)
    aims = (0.8, 0.05, {"d": parts})
    found = sample_size_table(power, *aims).assign(far=extrapolated_sizes(power, *aims))
    assert not (found[["n", "high", "far"]].stack().dropna() % parts).any()
    if pd.notna(advised := found.n.item()) and power.power.max() < 0.995:
        assert 0 <= advised - ((1.96 + stats.norm.ppf(0.8)) / effect) ** 2 < parts


@given(st.floats(1e-6, 1e7), st.floats(0, 0.1), st.sampled_from(["", ".2f", ".1e"]))
def test_an_intervals_ends_never_print_alike(value, share, form):
    assert not re.search(
        r"\((\S+) to \1\)", interval(value, value / (1 + share), value * (1 + share), form)
    )
    assert interval(0.98, 0.9792, 0.9811, ".2f") == "0.980 (0.979 to 0.981)"


def test_the_readme_shows_rows_of_the_snapshots_table_2():
    rows = [line for line in (ROOT / "README.md").read_text().splitlines() if "(*" in line]
    assert len(rows) == 4
    assert "\n".join(rows) in (ROOT / "results/snapshot/paper/table_2.md").read_text()
