"""Every built-in design by name."""

import pkgutil
from importlib import import_module
from pathlib import Path
from typing import Any

from hybrid_design.designs.design import Design
from hybrid_design.messages import suggest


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
