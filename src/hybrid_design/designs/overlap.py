"""How alike the allocations of a set are."""

import numpy as np

from hybrid_design.common.arrays import Allocations, Floats, row_slices


def overlap(allocations: Allocations, agreement: Floats | None = None) -> float:
    """n times the mean squared correlation of two different draws.

    It is about 1 for BCRD, 2 for M and n for draws that coincide. Finite draws do not bias it, so
    for many subjects the first few hundred are enough. The subjects' ``agreement`` saves time.
    """
    draws, n = allocations.shape
    if (last := int(allocations.max())) > 1:
        return _overlap_of_arms(allocations[: min(400, 10_000_000 // n)], last + 1)
    means = 2 * allocations.mean(axis=1) - 1
    if not means.any() and (agreement is not None or n <= min(draws, 2000)):
        # With equal arms, the subjects' agreement has the same sum of squares as the draws'.
        squares = (agreement_of(allocations) if agreement is None else agreement) ** 2
        return float((squares.sum() - draws * n**2) / (draws * (draws - 1) * n))
    some = min(draws, 2000, 50_000_000 // n)
    covariances = agreement_of(allocations[:some].T) / n - np.outer(means[:some], means[:some])
    variances = covariances.diagonal().clip(min=1e-12)  # a trial's first few may share one arm
    squares = covariances**2 / np.outer(variances, variances)
    return float(n * (squares.sum() - (variances > 1e-12).sum()) / (some * (some - 1)))


def _overlap_of_arms(allocations: Allocations, arms: int) -> float:
    """The mean of Pearson's χ² for two draws' table of arms, over its degrees of freedom.

    For two arms that is the same number. With k, it is k / (k − 1) for M with equal arms, and
    n / (k − 1) for draws that coincide.
    """
    (draws, n), members = allocations.shape, np.stack([allocations == a for a in range(arms)], 1)
    members = members.reshape(-1, n).astype(np.float32)
    counts = (members @ members.T).astype(float)  # whole numbers, so exact in any order
    sizes = counts.diagonal().clip(min=1)
    shares = (counts**2 / np.outer(sizes, sizes)).reshape(draws, arms, draws, arms).sum(axis=(1, 3))
    return float(n * (shares[~np.eye(draws, dtype=bool)].mean() - 1) / (arms - 1) ** 2)


def agreement_of(allocations: Allocations) -> Floats:
    """For each two columns, the rows in which they agree less those in which they differ."""
    total = np.zeros((allocations.shape[1],) * 2)
    for rows in row_slices(*allocations.shape):
        signs = 2 * allocations[rows].astype(np.float32) - 1
        total += signs.T @ signs  # whole numbers under 2²⁴, so exact in any order
    return total
