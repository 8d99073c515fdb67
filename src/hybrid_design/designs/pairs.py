"""Pairs of subjects, as the units that the matched designs work on."""

from dataclasses import replace

import numpy as np

from hybrid_design.arrays import Allocations, Floats, Indices, members_of
from hybrid_design.designs.imbalance import varying, whiten
from hybrid_design.designs.matching import optimal_pairs
from hybrid_design.designs.options import Options
from hybrid_design.designs.subjects import Draws, Subjects


def pair_up(subjects: Subjects, options: Options) -> Subjects:
    """Give the subjects their optimal pairs, within strata, unless they have pairs already.

    Those left over by strata of odd size are matched among themselves, which keeps the arms equal.
    """
    if subjects.pairs is not None:
        return subjects
    x, n = subjects.x, len(subjects.x)
    if options.distance == "mahalanobis":
        points = subjects.weighted(whiten(x))
    else:
        points = x[:, varying(x)]
        points = np.ldexp(points, -np.frexp(np.abs(points).max(initial=0))[1])

    def within(rows: Indices) -> Indices:
        return rows[optimal_pairs(points[rows], options.threads)]

    strata = np.zeros(n, int) if subjects.strata is None else subjects.strata
    pairs = np.concatenate([within(rows) for rows in members_of(strata)])
    pairs = np.concatenate([pairs, within(unpaired(n, pairs))])
    if points.shape[1] != 1:  # on a line, the smaller value is first already
        pairs.sort(axis=1)
    pairs = pairs[np.argsort(pairs.min(axis=1))]
    odd_one = unpaired(subjects.size, pairs).reshape(-1, 2)
    return replace(subjects, pairs=np.concatenate([pairs, odd_one]))


def unpaired(n: int, pairs: Indices) -> Indices:
    return np.flatnonzero(np.bincount(pairs.ravel(), minlength=n) == 0)


class Pairs:
    """The optimal pairs as units of their own. A pair on side 1 has its first member treated."""

    def __init__(self, subjects: Subjects, options: Options) -> None:
        self.subjects = pair_up(subjects, options)
        assert self.subjects.pairs is not None
        self.members = self.subjects.pairs

    def __len__(self) -> int:
        return len(self.members)

    def differences(self, objective: str, scale: str = "subjects") -> Floats:
        """First member minus second, in the coordinates of the objective."""
        first, second = self.members.T
        points = self.subjects.points(objective)
        differences: Floats = points[first] - points[second]
        if scale == "differences":
            sd = differences.std(axis=0, ddof=1)
            differences /= np.where(sd > 1e-12 * np.abs(differences).max(axis=0), sd, 1)
        return differences

    def expand(self, sides: Allocations, switches: Indices | None = None) -> Draws:
        """Turn sides of pairs into arms of subjects."""
        places = np.argsort(self.members.ravel())
        allocations = sides.take(places // 2, axis=1)
        allocations ^= (places % 2).astype(np.int8)
        return Draws(allocations, switches)
