"""What a design declares about itself, and how one is run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations, row_keys
from hybrid_design.costs import Cost
from hybrid_design.designs import limits
from hybrid_design.designs.batch import Batch
from hybrid_design.designs.options import PROTOCOL, Option, Options
from hybrid_design.designs.pairs import group_up, points_to_match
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
    draw: Callable[[Subjects, int, Generator, Options], Draws]
    cost: Callable[[int, int, int, Options], Cost]  # of one call, from n, p, draws and the options
    # For a later batch or, if it ``keeps_ratio``, for unequal arms. It returns the new subjects'.
    draw_batch: Callable[[Batch, Generator, Options], Allocations] | None = None
    keeps_ratio: bool = False
    options: Mapping[str, Option] = field(default_factory=dict)
    paired: bool = False  # whether it keeps the optimal pairs
    stratified: bool = False  # whether it balances within strata, as a paired design does too
    max_subjects: int = limits.MAX_SUBJECTS
    look: Look | None = None
    description: str = "a restricted randomization"  # to follow "allocated by" in a trial's report

    @property
    def uses_strata(self) -> bool:
        return self.paired or self.stratified

    def serves(self, ratio: Ratio, is_later_batch: bool = False) -> bool:
        if is_later_batch and not self.draw_batch:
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

    def run(self, subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
        """Draw allocations of the real subjects; every argument is trusted."""

        if options.ratio != EQUAL:
            batch = self.batch(subjects, np.empty((draws, 0), np.int8), options)
            return self.run_batch(batch, rng, options)

        def sample() -> Draws:
            allocations, switches = self.draw(subjects, draws, rng, options)
            return Draws(np.ascontiguousarray(allocations[:, : len(subjects.x)]), switches)

        return _distinct(sample, draws) if options.unique else sample()

    def batch(self, subjects: Subjects, earlier: Allocations, options: Options) -> Batch:
        """With the new subjects matched among themselves, if the design matches."""
        batch, new = Batch(subjects, earlier, options.ratio), slice(earlier.shape[1], None)
        if not self.paired or not batch.size:
            return batch
        points = points_to_match(subjects, options.distance)[new]
        strata = None if subjects.strata is None else subjects.strata[new]
        return replace(batch, groups=group_up(points, strata, batch.ratio.total, options.threads))

    def run_batch(self, batch: Batch, rng: Generator, options: Options) -> Draws:
        """Allocations of everyone so far. Each continues its own row of the earlier ones."""

        def sample() -> Draws:
            assert self.draw_batch
            if not batch.size:
                return Draws(batch.earlier)
            # With equal arms, solve the mirror image on a coin, so that no tie favours a subject.
            flips = coins(1, len(batch.earlier), rng) * (batch.ratio == EQUAL)
            mirrored = replace(batch, earlier=batch.earlier ^ flips).with_rest_drawn(rng)
            arms = self.draw_batch(mirrored, rng, options)
            return Draws(np.hstack([batch.earlier, arms ^ flips]))

        is_unique = options.unique and not batch.before  # rows that differed still do
        return _distinct(sample, len(batch.earlier)) if is_unique else sample()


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
