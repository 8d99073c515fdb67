import contextlib
import doctest
import inspect
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import plain
import pytest

import hybrid_design as hd
from hybrid_design.cli import main, new_parser
from hybrid_design.trial.trial import Trial

X = np.random.default_rng(0).normal(size=(20, 3))
W = plain.complete(20, 30, np.random.default_rng(0))


def test_importing_loads_no_library():
    code = "import sys, hybrid_design.cli; print({'numpy', 'pandas', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stdout == b"set()\n"


def test_imbalance_follows_its_definitions():
    d = np.array([X[w == 1].mean(axis=0) - X[w == 0].mean(axis=0) for w in W])
    np.testing.assert_allclose(hd.imbalance(X, W), 5 * (d @ np.linalg.inv(np.cov(X.T)) * d).sum(1))
    np.testing.assert_allclose(hd.imbalance(X, W, "abs_sum"), (abs(d) / X.std(0, ddof=1)).sum(1))


@pytest.mark.parametrize(
    "x",
    [
        X * [1e-200, 1, 1e200],
        X + [1e7, 0, -1e7],  # noqa: RUF005
        np.column_stack([X, X[:, 0] + X[:, 1]]),
        np.column_stack([X[:, 0] + X[:, 1] + 1e7, X]),
        np.column_stack([np.full(20, 0.1), X, np.zeros(20)]),
        np.column_stack([X, np.tile([0.3, 0.1 + 0.2], 10)]),
        np.column_stack([X[:, :2], X[:, 0] + 1e-7 * X[:, 2]]),
        np.column_stack([X, [float(f"{v:.15g}") for v in X.sum(axis=1) / 3]]),
    ],
)
def test_awkward_columns_give_the_same_distances(x):
    np.testing.assert_allclose(hd.imbalance(x, W), hd.imbalance(X, W), rtol=1e-6)
    np.testing.assert_array_equal(hd.match(x), hd.match(X))


def test_a_float32_sum_is_collinear():
    x = X.astype(np.float32)
    np.testing.assert_allclose(
        hd.imbalance(np.column_stack([x, x.sum(axis=1)]), W), hd.imbalance(x, W)
    )


@pytest.mark.parametrize(
    ("extra", "note"),
    [
        (np.ones(20), "3 is constant"),
        (X.sum(axis=1), "3 is collinear"),
        (X.sum(axis=1).round(2), "3 is almost collinear"),
        (np.eye(20), "distances are equal"),
    ],
)
def test_a_frames_idle_columns_are_noted(extra, note):
    with pytest.warns(UserWarning, match=note):
        hd.draw(pd.DataFrame(np.column_stack([X, extra])), draws=2)


def test_more_covariates_than_subjects_make_every_split_alike(rng):
    np.testing.assert_allclose(hd.imbalance(rng.normal(size=(20, 50)), W), 19)


def test_constant_covariates_alone_still_randomize(rng):
    for design in ("R", "G", "MG"):
        assert len(np.unique(hd.draw(np.ones((40, 2)), design, draws=20, rng=rng), axis=0)) == 20


def test_a_frame_is_encoded_like_its_dummies():
    site = np.array(["a", "b", "c", "a"] * 5)
    frame = pd.DataFrame(
        {"ID": range(20), "x": X[:, 0], "site": site, "name": [f"s{i}" for i in range(20)]}
    )
    frame.loc[0, "site"] = " A "
    with pytest.warns(UserWarning, match="'ID'|'name'|A, a count as one") as caught:
        found = hd.imbalance(frame, W)
    assert len(caught) == 3
    np.testing.assert_allclose(
        found, hd.imbalance(np.column_stack([X[:, 0], site == "a", site == "b"]), W)
    )


def test_imputing_adds_an_indicator():
    frame = pd.DataFrame({"x": [np.nan, np.nan, *X[2:, 0]]})
    filled = np.column_stack([frame.x.fillna(frame.x.mean()), frame.x.isna()])
    np.testing.assert_array_equal(hd.draw(frame, rng=1, impute=True), hd.draw(filled, rng=1))


