"""How random a set of allocations is, by the paper's three metrics and by their overlap."""

from dataclasses import dataclass

import numpy as np

from hybrid_design.arrays import Allocations, Floats, row_slices

MAX_SUBJECTS = 5_000  # the metrics need an n × n matrix


@dataclass(frozen=True)
class Randomness:
    """BCRD's values, given unlimited draws, are 1, 0, n/(n − 1) and n/(n − 1)."""

    entropy: float
    standard_error: float
    max_eigenvalue: float
    overlap: float


def chance_together(n: int) -> float:
    """That two subjects share an arm under BCRD. With an odd n, the arms differ by one."""
    even = n + n % 2
    return (even - 2) / (2 * even - 2)


def measure(allocations: Allocations) -> Randomness:
    from scipy.special import entr

    draws, n = allocations.shape
    agreement = _agreement(allocations)
    alike = overlap(allocations, agreement)
    together = (agreement[np.triu(np.ones((n, n), bool), 1)] / draws + 1) / 2
    share = chance_together(n)
    entropy = (entr(together) + entr(1 - together)).mean() / (entr(share) + entr(1 - share))
    spread = 2 / n * np.sqrt(((together - share) ** 2).sum() / share)
    means = 2 * allocations.mean(axis=0) - 1
    agreement -= draws * np.outer(means, means)
    largest = np.linalg.eigvalsh(agreement)[-1] / (draws - 1)
    return Randomness(float(entropy), float(spread), float(largest), alike)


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
        squares = (_agreement(allocations) if agreement is None else agreement) ** 2
        return float((squares.sum() - draws * n**2) / (draws * (draws - 1) * n))
    some = min(draws, 2000, 50_000_000 // n)
    covariances = _agreement(allocations[:some].T) / n - np.outer(means[:some], means[:some])
    variances = covariances.diagonal().clip(min=1e-12)  # a trial's first few may share one arm
    squares = covariances**2 / np.outer(variances, variances)
    return float(n * (squares.sum() - (variances > 1e-12).sum()) / (some * (some - 1)))


def _overlap_of_arms(allocations: Allocations, arms: int) -> float:
    """Pearson's χ² for two draws' table of arms, over its degrees of freedom, on average.

    For two arms that is the same number. With k, it is k / (k − 1) for M with equal arms, and
    n / (k − 1) for draws that coincide.
    """
    (draws, n), members = allocations.shape, np.stack([allocations == a for a in range(arms)], 1)
    members = members.reshape(-1, n).astype(np.float32)
    counts = (members @ members.T).astype(float)  # whole numbers, so exact in any order
    sizes = counts.diagonal().clip(min=1)
    shares = (counts**2 / np.outer(sizes, sizes)).reshape(draws, arms, draws, arms).sum(axis=(1, 3))
    return float(n * (shares[~np.eye(draws, dtype=bool)].mean() - 1) / (arms - 1) ** 2)


def eigenvalue_lower_bound(allocations: Allocations) -> float:
    """The variance in half of the draws, along the direction in which the other half varies most.

    On average it is below the true accidental bias, and ``max_eigenvalue`` is above it.
    """
    from scipy.linalg import eigh

    first, second = allocations[::2], allocations[1::2]
    if len(second) < 2:
        return np.nan
    n, means = first.shape[1], 2 * first.mean(axis=0) - 1
    scatter = _agreement(first) - len(first) * np.outer(means, means)
    direction = eigh(scatter, subset_by_index=(n - 1, n - 1))[1][:, 0]
    along = [2 * second[rows] @ direction for rows in row_slices(len(second), n)]
    return float(np.concatenate(along).var(ddof=1))


def _agreement(allocations: Allocations) -> Floats:
    """For each two columns, the rows in which they agree less those in which they differ."""
    total = np.zeros((allocations.shape[1],) * 2)
    for rows in row_slices(*allocations.shape):
        signs = 2 * allocations[rows].astype(np.float32) - 1
        total += signs.T @ signs  # whole numbers under 2²⁴, so exact in any order
    return total
