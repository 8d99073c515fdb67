"""Everyone so far, from what a caller of ``assign`` passes: the Python twin of ``roster``."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybrid_design.designs.arguments import as_emphasis, as_strata, as_subjects, strata_columns
from hybrid_design.designs.encoding import Remedies, stratify
from hybrid_design.designs.subjects import Subjects
from hybrid_design.experiment.joining import as_frame, encode_together, strata_after
from hybrid_design.labels import id_likeness
from hybrid_design.messages import about, listing, suggest


class Enrolled(NamedTuple):
    subjects: Subjects
    clusters: list[str]  # a label a subject, or none
    ids: dict[str, set[Any]]  # by the name of a column of ids
    # The arguments, which carry over. Labels do not, so only columns' names are kept.
    weights: Any
    impute: bool
    strata_columns: list[str]
    cluster_column: str | None


def enrol(
    X: Any, earlier: Enrolled | None, weights: Any, strata: Any, impute: bool, clusters: Any
) -> tuple[Enrolled, list[str]]:
    """With notes on X's columns."""
    if hasattr(X, "to_pandas"):  # polars and Arrow
        X = X.to_pandas()
    if isinstance(X, pd.Series):
        X = X.to_frame()
    names = strata_columns(strata, len(X)) if isinstance(X, pd.DataFrame) else []
    if earlier:
        weights, impute = earlier.weights if weights is None else weights, impute or earlier.impute
        names = earlier.strata_columns if strata is None else names
        clusters = earlier.cluster_column if clusters is None else clusters
        _check_alike(
            "strata", earlier.subjects.strata is not None, bool(names) or strata is not None
        )
        _check_alike("clusters", bool(earlier.clusters), clusters is not None)
    column = clusters if isinstance(clusters, str) else None
    if column is not None:
        clusters, X = _column(X, column, "clusters"), X.rename(columns=str).drop(columns=column)
    if not earlier:
        subjects, notes = as_subjects(X, weights=weights, strata=strata, impute=impute)
    elif earlier.subjects.names:
        subjects, notes = _frame_after(earlier.subjects, X, weights, impute)
    else:
        subjects, notes = _array_after(earlier.subjects, X, weights)
    before = len(earlier.subjects.x) if earlier else 0
    if earlier:
        codes, more = as_strata(None if names else strata, len(subjects.x) - before)
        if names:
            codes = stratify(pd.DataFrame({name: _column(X, name, "strata") for name in names}))
        subjects, notes = replace(subjects, strata=strata_after(before, codes)), notes + more
    labels = [*(earlier.clusters if earlier else []), *_labels(clusters, len(subjects.x) - before)]
    ids = _ids(X, earlier.ids if earlier else {})
    return Enrolled(subjects, labels, ids, weights, impute, names, column), notes


def _check_alike(name: str, had: bool, has: bool) -> None:
    if had != has:
        state = "had them, so give the new subjects' too" if had else "had none"
        raise ValueError(f"{name}: the earlier batch {state}")


def _column(X: Any, name: str, what: str) -> pd.Series:
    columns = X.rename(columns=str) if isinstance(X, pd.DataFrame) else {}
    if name not in columns:
        raise ValueError(f"{what}: X has no column {name!r}. {suggest(name, list(columns))}")
    return columns[name]


def _frame_after(
    earlier: Subjects, X: Any, weights: Any, impute: bool
) -> tuple[Subjects, list[str]]:
    before = as_frame(earlier.x, earlier.names, earlier.sources)
    new = pd.DataFrame(
        {name: _column(X, name, "the earlier batch's covariates") for name in before}
    )
    if not len(new):
        raise ValueError("X has no rows")
    with about("X"):
        encoded = encode_together(before, new, impute, (), Remedies(impute="impute=True"))
    labels = [label for label in X if str(label) in before]
    if not hasattr(weights, "items"):  # they are in the earlier order
        labels.sort(key=lambda label: list(before).index(str(label)))
    emphasis = as_emphasis(weights, {label: encoded.columns_of(str(label)) for label in labels})
    return Subjects(
        encoded.x, emphasis, None, None, encoded.names, encoded.sources
    ), encoded.notes()


def _array_after(earlier: Subjects, X: Any, weights: Any) -> tuple[Subjects, list[str]]:
    if isinstance(X, pd.DataFrame):
        raise ValueError("X must be an array, as the earlier batch was, or its columns are a guess")
    new, columns = as_subjects(X, least=1)[0].x, earlier.x.shape[1]
    if new.shape[1] != columns:
        raise ValueError(f"X has shape {new.shape}, but the earlier batch had {columns} covariates")
    return as_subjects(np.vstack([earlier.x, new]), weights=weights)


def _labels(clusters: Any, n: int) -> list[str]:
    if clusters is None:
        return []
    if np.shape(clusters) != (n,):
        raise ValueError(f"clusters must name a column of a DataFrame, or label all {n} subjects")
    labels = ["" if pd.isna(label) else str(label).strip() for label in clusters]
    if "" in labels:
        raise ValueError(f"clusters has a missing value in row {labels.index('')}")
    return labels


def _ids(X: Any, earlier: dict[str, set[Any]]) -> dict[str, set[Any]]:
    """The columns named as ids whose values all differ."""
    columns = (
        {str(name): column for name, column in X.items()} if isinstance(X, pd.DataFrame) else {}
    )
    if not earlier:
        named = {name: c for name, c in columns.items() if id_likeness(name, c) == 2}
        return {name: set(column) for name, column in named.items() if column.is_unique}
    found = {name: columns.get(name, pd.Series()) for name in earlier}
    for name, column in found.items():
        if len(repeated := column[column.isin(earlier[name]) | column.duplicated()]):
            raise ValueError(f"X repeats ids in column {name!r}: {listing(repeated.unique())}")
    return {name: earlier[name] | set(column) for name, column in found.items()}
