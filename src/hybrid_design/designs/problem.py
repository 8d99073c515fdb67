"""What a design is asked: to assign subjects at a ratio, after any who have arms already."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import Allocations, Floats, Indices, left_out, recoded
from hybrid_design.designs.ratios import EQUAL, Contrast, Ratio
from hybrid_design.designs.speed import bits
from hybrid_design.designs.subjects import Subjects
from hybrid_design.designs.virtual_arms import Dealer, Held, tally

NO_GROUPS: Indices = np.empty((0, 2), np.int64)


@dataclass(frozen=True)
class Problem:
    """A design draws one row of arms for the new subjects from each row of ``earlier``."""

    subjects: Subjects  # everyone so far, the new ones last
    earlier: Allocations  # with no columns for a first batch
    ratio: Ratio
    # Matched groups, each of which keeps the ratio. The new subjects are numbered from 0, so an
    # earlier one, whom only an online design can pair, has a negative number.
    groups: Indices = field(default_factory=lambda: NO_GROUPS)
    # Each draw's arms for the new subjects who are in no group; see ``with_rest_drawn``.
    rest_arms: Allocations = field(default_factory=lambda: np.empty((0, 0), np.int8))
    is_virtual: bool = False  # whether all these arms are virtual ones; see virtual_arms.py
    held: Held | None = None  # set when only some of a trial's arms are drawn again
    batch: int | None = None  # how many of the new subjects arrive at a time, if not all

    @property
    def draws(self) -> int:
        return len(self.earlier)

    @property
    def is_plain(self) -> bool:
        """Whether it is a first batch with two equal arms, for which designs have faster code."""
        return not self.before and self.ratio == EQUAL and not self.is_virtual

    @property
    def sides(self) -> int:
        """The number of arms that a design fills."""
        return self.ratio.total if self.is_virtual else 2

    def real_arms(self, arms: Allocations) -> Allocations:
        """Turn the arms that a design filled, which may be virtual, into real ones."""
        if not self.is_virtual or self.ratio.is_equal:
            return arms
        return recoded(arms, self.ratio.owners)

    @property
    def before(self) -> int:
        return int(self.earlier.shape[1])

    @property
    def size(self) -> int:
        """The number of new subjects."""
        return len(self.subjects.x) - self.before

    @property
    def batches(self) -> list[tuple[int, int]]:
        """The rows at which each batch of the new subjects starts and stops."""
        n = len(self.subjects.x)
        return list(pairwise([*range(self.before, n, self.batch or n), n]))

    @property
    def strata_so_far(self) -> Indices:
        """Everyone's stratum, numbered alike in all batches. Without strata, all are in one."""
        subjects = self.subjects
        if subjects.strata is None:
            return np.zeros(len(subjects.x), np.int64)
        return subjects.strata if subjects.strata_so_far is None else subjects.strata_so_far

    def next_batch(self, earlier: Allocations, stop: int) -> "Problem":
        """The problem of the subjects after ``earlier`` and before row ``stop``."""
        start, held = earlier.shape[1], self.held
        groups = self.before + self.groups
        groups = groups[(start <= groups[:, 0]) & (groups[:, 0] < stop)] - start
        held = held and held._replace(own=held.own[:stop], drawn=held.drawn[:, :stop])
        subjects = self.subjects.first(stop)
        return Problem(subjects, earlier, self.ratio, groups, is_virtual=self.is_virtual, held=held)

    @cached_property
    def rest(self) -> Indices:
        """The new subjects who are in no group."""
        return left_out(self.size, self.groups[self.groups >= 0])

    @property
    def pool(self) -> Indices:
        """The ungrouped subjects that a search may swap, or none if they are only a remainder."""
        is_few = len(self.groups) and len(self.rest) < self.sides
        return self.rest[:0] if is_few else self.rest

    @property
    def exchanges(self) -> Indices:
        """The pairs of virtual arms between which subjects may move."""
        classes = self.held.classes if self.held else np.zeros(self.sides)
        return np.argwhere(np.triu(classes[:, None] == classes, 1)).copy()

    def holding(self, contrast: Contrast, own: Allocations, drawn: Allocations) -> "Problem":
        """The problem of drawing a contrast's arms again, for the trial ``own`` of ``drawn``."""
        return replace(self, held=Held(contrast.classes[self.ratio.owners], own, drawn))

    def alone(self) -> "Problem":
        """The problem that the new subjects would pose if nobody had come before them."""
        new, held = Subjects(self.subjects.x[self.before :]), self.held
        held = held and held._replace(own=held.own[self.before :])
        return replace(self, subjects=new, earlier=nobody(self.draws), held=held)

    def points(self, objective: str) -> Floats:
        """Everyone's centred coordinates, whose signed sum gives the imbalance at any ratio.

        Only a plain problem keeps the subject who is added to an odd number.
        """
        points = self.subjects.points(objective)
        return points if self.is_plain else points[: len(self.subjects.x)]

    def with_rest_drawn(self, rng: Generator) -> "Problem":
        """Draw the ungrouped subjects' arms for each row, before a design can choose among them.

        Otherwise, at 2:1, balancing would nearly always put a lone subject in the larger arm.
        """
        if self.is_virtual:
            return self
        counts = to_treat(self._treated, self.before, len(self.rest), self.ratio, rng)
        return replace(
            self, rest_arms=bits.random_subsets(bits.new_key(rng), len(self.rest), counts)
        )

    def sample(self, rows: Indices, rng: Generator) -> Allocations:
        """Draw new arms for these rows of ``earlier``, at random within any matched groups."""
        if self.is_virtual:
            return self._dealer.deal([self._tally[rows]], rng)
        if not len(self.groups):
            counts = self._counts[rows]
            if self.ratio == EQUAL:  # choosing the odd subject's arm then favours neither
                counts = to_treat(self._treated[rows], self.before, self.size, EQUAL, rng)
            return bits.random_subsets(bits.new_key(rng), self.size, counts)
        places = range(self.ratio.total)
        patterns = [np.isin(places, each) for each in combinations(places, self.ratio.treated)]
        picks = rng.integers(len(patterns), size=(len(rows), len(self.groups)), dtype=np.uint8)
        grouped = np.array(patterns, np.int8).take(picks, axis=0).reshape(len(rows), -1)
        return np.hstack([grouped, self.rest_arms[rows]]).take(self._places, axis=1)

    @cached_property
    def _dealer(self) -> Dealer:
        return Dealer(self.ratio, self.before + np.arange(self.size), self.groups, self.held)

    @cached_property
    def _tally(self) -> Indices:
        return tally(self.earlier, self.sides)

    @cached_property
    def _treated(self) -> Indices:
        treated: Indices = self.earlier.sum(axis=1)
        return treated

    @cached_property
    def _counts(self) -> Indices:
        counts: Indices = self.rest_arms.sum(axis=1)
        return counts

    @cached_property
    def _places(self) -> Indices:
        return np.argsort(np.append(self.groups, self.rest))