def test_weights_follow_the_documented_metric(rng):
    x = rng.normal(size=(40, 3)) @ rng.normal(size=(3, 3))
    points = np.column_stack(
        [plain.scaled(x, "mahalanobis"), 8**0.5 * x[:, 0] / x[:, 0].std(ddof=1)]
    )
    pairs = hd.assign(x, "M", rng=1, weights=[9, 1, 1]).pairs
    assert plain.total(points, pairs) == pytest.approx(plain.total(points, plain.match(points)))
    even, weighted = (hd.draw(x, "R", rng=1, weights=w) for w in ([2, 2, 2], [9, 1, 1]))
    np.testing.assert_array_equal(even, hd.draw(x, "R", rng=1))
    assert hd.imbalance(x[:, 0], weighted).mean() < hd.imbalance(x[:, 0], even).mean() / 2


def test_strata_hold_their_pairs_and_the_arms_stay_equal():
    strata = np.repeat([0, 1, 2], [7, 7, 6])
    trial = hd.assign(X, "M", rng=1, strata=strata)
    assert len(trial.pairs) == 9
    assert (strata[trial.pairs[:, 0]] == strata[trial.pairs[:, 1]]).all()
    assert (trial.reference.sum(axis=1) == 10).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hd.draw(X, "mg"), "design 'mg' is unknown. Did you mean 'MG'"),
        (lambda: hd.draw(X, draws=0), "draws must be"),
        (lambda: hd.draw(X, draws=10**400), "over the limit"),
        (lambda: hd.draw(X, "R", keep=1e-12), "candidates"),
        (lambda: hd.draw(X, "R", keep=5), "keep must be a share"),
        (lambda: hd.draw(X, "M", keep=0.1), "keep is not an option of M"),
        (lambda: hd.draw(X, rng=-1), "rng must be"),
        (lambda: hd.draw(X, threads=0), "threads must be"),
        (lambda: hd.draw(X[:3]), "X must have at least 4 rows"),
        (lambda: hd.draw([["a"]] * 4), "X must be an array"),
        (lambda: hd.draw(np.where(X[4, 1] == X, np.nan, X)), "row 4, column 1"),
        (lambda: hd.draw(pd.DataFrame({"a": [1, 2, None, 4]})), "'a' has a missing value in row 2"),
        (lambda: hd.draw(pd.DataFrame({"a": [1, 2, "x", 4]})), "row 2 has 'x'"),
        (lambda: hd.draw(pd.DataFrame({"id": [1, 2, 2, 4], "a": X[:4, 0]})), "duplicate ids"),
        (lambda: hd.draw(X, strata=["", *"a" * 19]), "strata: .* missing value in row 0"),
        (lambda: hd.assign(X, seed=1), "as rng"),
        (lambda: hd.draw(X, "G", strata=[0] * 20), "strata"),
        (lambda: hd.draw(X, weights=[1, 0, 1]), "weights must be"),
        (lambda: hd.match(X, "cosine"), "distance cannot be"),
        (lambda: hd.greedy(X, W[:, :5]), "starts has 5 columns"),
        (lambda: hd.imbalance(X, 2 * W - 1), "allocations must hold only"),
        (lambda: hd.imbalance(X, np.ones(20)), "one arm"),
        (lambda: hd.randomness(W[:1]), "at least 2 rows"),
        (lambda: hd.load("squared_error"), "Did you mean 'squared_errors'"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("name", [*hd.__all__, "Trial.analyze"])
def test_every_function_has_a_short_signature_and_an_example_that_runs(name, tmp_path_factory):
    function = Trial.analyze if name == "Trial.analyze" else getattr(hd, name)
    assert len(str(inspect.signature(function))) < 400
    (example,) = doctest.DocTestFinder().find(function, name, globs={})
    (folder := tmp_path_factory.getbasetemp() / "examples").mkdir(exist_ok=True)
    with contextlib.chdir(folder):  # one for all, so that load reuses the study of run
        failed, tried = doctest.DocTestRunner().run(example)
    assert tried
    assert not failed


@pytest.mark.parametrize("name", ["run", "init", "clean", "assign", "analyze", "verify"])
def test_every_commands_help_ends_in_an_example_that_parses(name, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    text = capsys.readouterr().out
    program, *arguments = shlex.split(text.split("Example:")[1])
    assert program == "hybrid-design"
    assert new_parser().parse_known_args(arguments)[0].command == name
