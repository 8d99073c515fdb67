"""Random sides for units, be they subjects or pairs."""

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations
from hybrid_design.designs.kernels.bits import new_key, random_sides, unpack


def coins(units: int, draws: int, rng: Generator) -> Allocations:
    """A fair coin for each unit."""
    return rng.integers(2, size=(draws, units), dtype=np.int8)


def balanced(units: int, draws: int, rng: Generator) -> Allocations:
    """Half of the units on each side; a coin gives the odd one's."""
    return unpack(random_sides(new_key(rng), slice(0, draws), units, halves=True), units)


def mirror(sides: Allocations, rng: Generator) -> Allocations:
    """Swap the sides of each row on a fair coin, so that no tie can favour a subject."""
    sides ^= coins(1, len(sides), rng)
    return sides
