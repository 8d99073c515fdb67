"""How random a set of allocations is, by the paper's three metrics and by their overlap."""

from dataclasses import dataclass

import numpy as np

from hybrid_design.common.arrays import Allocations, row_slices
from hybrid_design.designs.overlap import agreement_of, overlap

MAX_SUBJECTS = 5_000  # the metrics need an n × n matrix


@dataclass(frozen=True)
class Randomness:
    """BCRD's values, given unlimited draws, are 1, 0, n/(n − 1) and n/(n − 1)."""

    entropy: float
    standard_error: float
    max_eigenvalue: float
    overlap: float


def chance_together(n: int) -> float:
    """The chance that two subjects share an arm under BCRD, whose arms may differ by one."""
    even = n + n % 2
    return (even - 2) / (2 * even - 2)


def measure(allocations: Allocations) -> Randomness:
    from scipy.special import entr

    draws, n = allocations.shape
    agreement = agreement_of(allocations)
    alike = overlap(allocations, agreement)
    together = (agreement[np.triu(np.ones((n, n), bool), 1)] / draws + 1) / 2
    share = chance_together(n)
    entropy = (entr(together) + entr(1 - together)).mean() / (entr(share) + entr(1 - share))
    spread = 2 / n * np.sqrt(((together - share) ** 2).sum() / share)
    means = 2 * allocations.mean(axis=0) - 1
    agreement -= draws * np.outer(means, means)
    largest = np.linalg.eigvalsh(agreement)[-1] / (draws - 1)
    return Randomness(float(entropy), float(spread), float(largest), alike)


def eigenvalue_lower_bound(allocations: Allocations) -> float:
    """The variance in half of the draws, along the direction in which the other half varies most.

    On average it is below the true accidental bias, and ``max_eigenvalue`` is above it.
    """
    from scipy.linalg import eigh

    first, second = allocations[::2], allocations[1::2]
    if len(second) < 2:
        return np.nan
    n, means = first.shape[1], 2 * first.mean(axis=0) - 1
    scatter = agreement_of(first) - len(first) * np.outer(means, means)
    direction = eigh(scatter, subset_by_index=(n - 1, n - 1))[1][:, 0]
    along = [2 * second[rows] @ direction for rows in row_slices(len(second), n)]
    return float(np.concatenate(along).var(ddof=1))
