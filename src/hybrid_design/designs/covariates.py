"""Turn a table of subjects into numbers, and say what became of each column."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hybrid_design.arrays import Floats
from hybrid_design.designs.catalogue import check_size
from hybrid_design.designs.imbalance import orthogonalize, varying
from hybrid_design.messages import listing

MAX_CATEGORIES = 50
_WHO = "subject|patient|participant|record|study|person|case|respondent|unit|user|sample"
_ID = re.compile(rf"(({_WHO})?[ _.-]?(id|identifier)|({_WHO})[ _.-]?(no\.?|nr|number|code|#))")


def named_like_an_id(name: Hashable) -> bool:
    return bool(_ID.fullmatch(str(name).strip().casefold()))


@dataclass
class Encoded:
    """A matrix of covariates. A category has a 0/1 column ``name=level`` for every level."""

    x: Floats
    names: list[str] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)  # the table's column behind each of ours
    used: dict[str, str] = field(default_factory=dict)  # column: as what
    unused: dict[str, str] = field(default_factory=dict)  # column: why not

    def columns_of(self, source: str) -> list[int]:
        return [index for index, name in enumerate(self.sources) if name == source]

    def notes(self) -> list[str]:
        """A sentence for each column that adds nothing to the others."""
        changing, kept = set(varying(self.x)), set(orthogonalize(self.x)[1])
        notes = []
        for source in self.used:
            if changing.isdisjoint(self.columns_of(source)):
                notes.append(f"{source} is constant, so it has no effect.")
            elif kept.isdisjoint(self.columns_of(source)):
                notes.append(f"{source} is collinear with earlier columns, so it adds nothing.")
        return notes


def encode(
    frame: pd.DataFrame, *, chosen: bool = False, impute: bool = False, remedy: str = "impute=True"
) -> Encoded:
    """Encode every usable column. If they were ``chosen``, one that is not usable is an error."""
    names = [str(name) for name in frame.columns]
    if len(set(names)) < len(names):
        repeated = sorted({name for name in names if names.count(name) > 1})
        raise ValueError(f"more than one column is named {listing(repeated)}")
    check_size(len(frame), len(names))
    encoded = Encoded(np.empty(0))
    columns: list[Any] = []
    for name, (_, column) in zip(names, frame.items(), strict=True):
        column = _typed(name, column)
        reason = _why_unusable(column)
        if reason and chosen:
            raise ValueError(f"column {name!r} cannot be a covariate: {reason}")
        if reason or (named_like_an_id(name) and not chosen):
            encoded.unused[name] = reason or "it is an id"
            continue
        missing = column.isna().to_numpy()
        if missing.any() and not impute:
            raise ValueError(
                f"column {name!r} has no value in row {listing(frame.index[missing])}. "
                f"Fill it in, leave the column out, or use {remedy}."
            )
        new, encoded.used[name] = _numbers(name, column)
        if missing.any():
            new[f"{name} missing"] = missing
            encoded.used[name] += f"; {missing.sum()} missing imputed, with an indicator"
        columns += new.values()
        encoded.names += new
        encoded.sources += [name] * len(new)
        check_size(len(frame), len(columns))
    if not columns:
        reasons = listing(f"{name}: {why}" for name, why in encoded.unused.items())
        raise ValueError(f"no column can be a covariate ({reasons or 'there are none'})")
    encoded.x = np.column_stack(columns).astype(float)
    return encoded


def _typed(name: str, column: pd.Series) -> pd.Series:
    """A column as floats or as tidy text."""
    if column.dtype.kind in "mM":
        column = (column - column.min()).dt.total_seconds()
    if column.dtype.kind in "biuf":
        column = column.astype(float)
    else:
        declared = isinstance(column.dtype, pd.CategoricalDtype)
        column = column.astype(object).map(_tidy, na_action="ignore").astype(object)
        numbers = pd.to_numeric(column, errors="coerce").astype(float)
        stray = column[column.notna() & numbers.isna()]
        if declared or numbers.count() <= len(stray):
            return column
        if len(stray):
            raise ValueError(
                f"column {name!r} holds numbers, but row {stray.index[0]} has {stray.iloc[0]!r}. "
                "Correct it, or give the column the category dtype."
            )
        column = numbers
    if np.isinf(column).any():
        raise ValueError(f"column {name!r} is infinite in row {column.index[np.isinf(column)][0]}")
    return column


def _tidy(value: Any) -> str | None:
    return " ".join(str(value).split()).casefold() or None


def _why_unusable(column: pd.Series) -> str | None:
    if not column.count():
        return "it is empty"
    levels = 0 if column.dtype.kind == "f" else column.nunique()
    if levels > min(MAX_CATEGORIES, max(column.count() / 2, min(4, column.count() - 1))):
        return f"with {levels} different values it looks like an id or free text, not categories"
    return None


def _numbers(name: str, column: pd.Series) -> tuple[dict[str, Any], str]:
    if column.dtype.kind == "f":
        return {name: column.fillna(column.mean()).to_numpy()}, "number"
    levels: Sequence[str] = sorted(column.dropna().unique())
    dummies = {f"{name}={level}": (column == level).to_numpy() for level in levels}
    return dummies, f"category ({listing(levels)})"
