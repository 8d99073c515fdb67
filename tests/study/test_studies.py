"""Studies of one's own, and what they write."""

import re
import shutil
import subprocess
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from commands import ROOT, command, simulate
from matplotlib.figure import Figure
from scipy import stats
from steps import Stepped, studies_for

import hybrid_design as hd
from hybrid_design.io import checkpoints
from hybrid_design.io.study_file import read_study_file
from hybrid_design.report.figures.densities import draw_density, histograms
from hybrid_design.study.steps import allocations, squared_errors

EXAMPLES = ROOT / "workflow/studies/examples"


def page_text(folder):
    page = (folder / "results/report.html").read_text()
    assert not re.search(r'src="(?!data:)', page)
    for url in re.findall(r'href="(?!data:|#)(.*?)"', page):
        assert (folder / "results" / unquote(url)).is_file()
    return re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)


@pytest.mark.parametrize(
    ("name", "covariates", "model", "response"),
    [
        (
            "dimensions",
            "wide-dimensions5",
            "all-noise_sd2",
            lambda x, e: x.sum(1) + (x**2).mean(1) + 2 * e,
        ),
        ("own_designs", "skewed", "L", lambda x, e: 3 * x.sum(1) + e / 2),
        (
            "real_covariates",
            "voters",
            "additive",
            lambda x, e: x @ [1 / 15, 1 / 2, 1 / 6, 0] + e / 2,
        ),
    ],
)
def test_examples_run(tmp_path, name, covariates, model, response):
    """Each at its first n, with BCRD's MSE against its exact value, 4·var(y)/n."""
    assert len(list(EXAMPLES.glob("*.yaml"))) == 4  # test_own_methods.py runs the other
    shutil.copy(EXAMPLES / "own_designs.py", tmp_path)
    study = read_study_file(EXAMPLES / f"{name}.yaml") | {"output": str(tmp_path)}
    n, designs = int(study["sample_sizes"][0]), study.get("designs", ["BCRD", "MG"])
    study |= {"sample_sizes": [n], "designs": designs, "realizations": 2, "draws": 400}
    simulate(tmp_path, plots=True, **study)
    mse = hd.load("mse", tmp_path)
    assert {name.split("-")[0] for name in mse.model} == set(study["models"])
    assert (mse.mse > 0).all()
    found = mse[(mse.covariates == covariates) & (mse.model == model)].set_index("design").mse
    subjects = hd.load("realizations", tmp_path, covariates=covariates).groupby("realization")
    exact = [4 * response(np.stack(s.x), s.unit_noise).var(ddof=1) / n for _, s in subjects]
    assert found["BCRD"] == pytest.approx(np.mean(exact), rel=4 * np.sqrt(2 / 800))
    assert found["MG"] < 0.75 * found["BCRD"]
    page = (tmp_path / "results/report.html").read_text()
    assert re.findall("<h2.*?>(.*?)<", page)[0] == "Which design?"
    assert "Does the paper hold" not in page


def test_init_writes_a_study_with_its_own_output(tmp_path, capsys):
    command(capsys, "init", tmp_path / "second.yaml")
    study = read_study_file(tmp_path / "second.yaml")
    assert study["output"] == "second-output"
    assert simulate(tmp_path, **study | {"output": str(tmp_path), "realizations": 2, "draws": 5})
    assert "already exists" in command(capsys, "init", tmp_path / "second.yaml", succeeds=False)


def test_errors_follow_from_the_checkpoints_when_the_effect_varies(tmp_path):
    define = {"models": {"varying": "x1 + w*x2^2"}}
    Stepped(
        tmp_path, models=["varying"], estimators=["adjusted"], treatment_effect=2, define=define
    )
    subjects = hd.load("realizations", tmp_path).query("realization == 3")
    x = np.stack(subjects.x)
    w = hd.load("allocations", tmp_path, design="MG").w.iloc[-1]
    y = x[:, 0] + w * (2 + x[:, 1] ** 2) + 0.5 * subjects.unit_noise.to_numpy()
    for step, columns in [("squared_errors", []), ("adjusted_squared_errors", x.T)]:
        expected = sm.OLS(y, np.array([w, np.ones(12), *columns]).T).fit().params[0]
        row = hd.load(step, tmp_path, design="MG").iloc[-1]
        assert row.estimate == pytest.approx(expected)
        assert row.squared_error == pytest.approx((expected - 2 - (x[:, 1] ** 2).mean()) ** 2)


