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
from hybrid_design.designs.matching.groups import match
from hybrid_design.designs.options import PROTOCOL, Option, Options
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.ratios import EQUAL, MAX_GROUP, Ratio, as_ratio
from hybrid_design.designs.sides import coins
from hybrid_design.designs.subjects import Draws, Subjects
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
    keeps_ratio: bool = False  # whether it serves unequal arms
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
            self.keeps_ratio and not (self.paired and ratio.total > MAX_GROUP)
        )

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
            raise ValueError(f"a ratio of {ratio} could leave an arm of {n} subjects empty")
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
    ) -> Problem:
        """A design that matches gets the new subjects' ``groups``, found here unless given."""
        problem = Problem(subjects, earlier, options.ratio)
        if groups is None and self.paired and problem.size:
            size = problem.ratio.total
            groups = match(subjects, size, options.distance, options.threads, after=problem.before)
        return problem if groups is None else replace(problem, groups=groups)

    def run(self, problem: Problem, rng: Generator, options: Options) -> Draws:
        """Allocations of everyone so far, each from its own row of the earlier ones."""

        def sample() -> Draws:
            if problem.is_plain:
                arms, switches = self._draw_plain(problem, rng, options)
                return Draws(np.ascontiguousarray(arms[:, : problem.size]), switches)
            # With equal arms, solve the mirror image on a coin, so that no tie favours a subject.
            flips = coins(1, problem.draws, rng) * (problem.ratio == EQUAL)
            mirrored = replace(problem, earlier=problem.earlier ^ flips).with_rest_drawn(rng)
            arms = self.draw(mirrored, rng, options).allocations
            return Draws(np.hstack([problem.earlier, arms ^ flips]))

        if not problem.size:
            return Draws(problem.earlier)
        is_unique = options.unique and not problem.before  # rows that differed still do
        return _distinct(sample, problem.draws) if is_unique else sample()

    def _draw_plain(self, problem: Problem, rng: Generator, options: Options) -> Draws:
        """A ``draw(subjects, draws, rng, options)``, as version 0.2 had, still works."""
        draw: Any = self.draw
        if isfunction(draw) and draw.__code__.co_argcount == 4:
            return Draws(*draw(problem.subjects, problem.draws, rng, options))
        return self.draw(problem, rng, options)


def _distinct(sample: Callable[[], Draws], draws: int) -> Draws:
    """The first ``draws`` different allocations from repeated samples."""
    found = sample()
    for _ in range(_UNIQUE_ROUNDS):
        first = np.sort(np.unique(row_keys(found.allocations), return_index=True)[1])[:draws]
        found = found.take(first)
        if len(first) == draws:
            return found
        found = found.followed_by(sample())
    raise ValueError(
        f"unique: only {len(first):,} different allocations turned up in "
        f"{_UNIQUE_ROUNDS * draws:,} draws, and {draws:,} were asked for. "
        "Ask for fewer draws, or allow repeats."
    )
