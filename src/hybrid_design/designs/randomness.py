"""How random a set of allocations is, by the three metrics of the paper's theory section."""

from dataclasses import dataclass

import numpy as np

from hybrid_design.arrays import Allocations, row_slices

MAX_SUBJECTS = 5_000  # the metrics need an n × n matrix


@dataclass(frozen=True)
class Randomness:
    """BCRD's values, given unlimited draws, are 1, 0 and n/(n − 1)."""

    entropy: float
    standard_error: float
    max_eigenvalue: float


def measure(allocations: Allocations) -> Randomness:
    from scipy.special import entr

    draws, n = allocations.shape
    agreement = np.zeros((n, n))
    for rows in row_slices(draws, n):
        signs = 2 * allocations[rows].astype(np.float32) - 1
        agreement += signs.T @ signs  # whole numbers under 2²⁴, so exact in any order
    together = (agreement[np.triu(np.ones((n, n), bool), 1)] / draws + 1) / 2
    share = (n - 2) / (2 * n - 2)
    entropy = (entr(together) + entr(1 - together)).mean() / (entr(share) + entr(1 - share))
    spread = 2 / n * np.sqrt(((together - share) ** 2).sum() / share)
    means = 2 * allocations.mean(axis=0) - 1
    agreement -= draws * np.outer(means, means)
    largest = np.linalg.eigvalsh(agreement)[-1] / (draws - 1)
    return Randomness(float(entropy), float(spread), float(largest))
