"""A batch's options: those that were typed, over those of the batch before or the defaults."""

from argparse import Namespace
from typing import Any

from hybrid_design.designs.ratios import as_ratio
from hybrid_design.experiment.picking import Plan
from hybrid_design.experiment.record import ARMS, Record
from hybrid_design.io.cells import fold

_DEFAULTS: dict[str, Any] = {
    "design": None,
    "draws": 2000,
    "keep": None,
    "alpha": 0.05,
    "covariates": [],
    "categorical": [],
    "weights": [],
    "strata": [],
    "impute": False,
    "keep_case": [],
    "ratio": "1:1",
    "cluster": None,
    "labels": ARMS,
}
_OF_ONE_FILE = ("sheet", "decimal", "header_row")
_FIXED = ("covariates", "categorical", "strata", "keep_case", "ratio", "cluster", "labels")


def settle(given: Namespace, earlier: Record | None) -> dict[str, Any]:
    typed = {name: getattr(given, name) for name in _DEFAULTS}
    typed = {k: v for k, v in typed.items() if v is not None and v is not False and v != []}
    if "ratio" in typed:
        typed["ratio"] = str(as_ratio(typed["ratio"]))
    if "labels" in typed:
        typed["labels"] = _labels(typed["labels"])
    usual = dict(earlier.facts["options"] if earlier else _DEFAULTS)
    if earlier:
        for name in set(_FIXED) & set(typed):
            _check_same(name, typed.pop(name), usual[name])
        if typed.get("design", usual["design"]) != usual["design"]:
            usual["keep"] = None
    return usual | typed | {name: getattr(given, name) for name in _OF_ONE_FILE}


def plan_of(options: dict[str, Any]) -> Plan:
    own = {name: options[name] for name in ("keep", "ratio") if options[name] is not None}
    return Plan(options["design"], options["draws"], options["alpha"], own)


def _labels(text: str) -> list[str]:
    labels = [" ".join(label.split()) for label in text.split(",")]
    if len(labels) != 2 or not all(labels) or fold(labels[0]) == fold(labels[1]):
        raise ValueError(
            f"--labels needs two different names, treatment first, as in drug,placebo; not {text!r}"
        )
    if fold(labels[0]) in ("control", "placebo", "0") or fold(labels[1]) == "treatment":
        raise ValueError(f"--labels takes the treatment's name first, so {text!r} would mislead")
    return labels


def _check_same(name: str, now: Any, before: Any) -> None:
    def meaning(value: Any) -> Any:
        if name == "labels":
            return list(map(fold, value))
        return {fold(part) for part in ",".join(_as_list(value)).split(",")}

    if meaning(now) != meaning(before):
        had = f"has {','.join(_as_list(before))}" if before else "was started without it"
        flag = "--" + name.replace("_", "-")
        raise ValueError(f"{flag} cannot change between batches. The trial {had}; leave it out.")


def _as_list(value: Any) -> list[str]:
    return [value] if isinstance(value, str) else list(value or [])
