"""Where a study's covariates come from: a distribution, or the rows of a table."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Floats
from hybrid_design.designs.imbalance import whiten
from hybrid_design.messages import suggest
from hybrid_design.study.settings import CovariatesSpec


class Distribution:
    """Covariates with one marginal distribution, tied by a Gaussian copula if correlated."""

    names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __init__(self, spec: CovariatesSpec) -> None:
        self.dimensions = self.rank = spec.dimensions
        self.name = "norm" if spec.distribution == "normal" else str(spec.distribution)
        self.parameters = dict(spec.parameters)
        if self.name == "uniform" and not self.parameters:
            self.parameters = {"loc": -(3**0.5), "scale": 2 * 3**0.5}  # variance 1, as in the paper
        self.is_uniform = self.name == "uniform"
        self.factor = _correlation_factor(spec.correlation, spec.dimensions)
        self.identity = [self.name, self.dimensions, self.parameters, spec.correlation or None]
        self._frozen = _freeze(self.name, self.parameters)

    def sample(self, n: int, rng: Generator) -> Floats:
        """Drawn a covariate at a time, so that more dimensions leave the first ones alone."""
        x: Floats
        if self.factor is None:
            x = np.array([self._frozen.rvs(n, random_state=rng) for _ in range(self.dimensions)])
        else:
            from scipy.special import ndtr

            z = np.einsum("ij,jn->in", self.factor, rng.standard_normal((self.dimensions, n)))
            x = self._frozen.ppf(ndtr(z))
        if not np.isfinite(x).all():
            raise ValueError(f"{self.name} gave infinite values; check its parameters")
        return np.ascontiguousarray(x.T, float)


def _freeze(name: str, parameters: dict[str, float]) -> Any:
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    family = getattr(stats, name, None)
    if not isinstance(family, kinds):
        known = ["normal", *(key for key, value in vars(stats).items() if isinstance(value, kinds))]
        raise ValueError(f"distribution {name!r} is not in scipy.stats. {suggest(name, known)}")
    whole = {key: int(value) if value.is_integer() else value for key, value in parameters.items()}
    try:
        frozen = family(**whole)
    except TypeError:
        needs = f"needs {family.shapes}, and " if family.shapes else ""
        scale = " and scale" if isinstance(family, stats.rv_continuous) else ""
        raise ValueError(f"parameters: {name} {needs}may take loc{scale}") from None
    with np.errstate(all="ignore"):
        if np.isnan(frozen.support()).any():
            raise ValueError(f"parameters: {whole} are out of range for {name}")
    return frozen


def _correlation_factor(correlation: float | list[list[float]], p: int) -> Floats | None:
    if not isinstance(correlation, list):
        if not correlation:
            return None
        correlation = np.where(np.eye(p), 1, correlation).tolist()
    assert isinstance(correlation, list)
    if [len(row) for row in correlation] != [p] * p:
        raise ValueError(f"correlation must be one number or a {p} × {p} matrix")
    matrix = np.array(correlation)
    if (matrix != matrix.T).any() or (matrix.diagonal() != 1).any():
        raise ValueError("correlation must be symmetric, with 1 on its diagonal")
    try:
        return np.linalg.cholesky(matrix).astype(float)
    except np.linalg.LinAlgError:
        raise ValueError("correlation must be positive definite") from None


class Population:
    """The rows of a table, sampled without replacement."""

    is_uniform = False

    def __init__(self, spec: CovariatesSpec, file: Path | None) -> None:
        from hybrid_design.designs.covariates import encode
        from hybrid_design.io.tables import read_table

        if file is None:
            frame = _dataset(spec)
        else:
            table = read_table(file, sheet=spec.sheet, decimal=spec.decimal)
            columns = [table.find(name) for name in spec.columns] or list(table.cells)
            frame = table.frame(columns, [table.find(name) for name in spec.categorical])
        encoded = encode(
            frame,
            chosen=list(frame) if spec.columns else [],
            impute=spec.impute,
            remedy="impute: true",
        )
        self.x, self.names, self.dimensions = encoded.x, tuple(encoded.names), encoded.x.shape[1]
        self.rank = max(1, whiten(self.x).shape[1])
        self.notes = tuple(f"{name} is not used: {why}." for name, why in encoded.unused.items())
        self.notes += tuple(encoded.notes())
        self.identity = [self.dimensions, hashlib.sha256(self.x.tobytes()).hexdigest()]

    def sample(self, n: int, rng: Generator) -> Floats:
        if n > len(self.x):
            raise ValueError(f"there are {len(self.x)} rows, too few for {n} in sample_sizes")
        return self.x[rng.choice(len(self.x), n, replace=False)]


def _dataset(spec: CovariatesSpec) -> Any:
    from statsmodels import datasets

    known = {name: value for name, value in vars(datasets).items() if hasattr(value, "load_pandas")}
    if spec.dataset not in known:
        raise ValueError(
            f"statsmodels has no dataset {spec.dataset!r}. {suggest(spec.dataset, known)}"
        )
    frame = known[str(spec.dataset)].load_pandas().data
    for name in (*spec.columns, *spec.categorical):
        if name not in frame:
            raise ValueError(
                f"{spec.dataset} has no column {name!r}. {suggest(name, frame.columns)}"
            )
    return frame.astype(dict.fromkeys(spec.categorical, "category"))[spec.columns or frame.columns]


Source = Distribution | Population
