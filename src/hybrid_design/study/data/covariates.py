"""Where a study's covariates come from: a distribution, several of them, or the rows of a table."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy
from numpy.random import Generator

from hybrid_design.common.arrays import Floats, Indices
from hybrid_design.common.messages import about, joined
from hybrid_design.study.data.distributions import freeze
from hybrid_design.study.spec.define import VariableSpec


class Distribution(NamedTuple):
    """Covariates with one marginal distribution, tied by a Gaussian copula if correlated."""

    family: str  # its name in scipy.stats
    parameters: dict[str, float]
    dimensions: int
    correlation: float | list[list[float]]
    names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def is_uniform(self) -> bool:
        return self.family == "uniform"

    @property
    def is_discrete(self) -> bool:
        return isinstance(freeze(self.family, **self.parameters).dist, scipy.stats.rv_discrete)

    @property
    def origins(self) -> tuple[str, ...]:
        return tuple(f"x{k + 1}" for k in range(self.dimensions))

    @property
    def law(self) -> str:
        low, scale = self.parameters.get("loc", 0), self.parameters.get("scale", 1)
        given = ", ".join(f"{key} = {value:g}" for key, value in self.parameters.items())
        return {
            "uniform": f"uniform on ({low:.4g}, {low + scale:.4g})",
            "norm": f"normal with mean {low:g} and sd {scale:g}",
        }.get(self.family, f"from SciPy's distribution {self.family}({given})")

    def describe(self) -> str:
        """For example "2 independent covariates, each uniform on (0, 3)"."""
        if self.dimensions == 1:
            return f"one covariate, {self.law}"
        if not self.correlation:
            return f"{self.dimensions} independent covariates, each {self.law}"
        tie = f"joined by a Gaussian copula with correlation {self.correlation}"
        return f"{self.dimensions} covariates, each {self.law}, {tie}"

    def sample(self, n: int, rng: Generator) -> Floats:
        """Draw one covariate at a time, so that more dimensions leave the first ones alone."""
        margin = freeze(self.family, **self.parameters)
        x: Floats
        if self.correlation:
            factor = _correlation_factor(self.correlation, self.dimensions)
            z = np.einsum("ij,jn->in", factor, rng.standard_normal((self.dimensions, n)))
            x = margin.ppf(scipy.special.ndtr(z))
        else:
            x = np.array([margin.rvs(n, random_state=rng) for _ in range(self.dimensions)])
        if not np.isfinite(x).all():
            raise ValueError(f"{self.family} gave infinite values; check its parameters")
        return np.ascontiguousarray(x.T, float)


class Category(NamedTuple):
    """A variable with levels. Like a table's categories, it has a 0/1 column for each level."""

    shares: dict[str, float]

    @property
    def law(self) -> str:
        return joined([f"{level} with chance {share:.3g}" for level, share in self.shares.items()])

    def sample(self, n: int, rng: Generator) -> Floats:
        shares = np.array(list(self.shares.values()))
        return rng.multinomial(1, shares / shares.sum(), n).astype(float)


class Mix(NamedTuple):
    """Independent covariates with a name and a distribution each, such as age, sex and site."""

    variables: dict[str, Distribution | Category]
    origins: tuple[str, ...]  # the variable behind each column
    names: tuple[str, ...]
    notes: tuple[str, ...] = ()
    is_uniform: bool = False

    @property
    def dimensions(self) -> int:
        return len(self.names)

    def describe(self) -> str:
        laws = [f"{name} ({each.law})" for name, each in self.variables.items()]
        return f"independent covariates: {joined(laws)}"

    def sample(self, n: int, rng: Generator) -> Floats:
        columns = []
        for name, variable in self.variables.items():
            with about(name):
                columns.append(variable.sample(n, rng))
        return np.hstack(columns)


class Population(NamedTuple):
    """The rows of a table, sampled without replacement."""

    x: Floats
    sha256: str  # of x
    origins: tuple[str, ...]  # the table's column behind each of x's
    names: tuple[str, ...]
    notes: tuple[str, ...]
    has_outcome: bool = False  # as its last column
    is_uniform: bool = False
    title: str = "a table"
    outcome: str | None = None  # a column or a formula
    file: Path | None = None

    def __repr__(self) -> str:
        return f"Population({self.dimensions} columns, {self.sha256})"

    @property
    def ingredients(self) -> dict[str, str]:
        return {"the covariates' data": self.sha256}

    @property
    def dimensions(self) -> int:
        return int(self.x.shape[1])

    def describe(self) -> str:
        text = f"rows sampled without replacement from the {len(self.x):,} subjects of {self.title}"
        return f"{text}, with the outcome {self.outcome}" if self.outcome else text

    def sample(self, n: int, rng: Generator) -> Floats:
        return self.x[self.rows(n, rng)]

    def rows(self, n: int, rng: Generator) -> Indices:
        if n > len(self.x):
            raise ValueError(
                f"there are {len(self.x)} rows, too few for {n} in sample_sizes. Run sizes up to "
                "that number. The table sample_size then extrapolates to larger ones."
            )
        return rng.choice(len(self.x), n, replace=False)


Source = Distribution | Mix | Population


def mix(specs: Mapping[str, VariableSpec]) -> Mix:
    variables: dict[str, Distribution | Category] = {}
    origins = {}
    for name, spec in specs.items():
        if spec.levels is None:
            variables[name] = distribution(str(spec.distribution), spec.parameters, 1, 0)
            origins[name] = name
        else:
            variables[name] = Category(spec.levels)
            origins |= {f"{name}={level}": name for level in spec.levels}
    return Mix(variables, tuple(origins.values()), tuple(origins))


def distribution(
    name: str, parameters: dict[str, float], dimensions: int, correlation: float | list[list[float]]
) -> Distribution:
    """Build it from a study file's keys. The first ``sample`` checks its name and parameters."""
    family = "norm" if name == "normal" else name
    if family == "uniform" and not parameters:
        parameters = {"loc": -(3**0.5), "scale": 2 * 3**0.5}  # variance 1, as in the paper
    if correlation != 0:
        _correlation_factor(correlation, dimensions)
    return Distribution(family, dict(sorted(parameters.items())), dimensions, correlation)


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
