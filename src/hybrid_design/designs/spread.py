"""The covariance of the subjects who have arrived, kept up to date as more come."""

import math

import numpy as np

from hybrid_design.common.arrays import Floats, Indices, members_of
from hybrid_design.designs.speed.compiling import compiled
from hybrid_design.designs.subjects import Subjects

_ROUNDING = 1e-6  # a column adds no direction if the earlier ones leave only this share of it


class Spread:
    """The pooled covariance S within ``strata``, held as a triangular R with R′R = dof · S.

    An arrival costs p² steps, however many came before. S may be singular. Each emphasised
    covariate has a triangle of its own, since its own distance counts again.
    """

    def __init__(self, subjects: Subjects, strata: Indices) -> None:
        x = subjects.imputed_from(0).x  # beside its indicator, any fill gives the same distances
        self.x, self.seen, self.dof = x - x[0], 0, 0
        self._steps, self._is_step = np.zeros(x.shape), np.zeros(len(x), bool)
        for rows in members_of(strata):  # Helmert's contrasts, whose products add up to R′R
            own, counts = x[rows] - x[rows[0]], np.arange(1, len(rows))[:, None]
            means = own.cumsum(axis=0)[:-1] / counts
            self._steps[rows[1:]] = (own[1:] - means) * np.sqrt(counts / (counts + 1))
            self._is_step[rows[1:]] = True
        self._parts = [
            (np.array(columns), weight, np.zeros((len(columns), len(columns))))
            for columns, weight in [(range(x.shape[1]), 1.0), *subjects.emphasis]
        ]

    def take_in(self, count: int) -> None:
        """Update the covariance to that of the first ``count`` subjects."""
        new, self.seen = slice(self.seen, count), count
        self.dof += int(self._is_step[new].sum())
        for columns, _, triangle in self._parts:
            _rotate_in(self._steps[new].take(columns, axis=1), triangle)

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(self._parts[0][2].diagonal()))

    @property
    def weighted_rank(self) -> float:
        """The total variance of whitened subjects, which is the rank if there are no weights."""
        return sum(w * np.count_nonzero(triangle.diagonal()) for _, w, triangle in self._parts)

    def whitened(self, values: Floats) -> Floats:
        """Turn rows in the units of ``x`` into coordinates with Mahalanobis distances."""
        parts = [
            _solved(values.take(columns, axis=1), triangle, math.sqrt(weight * self.dof))
            for columns, weight, triangle in self._parts
        ]
        return np.concatenate(parts, axis=1)


@compiled
def _rotate_in(rows: Floats, triangle: Floats) -> None:
    """Add each row's outer product to R′R by Givens rotations, which use the rows up."""
    for row in rows:
        for j in range(len(row)):
            if not triangle[j, j]:
                explained = 0.0
                for above in triangle[:j, j]:
                    explained = math.hypot(explained, above)
                if abs(row[j]) <= _ROUNDING * explained:
                    continue
            length = math.hypot(triangle[j, j], row[j])
            cos, sin = triangle[j, j] / length, row[j] / length
            for k in range(j, len(row)):
                kept = triangle[j, k]
                triangle[j, k], row[k] = cos * kept + sin * row[k], cos * row[k] - sin * kept


@compiled
def _solved(rows: Floats, triangle: Floats, scale: float) -> Floats:
    """Replace each row x by scale · z, where R′z = x. A column without a direction gets 0."""
    for row in rows:
        for j in range(len(row)):
            z = row[j] / triangle[j, j] if triangle[j, j] else 0.0
            for k in range(j + 1, len(row)):
                row[k] -= z * triangle[j, k]
            row[j] = scale * z
    return rows
