"""Random sides for units, be they subjects or pairs."""

from collections.abc import Iterable

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import Allocations, Indices
from hybrid_design.designs.speed.bits import new_key, random_sides, unpack


def coins(units: int, draws: int, rng: Generator) -> Allocations:
    """Flip a fair coin for each unit of each draw."""
    return rng.integers(2, size=(draws, units), dtype=np.int8)


def balanced(units: int, draws: int, rng: Generator) -> Allocations:
    """Put a random half of the units on each side. A coin places an odd one."""
    return unpack(random_sides(new_key(rng), slice(0, draws), units, halves=True), units)


def orders(shape: tuple[int, int], rng: Generator) -> Indices:
    """Put the units in a random order in each row."""
    return rng.permuted(np.tile(np.arange(shape[1]), (shape[0], 1)), axis=1)


def mirror(sides: Allocations, rng: Generator) -> Allocations:
    """Swap the sides of each row on a fair coin, so that no tie can favour a subject."""
    sides ^= coins(1, len(sides), rng)
    return sides


def shuffle_within(sides: Allocations, groups: Iterable[Indices], rng: Generator) -> Allocations:
    """Deal each group's sides out again among its units, in place."""
    for units in groups:
        sides[:, units] = rng.permuted(sides[:, units], axis=1)
    return sides
