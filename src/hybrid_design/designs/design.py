"""What a design declares about itself, and how one is run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from inspect import isfunction
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations, Indices, row_keys
from hybrid_design.costs import Cost
from hybrid_design.designs import limits
from hybrid_design.designs.matching.groups import match, widths
from hybrid_design.designs.options import PROTOCOL, Option, Options
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.ratios import EQUAL, MAX_TOTAL, Ratio, as_ratio
from hybrid_design.designs.subjects import Draws, Subjects
from hybrid_design.designs.virtual_arms import turned
from hybrid_design.messages import suggest

_UNIQUE_ROUNDS = 50


class Look(NamedTuple):
    """A design's line in every figure. Ours have colours that colour-blind readers tell apart."""

    color: str
    marker: str
    linestyle: str


@dataclass(frozen=True)
class Design:
    name: str
    draw: Callable[[Problem, Generator, Options], Draws]  # of the new subjects
    cost: Callable[[int, int, int, Options], Cost]  # of one call, from n, p, draws and the options
    continues: bool = False  # whether it serves a later batch
    keeps_ratio: bool = False  # whether it serves unequal arms, and more than two
    options: Mapping[str, Option] = field(default_factory=dict)
    paired: bool = False  # whether its problem comes with matched groups
    stratified: bool = False  # whether it balances within strata, as a paired design does too
    max_subjects: int = limits.MAX_SUBJECTS
    look: Look | None = None
    description: str = "a restricted randomization"  # to follow "allocated by" in a trial's report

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
        """With two unequal arms, a design that makes no choice has exact chances without them."""
        ratio = options.ratio
        is_choosy = "keep" in self.options or options.has_caliper
        return bool(2 < ratio.total <= MAX_TOTAL and (len(ratio) > 2 or is_choosy))

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Check the given options, and fill in the rest from the given ``protocol``."""
        allowed = (*self.options, "protocol", "unique", "ratio")
        for name, value in given.items():
            if name in ("seed", "random_state"):
                raise ValueError(f"{name} is not an option; pass the seed as rng")
            if name not in allowed:
                raise ValueError(
                    f"{name} is not an option of {self.name}. {suggest(name, allowed)}"
                )
            if name in self.options:
                self.options[name].check(name, value)
        protocol, unique = given.get("protocol", "paper"), given.get("unique", False)
        PROTOCOL.check("protocol", protocol)
        if unique not in (True, False):
            raise ValueError(f"unique must be true or false, not {unique!r}")
        values = {}
        for name, option in self.options.items():
            as_scripted = protocol == "script" and option.script is not None
            values[name] = given.get(name, option.script if as_scripted else option.default)
        return values | {"unique": unique, "ratio": as_ratio(given.get("ratio", EQUAL))}

    def check_size(self, n: int, columns: int, draws: int, options: Mapping[str, Any]) -> None:
        """Refuse a problem that is past a stated limit."""
        limits.check_size(n, columns, draws)
        limits.check_limit(f"the number of subjects for {self.name}", n, self.max_subjects)
        ratio = options.get("ratio", EQUAL)
        if n * min(ratio) < ratio.total:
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
    ) -> Problem:
        """A design that matches gets the new subjects' ``groups``, found here unless given."""
        is_virtual = self.needs_virtual_arms(options) if is_virtual is None else is_virtual
        problem = Problem(subjects, earlier, options.ratio, is_virtual=is_virtual)
        if groups is None and self.paired and problem.size:
            size = problem.ratio.total
            groups = match(subjects, size, options.distance, options.threads, after=problem.before)
        if groups is None:
            return problem
        if options.has_caliper:
            is_close = widths(subjects, problem.before + groups) <= options.caliper
            groups, is_virtual = groups[is_close], is_virtual or not is_close.all()
        return replace(problem, groups=groups, is_virtual=is_virtual)

    def run(self, problem: Problem, rng: Generator, options: Options) -> Draws:
        """Allocations of everyone so far, each from its own row of the earlier ones.

        ``problem.real_arms`` gives their real arms, where they are virtual.
        """

        def sample() -> Draws:
            if problem.is_plain:
                arms, switches = self._draw_plain(problem, rng, options)
                return Draws(np.ascontiguousarray(arms[:, : problem.size]), switches)
            # Solve it with equal arms turned round at random, and turn them back. No choice of
            # the design's, and no tie, can then favour an arm for any subject.
            sides, earlier = problem.sides, problem.earlier
            turns = rng.integers(sides, size=(problem.draws, 1), dtype=np.int8)
            turns *= sides == problem.ratio.total and not problem.held
            posed = replace(problem, earlier=turned(earlier, turns, sides)).with_rest_drawn(rng)
            arms, switches = self.draw(posed, rng, options)
            arms = turned(arms, sides - turns, sides)
            return Draws(np.hstack([earlier, arms]) if problem.before else arms, switches)

        if not problem.size:
            return Draws(problem.earlier)
        is_unique = options.unique and not (problem.before or problem.held)  # rows still differ
        return _distinct(sample, problem) if is_unique else sample()

    def _draw_plain(self, problem: Problem, rng: Generator, options: Options) -> Draws:
        """A ``draw(subjects, draws, rng, options)``, as version 0.2 had, still works."""
        draw: Any = self.draw
        if isfunction(draw) and draw.__code__.co_argcount == 4:
            return Draws(*draw(problem.subjects, problem.draws, rng, options))
        return self.draw(problem, rng, options)


def _distinct(sample: Callable[[], Draws], problem: Problem) -> Draws:
    """The first different allocations from repeated samples."""
    found, draws = sample(), problem.draws
    for _ in range(_UNIQUE_ROUNDS):
        keys = row_keys(problem.real_arms(found.allocations))
        first = np.sort(np.unique(keys, return_index=True)[1])[:draws]
        found = found.take(first)
        if len(first) == draws:
            return found
        found = found.followed_by(sample())
    raise ValueError(
        f"unique: only {len(first):,} different allocations turned up in "
        f"{_UNIQUE_ROUNDS * draws:,} draws, and {draws:,} were asked for. "
        "Ask for fewer draws, or allow repeats."
    )
