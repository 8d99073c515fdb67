"""What each column of a realization is for. Formulas see them all, and designs those not hidden."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hybrid_design.analysis.seen import Seen
from hybrid_design.common.arrays import Floats, Indices
from hybrid_design.common.messages import about, suggest
from hybrid_design.designs.imbalance import whiten
from hybrid_design.designs.subjects import Subjects
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.study.data.covariates import Distribution, Mix, Population, Source
from hybrid_design.study.data.formula import Formula, can_be_numbered, numbered
from hybrid_design.study.spec.define import CovariatesSpec


class Roles(NamedTuple):
    names: tuple[str, ...]  # of all columns; none where they are x1, x2, ...
    seen: tuple[int, ...]
    strata: tuple[int, ...] = ()
    sources: tuple[str, ...] = ()  # of the columns that are seen
    risk: float | None = None  # the mean of the set's own outcome, if that is yes/no
    origins: tuple[str, ...] = ()  # the covariate behind each of all the columns

    def evaluate(self, formula: Formula, x: Floats, w: int = 0) -> Floats:
        return formula(x, self.names, w, self.origins)

    @property
    def seen_names(self) -> tuple[str, ...]:
        return tuple(self.names[k] if self.names else f"x{k + 1}" for k in self.seen)

    @property
    def numbered_names(self) -> dict[str, str]:
        """The column that each of x1, x2 and so on means in a formula, if it has another name."""
        if not (self.names and can_be_numbered(self.names)):
            return {}
        every = enumerate(numbered(self.names, self.origins).values(), 1)
        return {f"x{place}": self.names[own[-1]] for place, own in every if len(own) <= 2}

    @property
    def strata_names(self) -> list[str]:
        return list(dict.fromkeys(self.sources[self.seen.index(k)] for k in self.strata))

    def subjects(self, x: Floats) -> Subjects:
        """A realization as the designs see it."""
        strata = None
        if self.strata:
            strata = np.unique(x[:, self.strata], axis=0, return_inverse=True)[1].ravel()
        seen = x.take(self.seen, axis=1)
        return Subjects(seen, (), strata, self.seen_names, self.sources)

    def as_seen(self, number: int, x: Floats, pairs: Indices | None = None) -> Seen:
        """A realization as the estimators see it."""
        return Seen(number, x.take(self.seen, axis=1), self.seen_names, pairs)

    def rank(self, source: Source) -> int:
        """The number of independent columns that designs see."""
        if not isinstance(source, Population):  # a category's last level follows from the others
            categories = set(self.sources) - set(self.seen_names)
            return max(1, len(self.seen) - len(categories))
        return max(1, whiten(source.x.take(self.seen, axis=1)).shape[1])


def roles(source: Source, spec: CovariatesSpec) -> Roles:
    origins = source.origins
    with about("hidden"):
        hidden = _columns(spec.hidden, origins)
    risk = None
    if isinstance(source, Population) and source.has_outcome:
        hidden, outcome = (*hidden, len(origins) - 1), source.x[:, -1]
        risk = float(outcome.mean()) if np.isin(outcome, (0, 1)).all() else None
    with about("strata"):
        strata = _columns(spec.strata, origins)
    for k in strata:
        variable = source.variables[origins[k]] if isinstance(source, Mix) else source
        if isinstance(variable, Distribution) and not variable.is_discrete:
            raise ValueError(
                "strata need levels or a discrete distribution, such as bernoulli or randint"
            )
    if both := set(hidden) & set(strata):
        raise ValueError(f"{origins[min(both)]} cannot be both hidden and one of the strata")
    seen = tuple(k for k in range(len(origins)) if k not in hidden)
    if not seen:
        raise ValueError("hidden: it lists every covariate, which leaves the designs none")
    return Roles(source.names, seen, strata, tuple(origins[k] for k in seen), risk, origins)


def _columns(wanted: Sequence[str], origins: Sequence[str]) -> tuple[int, ...]:
    """A category has several columns. Case and spacing count only where two names need them."""
    found: list[int] = []
    for name in wanted:
        exact = [k for k, origin in enumerate(origins) if origin == name]
        alike = [k for k, origin in enumerate(origins) if fold(origin) == fold(name)]
        if not exact and len({origins[k] for k in alike}) != 1:
            raise ValueError(f"{name!r} is not one of the covariates. {suggest(name, origins)}")
        found += exact or alike
    return tuple(found)
