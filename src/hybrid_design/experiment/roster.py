"""Read a trial's subjects from the user's table."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hybrid_design.designs.arguments import as_emphasis
from hybrid_design.designs.encoding import Encoded, Remedies
from hybrid_design.designs.subjects import Subjects
from hybrid_design.io.cells import fold
from hybrid_design.io.columns import Table
from hybrid_design.messages import listing
from hybrid_design.study.covariate_table import (
    Choices,
    named_id_column,
    read_covariates,
    unnamed_id_column,
)

_REMEDIES = Remedies(
    impute="--impute",
    keep_case="--keep-case {!r} keeps them apart.",
    choose="name it with --id, or list the others with --covariates",
)


class Roster(NamedTuple):
    id_column: str
    ids: list[str]
    covariates: Encoded
    subjects: Subjects
    notes: list[str]


def ids_of(table: Table, column: str) -> list[str]:
    """A column of ids, none of them blank or repeated."""
    rows: dict[str, list[int]] = {}
    for row, cell in zip(table.rows, table.texts(column), strict=True):
        rows.setdefault(str(cell), []).append(row)
    if "" in rows:
        raise ValueError(f"{table.path}: column {column!r} has no id in row {listing(rows[''])}")
    if repeated := [f"{id_} (rows {listing(at)})" for id_, at in rows.items() if len(at) > 1]:
        raise ValueError(f"{table.path}: duplicate ids in column {column!r}: {listing(repeated)}")
    return list(rows)


def read_roster(
    table: Table, id_column: str | None, choices: Choices, weights: Mapping[str, float]
) -> Roster:
    notes = []
    if id_column:
        found: str | None = table.find(id_column)
    else:
        found = named_id_column(table) or unnamed_id_column(table, choices)
    if found is None:
        found, ids = "subject", [str(number + 1) for number in range(len(table.rows))]
        while fold(found) in map(fold, table.cells):
            found += "_"
        notes.append("No id column was found, so subjects are numbered in order. --id names one.")
    else:
        ids = ids_of(table, found)
    if fold(found) in ("arm", "pair"):
        raise ValueError(f"the id column cannot be named {found!r}, which assignment.csv needs")
    if len(ids) < 4:
        raise ValueError(f"{table.path} has {len(ids)} subjects, and a trial needs at least 4")
    if found in choices.covariates:
        raise ValueError(f"--covariates names {found!r}, which is the id")
    encoded = read_covariates(table, found if found in table.cells else None, choices, _REMEDIES)
    for name in choices.strata:
        encoded.used[name] = ", and ".join(filter(None, ["strata", encoded.used.get(name)]))
    emphasis = as_emphasis(
        {table.find(name): weight for name, weight in weights.items()},
        {name: encoded.columns_of(name) for name in encoded.sources},
    )
    subjects = Subjects(encoded.x, emphasis, encoded.strata, sources=encoded.sources)
    return Roster(found, ids, encoded, subjects, notes + encoded.notes())


def find_columns(table: Table, arguments: Sequence[str]) -> list[str]:
    """Headers from arguments that each name one, or several with commas between."""
    headers = set(map(fold, table.cells))
    names = [[text] if fold(text) in headers else text.split(",") for text in arguments]
    return list(dict.fromkeys(table.find(name) for part in names for name in part if name.strip()))
