"""Subjects for the functions that need no ids, such as ``draw``. An array needs no pandas."""

from dataclasses import replace
from typing import Any

from hybrid_design.arguments import as_matrix, is_frame, named_weights
from hybrid_design.designs.subjects import Subjects, emphasis_of


def as_subjects(
    X: Any, *, weights: Any = None, strata: Any = None, impute: bool | None = None, least: int = 4
) -> tuple[Subjects, list[str]]:
    """From an array or DataFrame, with notes on its columns.

    ``impute`` is None for a caller that has no such argument.
    """
    if impute and not is_frame(X):
        raise ValueError("impute needs X to be a DataFrame")
    X = X if is_frame(X) else as_matrix(X)
    if len(X) < least:
        raise ValueError(f"X must have at least {least} rows, one per subject, but has {len(X)}")
    if is_frame(X):
        subjects, notes = _from_frame(X, strata, impute)
    else:
        subjects, notes = Subjects(X, sources=[f"x{k + 1}" for k in range(X.shape[1])]), []
    codes = subjects.strata
    if codes is None and strata is not None:
        from hybrid_design.subjects.encoding import strata_from_labels

        codes, merged = strata_from_labels(strata, len(X))
        notes += merged
    weights = named_weights(weights, list(dict.fromkeys(subjects.sources)), not is_frame(X))
    return replace(subjects, emphasis=emphasis_of(weights, subjects.sources), strata=codes), notes


def _from_frame(X: Any, strata: Any, impute: bool | None) -> tuple[Subjects, list[str]]:
    from hybrid_design.subjects.columns import Columns, read_covariates, strata_columns
    from hybrid_design.subjects.encoding import Remedies
    from hybrid_design.subjects.ids import check_sure_ids
    from hybrid_design.subjects.tables import as_pandas, from_frame

    table = from_frame(as_pandas(X), "X")
    check_sure_ids(table)
    columns = Columns(strata=strata_columns(strata, table), impute=bool(impute)).found_in(table)
    remedies = Remedies(impute="" if impute is None else "impute=True")
    found = read_covariates(table, None, columns, remedies)
    subjects = Subjects(found.x, (), found.strata, found.names, found.sources)
    return subjects, [*found.not_used(), *found.doubts, *found.idle_columns()]
