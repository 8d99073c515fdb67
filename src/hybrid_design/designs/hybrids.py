"""The paper's new designs: match first, then lower the imbalance without breaking a pair."""

from numpy.random import Generator

from hybrid_design.designs.greedy import search_halves
from hybrid_design.designs.pairs import Pairs
from hybrid_design.designs.rerandomize import screen
from hybrid_design.designs.subjects import Draws, Options, Subjects


def match_then_rerandomize(
    subjects: Subjects, draws: int, rng: Generator, options: Options
) -> Draws:
    """MR: the most balanced of many M draws."""
    pairs = Pairs(subjects, options)
    return pairs.expand(screen(pairs.differences, draws, rng, options, halves=False))


def match_then_greedy(subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
    """MG: balance the pair differences as G balances subjects."""
    pairs = Pairs(subjects, options)
    return pairs.expand(*search_halves(pairs.differences, draws, rng, options))
