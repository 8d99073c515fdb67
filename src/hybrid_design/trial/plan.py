"""Work out a batch's plan from the arguments, the previous batch and the defaults."""

from collections.abc import Mapping, Sequence
from typing import Any

from hybrid_design.common.arguments import as_count, as_share
from hybrid_design.common.messages import option
from hybrid_design.designs.default_rule.plan import ARMS, Plan
from hybrid_design.designs.ratios import Ratio, as_ratio
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.subjects.columns import Columns
from hybrid_design.trial.labels import NONE, given_in, in_order

_FIXED_COLUMNS = ("covariates", "categorical", "strata", "keep_case", "cluster")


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
    """Fill in the arguments that are None. A new design starts from its own default options."""
    usual = earlier or Plan()
    if "batch" in options:
        raise ValueError(
            "batch is for draw and for studies. In a trial, each table of subjects is one batch: "
            f"assign the next with {option('--after')}."
        )
    factors = usual.factors if factors is None else _factors(factors)
    if earlier and not _are_same(factors, earlier.factors):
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
    if earlier:
        is_kept = labels is None or (
            _are_same(_listed(labels), earlier.labels)
            or _are_same(_labels(labels, ratio, factors), earlier.labels)
        )
        if not is_kept:
            raise _cannot_change("labels", earlier.labels)
        labels, factors = earlier.labels, earlier.factors
    else:
        labels = (
            _usual_labels(ratio, factors) if labels is None else _labels(labels, ratio, factors)
        )
    if design == "default":
        design = None
    elif design in (None, usual.design):
        design, options = usual.design, {**usual.options, **options}
    draws = usual.draws if draws is None else as_count(draws, "draws")
    if draws < 2:
        raise ValueError("draws must be at least 2, since the test needs other allocations")
    alpha = usual.alpha if alpha is None else as_share(alpha, "alpha")
    return Plan(design, draws, alpha, ratio, labels, options, factors=factors)


def settle_columns(earlier: Columns, asked: Columns) -> Columns:
    """Return a later batch's columns. It may only add ``impute`` or change the weights."""
    for name in _FIXED_COLUMNS:
        now, before = (as_names(getattr(each, name)) for each in (asked, earlier))
        if now and _set_of(now) != _set_of(before):
            raise _cannot_change(name, before)
    weights = earlier.weights if asked.weights is None else asked.weights
    return earlier._replace(impute=earlier.impute or asked.impute, weights=weights)


def as_names(given: Any) -> list[str]:
    """Make a list from None, one name or several."""
    if given is None:
        return []
    return [given] if isinstance(given, str) else list(map(str, given))


def _are_same(names: Sequence[str], others: Sequence[str]) -> bool:
    return list(map(fold, names)) == list(map(fold, others))


def _set_of(names: list[str]) -> set[str]:
    return set(map(fold, ",".join(names).split(",")))


def _cannot_change(name: str, before: Sequence[str]) -> ValueError:
    had = f"has {','.join(before)}" if before else "was started without it"
    spelled = option("--" + name.replace("_", "-"), "clusters=" if name == "cluster" else "")
    return ValueError(f"{spelled} cannot change between batches. The trial {had}; leave it out.")


def _listed(given: str | Sequence[str]) -> list[str]:
    """Split a list of names. Return [] if any is empty or comes twice."""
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