def own_design(folder, body):
    folder.mkdir(exist_ok=True)
    (folder / "own.py").write_text(f"import numpy as np\ndef f(X, draws, rng):\n    {body}\n")
    own = {"function": "own.py:f", "equal_arms": True}
    return {"designs": ["own", "BCRD"], "define": {"designs": {"own": own}}}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return np.ones((draws, 3))", "has 3 columns"),
        ("return [[0, 1] * 6]", "has 1 rows"),
        ("return [[-1, 1] * 6] * draws", "only 1 .treated. and 0"),
        ("return [[0, 1, 1] * 4] * draws", "treats 8 of 12"),
        ("return [[1] * 12] * draws", "every subject in one arm"),
        ("return 1 / 0", "own.py, line 3: ZeroDivisionError"),
    ],
)
def test_an_own_design_is_checked(tmp_path, body, message):
    with pytest.raises(ValueError, match=f"realization 0: .*{message}"):
        Stepped(tmp_path, **own_design(tmp_path, body))
    assert not list(tmp_path.glob("results/checkpoints/allocations/**/design=own/*.*"))


def test_an_own_design_that_uses_global_state_is_repeatable_and_harmless(tmp_path):
    body = "w = [np.random.permutation([0, 1] * 6) for _ in range(draws)]; "
    body += "np.random.seed(1); X[:] = 0; return w"
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    for name, size in [("a", 1), ("b", 4)]:
        Stepped(tmp_path / name, block_size=size, **own_design(tmp_path / name, body))
    Stepped(tmp_path / "c")
    pd.testing.assert_frame_equal(*(hd.load("summaries", tmp_path / name) for name in "ab"))
    pd.testing.assert_frame_equal(
        *(hd.load("summaries", tmp_path / name, design="BCRD") for name in "ac")
    )
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


@pytest.mark.parametrize(
    ("settings", "line"),
    [
        ({"realizations": 1}, "With one realization"),
        (
            {"realizations": 1, "draws": 1, "analyses": ["densities", "rates"]},
            "There are no t tests",
        ),
        ({"designs": ["MG"], "models": ["L"]}, "With one design"),
        ({"noise_sd": 0}, "A dash marks a test"),
        (
            {
                "noise_sd": 0,
                "models": ["Z"],
                "sample_sizes": [4, 8],
                "analyses": ["densities", "rates", "randomness", "power"],
            },
            "There are no tests",
        ),
    ],
)
def test_a_degenerate_study_says_what_it_cannot_compute(tmp_path, settings, line):
    simulate(tmp_path, plots=True, **{"analyses": ["densities", "rates", "power"]} | settings)
    texts = [page_text(tmp_path), *(path.read_text() for path in tmp_path.rglob("*.md"))]
    assert any(line in text for text in texts)
    for text in texts:
        assert not re.search(r"\b(nan|inf)\b", text, re.IGNORECASE)


def test_two_designs_keep_their_own_helpers_and_options(tmp_path):
    for name, row in [("a", [0, 1] * 6), ("b", [1, 0] * 6)]:
        own_design(tmp_path / name, "import helper; return [helper.ROW] * draws")
        (tmp_path / name / "helper.py").write_text(f"ROW = {row}")
    define = {"designs": {name: {"function": f"{name}/own.py:f"} for name in "ab"}}
    simulate(tmp_path, designs=["a", "b"], define=define)
    assert [hd.load("allocations", tmp_path, design=name).w[0][0] for name in "ab"] == [0, 1]
    define["designs"]["a"]["options"] = {"sizee": 4}
    with pytest.raises(ValueError, match=r"define.designs.a: .*sizee"):
        studies_for(tmp_path, designs=["a"], define=define)


@pytest.mark.parametrize(
    ("model", "message"), [("x1", "x1 is not a covariate"), ("log(x2)", "NaN")]
)
def test_a_formula_is_checked_on_a_files_names_and_all_its_rows(tmp_path, model, message):
    pd.DataFrame({"x2": range(5000)}).to_csv(tmp_path / "a.csv", index=False)
    define = {"covariates": {"a": {"file": "a.csv"}}, "models": {"m": model}}
    with pytest.raises(ValueError, match=message):
        studies_for(tmp_path, covariates=["a"], models=["m"], define=define)


def test_exact_balance_gets_no_slope(tmp_path):
    coin = {"distribution": "bernoulli", "parameters": {"p": 0.5}, "dimensions": 1}
    study = {"covariates": ["coin"], "models": ["Z"], "define": {"covariates": {"coin": coin}}}
    Stepped(tmp_path, sample_sizes=[4, 8], realizations=20, **study).rates()
    assert pd.read_csv(tmp_path / "results/tables/main/slopes.csv").slope.isna().all()


