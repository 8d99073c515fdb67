"""Read a trial's subjects from the user's table."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hybrid_design.designs.arguments import as_emphasis
from hybrid_design.designs.encoding import Encoded, encode, id_likeness
from hybrid_design.designs.subjects import Subjects
from hybrid_design.io.cells import fold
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


def named_id_column(table: Table) -> str | None:
    """The column whose name is most like an id's."""
    likeness = {name: id_likeness(name, cells) for name, cells in table.cells.items()}
    best = max(1, *likeness.values())
    named = [name for name, value in likeness.items() if value == best]
    if len(named) > 1:
        raise ValueError(f"{table.path}: the id could be {listing(named)}. Choose with --id.")
    return named[0] if named else None


def _guess_id_column(table: Table) -> str | None:
    """One named like an id, or else a first column that can be nothing else.

    A few repeats do not rule a column out, since they are the very mistake to catch. An unnamed
    column of numbers is a row index, which says nothing about who a subject is.
    """
    if named := named_id_column(table):
        return named
    for name, cells in table.cells.items():
        wordy = sum(not readings(cell) for cell in cells) > len(cells) / 2
        padded = any(cell[:1] == "0" and cell[1:].isdecimal() for cell in cells)
        if name == UNNAMED and not (wordy or padded):
            continue
        whole = [int(cell) for cell in cells if cell.isdecimal()]
        counting = len(whole) == len(cells) and max(whole) - min(whole) < len(cells)
        distinct = len(set(cells)) >= min(0.9 * len(cells), max(4, len(cells) - 1))
        return name if distinct and (wordy or padded or counting) else None
    return None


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
    found = table.find(id_column) if id_column else _guess_id_column(table)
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
    chosen, codes, groups = (_columns(table, names) for names in (covariates, categorical, strata))
    if found in chosen:
        raise ValueError(f"--covariates names {found!r}, which is the id")
    columns = chosen or [name for name in table.cells if name not in (found, UNNAMED)]
    frame = table.frame(list(dict.fromkeys([*columns, *groups])), [*codes, *groups])
    try:
        named = {*chosen, *codes} - {*groups}
        encoded = encode(frame, chosen=named, strata=groups, impute=impute, remedy="--impute")
    except ValueError as error:
        raise ValueError(f"{table.path}: {error}") from None
    for name in groups:
        encoded.used[name] = ", and ".join(filter(None, ["strata", encoded.used.get(name)]))
    emphasis = as_emphasis(
        {table.find(name): weight for name, weight in weights.items()},
        {name: encoded.columns_of(name) for name in encoded.sources},
    )
    subjects = Subjects(encoded.x, emphasis, encoded.strata)
    return Roster(found, ids, encoded, subjects, notes + encoded.notes())


def _columns(table: Table, arguments: Sequence[str]) -> list[str]:
    """Headers from arguments that each name one, or several with commas between."""
    headers = set(map(fold, table.cells))
    names = [[text] if fold(text) in headers else text.split(",") for text in arguments]
    return list(dict.fromkeys(table.find(name) for part in names for name in part if name.strip()))
