"""What a design moves between two sides: single subjects, or matched pairs."""

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import Allocations, Floats, Indices, left_out
from hybrid_design.designs.imbalance import signed_sums
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.sides import balanced, coins
from hybrid_design.designs.subjects import Draws


class Moves:
    """The units that a design moves, here the new subjects. A subject's side is its arm."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def of(self, values: Floats) -> Floats:
        """Turn a row for each subject so far into a row for each unit."""
        return values[self.problem.before :]

    def points(self, objective: str, scale: str = "subjects") -> Floats:
        points, groups = self.of(self.problem.points(objective)), self.problem.groups
        if scale == "differences" and len(groups) > 1:
            return points / _spread(points[groups[:, 0]] - points[groups[:, -1]])
        return points

    def starts(self, rows: Indices, rng: Generator) -> Allocations:
        """Draw random sides for the units, once for each of these rows of the earlier arms."""
        return self.problem.sample(rows, rng)

    def pulls(self, influence: Floats) -> Floats:
        """For each draw, the signed sum of ``influence`` over the subjects whose arms are fixed."""
        return signed_sums(self.problem.earlier, influence[: self.problem.before])

    def expand(self, sides: Allocations, switches: Indices | None = None) -> Draws:
        return Draws(sides, switches)


class Pairs(Moves):
    """The matched pairs as units. A pair on side 1 has its first member treated.

    In a plain problem, an odd subject is paired with the added one. Otherwise that subject's arm
    is drawn beforehand, and an odd number of pairs gets one more of no weight. Without that, a
    batch's only pair would have nothing to be swapped with.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.members = problem, problem.groups
        self.spare = 0 if problem.is_plain else len(self.members) % 2
        if problem.is_plain:
            odd_one = left_out(problem.subjects.size, self.members).reshape(-1, 2)
            self.members = np.concatenate([self.members, odd_one])

    def __len__(self) -> int:
        return len(self.members) + self.spare

    def of(self, values: Floats) -> Floats:
        """A pair's row is its first member's less its second's."""
        first, second = self.problem.before + self.members.T
        differences: Floats = values[first] - values[second]
        return np.pad(differences, ((0, 1), (0, 0))) if self.spare else differences

    def points(self, objective: str, scale: str = "subjects") -> Floats:
        differences = super().points(objective)
        return differences / _spread(differences) if scale == "differences" else differences

    def starts(self, rows: Indices, rng: Generator) -> Allocations:
        return balanced(len(self), len(rows), rng)

    def pulls(self, influence: Floats) -> Floats:
        problem = self.problem
        odd_one = signed_sums(problem.rest_arms, influence[problem.before + problem.rest])
        return super().pulls(influence) + odd_one

    def expand(self, sides: Allocations, switches: Indices | None = None) -> Draws:
        """Turn sides of pairs into arms of subjects."""
        places = np.argsort(self.members.ravel())
        arms = sides.take(places // 2, axis=1)
        arms ^= (places % 2).astype(np.int8)
        if not self.problem.is_plain and len(self.problem.rest):
            arms = np.insert(arms, self.problem.rest, self.problem.rest_arms, axis=1)
        return Draws(arms, switches)


def _spread(differences: Floats) -> Floats:
    sd = differences.std(axis=0, ddof=1)
    return np.where(sd > 1e-12 * np.abs(differences).max(axis=0), sd, 1)


def pairs_in(problem: Problem) -> Moves:
    """The units are the pairs, unless there are none or the arms are virtual."""
    return Pairs(problem) if len(problem.groups) and not problem.is_virtual else Moves(problem)


def at_random(problem: Problem, rng: Generator) -> Draws:
    """Draw the arms at random within each matched group or, without groups, among all."""
    if not problem.is_plain:
        return Draws(problem.sample(np.arange(problem.draws), rng))
    if not len(problem.groups):
        return Draws(balanced(problem.subjects.size, problem.draws, rng))
    pairs = Pairs(problem)
    return pairs.expand(coins(len(pairs), problem.draws, rng))