def nobody(draws: int) -> Allocations:
    """The earlier arms of a first batch."""
    return np.empty((draws, 0), np.int8)


def with_both_arms(sample: Callable[[Allocations], Allocations], problem: Problem) -> Allocations:
    """Call ``sample`` on the earlier arms, and again on rows where it leaves an arm empty."""
    arms, can_have_both = sample(problem.earlier), not problem.before and problem.size > 1
    while can_have_both and (is_empty := arms.min(axis=1) == arms.max(axis=1)).any():
        arms[is_empty] = sample(problem.earlier[is_empty])
    return arms


def to_treat(treated: Indices, before: int, new: int, ratio: Ratio, rng: Generator) -> Indices:
    """Draw how many ``new`` subjects to treat, where ``treated`` of those ``before`` them were.

    The total is ⌊share·n + u⌋, for a uniform u among those that give the earlier total too. That
    keeps it within one of its share, and gives every new subject the same chance. For example, at
    1:1 an odd subject gets a coin if the arms are equal, and else joins the smaller.
    """
    a, parts = ratio.treated, ratio.total
    least = treated * parts - before * a  # the least such u, in steps of 1 / parts
    u = rng.integers(least.clip(0, parts - 1), (least + parts).clip(1, parts))
    total: Indices = ((before + new) * a + u) // parts
    return (total - treated).clip(0, new)
