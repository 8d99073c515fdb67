"""Virtual arms: how a design keeps any ratio, and gives everyone the same chances.

A design that balances unequal arms directly puts the outliers in the larger one. So at 2:1 it
fills three *virtual* arms of equal size, and treatment gets two of them. ``Design.run`` turns the
virtual arms round by a random number of places, so that each subject is as likely to be in any one
of them, whatever the design did.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import (
    Allocations,
    Floats,
    Indices,
    left_out,
    members_of,
    row_slices,
)
from hybrid_design.designs.ratios import Ratio
from hybrid_design.designs.speed.compiling import compiled


class Held(NamedTuple):
    """A restriction for drawing a trial's arms again: subjects stay in their class of arms.

    To compare arms 1 and 0 of three, the classes are [0, 0, 1], and arm 2 keeps its members.
    """

    classes: Indices  # each virtual arm's class
    own: Allocations  # the trial's virtual arms
    drawn: Allocations  # the set that they were picked from

    def classes_of(self, subjects: Indices) -> Indices:
        return self.classes[self.own[subjects]]


class Dealer:
    """Deals virtual arms at random: one of each to every group, and evenly to the rest.

    ``subjects`` are row numbers, and ``groups`` are places among them.
    """

    def __init__(self, ratio: Ratio, subjects: Indices, groups: Indices, held: Held | None) -> None:
        self.ratio, self.count = ratio, len(groups)
        self.classes = members_of(held.classes) if held else [np.arange(ratio.total)]
        of_subjects = held.classes_of(subjects) if held else np.zeros(len(subjects), int)
        grouped, rest = groups.ravel(), left_out(len(subjects), groups)
        numbers = range(len(self.classes))
        order = [part[of_subjects[part] == k] for k in numbers for part in (grouped, rest)]
        self.places = np.argsort(np.concatenate(order))
        # The ways to share the rest out, as a number for each virtual arm.
        ways = [_ways(len(order[2 * k + 1]), len(self.classes[k])) for k in numbers]
        self.ways = np.empty((math.prod(map(len, ways)), ratio.total), np.int64)
        self.ways[:, np.concatenate(self.classes)] = [np.concatenate(w) for w in product(*ways)]

    def deal(self, tallies: Sequence[Indices], rng: Generator) -> Allocations:
        """Deal arms for each row of the ``tallies``, which count the virtual arms' members so far.

        The arms' sizes stay nearest to the ratio in the first tally, then in the next, and so on.
        """
        picks, hands = _most_even(self.ways, tallies, self.ratio, rng), []
        for virtual in self.classes:
            patterns = virtual.astype(np.int8)[_permutations(len(virtual))]
            chosen = rng.integers(len(patterns), size=(len(picks), self.count), dtype=np.uint16)
            hands.append(patterns.take(chosen, axis=0).reshape(len(picks), -1))
            rests = np.array([virtual.repeat(way) for way in self.ways[:, virtual]], np.int8)
            hands.append(rng.permuted(rests[picks], axis=1))
        return np.hstack(hands).take(self.places, axis=1)


def _ways(subjects: int, arms: int) -> list[Indices]:
    """List every way to share subjects among arms so that the sizes differ by at most one."""
    each, spare = divmod(subjects, arms)
    longer = combinations(range(arms), spare)
    return [each + np.bincount(np.array(some, int), minlength=arms) for some in longer]


@cache
def _permutations(size: int) -> Indices:
    return np.array(list(permutations(range(size))))


def _most_even(ways: Indices, tallies: Sequence[Indices], ratio: Ratio, rng: Generator) -> Indices:
    """For each row, a random one of the ways that leave the real arms nearest to their shares.

    That is measured by their squared sizes, summed over all turns of the virtual arms, so that it
    favours none of those. At 3:2, two spare subjects never go to neighbours among the five. An
    arm of a first batch thus only has its share rounded up or down.
    """
    together, is_best = _turns_together(ratio), np.ones((len(tallies[0]), len(ways)), bool)
    for counts in tallies:
        squares = 2 * counts @ (together @ ways.T) + (ways @ together * ways).sum(axis=1)
        squares = np.where(is_best, squares, np.inf)
        is_best = squares == squares.min(axis=1, keepdims=True)
    picks: Indices = np.where(is_best, rng.random(is_best.shape), -1).argmax(axis=1)
    return picks


@cache
def _turns_together(ratio: Ratio) -> Indices:
    """For each two virtual arms, the number of turns after which one real arm has both."""
    owners = np.array([np.roll(ratio.owners, turn) for turn in range(ratio.total)])
    together: Indices = (owners[:, :, None] == owners[:, None, :]).sum(axis=0)
    return together


def tally(virtual: Allocations, total: int) -> Indices:
    """The size of each virtual arm, in each row."""
    return np.column_stack([np.count_nonzero(virtual == arm, axis=1) for arm in range(total)])


def turned(virtual: Allocations, by: Allocations, total: int) -> Allocations:
    """(virtual + by) % total, for a column ``by`` from 0 to total, without the slow division."""
    sums = (virtual + by).view(np.uint8)
    for rows in row_slices(*sums.shape):
        np.minimum(sums[rows], sums[rows] - np.uint8(total), out=sums[rows])
    return sums.view(np.int8)


def split_at_random(
    arms: Allocations, groups: Indices, ratio: Ratio, rng: Generator
) -> Allocations:
    """Split real arms into virtual ones at random, so that a group gets one of each."""
    virtual, rest = np.empty_like(arms), left_out(arms.shape[1], groups)
    for rows in row_slices(*arms.shape):
        count = rows.stop - rows.start
        shuffled = (rng.permuted(np.tile(part, (count, 1, 1)), axis=2) for part in (groups, rest))
        order = np.hstack([part.reshape(count, -1) for part in shuffled])
        in_line = np.take_along_axis(arms[rows], order, axis=1)
        dealt = np.zeros_like(in_line)
        for arm, part in zip(ratio.arms, ratio, strict=True):
            turns = rng.permuted(np.tile(np.flatnonzero(ratio.owners == arm), (count, 1)), axis=1)
            is_in = in_line == arm
            dealt[is_in] = np.take_along_axis(turns, is_in.cumsum(axis=1) % part, axis=1)[is_in]
        np.put_along_axis(virtual[rows], order, dealt, axis=1)
    return virtual


def totals_by_arm(virtual: Allocations, values: Floats, arms: int) -> Floats:
    """For each row and virtual arm, sum its members' rows of ``values``."""
    shape = (len(virtual), arms, values.shape[1])
    if not virtual.size:
        return np.broadcast_to(0.0, shape)
    totals = np.zeros(shape)
    _add_up(np.ascontiguousarray(virtual), np.ascontiguousarray(values), totals)
    return totals


@compiled
def _add_up(virtual: Allocations, values: Floats, totals: Floats) -> None:
    for row in range(len(virtual)):
        for i in range(virtual.shape[1]):
            arm = np.uint64(virtual[row, i])
            for k in range(values.shape[1]):
                totals[row, arm, k] += values[i, k]


def gaps_between(totals: Floats, squared: bool) -> Floats:
    """The virtual arms' imbalance: the size of the gap between each two, summed.

    With squares, that is in proportion to the sum of the totals' own squared lengths.
    """
    first, second = np.triu_indices(totals.shape[1], 1)
    gaps = totals[:, first] - totals[:, second]
    sizes: Floats = (gaps**2 if squared else np.abs(gaps)).sum(axis=(1, 2))
    return sizes
