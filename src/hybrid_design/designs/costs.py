"""Estimates of one call to a design, from n subjects, p covariates, the draws and the options.

They only size cluster requests and a run's forecast, so designs that work alike share one.
"""

from collections.abc import Callable

from hybrid_design.costs import Cost
from hybrid_design.designs.options import Options

CostOf = Callable[[int, int, int, Options], Cost]


def flipping(n: int, p: int, draws: int, options: Options) -> Cost:
    """For designs that take only a few steps for each subject of each draw."""
    return Cost(n * draws * (1e-8 + 3e-10 * p))


def screening(n: int, p: int, draws: int, options: Options) -> Cost:
    return Cost(options.candidates(draws) * (5e-8 + 2e-10 * n * p), memory=300 * n * p)


def searching(n: int, p: int, draws: int, options: Options) -> Cost:
    scanning = 5e-11 * n if p > 2 else 0  # with few covariates, the bounds rule out most swaps
    return Cost(options.candidates(draws) * n * p * (6e-8 + scanning))


def searching_pairs(n: int, p: int, draws: int, options: Options) -> Cost:
    return searching(n // 2, p, draws, options)


def searching_a_kernel(n: int, p: int, draws: int, options: Options) -> Cost:
    """One estimate serves both K and MK, and lies between their times."""
    return Cost(1e-7 * n**2 + options.candidates(draws) * n * (3e-7 + 5e-10 * n), memory=45 * n**2)


def then_rematching(first: CostOf, n: int, p: int, draws: int, options: Options) -> Cost:
    return first(n, p, draws, options).plus(Cost(draws * 1e-8 * n**2.1, memory=4 * n**2))
