"""How a batch is to be assigned: what was asked for, over the batch before or the defaults."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hybrid_design.arguments import as_count, as_share
from hybrid_design.arrays import Allocations
from hybrid_design.designs.catalogue import DEFAULT, find_design
from hybrid_design.designs.contrasts import Contrast, against_control, main_effect
from hybrid_design.designs.design import Design
from hybrid_design.designs.options import Options
from hybrid_design.designs.ratios import EQUAL, Ratio, as_ratio
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.messages import option
from hybrid_design.subjects.columns import Columns
from hybrid_design.trial.labels import NONE, given_in, in_order

SMALL_BATCH = 10  # under this many units, the earlier arms can all but decide the new ones
BETTER_ONLINE = 20  # up to this many, matching within the batch alone gains far less than OMR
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
    factors: Sequence[str] = ()  # of a factorial trial; factor j is bit j of the arm
    has_phantom: bool = True  # in the matching of an odd number, which older records lack

    @property
    def arms(self) -> list[int]:
        return self.ratio.arms

    @property
    def first_design(self) -> str:
        """The one that is tried first."""
        if self.design is None:
            return "MR" if self.is_old and self.ratio != EQUAL else DEFAULT
        return self.design

    @property
    def could_go_online(self) -> bool:
        """Whether it is the default design at a ratio that OM and OMR can keep."""
        return self.design is None and self.ratio == EQUAL

    @property
    def contrasts(self) -> dict[tuple[str, str], Contrast]:
        """By the names of their two sides."""
        if self.factors:
            return {(f, f"no {f}"): main_effect(self.ratio, j) for j, f in enumerate(self.factors)}
        treatments = self.arms[:-1]
        return {(self.label(a), self.label(0)): against_control(self.ratio, a) for a in treatments}

    @property
    def smallest_contrast(self) -> Contrast:
        """The one with the fewest subjects."""
        owners = self.ratio.owners
        return min(self.contrasts.values(), key=lambda each: (each.sides[owners] >= 0).sum())

    def options_of(self, design: Design, threads: Threads) -> Options:
        """A design that it steps down to takes those of its options that it has."""
        dropped = find_design(self.first_design).options.keys() - design.options.keys()
        given = {name: value for name, value in self.options.items() if name not in dropped}
        return Options(**design.resolve(given | {"ratio": self.ratio}), threads=threads)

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
    factors: str | Sequence[str] | None,
    options: Mapping[str, Any],
) -> Plan:
    """None stands for what was not given. A new design starts from its own default options."""
    usual = earlier or Plan()
    if "batch" in options:
        raise ValueError(
            "batch is for draw and for studies. In a trial, each table of subjects is one batch: "
            f"assign the next with {option('--after')}."
        )
    factors = usual.factors if factors is None else _factors(factors)
    if earlier and list(map(fold, factors)) != list(map(fold, earlier.factors)):
        raise _cannot_change("factors", earlier.factors)
    usual_ratio = Ratio([1] * 2 ** len(factors)) if factors else usual.ratio
    ratio = usual_ratio if ratio is None else as_ratio(ratio)
    if earlier and ratio != earlier.ratio:
        raise ValueError(
            f"{option('--ratio')} cannot change between batches, and the trial has {usual.ratio}. "
            "A change would mix the effect up with any drift over time."
        )
    if factors and ratio != usual_ratio:
        raise ValueError(
            f"{option('--factors')} gives {len(usual_ratio)} equal arms, so leave "
            f"{option('--ratio')} out"
        )
    if labels is None:
        labels = earlier.labels if earlier else _usual_labels(ratio, factors)
    elif earlier and list(map(fold, _listed(labels))) == list(map(fold, earlier.labels)):
        labels = earlier.labels
    else:
        labels = _labels(labels, ratio, factors)
    if earlier and list(map(fold, labels)) != list(map(fold, earlier.labels)):
        raise _cannot_change("labels", earlier.labels)
    if design in (None, usual.design):
        design, options = usual.design, {**usual.options, **options}
    draws = usual.draws if draws is None else as_count(draws, "draws")
    if draws < 2:
        raise ValueError("draws must be at least 2, since the test needs other allocations")
    alpha = usual.alpha if alpha is None else as_share(alpha, "alpha")
    labels, factors = (earlier.labels, earlier.factors) if earlier else (labels, factors)
    return Plan(design, draws, alpha, ratio, labels, options, factors=factors)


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


def _listed(given: str | Sequence[str]) -> list[str]:
    """Names, or none if one is empty or comes twice."""
    parts = given.split(",") if isinstance(given, str) else given
    names = [" ".join(str(name).split()) for name in parts]
    return names if all(names) and len(set(map(fold, names))) == len(names) else []


def _factors(given: str | Sequence[str]) -> list[str]:
    factors = _listed(given)
    if len(factors) not in (2, 3) or any("+" in name or fold(name) == NONE for name in factors):
        raise ValueError(
            f"{option('--factors')} needs two or three different names, as in diet,exercise, with "
            f"no + and not {NONE!r}; not {given!r}"
        )
    return factors


def _usual_labels(ratio: Ratio, factors: Sequence[str]) -> Sequence[str]:
    if factors:
        return [" + ".join(given_in(arm, factors)) or NONE for arm in ratio.arms]
    return ARMS if len(ratio) == 2 else [*(f"treatment {a}" for a in ratio.arms[:-1]), "control"]


def _labels(given: str | Sequence[str], ratio: Ratio, factors: Sequence[str]) -> list[str]:
    labels, name = _listed(given), option("--labels")
    if len(labels) > 2 and len(ratio) == 2:
        raise ValueError(
            f"{name} names {len(labels)} arms, but the ratio {ratio} has two. For equal ones, add "
            f"{option('--ratio ', 'ratio=')}{':'.join('1' * len(labels))}."
        )
    if len(labels) != len(ratio):
        needs = "two different names, treatment first, as in drug,placebo"
        if len(ratio) > 2:
            needs = f"{len(ratio)} different names, one for each arm, with the control last"
        raise ValueError(f"{name} needs {needs}; not {given!r}")
    if factors:
        return in_order(labels, factors)
    *treatments, control = map(fold, labels)
    controls = {"control", "placebo", "0"}
    is_misplaced = controls & {*treatments} and (len(labels) == 2 or control not in controls)
    if is_misplaced or control == "treatment":
        raise ValueError(
            f"{name} takes the treatment's name first and the control's last, so {given!r} would "
            "mislead"
        )
    return labels
