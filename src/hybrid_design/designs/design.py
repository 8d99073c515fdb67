"""What a design declares about itself, and how one is run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import Allocations, Indices, row_keys
from hybrid_design.common.messages import suggest
from hybrid_design.designs import limits
from hybrid_design.designs.costs import CostOf
from hybrid_design.designs.matching.groups import match, widths
from hybrid_design.designs.matching.on_arrival import pair_on_arrival
from hybrid_design.designs.options import BATCH, PROTOCOL, Option, Options, Switch
from hybrid_design.designs.problem import NO_GROUPS, Problem, with_both_arms
from hybrid_design.designs.ratios import EQUAL, MAX_TOTAL, Ratio, as_ratio
from hybrid_design.designs.subjects import Draws, Subjects
from hybrid_design.designs.virtual_arms import turned

_UNIQUE_ROUNDS = 50


class Look(NamedTuple):
    """A design's line in every figure. Ours have colours that colour-blind readers tell apart."""

    color: str
    marker: str
    linestyle: str


@dataclass(frozen=True)
class Design:
    name: str
    draw: Callable[[Problem, Generator, Options], Draws]  # returns the new subjects' arms
    cost: CostOf  # estimates a call from n, p, draws and options
    continues: bool = False  # whether it serves a later batch
    keeps_ratio: bool = False  # whether it serves unequal arms, and more than two
    options: Mapping[str, Option] = field(default_factory=dict)
    paired: bool = False  # whether its problem comes with matched groups
    online: bool = False  # whether it pairs new subjects with earlier ones too
    one_by_one: bool = False  # whether it takes a batch's subjects one at a time, in their order
    stratified: bool = False  # whether it balances within strata, as a paired design does too
    max_subjects: int = limits.MAX_SUBJECTS
    look: Look | None = None
    description: str = "a restricted randomization"  # follows "allocated by" in a trial's report
    of_groups: str = ""  # replaces a description that speaks of pairs, where groups are larger

    def description_at(self, ratio: Ratio) -> str:
        return self.of_groups if self.of_groups and ratio.total > 2 else self.description

    @property
    def uses_strata(self) -> bool:
        return self.paired or self.stratified

    def serves(self, ratio: Ratio, is_later_batch: bool = False) -> bool:
        if is_later_batch and not self.continues:
            return False
        return ratio == EQUAL or (
            self.keeps_ratio and not (self.paired and ratio.total > MAX_TOTAL)
        )

    def needs_virtual_arms(self, options: Options) -> bool:
        """Two unequal arms need them only if the design chooses among allocations."""
        ratio = options.ratio
        is_choosy = "keep" in self.options or options.has_caliper
        return bool(2 < ratio.total <= MAX_TOTAL and (len(ratio) > 2 or is_choosy))

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Check the given options, and fill in the rest from the given ``protocol``."""
        checked = {**self.options, "protocol": PROTOCOL, "unique": Switch(False)}
        allowed = (*checked, "ratio", "batch")
        for name, value in given.items():
            if name in ("seed", "random_state"):
                raise ValueError(f"{name} is not an option; pass the seed as rng")
            if name not in allowed:
                raise ValueError(
                    f"{name} is not an option of {self.name}. {suggest(name, allowed)}"
                )
            if name in checked:
                checked[name].check(name, value)
        values: dict[str, Any] = {}
        if given.get("batch") is not None:
            BATCH.check("batch", given["batch"])
            values["batch"] = int(given["batch"])
        unique = given.get("unique", False)
        if unique and ("batch" in values or self.one_by_one):
            cause = "batch" if "batch" in values else self.name
            raise ValueError(
                f"unique cannot go with {cause}, since whether two draws coincide would depend on "
                "subjects who have not yet arrived"
            )
        for name, option in self.options.items():
            as_scripted = given.get("protocol") == "script" and option.script is not None
            values[name] = given.get(name, option.script if as_scripted else option.default)
        return values | {"unique": unique, "ratio": as_ratio(given.get("ratio", EQUAL))}

    def check_size(self, n: int, columns: int, draws: int, options: Mapping[str, Any]) -> None:
        """Refuse a problem that is past a stated limit."""
        limits.check_size(n, columns, draws)
        limits.check_limit(f"the number of subjects for {self.name}", n, self.max_subjects)
        ratio = options.get("ratio", EQUAL)
        if n * min(ratio) < ratio.total and not self.online:
            raise ValueError(f"with {n} subjects, a ratio of {ratio} could leave an arm empty")
        candidates = draws / max(options.get("keep", 1), 1e-30)
        limits.check_limit(
            "the number of candidates, draws / keep,", candidates, limits.MAX_CANDIDATES
        )

    def pose(
        self,
        subjects: Subjects,
        earlier: Allocations,
        options: Options,
        groups: Indices | None = None,
        is_virtual: bool | None = None,
        matched: Indices = NO_GROUPS,
    ) -> Problem:
        """Build the design's problem. A paired design's ``groups`` are found here unless given.

        ``matched`` are the groups that earlier batches made.
        """
        is_virtual = self.needs_virtual_arms(options) if is_virtual is None else is_virtual
        batch = 1 if self.one_by_one else options.batch
        problem = Problem(subjects, earlier, options.ratio, is_virtual=is_virtual, batch=batch)
        if self.online:
            pairs = pair_on_arrival(problem, matched, options.quantile)
            return replace(problem, groups=pairs - problem.before)
        if groups is None and not (self.paired and problem.size):
            return problem
        found = [
            start
            + _groups_after(start, subjects.first(stop) if batch else subjects, options, groups)
            for start, stop in problem.batches
        ]
        problem = replace(problem, groups=np.concatenate(found) - problem.before)
        # Only the code for virtual arms can mix groups with the subjects that a caliper unmatches.
        may_pool = options.has_caliper and (bool(batch) or len(problem.rest) >= options.ratio.total)
        return replace(problem, is_virtual=is_virtual or may_pool)

    def run(self, problem: Problem, rng: Generator, options: Options) -> Draws:
        """Extend each row of the earlier arms to everyone so far.

        The arms may be virtual. ``problem.real_arms`` turns them into real ones.
        """

        def in_batches(arms: Allocations) -> Allocations:
            for _, stop in problem.batches:
                arms = self.run(problem.next_batch(arms, stop), rng, options).allocations
            return arms[:, problem.before :]

        def sample() -> Draws:
            if problem.batch and not self.online:  # an online design keeps running totals instead
                return Draws(np.hstack([problem.earlier, with_both_arms(in_batches, problem)]))
            if problem.is_plain:
                arms, switches = self.draw(problem, rng, options)
                return Draws(np.ascontiguousarray(arms[:, : problem.size]), switches)
            # Equal arms are renumbered at random before the design sees them, and back after.
            # No choice of the design's, and no tie, can then favour an arm for any subject.
            sides, earlier = problem.sides, problem.earlier
            turns = rng.integers(sides, size=(problem.draws, 1), dtype=np.int8)
            turns *= sides == problem.ratio.total and not problem.held
            posed = replace(problem, earlier=turned(earlier, turns, sides)).with_rest_drawn(rng)
            arms, switches = self.draw(posed, rng, options)
            arms = turned(arms, sides - turns, sides)
            return Draws(np.hstack([earlier, arms]) if problem.before else arms, switches)

        if not problem.size:
            return Draws(problem.earlier)
        # Rows that continue different earlier arms differ anyway.
        is_unique = options.unique and not (problem.before or problem.held)
        return _distinct(sample, problem) if is_unique else sample()


def _groups_after(
    before: int, subjects: Subjects, options: Options, known: Indices | None
) -> Indices:
    """The last batch's groups, less any that are wider than the caliper."""
    if (groups := known) is None:
        size = options.ratio.total
        groups = match(subjects, size, options.distance, options.threads, after=before)
    if not options.has_caliper:
        return groups
    close: Indices = groups[widths(subjects, before + groups) <= options.caliper]
    return close


def _distinct(sample: Callable[[], Draws], problem: Problem) -> Draws:
    """Sample repeatedly, and keep the first allocations that differ."""
    (rows, switches), draws = sample(), problem.draws
    for _ in range(_UNIQUE_ROUNDS):
        first = np.sort(np.unique(row_keys(problem.real_arms(rows)), return_index=True)[1])[:draws]
        if len(first) == draws:
            return Draws(rows[first], None if switches is None else switches[first])
        more = sample()
        rows = np.concatenate([rows[first], more.allocations])
        if switches is not None and more.switches is not None:
            switches = np.concatenate([switches[first], more.switches])
    raise ValueError(
        f"unique: only {len(first):,} different allocations turned up in "
        f"{_UNIQUE_ROUNDS * draws:,} draws, and {draws:,} were asked for. "
        "Ask for fewer draws, or allow repeats."
    )
