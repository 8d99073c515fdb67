"""How a batch is to be assigned: what was asked for, over the batch before or the defaults."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hybrid_design.arguments import as_count, as_share
from hybrid_design.arrays import Allocations
from hybrid_design.designs.ratios import EQUAL, Ratio, as_ratio
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.messages import option
from hybrid_design.subjects.columns import Columns

SMALL_BATCH = 10  # under this many units, the earlier arms can all but decide the new ones
# The chance that the default ignores the earlier arms there. At 1:1 the best guess of a subject's
# arm is then right at most 70% of the time.
LEFT_TO_CHANCE = 0.6
ARMS = ("treatment", "control")
_FIXED_COLUMNS = ("covariates", "categorical", "strata", "keep_case", "cluster")


class Plan(NamedTuple):
    design: str | None = None  # None for the default, which steps down by itself
    draws: int = 2000
    alpha: float = 0.05
    ratio: Ratio = EQUAL
    labels: Sequence[str] = ARMS  # in the ratio's order
    options: Mapping[str, Any] = {}  # the design's
    steps: Sequence[str] | None = None  # the designs to step down to, to repeat an old record
    is_old: bool = False  # whether it follows the rules of an old record; see legacy.py

    @property
    def arms(self) -> list[int]:
        """In the ratio's order: the treatments are 1, 2 and so on, and the control is 0."""
        return [*range(1, len(self.ratio)), 0]

    def uses_a_coin(self, before: int, new: int) -> bool:
        """Whether a batch of so many units, after so many, is now and then left to chance."""
        return self.design is None and not self.is_old and before > 0 and 0 < new < SMALL_BATCH

    def label(self, arm: int) -> str:
        return self.labels[arm - 1]

    def counted(self, allocation: Allocations) -> str:
        """For example "20 drug, 19 placebo"."""
        return ", ".join(f"{(allocation == arm).sum()} {self.label(arm)}" for arm in self.arms)


def settle_plan(
    earlier: Plan | None,
    design: str | None,
    draws: int | None,
    alpha: float | None,
    ratio: Any,
    labels: str | Sequence[str] | None,
    options: Mapping[str, Any],
) -> Plan:
    """None stands for what was not given. A new design starts from its own default options."""
    usual = earlier or Plan()
    ratio = usual.ratio if ratio is None else as_ratio(ratio)
    labels = usual.labels if labels is None else _labels(labels)
    if earlier and ratio != earlier.ratio:
        raise ValueError(
            f"{option('--ratio')} cannot change between batches, and the trial has {usual.ratio}. "
            "A change would mix the effect up with any drift over time."
        )
    if earlier and list(map(fold, labels)) != list(map(fold, earlier.labels)):
        raise _cannot_change("labels", earlier.labels)
    if design in (None, usual.design):
        design, options = usual.design, {**usual.options, **options}
    draws = usual.draws if draws is None else as_count(draws, "draws")
    if draws < 2:
        raise ValueError("draws must be at least 2, since the test needs other allocations")
    alpha = usual.alpha if alpha is None else as_share(alpha, "alpha")
    return Plan(design, draws, alpha, ratio, usual.labels if earlier else labels, options)


def settle_columns(earlier: Columns, asked: Columns) -> Columns:
    """For a later batch, which may only add ``impute`` or change the weights."""
    for name in _FIXED_COLUMNS:
        now, before = (as_names(getattr(each, name)) for each in (asked, earlier))
        if now and _meaning(now) != _meaning(before):
            raise _cannot_change(name, before)
    weights = earlier.weights if asked.weights is None else asked.weights
    return earlier._replace(impute=earlier.impute or asked.impute, weights=weights)


def as_names(given: Any) -> list[str]:
    """From None, one name or several."""
    if given is None:
        return []
    return [given] if isinstance(given, str) else list(map(str, given))


def _meaning(names: list[str]) -> set[str]:
    return set(map(fold, ",".join(names).split(",")))


def _cannot_change(name: str, before: Sequence[str]) -> ValueError:
    had = f"has {','.join(before)}" if before else "was started without it"
    spelled = option("--" + name.replace("_", "-"), "clusters=" if name == "cluster" else "")
    return ValueError(f"{spelled} cannot change between batches. The trial {had}; leave it out.")


def _labels(given: str | Sequence[str]) -> list[str]:
    parts = given.split(",") if isinstance(given, str) else given
    labels, name = [" ".join(str(label).split()) for label in parts], option("--labels")
    if len(labels) != 2 or not all(labels) or fold(labels[0]) == fold(labels[1]):
        raise ValueError(
            f"{name} needs two different names, treatment first, as in drug,placebo; not {given!r}"
        )
    if fold(labels[0]) in ("control", "placebo", "0") or fold(labels[1]) == "treatment":
        raise ValueError(f"{name} takes the treatment's name first, so {given!r} would mislead")
    return labels
