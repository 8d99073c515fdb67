"""A sweep only makes names: a list where one value belongs becomes an entry for each value."""

import copy
import json
import math
import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybrid_design.io.text import typed
from hybrid_design.study.spec.values import check_name, no_repeats

MAX_VARIANTS = 200
# A list under these is the value itself. A function's options may be lists, so it has ``sweep``.
_NEVER_SWEPT = {"columns", "categorical", "keep_case", "hidden", "strata", "options", "label"}
_NEVER_SWEPT |= {"event", "missing"}

Place = tuple[str, ...]  # the keys that lead to a setting, such as ("parameters", "df")


class Variant(NamedTuple):
    """Where a name comes from: its definition's name, and the value of each swept key."""

    base: str
    values: dict[str, Any]

    def describe(self, without: str = "") -> str:
        """For example "strictR, keep 0.01"."""
        settings = [f"{key} {_text(value)}" for key, value in self.values.items() if key != without]
        return ", ".join([self.base, *settings])


class Expanded(NamedTuple):
    variant: Variant
    keys: Any  # the definition, with one value in the place of each list


def expand(name: str, definition: Any) -> dict[str, Expanded]:
    """For example strictR-keep0.1 and strictR-keep0.01, from strictR's ``keep: [0.1, 0.01]``."""
    lists = dict(_lists(definition))
    shown = {place: [_for_tables(place, each) for each in lists[place]] for place in lists}
    keys = no_repeats([place[-1] for place in lists])
    if (count := math.prod(map(len, lists.values()))) > MAX_VARIANTS:
        raise ValueError(f"its lists make {count:,} variants, over the limit of {MAX_VARIANTS}")
    suffixes, entries = {place: _suffixes(place[-1], shown[place]) for place in lists}, {}
    for chosen in product(*(range(len(values)) for values in lists.values())):
        single, full_name, values = copy.deepcopy(definition), name, {}
        for key, place, k in zip(keys, lists, chosen, strict=True):
            _put(single, place, lists[place][k])
            full_name, values[key] = full_name + suffixes[place][k], shown[place][k]
        entries[check_name(full_name)] = Expanded(Variant(name, values), single)
    return entries


def _lists(definition: Any, outer: Place = ()) -> Iterator[tuple[Place, list[Any]]]:
    if not isinstance(definition, Mapping):
        return
    for key, value in definition.items():
        is_category = outer[:1] == ("variables",) and key == "levels"
        if is_category or (not outer and _is_one_value(key, value)):
            continue
        if isinstance(value, list | tuple):
            yield (*outer, key), list(value)
        else:
            yield from _lists(value, (*outer, key))


def _is_one_value(key: str, value: Any) -> bool:
    if key == "ratio":  # [2, 1] is 2:1, and [2:1, 3:1] is a sweep
        return isinstance(value, list | tuple) and all(
            isinstance(v, int) for v in typed(list(value))
        )
    return key in _NEVER_SWEPT or (key == "correlation" and _is_matrix(value))


def _is_matrix(value: Any) -> bool:
    """[[1, 0.5], [0.5, 1]] is one correlation; a list of numbers or of matrices is a sweep."""
    if not (isinstance(value, list) and value and isinstance(value[0], list)):
        return False
    return not any(isinstance(item, list) for item in value[0])


def _suffixes(key: str, values: list[Any]) -> list[str]:
    """Values that cannot be part of a name, such as formulas, are numbered: -formula_v1."""
    if not values:
        raise ValueError(f"{key} must list at least one value")
    texts = [_text(value) for value in values]
    if len(set(texts)) < len(texts):
        raise ValueError(f"{key} lists {max(texts, key=texts.count)} twice")
    texts = [
        text.replace(":", "to") if re.fullmatch(r"\d+(:\d+)+", text) else text for text in texts
    ]
    if not all(re.fullmatch(r"[A-Za-z0-9_.-]{1,24}", text) for text in texts):
        texts = [f"_v{number}" for number in range(1, len(values) + 1)]
    return [f"-{key}{text}" for text in texts]


def _for_tables(place: Place, value: Any) -> Any:
    value = value if place[0] == "sweep" else typed(value)  # a function's are typed already
    if isinstance(value, bool | list | dict | None):
        return json.dumps(value, ensure_ascii=False).replace('"', "")
    return value


def _text(value: Any) -> str:
    """One spelling for 0.001, .001 and 1e-3, since a name seeds its random numbers."""
    return np.format_float_positional(value, trim="-") if isinstance(value, float) else str(value)


def _put(definition: dict[str, Any], place: Place, value: Any) -> None:
    for key in place[:-1]:
        definition = definition[key]
    definition[place[-1]] = value


class Swept(NamedTuple):
    """One swept key: its axis of the grid, and the variant behind every name on that axis."""

    axis: str  # covariates, model or design
    key: str
    variants: dict[str, Variant]

    @property
    def values(self) -> dict[str, Any]:
        """The key's value for each name that sweeps it."""
        variants = self.variants.items()
        return {name: each.values[self.key] for name, each in variants if self.key in each.values}


def swept_keys(axes: Mapping[str, dict[str, Variant]]) -> dict[str, Swept]:
    """The swept keys by their columns' names. If two axes sweep df, one is model_df."""
    found = [
        Swept(axis, key, variants)
        for axis, variants in axes.items()
        for key in dict.fromkeys(key for each in variants.values() for key in each.values)
    ]
    keys = [each.key for each in found]
    return {
        each.key if keys.count(each.key) == 1 else f"{each.axis}_{each.key}": each for each in found
    }


def with_swept(table: pd.DataFrame, swept: Mapping[str, Swept]) -> pd.DataFrame:
    """Add a last column for each swept key on the table's axes; for pairs, keep_a and keep_b.

    A key that is named as one of the table's own columns gets its axis in front: design_size.
    """
    table = table.copy()
    for name, each in swept.items():
        for end in ("", "_a", "_b"):
            if each.axis + end in table:
                column = f"{each.axis}_{name}{end}" if name + end in table else name + end
                values = [each.values.get(row) for row in table[each.axis + end]]
                table[column] = pd.Series(values, table.index, dtype=object)
    return table
