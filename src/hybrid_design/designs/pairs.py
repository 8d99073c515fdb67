"""Pairs of subjects, as the units that the matched designs work on."""

from dataclasses import replace

import numpy as np

from hybrid_design.arrays import Allocations, Floats, Indices, members_of
from hybrid_design.designs.grouping import close_groups
from hybrid_design.designs.imbalance import varying, whiten
from hybrid_design.designs.options import Options
from hybrid_design.designs.subjects import Draws, Subjects
from hybrid_design.designs.threads import Threads


def pair_up(subjects: Subjects, options: Options, known: Indices | None = None) -> Subjects:
    """Give the subjects their optimal pairs, unless they have pairs already.

    ``known`` pairs take the place of those within strata.
    """
    if subjects.pairs is not None:
        return subjects
    points = points_to_match(subjects, options.distance)
    pairs = group_up(points, subjects.strata, 2, options.threads, known)
    odd_one = left_out(subjects.size, pairs).reshape(-1, 2)
    return replace(subjects, pairs=np.concatenate([pairs, odd_one]))


def points_to_match(subjects: Subjects, distance: str) -> Floats:
    if distance == "mahalanobis":
        return subjects.weighted(whiten(subjects.x))
    points = subjects.x[:, varying(subjects.x)]
    scaled: Floats = np.ldexp(points, -np.frexp(np.abs(points).max(initial=0))[1])
    return scaled


def group_up(
    points: Floats,
    strata: Indices | None,
    size: int,
    threads: Threads,
    known: Indices | None = None,
) -> Indices:
    """Groups within strata. Those whom the strata leave over are then grouped among themselves,
    which keeps the arms at their sizes.
    """

    def within(rows: Indices) -> Indices:
        return rows[close_groups(points[rows], size, threads)]

    if known is None:
        labels = np.zeros(len(points), int) if strata is None else strata
        known = np.concatenate([within(rows) for rows in members_of(labels)])
    groups = np.concatenate([known, within(left_out(len(points), known))])
    groups.sort(axis=1)
    if points.shape[1] == 1:  # on a line, the smaller value is first
        groups = np.take_along_axis(groups, points[groups, 0].argsort(kind="stable"), axis=1)
    return groups[np.argsort(groups.min(axis=1))]


def left_out(n: int, groups: Indices) -> Indices:
    return np.flatnonzero(np.bincount(groups.ravel(), minlength=n) == 0)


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
