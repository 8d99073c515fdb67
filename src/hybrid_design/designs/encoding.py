"""Turn a table of subjects into numbers, and say what became of each column."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hybrid_design.arrays import Floats, Indices
from hybrid_design.designs.imbalance import orthogonalize, standardize, varying
from hybrid_design.designs.limits import check_size
from hybrid_design.messages import listing

MAX_CATEGORIES = 50
_WHO = "subject|subj|patient|participant|record|study|person|case|respondent|student|unit|user"
_SURE_ID = re.compile(rf"({_WHO})?[ _.-]?(id|identifier)|({_WHO})[ _.-]?(no\.?|nr|number|code|#)")
_LIKELY_ID = re.compile(rf"(?i:{_WHO}|.*[ _.-]id|id[ _.-].*|u?subjid|mrn)|.*[a-z]I[dD]")


def id_likeness(name: str, values: Collection[Any]) -> int:
    """2 for a name like "patient_id"; 1 for "patient" or "site_id", if most values differ."""
    if _SURE_ID.fullmatch(name.strip().casefold()):
        return 2
    return int(bool(_LIKELY_ID.fullmatch(name.strip())) and 2 * len(set(values)) > len(values))


@dataclass
class Encoded:
    """A matrix of covariates. A category has a 0/1 column ``name=level`` for every level."""

    x: Floats
    names: list[str] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)  # the table's column behind each of ours
    used: dict[str, str] = field(default_factory=dict)  # column: as what
    unused: dict[str, str] = field(default_factory=dict)  # column: why not
    strata: Indices | None = None

    def columns_of(self, source: str) -> list[int]:
        return [index for index, name in enumerate(self.sources) if name == source]

    def notes(self) -> list[str]:
        """A sentence for each column that adds nothing, or next to nothing, to the earlier ones."""
        basis, kept = orthogonalize(self.x)
        if basis.shape[1] == len(self.x) - 1:
            return [
                f"With {basis.shape[1]} or more covariates for {len(self.x)} subjects, all "
                "Mahalanobis distances are equal and cannot guide a design. Use fewer covariates."
            ]
        own_share = dict(
            zip(kept, (standardize(self.x[:, kept]) * basis).mean(axis=0), strict=True)
        )
        changing, notes = set(varying(self.x)), []
        for source in dict.fromkeys(self.sources):
            share = max(own_share.get(column, 0) for column in self.columns_of(source))
            if changing.isdisjoint(self.columns_of(source)):
                notes.append(f"{source} is constant, so it has no effect.")
            elif not share:
                notes.append(f"{source} is collinear with earlier columns, so it adds nothing.")
            elif share < 0.01:
                notes.append(
                    f"{source} is almost collinear with earlier columns. What is left of it counts "
                    "as much as any covariate, so leave it out if that is only rounding."
                )
        return notes


def encode(
    frame: pd.DataFrame,
    *,
    chosen: Collection[str] = (),
    strata: Sequence[str] = (),
    impute: bool = False,
    remedy: str = "",
) -> Encoded:
    """Encode every usable column. For a ``chosen`` one, not being usable is an error.

    ``strata`` are categories as well, so that balance tables and adjustment take them in.
    """
    names = [str(name) for name in frame.columns]
    if len(set(names)) < len(names):
        repeated = sorted({name for name in names if names.count(name) > 1})
        raise ValueError(f"more than one column is named {listing(repeated)}")
    check_size(len(frame), len(names))
    frame = frame.set_axis(names, axis=1).astype(dict.fromkeys(strata, "category"))
    encoded = Encoded(np.empty(0), strata=stratify(frame[list(strata)]) if strata else None)
    columns: list[Any] = []
    for name in names:
        if name not in (*chosen, *strata) and id_likeness(name, frame[name]):
            encoded.unused[name] = "it is an id"
            continue
        column = _typed(name, frame[name])
        if reason := _why_unusable(column):
            if name in chosen:
                raise ValueError(f"column {name!r} cannot be a covariate: {reason}")
            if name not in strata:
                encoded.unused[name] = reason
            continue
        missing = column.isna().to_numpy()
        if missing.any() and not impute:
            otherwise = f", or use {remedy}" if remedy else ""
            raise ValueError(
                f"column {name!r} has a missing value in row {listing(frame.index[missing])}. "
                f"Fill it in or leave the column out{otherwise}."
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


def stratify(labels: pd.DataFrame) -> Indices:
    """Number the groups that the columns form together."""
    tidy = labels.astype(object).map(_tidy, na_action="ignore")
    for name, column in tidy.items():
        if column.isna().any():
            rows = listing(labels.index[column.isna()])
            raise ValueError(f"strata: {name!r} has a missing value in row {rows}")
    codes: Indices = tidy.groupby(list(tidy.columns)).ngroup().to_numpy()
    return codes


def _typed(name: str, column: pd.Series) -> pd.Series:
    """A column as floats or as tidy text."""
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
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
