"""OMR: pair each batch as it arrives, and keep the best balanced of several sets of coins."""

import math

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import Allocations, Floats, left_out, row_slices
from hybrid_design.costs import Cost
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.imbalance import signed_sums
from hybrid_design.designs.options import KEEP, QUANTILE, Options
from hybrid_design.designs.problem import Problem, with_both_arms
from hybrid_design.designs.sides import coins
from hybrid_design.designs.spread import Spread
from hybrid_design.designs.subjects import Draws


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    pairs, n = problem.before + problem.groups, len(problem.subjects.x)

    def follow(earlier: Allocations) -> Allocations:
        arms = np.pad(earlier, ((0, 0), (0, problem.size)))
        spread = Spread(problem.subjects, np.zeros(n, np.int64))
        for start, stop in problem.batches:
            if spread.seen < _rounded_down(stop):
                spread.take_in(_rounded_down(stop))
                terms = _to_balance(spread)
                totals = signed_sums(arms[:, :start], terms[:start])
            first, second = pairs[slice(*np.searchsorted(pairs[:, 1], [start, stop]))].T
            free = start + left_out(stop - start, second - start)  # those who get a coin
            is_new = first >= start
            arms[:, second] = 1 - arms[:, first]
            totals += signed_sums(arms[:, second[~is_new]], terms[second[~is_new]])
            points = terms[free]
            points[np.searchsorted(free, first[is_new])] -= terms[second[is_new]]
            arms[:, free] = _best_coins(totals, points, rng, options)
            arms[:, second] = 1 - arms[:, first]
            totals += signed_sums(arms[:, free], points)
        return arms[:, problem.before :]

    return Draws(with_both_arms(follow, problem))


def _rounded_down(count: int) -> int:
    """Keep four binary digits, so 100 gives 96. Rescaling only at such counts takes linear time."""
    spare = max(0, count.bit_length() - 4)
    return count >> spare << spare


def _to_balance(spread: Spread) -> Floats:
    """For each subject: 1, the whitened covariates, and the squared distance from their centre.

    Outliers are the ones who find no partner, so the last term shares them out between the arms.
    """
    z = spread.whitened(spread.x - spread.x[: spread.seen].mean(axis=0))
    squares = (z**2).sum(axis=1)
    squares -= squares[: spread.seen].mean()
    scale = math.sqrt(spread.rank / 2) / (spread.weighted_rank or 1)  # to a variance of about 1
    return np.column_stack([np.ones(len(z)), z, squares * scale])


def _best_coins(totals: Floats, points: Floats, rng: Generator, options: Options) -> Allocations:
    """For each row of ``totals``, the candidate whose signed ``points`` leave it shortest.

    Of the 2ᵏ ways that k coins can fall, at most √2ᵏ are tried. Trying nearly all would leave
    nothing to chance: all draws would come to agree, and no randomization test could reject.
    """
    k, best = len(points), np.empty((len(totals), len(points)), np.int8)
    tries = min(options.candidates(1), math.ceil(2 ** min(k / 2, 50)))
    for rows in row_slices(len(totals), tries * max(points.shape)):
        draws = rows.stop - rows.start
        candidates = coins(k, draws * tries, rng)
        sums = signed_sums(candidates, points).reshape(draws, tries, -1) + totals[rows, None]
        picks = np.einsum("dtp,dtp->dt", sums, sums).round(9).argmin(axis=1)  # ties stay tied
        best[rows] = candidates[tries * np.arange(draws) + picks]
    return best


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    batch = min(options.batch or n, n)
    tries = min(options.candidates(1), 2 ** min(batch / 3, 50))
    return Cost(3e-4 * n / batch + 1e-9 * n * (p + 5) * (draws * (tries + 10) + batch))


DESIGN = Design(
    name="OMR",
    description=(
        "matching on the fly with rerandomization, in which new subjects are paired, closest "
        "first, with each other or with unpaired earlier ones, and the arms that this leaves open "
        "are the best balanced of several random candidates"
    ),
    draw=draw,
    cost=cost,
    continues=True,
    options={"quantile": QUANTILE, "keep": KEEP},
    paired=True,
    online=True,
    look=Look("#117733", "H", "--"),
)
