"""What a design declares about itself, and how one is run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import row_keys
from hybrid_design.costs import Cost
from hybrid_design.designs import limits
from hybrid_design.designs.options import PROTOCOL, Option, Options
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
    options: Mapping[str, Option] = field(default_factory=dict)
    paired: bool = False  # whether it keeps the optimal pairs
    stratified: bool = False  # whether it balances within strata, as a paired design does too
    max_subjects: int = limits.MAX_SUBJECTS
    look: Look | None = None

    @property
    def uses_strata(self) -> bool:
        return self.paired or self.stratified

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Check the given options, and fill in the rest from the given ``protocol``."""
        allowed = (*self.options, "protocol", "unique")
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
        return values | {"unique": unique}

    def check_size(self, n: int, columns: int, draws: int, options: Mapping[str, Any]) -> None:
        """Refuse a problem that is past a stated limit."""
        limits.check_size(n, columns, draws)
        limits.check_limit(f"the number of subjects for {self.name}", n, self.max_subjects)
        candidates = draws / max(options.get("keep", 1), 1e-30)
        limits.check_limit(
            "the number of candidates, draws / keep,", candidates, limits.MAX_CANDIDATES
        )

    def run(self, subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
        """Draw allocations of the real subjects; every argument is trusted."""

        def sample() -> Draws:
            allocations, switches = self.draw(subjects, draws, rng, options)
            return Draws(np.ascontiguousarray(allocations[:, : len(subjects.x)]), switches)

        return _distinct(sample, draws) if options.unique else sample()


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
