"""Read a trial's subjects from the user's table."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hybrid_design.designs.arguments import as_emphasis, as_strata
from hybrid_design.designs.covariates import Encoded, encode, named_like_an_id
from hybrid_design.designs.subjects import Subjects
from hybrid_design.io.grids import fold
from hybrid_design.io.numbers import readings
from hybrid_design.io.tables import UNNAMED, Table
from hybrid_design.messages import listing


class Roster(NamedTuple):
    id_column: str
    ids: list[str]
    covariates: Encoded
    subjects: Subjects
    notes: list[str]


def ids_of(table: Table, column: str) -> list[str]:
    """A column of ids, none of them blank or repeated."""
    rows: dict[str, list[int]] = {}
    for row, cell in zip(table.rows, table.cells[column], strict=True):
        rows.setdefault(str(cell), []).append(row)
    if "" in rows:
        raise ValueError(f"{table.path}: column {column!r} has no id in row {listing(rows[''])}")
    if repeated := [f"{id_} (rows {listing(at)})" for id_, at in rows.items() if len(at) > 1]:
        raise ValueError(f"{table.path}: duplicate ids in column {column!r}: {listing(repeated)}")
    return list(rows)


def guess_id_column(table: Table) -> str | None:
    """One named like an id, or else a first column that can be nothing else."""
    if named := [name for name in table.cells if named_like_an_id(name)]:
        if len(named) > 1:
            raise ValueError(f"{table.path}: the id could be {listing(named)}. Choose with --id.")
        return named[0]
    name, cells = next(iter(table.cells.items()))
    if name == UNNAMED:
        return name
    if len(set(cells)) < len(cells):
        return None
    wordy = sum(not readings(cell) for cell in cells) > len(cells) / 2
    padded = any(cell[:1] == "0" and cell[1:].isdecimal() for cell in cells)
    counting = all(cell.isdecimal() for cell in cells) and (
        max(map(int, cells)) - min(map(int, cells)) == len(cells) - 1
    )
    return name if wordy or padded or counting else None


def read_roster(
    table: Table,
    *,
    id_column: str | None,
    covariates: Sequence[str],
    categorical: Sequence[str],
    weights: Mapping[str, float],
    strata: Sequence[str],
    impute: bool,
) -> Roster:
    notes = list(table.notes)
    found = table.find(id_column) if id_column else guess_id_column(table)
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
    groups = [table.find(name) for name in strata]
    chosen = list(dict.fromkeys(table.find(name) for name in covariates))
    if found in chosen:
        raise ValueError(f"--covariates names {found!r}, which is the id")
    columns = chosen or [name for name in table.cells if name not in (found, UNNAMED, *groups)]
    frame = table.frame(columns, [table.find(name) for name in categorical])
    try:
        encoded = encode(frame, chosen=bool(chosen), impute=impute, remedy="--impute")
    except ValueError as error:
        raise ValueError(f"{table.path}: {error}") from None
    emphasis = as_emphasis(
        {table.find(name): weight for name, weight in weights.items()},
        {name: encoded.columns_of(name) for name in encoded.used},
    )
    subjects = Subjects(encoded.x, emphasis, as_strata(_labels(table, groups), len(ids)))
    return Roster(found, ids, encoded, subjects, notes + encoded.notes())


def _labels(table: Table, groups: list[str]) -> list[str] | None:
    columns = [table.categories(name) for name in groups]
    for name, column in zip(groups, columns, strict=True):
        if rows := [row for row, gap in zip(table.rows, column.isna(), strict=True) if gap]:
            raise ValueError(
                f"{table.path}: strata column {name!r} has no value in row {listing(rows)}"
            )
    return [repr(label) for label in zip(*columns, strict=True)] if groups else None
