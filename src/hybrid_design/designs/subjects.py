"""The subjects as a design sees them, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hybrid_design.common.arrays import Allocations, Floats, Indices
from hybrid_design.designs.imbalance import coordinates, whiten

Emphasis = Sequence[tuple[Sequence[int], float]]  # (columns, their weight less one)


class Draws(NamedTuple):
    """Allocations and, for a greedy design, the number of switches that led to each."""

    allocations: Allocations
    switches: Indices | None = None


@dataclass(frozen=True)
class Subjects:
    """Covariates, a row a subject.

    With odd n, designs see one more subject who sits at the mean of every covariate. It adds
    nothing to an arm's centred total, so dropping it leaves the right imbalance.
    """

    x: Floats
    emphasis: Emphasis = ()
    strata: Indices | None = None
    names: Sequence[str] = ()  # the columns' names, if they come from a table
    sources: Sequence[str] = ()  # the table's column behind each; a category has several
    strata_so_far: Indices | None = None  # covers all batches; ``strata`` covers the last
    are_strata_loose: bool = False  # True for an old record, whose SB could split them unevenly
    has_phantom: bool = True  # False for an old record, matched without the added subject

    @property
    def size(self) -> int:
        return len(self.x) + len(self.x) % 2

    def first(self, count: int) -> "Subjects":
        """The subjects as they would be if only the first ``count`` had arrived."""
        strata = None if self.strata is None else self.strata[:count]
        return replace(self, x=self.x[:count], strata=strata).imputed_from(count)

    def imputed_from(self, count: int) -> "Subjects":
        """Replace each imputed number by the mean of those known in the first ``count`` rows."""
        x, columns = self.x.copy(), {name: k for k, name in enumerate(self.names)}
        for name, k in columns.items():
            flag = columns.get(f"{name} missing")
            if flag is not None and self.sources and self.sources[flag] == name:
                known = x[:count, k][x[:count, flag] == 0]
                x[x[:, flag] == 1, k] = known.mean() if len(known) else 0
        return replace(self, x=x)

    def weighted(self, points: Floats) -> Floats:
        """Add coordinates so that each emphasised covariate's own distance counts again."""
        extra = [
            np.sqrt(weight) * whiten(self.x[:, list(columns)]) for columns, weight in self.emphasis
        ]
        return np.column_stack([points, *extra])

    def points(self, objective: str) -> Floats:
        """``size`` centred points whose signed sum has the imbalance as its norm."""
        points = self.weighted(coordinates(self.x, objective))
        return np.pad(points, ((0, self.size - len(points)), (0, 0 if points.shape[1] else 1)))


def emphasis_of(weights: Mapping[str, float], sources: Sequence[str]) -> Emphasis:
    """How much more than the least weighted covariate each of the others counts."""
    every = {name: weights.get(name, 1.0) for name in sources}
    least = min(every.values())
    return [
        ([k for k, source in enumerate(sources) if source == name], weight / least - 1)
        for name, weight in every.items()
        if weight > least
    ]
