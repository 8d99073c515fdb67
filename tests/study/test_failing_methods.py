"""A user's estimator that fails on some draws, and an R design that warns."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from steps import Stepped

import hybrid_design as hd

pytestmark = pytest.mark.usefixtures("in_a_folder")


SHAKY = """
import numpy as np

def shaky(y, w, X, how):
    found = y[w == 1].mean() - y[w == 0].mean()
    if w[:2].all() or (how == "whole" and X[0, 0] > 0):
        if how == "raises":
            raise np.linalg.LinAlgError("singular")
        if how == "endless error":
            return found, np.inf
        return {"no error": (found, np.nan), "huge": (1e200, 1)}.get(how, (np.inf, 1))
    return found, 1.0
"""


def shaky(how, **keys):
    Path("mine.py").write_text(SHAKY)
    own = {"function": "mine.py:shaky", "options": {"how": how}, **keys}
    study = {"estimators": ["shaky"], "analyses": ["power"], "realizations": 8}
    return Stepped(Path(), **study, designs=["BCRD", "R"], define={"estimators": {"shaky": own}})


@pytest.mark.parametrize("how", ["raises", "no error", "huge", "infinite"])
def test_a_failure_stops_the_study_and_names_the_remedy(how):
    with pytest.raises(ValueError, match=r"estimator shaky: .*on_failure: skip"):
        shaky(how)


@pytest.mark.parametrize("how", ["raises", "no error", "endless error", "huge", "whole"])
def test_skipped_draws_are_left_out_and_counted(how):
    done = shaky(how, on_failure="skip")
    done.results_tables("shaky_").efficiency("shaky_").power("shaky_").gain()
    keys = ["design", "realization"]
    w, x = hd.load("allocations"), hd.load("realizations").query("subject == 0")
    is_lost = w.realization.isin(x.realization[x.x.str[0] > 0]) & (how == "whole")
    assert is_lost.any() == (how == "whole")
    w["failed"] = (np.stack(w.w)[:, :2].all(axis=1)) | is_lost
    plain = hd.load("squared_errors").merge(w[[*keys, "draw", "failed"]]).query("not failed")
    expected = plain.groupby(["model", *keys]).squared_error.mean().groupby(["model", "design"])
    mse = hd.load("shaky_mse").set_index(["model", "design"]).sort_index()
    np.testing.assert_allclose(mse.mse, expected.mean())
    np.testing.assert_allclose(mse.failed.loc["Z"], w.groupby("design").failed.mean())
    own = ("mse", "ols", "tukey", "ratios", "efficiency", "power", "sample_size")
    for name in ["gain", *(f"shaky_{each}" for each in own)]:
        table = hd.load(name)
        assert table.columns.drop("few_allocations", errors="ignore")[-1] == "failed"
        assert table.failed.notna().all()
        assert table.filter(["ratio", "estimate", "power", "p_value"]).notna().all(axis=None)
        assert "failed" in Path(f"results/tables/main/{name}.md").read_text()


def test_an_estimator_that_always_fails_under_one_design_is_named():
    Path("mine.py").write_text("def f(y, w, X, pairs): return y[pairs[0, 0]]")
    define = {"estimators": {"in_pairs": {"function": "mine.py:f", "on_failure": "skip"}}}
    done = Stepped(Path(), designs=["M", "BCRD"], estimators=["in_pairs"], define=define)
    with pytest.raises(ValueError, match="estimator in_pairs failed on every draw of design BCRD"):
        done.results_tables("in_pairs_")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252"])
def test_r_reads_a_file_whole_in_any_locale_and_its_warnings_are_heard(encoding, monkeypatch):
    monkeypatch.setenv("LC_ALL", "C")
    lines = ["k <- 6", "f <- function(X, draws) {", "warning('Vorsicht, Größe')"]
    lines += ["t(replicate(draws, sample(12) <= k))}", "# Größe", "größe <- 4; k <- größe"]
    Path("coin.R").write_text("\n".join(lines), encoding)
    define = {"designs": {"coin": {"function": "coin.R:f", "equal_arms": False}}}
    with warnings.catch_warnings(record=True, action="always") as caught:
        Stepped(Path(), designs=["coin"], define=define)
    assert (np.stack(hd.load("allocations").w).sum(axis=1) == 4).all()
    said = {str(each.message) for each in caught}
    assert "coin.R: Vorsicht, Größe" in said
