"""Users' estimators, and their designs in R."""

import re
import runpy
import shutil

import numpy as np
import pandas as pd
import plain
import pytest
import statsmodels.formula.api as smf
from commands import ROOT, follow, run, simulate, times, write_study
from scipy import stats
from steps import Stepped, studies_for

import hybrid_design as hd

EXAMPLES = ROOT / "workflow/studies/examples"
SHIPPED = runpy.run_path(str(EXAMPLES / "own_estimators.py"))
needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")


def test_lins_estimator_equals_statsmodels(rng):
    x, w = rng.normal(size=(40, 2)), (rng.random(40) < 0.4).astype(int)
    frame = pd.DataFrame(x - x.mean(axis=0), columns=["a", "b"]).assign(w=w, y=rng.normal(size=40))
    fit = smf.ols("y ~ w * (a + b)", frame).fit(cov_type="HC2")
    found = SHIPPED["lin"](frame.y.to_numpy(), w, np.column_stack([x, x.sum(axis=1)]))
    assert found == pytest.approx((fit.params.w, fit.bse.w))


def test_the_matched_pairs_variance_gives_the_paired_t_test(rng):
    y, pairs = rng.normal(size=40), rng.permutation(40).reshape(20, 2)
    w = plain.flip(pairs, 1, rng)[0]
    test = stats.ttest_rel(y[pairs][w[pairs] == 1], y[pairs][w[pairs] == 0])
    estimate, error, dof = SHIPPED["matched_pairs"](y, w, None, pairs)
    assert (estimate / error, dof) == pytest.approx((test.statistic, test.df))
    estimate, error, _ = SHIPPED["matched_pairs"](y, w, None, None)
    assert estimate / error == pytest.approx(stats.ttest_ind(y[w == 1], y[w == 0]).statistic)


def estimator(folder, body, parameters="", **keys):
    (folder / "mine.py").write_text(
        f"import numpy as np\ndef f(y, w, X{parameters}):\n    {body}\n"
    )
    return {
        "estimators": ["adjusted", "mine"],
        "define": {"estimators": {"mine": {"function": "mine.py:f"} | keys}},
    }


def test_ancova_written_by_a_user_gives_the_numbers_of_adjusted(tmp_path):
    body = "import statsmodels.api as sm; fit = sm.OLS(y, np.c_[w, np.ones(len(w)), X]).fit(); "
    body += "found = fit.params[0], fit.bse[0], fit.df_resid; y[:] = X[:, 0] = 0; return found"
    study = Stepped(tmp_path, analyses=["power"], designs=["BCRD"], **estimator(tmp_path, body))
    study.power("adjusted_").power("mine_").gain()
    for name in ("squared_errors", "power", "sample_size"):
        theirs, ours = (hd.load(f"{each}_{name}", tmp_path) for each in ("mine", "adjusted"))
        ours = ours[ours.test == "t"].reset_index(drop=True) if "test" in ours else ours
        pd.testing.assert_frame_equal(theirs, ours, check_dtype=False)
    simulated = hd.load("mine_summaries", tmp_path).groupby("model", sort=False).mse.mean()
    assert list(hd.load("gain", tmp_path).query("estimator == 'mine'").mse) == pytest.approx(
        list(simulated)
    )


def test_an_estimator_gets_its_designs_pairs_and_its_options(tmp_path):
    body = "return shift + (0 if pairs is None else (w[pairs].sum(axis=1) == 1).sum())"
    settings = estimator(tmp_path, body, ", pairs, shift", options={"shift": 0.5})
    Stepped(tmp_path, designs=["R", "MG"], **settings)
    estimates = hd.load("mine_squared_errors", tmp_path).groupby("design").estimate
    assert estimates.min().to_dict() == estimates.max().to_dict() == {"MG": 6.5, "R": 0.5}
    assert not studies_for(tmp_path, **settings)["main"].estimators["mine_"].tests


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", r"mine\.py, line 3: ZeroDivisionError"),
        ("return y", "must return a finite number"),
        ("return 'a'", "It returned 'a'"),
        ("pass", "It returned None"),
        ("return 1, -1", "standard error"),
        ("return (", "SyntaxError"),
    ],
)
def test_a_bad_estimator_is_named_before_any_job(tmp_path, body, message):
    with pytest.raises(ValueError, match=f"define.estimators.mine: .*{message}") as error:
        studies_for(tmp_path, **estimator(tmp_path, body))
    assert "\n" not in str(error.value)


