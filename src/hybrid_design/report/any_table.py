"""Lay out any of our tables, given its name and the rows of its CSV file."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from hybrid_design.paper import grid
from hybrid_design.report import layouts, planning_layouts
from hybrid_design.report.printed import Printed
from hybrid_design.study.results import Goals

_NUMBERED = {f"table_{number}": name for number, _, name in grid.NUMBERED}
_WITH_GOALS = {
    "efficiency": planning_layouts.efficiency,
    "power": planning_layouts.power,
    "sample_size": planning_layouts.sample_size,
    "tradeoff": planning_layouts.tradeoff,
}
_WHOLE: dict[str, Callable[[pd.DataFrame], list[Printed]]] = {
    "table_1": layouts.table_1,
    "equation_3": layouts.equation_3,
    "randomness": layouts.randomness,
    "slopes": lambda frame: layouts.slopes(frame, "imbalance"),
    "switches": lambda frame: layouts.slopes(frame, "switches"),
}


def has_part_for_each_n(name: str) -> bool:
    return name not in ("table_1", "slopes", "switches", "sample_size", *_NUMBERED)


def lay_out(name: str, frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    kind = _NUMBERED.get(name, name.removeprefix("adjusted_"))
    if kind in _WITH_GOALS:
        tables = _WITH_GOALS[kind](frame, goals)
    elif kind in _WHOLE:
        tables = _WHOLE[kind](frame)
    else:
        tables = layouts.by_cell(frame, layouts.BY_NAME[kind])
    if name.startswith("adjusted_"):
        return [replace(table, title=f"{table.title}, adjusted estimator") for table in tables]
    return tables
