"""Where a study's covariates come from: a distribution, or the rows of a table."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special, stats

from hybrid_design.arrays import Floats
from hybrid_design.messages import suggest


class Distribution(NamedTuple):
    """Covariates with one marginal distribution, tied by a Gaussian copula if correlated."""

    family: str  # its name in scipy.stats
    parameters: dict[str, float]
    dimensions: int
    correlation: float | list[list[float]]
    names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def rank(self) -> int:
        return self.dimensions

    @property
    def is_uniform(self) -> bool:
        return self.family == "uniform"

    def sample(self, n: int, rng: Generator) -> Floats:
        """Drawn a covariate at a time, so that more dimensions leave the first ones alone."""
        margin = _freeze(self.family, **self.parameters)
        x: Floats
        if self.correlation:
            factor = _correlation_factor(self.correlation, self.dimensions)
            z = np.einsum("ij,jn->in", factor, rng.standard_normal((self.dimensions, n)))
            x = margin.ppf(special.ndtr(z))
        else:
            x = np.array([margin.rvs(n, random_state=rng) for _ in range(self.dimensions)])
        if not np.isfinite(x).all():
            raise ValueError(f"{self.family} gave infinite values; check its parameters")
        return np.ascontiguousarray(x.T, float)


class Population(NamedTuple):
    """The rows of a table, sampled without replacement."""

    x: Floats
    sha256: str  # of x
    rank: int
    names: tuple[str, ...]
    notes: tuple[str, ...]
    is_uniform: bool = False

    def __repr__(self) -> str:
        return f"Population({self.dimensions} columns, {self.sha256})"

    @property
    def dimensions(self) -> int:
        return int(self.x.shape[1])

    def sample(self, n: int, rng: Generator) -> Floats:
        if n > len(self.x):
            raise ValueError(f"there are {len(self.x)} rows, too few for {n} in sample_sizes")
        return self.x[rng.choice(len(self.x), n, replace=False)]


Source = Distribution | Population


def distribution(
    name: str, parameters: dict[str, float], dimensions: int, correlation: float | list[list[float]]
) -> Distribution:
    """Check a distribution as a study file gives it."""
    family = "norm" if name == "normal" else name
    if family == "uniform" and not parameters:
        parameters = {"loc": -(3**0.5), "scale": 2 * 3**0.5}  # variance 1, as in the paper
    if correlation != 0:
        _correlation_factor(correlation, dimensions)
    _freeze(family, **parameters)
    return Distribution(family, dict(sorted(parameters.items())), dimensions, correlation)


@cache
def _freeze(name: str, /, **parameters: float) -> Any:
    kinds = stats.rv_continuous | stats.rv_discrete
    family = getattr(stats, name, None)
    if not isinstance(family, kinds):
        if hasattr(family, "rvs"):
            raise ValueError(
                f"distribution {name!r} is not one of a single number. For several correlated "
                "covariates, write {distribution: normal, dimensions: 3, correlation: 0.5}."
            )
        known = ["normal", *(key for key, value in vars(stats).items() if isinstance(value, kinds))]
        raise ValueError(f"distribution {name!r} is not one of SciPy's. {suggest(name, known)}")
    whole = {key: int(value) if value % 1 == 0 else value for key, value in parameters.items()}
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


def _correlation_factor(correlation: float | list[list[float]], p: int) -> Floats:
    if not isinstance(correlation, list):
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
