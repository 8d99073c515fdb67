"""Every built-in design by name."""

import pkgutil
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from hybrid_design.common.messages import listing, suggest
from hybrid_design.designs.design import Design
from hybrid_design.designs.options import Options
from hybrid_design.designs.ratios import MAX_TOTAL, Ratio
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.designs.subjects import Subjects


def _discover() -> dict[str, Design]:
    folder = Path(__file__).with_name("built_in")
    designs: dict[str, Design] = {}
    for module in pkgutil.iter_modules([str(folder)]):
        design = import_module(f"{__package__}.{folder.name}.{module.name}").DESIGN
        if design.name in designs:
            raise ValueError(f"two modules in {folder} name their design {design.name}")
        designs[design.name] = design
    return dict(sorted(designs.items()))


DESIGNS = _discover()
DEFAULT = "MG"


def find_design(name: Any) -> Design:
    if not isinstance(name, str) or name not in DESIGNS:
        raise ValueError(f"design {name!r} is unknown. {suggest(name, DESIGNS)}")
    return DESIGNS[name]


def check_serves(design: Design, ratio: Ratio, is_later_batch: bool = False) -> None:
    if design.serves(ratio, is_later_batch):
        return
    able = listing(
        (name for name, each in DESIGNS.items() if each.serves(ratio, is_later_batch)), 20
    )
    task = "continue a trial batch by batch" if design.serves(ratio) else f"keep a ratio of {ratio}"
    if design.serves(Ratio((2, 1))):
        task += f", since a matched group has at most {MAX_TOTAL} subjects"
    raise ValueError(f"{design.name} cannot {task}. Name a design that can: {able}.")


def prepare(
    subjects: Subjects, design: Design, draws: int, given: Mapping[str, Any], threads: Threads
) -> Options:
    """Check that a design can be run as asked, and return a value for each of its options."""
    values = design.resolve(given)
    check_serves(design, values["ratio"], is_later_batch="batch" in values)
    n, p = subjects.x.shape
    design.check_size(n, p, draws, values)
    metrics_used = {values.get(name, "mahalanobis") for name in ("objective", "distance")}
    if subjects.emphasis and metrics_used != {"mahalanobis"}:
        raise ValueError("weights need the Mahalanobis objective and distance")
    if subjects.strata is not None and not design.uses_strata:
        able = listing(name for name, each in DESIGNS.items() if each.uses_strata)
        raise ValueError(f"{design.name} cannot keep to strata. These can: {able}.")
    options = Options(**values, threads=threads)
    check_caliper(options, subjects.strata is not None)
    return options


def check_caliper(options: Options, has_strata: bool) -> None:
    if options.has_caliper and has_strata:
        raise ValueError(
            "caliper cannot go with strata, since those whom it frees are mixed across them. "
            "Leave one out; a large weight makes a category count nearly as a stratum does."
        )