def test_a_fragment_of_the_paper_is_not_passed_off_as_the_whole(tmp_path):
    simulate(tmp_path, plots=True, sample_sizes=[100], draws=500, realizations=10)
    for line in ("parts of the tables that this study ran", "(the table has 60)", "Not judged"):
        assert line in page_text(tmp_path)


def test_a_small_n_reports_its_distinct_allocations(tmp_path):
    Stepped(tmp_path, sample_sizes=[8], designs=["BCRD", "M"], draws=2000).results_tables()
    assert list(pd.read_csv(tmp_path / "results/tables/main/mse.csv").distinct) == [70, 16, 70, 16]


def test_odd_names_stay_text_in_html_and_latex(tmp_path, rng):
    pd.DataFrame(rng.normal(size=(20, 2)), columns=["<script>", "b"]).to_csv(
        tmp_path / "a&b.csv", index=False
    )
    define = {
        "covariates": {"my_data": {"file": "a&b.csv"}},
        "models": {"NA": "`<script>`", "a_b-c": "b"},
        "designs": {"R_1": {"design": "R", "label": "<script>$x^$ & 5%"}},
    }
    simulate(
        tmp_path,
        plots=True,
        covariates=["my_data"],
        models=["NA", "a_b-c"],
        designs=["BCRD", "R", "R_1"],
        define=define,
        analyses=["rates", "randomness", "power"],
    )
    assert "<script>" not in (tmp_path / "results/report.html").read_text()
    assert "Under model NA" in page_text(tmp_path)
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    fragments = sorted(tmp_path.glob("results/tables/main/latex/*.tex"))
    documents = sorted(tmp_path.glob("results/tables/main/*.tex"))
    assert {re.sub("_n12|_by_n", "", path.stem) for path in fragments} == {
        p.stem for p in documents
    }
    manuscript = tmp_path / "manuscript.tex"
    manuscript.write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx,subcaption}\begin{document}"
        + "".join(rf"\input{{{path.relative_to(tmp_path)}}}\clearpage" for path in fragments)
        + r"\end{document}"
    )
    for path in [*documents, manuscript]:
        done = subprocess.run(
            ["pdflatex", "-halt-on-error", path], cwd=tmp_path, capture_output=True
        )
        assert done.returncode == 0, done.stdout[-1000:]
    assert not re.search(rb"Overfull .hbox|multiply defined", done.stdout)


def test_densities_match_the_exact_one_and_skip_zeros(tmp_path, rng):
    values = np.append(10 ** rng.normal(size=2_000_000), np.zeros(2_000_000))
    rows = {"realization": 0, "draw": 0, "model": "Z", "estimate": 0, "squared_error": values}
    checkpoints.write(tmp_path / "a.parquet", squared_errors.COLUMNS, [rows])
    counts = histograms([tmp_path / "a.parquet"], ["L", "Z"])
    assert list(counts.sum(axis=1)) == [0, 2_000_000]
    pane = Figure().add_subplot()
    draw_density(pane, counts[1], len(values), (-3, 3), {"color": "k", "linestyle": "-"})
    x, y = pane.lines[0].get_data()
    np.testing.assert_allclose(y, stats.norm.pdf(x, scale=np.hypot(1, 0.1)) / 2, atol=0.002)


def test_large_lists_come_back_in_the_chunks_asked_for(tmp_path, rng):
    drawn, path = rng.integers(2, size=(5, 700, 1000), dtype=np.int8), tmp_path / "a.parquet"
    blank = {"realization": 0, "draw": 0, "imbalance": 0, "switches": None}
    checkpoints.write(path, allocations.COLUMNS, (blank | {"w": w} for w in drawn))
    np.testing.assert_array_equal([w for (w,) in checkpoints.chunks(path, ["w"], 700)], drawn)


def test_a_damaged_footer_changes_nothing_or_is_named(tmp_path):
    path = tmp_path / "results/checkpoints/pairs/study=a/n=4/000000-000000.parquet"
    checkpoints.write(path, {"first": checkpoints.INT}, [{"first": np.arange(3)}])
    whole, expected, named = path.read_bytes(), hd.load("pairs", tmp_path), 0
    for place in range(len(whole) - 8 - int.from_bytes(whole[-8:-4], "little"), len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        try:
            np.testing.assert_array_equal(hd.load("pairs", tmp_path)["first"], expected["first"])
        except ValueError as error:
            named += 1
            if str(path) not in str(error):
                raise
    assert named > 100
