"""Every design by name, with its options and limits. A new design is one entry here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from numbers import Real
from typing import Any

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import row_keys
from hybrid_design.designs.subjects import Draws, Options, Subjects
from hybrid_design.messages import suggest

MAX_SUBJECTS = 100_000
MAX_COLUMNS = 500
MAX_VALUES = 5_000_000  # subjects × columns
MAX_ENTRIES = 200_000_000  # draws × subjects
MAX_CANDIDATES = 1_000_000_000
_UNIQUE_ROUNDS = 50

CHOICES = {
    "objective": ("mahalanobis", "abs_sum"),
    "distance": ("mahalanobis", "euclidean"),
    "scale": ("subjects", "differences"),
    "protocol": ("paper", "script"),
}
_SCRIPT = {"objective": "abs_sum", "distance": "euclidean", "scale": "differences"}


@dataclass(frozen=True)
class Design:
    """Where a design's function is, and what it takes."""

    function: str  # module.name, imported on first use because Numba is slow to load
    modules: str  # the others whose code it runs: an edit to one reruns this design
    options: tuple[str, ...] = ()
    keep: tuple[float, float] = (1.0, 1.0)  # under the paper's protocol and the script's
    paired: bool = False  # whether it keeps the optimal pairs
    max_subjects: int = MAX_SUBJECTS

    def load(self) -> Callable[[Subjects, int, Generator, Options], Draws]:
        module, name = self.function.split(".")
        return getattr(import_module(f"{__package__}.{module}"), name)  # type: ignore[no-any-return]


_R, _G = "rerandomize ranking", "greedy swaps ranking"
_BOTH = ("objective", "keep", "distance")
DESIGNS = {
    "BCRD": Design("complete.complete", ""),
    "R": Design("rerandomize.rerandomize", _R, ("objective", "keep"), (0.01, 0.01)),
    "G": Design("greedy.greedy", _G, ("objective", "keep"), (1.0, 0.05)),
    "M": Design("pairs.match", "", ("distance",), paired=True),
    "MR": Design("hybrids.match_then_rerandomize", _R, _BOTH, (0.01, 0.01), paired=True),
    "MG": Design("hybrids.match_then_greedy", _G, (*_BOTH, "scale"), paired=True),
    "MG1": Design(
        "variants.match_then_single_switches", "", ("objective", "distance", "scale"), paired=True
    ),
    "GM": Design("variants.greedy_then_match", _G, _BOTH, (1.0, 0.05), max_subjects=4_000),
    "RM": Design("variants.rerandomize_then_match", _R, _BOTH, (0.01, 0.01), max_subjects=4_000),
}


def check_choice(name: str, value: Any) -> None:
    if value not in CHOICES[name]:
        raise ValueError(f"{name} cannot be {value!r}. {suggest(value, CHOICES[name])}")


def resolve_options(design: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """Check a design's options and fill in the rest from its ``protocol``."""
    if not isinstance(design, str) or design not in DESIGNS:
        raise ValueError(f"design {design!r} is unknown. {suggest(design, DESIGNS)}")
    entry, given = DESIGNS[design], dict(given)
    allowed = (*entry.options, "protocol", "unique")
    for name, value in given.items():
        if name in ("seed", "random_state"):
            raise ValueError(f"{name} is not an option; pass the seed as rng")
        if name not in allowed:
            raise ValueError(f"{name} is not an option of {design}. {suggest(name, allowed)}")
        if name in CHOICES:
            check_choice(name, value)
    keep = given.get("keep", 1)
    if isinstance(keep, bool) or not isinstance(keep, Real) or not 0 < float(keep) <= 1:
        raise ValueError(f"keep must be a share above 0 and at most 1 (0.01 is 1%), not {keep!r}")
    if given.get("unique", False) not in (True, False):
        raise ValueError(f"unique must be true or false, not {given['unique']!r}")
    script = given.pop("protocol", "paper") == "script"
    defaults = vars(Options()) | (_SCRIPT if script else {}) | {"keep": entry.keep[script]}
    return {name: given.get(name, defaults[name]) for name in (*entry.options, "unique")}


def check_size(n: int, columns: int, draws: int = 1, keep: float = 1, design: str = "BCRD") -> None:
    """Refuse a problem that is past a stated limit."""
    for what, size, limit in [
        ("the number of subjects", n, MAX_SUBJECTS),
        (f"the number of subjects for {design}", n, DESIGNS[design].max_subjects),
        ("the number of covariates", columns, MAX_COLUMNS),
        ("subjects × covariates", n * columns, MAX_VALUES),
        ("draws × subjects", draws * n, MAX_ENTRIES),
        (
            "the number of candidates, draws / keep,",
            min(draws, MAX_ENTRIES) / max(keep, 1e-30),
            MAX_CANDIDATES,
        ),
    ]:
        if size > limit:
            raise ValueError(f"{what} is {round(size):,}, over the limit of {limit:,}")


def run(design: str, subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
    """Draw from a design; every argument is trusted."""
    function, n = DESIGNS[design].load(), len(subjects.x)

    def sample() -> Draws:
        allocations, switches = function(subjects, draws, rng, options)
        return Draws(np.ascontiguousarray(allocations[:, :n]), switches)

    return distinct(sample, draws) if options.unique else sample()


def distinct(sample: Callable[[], Draws], draws: int) -> Draws:
    """The first ``draws`` different allocations from repeated samples."""
    found = sample()
    for _ in range(_UNIQUE_ROUNDS):
        first = np.sort(np.unique(row_keys(found.allocations), return_index=True)[1])[:draws]
        found = Draws(*(part if part is None else part[first] for part in found))  # type: ignore[arg-type]
        if len(first) == draws:
            return found
        both = zip(found, sample(), strict=True)
        found = Draws(*(old if old is None else np.concatenate([old, new]) for old, new in both))  # type: ignore[arg-type]
    raise ValueError(
        f"unique: only {len(first):,} different allocations turned up in "
        f"{_UNIQUE_ROUNDS * draws:,} draws, and {draws:,} were asked for. "
        "Ask for fewer draws, or allow repeats."
    )