def test_an_estimator_that_fails_later_costs_nothing_finished_and_an_edit_reruns_it(done):
    before = times(done, "results/checkpoints/allocations/**/*.parquet")
    write_study(done, **estimator(done, "return 0.0 if pairs is not None else {}['no']", ", pairs"))
    output = run(done, "tables", succeeds=False)
    assert output.count("model Z: estimator mine: ") == 1
    assert 'File "' not in output
    simulate(done, **estimator(done, "return 3.0"))
    assert times(done, "results/checkpoints/allocations/**/*.parquet") == before
    assert set(hd.load("mine_mse", done).mse) == {4}
    ours = {
        path.name.replace("adjusted", "mine") for path in done.glob("results/tables/**/adjusted_*")
    }
    assert ours == {path.name for path in done.glob("results/tables/**/mine_*")}


def in_r(folder, body, **keys):
    folder.mkdir(exist_ok=True)
    (folder / "own.R").write_text(f"f <- function(X, draws, ...) {{\n{body}\n}}\n")
    return {"designs": ["own"], "define": {"designs": {"own": {"function": "own.R:f"} | keys}}}


@needs_r
def test_an_r_design_is_seeded_sees_the_covariates_and_starts_once_a_job(tmp_path):
    body = """cat(Sys.getpid(), "\\n", file = "calls", append = TRUE); cat("chatter")
    stopifnot(identical(colnames(X), c("x1", "x2")))
    stopifnot(identical(list(...), list(k = c(1, 2.5), text = "\\"); é`", on = TRUE)))
    rbind(X[, 2] > median(X[, 2]), t(replicate(draws - 1, sample(rep(0:1, nrow(X) / 2)))))"""
    options = {"k": [1, 2.5], "text": '"); é`', "on": True}
    for name, size in [("a", 2), ("b", 4)]:
        Stepped(tmp_path / name, block_size=size, **in_r(tmp_path / name, body, options=options))
    a, b = (np.stack(hd.load("allocations", tmp_path / name).w) for name in "ab")
    np.testing.assert_array_equal(a, b)
    assert len(np.unique(a, axis=0)) > 60
    x = np.stack(hd.load("realizations", tmp_path / "a").x)[:12, 1]
    assert list(a[0]) == list(x > np.median(x))
    assert [len(set((tmp_path / name / "calls").read_text().split())) for name in "ab"] == [2, 1]


@needs_r
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("stop('the\\ncause')", r"own\.R: the cause"),
        ("matrix(0:1, nrow(X), draws)", "has 20 columns"),
        ("'text'", "must return a matrix of 0 and 1, not a character"),
        ("matrix(NA, draws, nrow(X))", "only 1 .treated. and 0"),
        ("quit(status = 7)", "R ended with status 7"),
        ("}", "unexpected"),
    ],
)
def test_a_bad_r_design_is_named_in_one_line(tmp_path, body, message):
    with pytest.raises(ValueError, match=f"realization 0: .*{message}") as error:
        Stepped(tmp_path, **in_r(tmp_path, body))
    assert "\n" not in str(error.value)


@needs_r
def test_an_edit_to_what_r_sources_reruns_it_and_its_error_reaches_the_console(tmp_path):
    settings = in_r(tmp_path, 'source("helper.R"); matrix(row, draws, nrow(X), byrow = TRUE)')
    for row in ("0:1", "1:0"):
        (tmp_path / "helper.R").write_text(f"row <- {row}")
        simulate(tmp_path, **settings)
        assert hd.load("allocations", tmp_path).w[0][0] == int(row[0])
    (tmp_path / "helper.R").write_text("stop('the cause')")
    assert run(tmp_path, "tables", succeeds=False).count("own.R: the cause") == 1


def test_without_r_the_study_is_refused_at_once(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ValueError, match=r"define\.designs\.own: own\.R needs R"):
        studies_for(tmp_path, **in_r(tmp_path, "0"))


@needs_r
def test_the_page_on_own_methods_gives_the_table_that_it_shows(tmp_path):
    page = (ROOT / "docs/own-methods.md").read_text()
    for path in EXAMPLES.glob("own_*"):
        shutil.copy(path, tmp_path)
    for code in re.findall(r"```(?:python|r|yaml)\n# (own_\S+)\n(.*?)```", page, re.DOTALL):
        assert code[1] in (tmp_path / code[0]).read_text()
    follow(page, tmp_path)
    fragment = (tmp_path / "own-methods-output/results/tables/main/latex/gain_by_n.tex").read_text()
    shown = [line for line in page.splitlines() if line.startswith("LNL & ")]
    assert len(shown) >= 3
    assert [line for line in shown if line not in fragment] == []
    paired = hd.load("paired_power", tmp_path / "own-methods-output")
    assert (paired.coverage > 0.95 - 4 * paired.coverage_mcse).all()
