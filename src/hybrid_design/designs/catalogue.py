"""Every built-in design by name."""

import pkgutil
from importlib import import_module
from pathlib import Path
from typing import Any

from hybrid_design.designs.design import Design
from hybrid_design.designs.ratios import MAX_GROUP, Ratio
from hybrid_design.messages import listing, suggest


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
    task = "continue a trial" if design.serves(ratio) else f"keep a ratio of {ratio}"
    if design.serves(Ratio(2, 1)):
        task += f", since a matched group has at most {MAX_GROUP} subjects"
    raise ValueError(f"{design.name} cannot {task}. Name a design that can: {able}.")
