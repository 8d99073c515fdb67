"""Find a table's id column, and check that no subject comes twice."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from hybrid_design.common.messages import about, listing, option
from hybrid_design.io.spreadsheets import identifiers
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.numbers import readings
from hybrid_design.io.spreadsheets.table import UNNAMED, UserTable
from hybrid_design.subjects.columns import Columns, qualtrics_id, tool_behind

PARTS = " / "  # joins the parts of a label that comes from several columns
_WHOLE = re.compile(r"^0*(\d+)([.,]00?)?$")


@dataclass(frozen=True)
class Ids:
    column: str
    values: list[str]
    is_numbered: bool = False  # whether the values are our own, from 1
    others: Mapping[str, list[str]] = field(default_factory=dict)  # columns that could be the id


def as_a_number(label: str) -> str:
    """Turn 007 and 7.0 into 7, since a program may have taken the label for a number."""
    return _WHOLE.sub(r"\1", label)


def code_key(label: str) -> str:
    """Make a key that all spellings of a label share: Bern and bern, or 007, 7 and 7.0."""
    return PARTS.join(map(as_a_number, fold(label).split(PARTS)))


def first_ids(
    table: UserTable, asked: str | None, columns: Columns, clusters: Sequence[str]
) -> tuple[Ids, str | None, list[str]]:
    """Return a first batch's ids, the column that is then no covariate, and notes for the user."""
    if table.is_array and not asked:
        return _numbered(table), None, []
    others, notes = {}, []
    if asked and fold(asked) != fold(columns.cluster or ""):
        found: str | None = table.find(asked)
    elif table.sha256 is None and (unique := _unique_among_several(table)):
        # A file is refused here. A DataFrame is not, so all of these are checked instead.
        found, others = unique[0], {name: table.cells[name] for name in unique[1:]}
        notes.append(f"The id is taken to be {found}. If it is another column, name it with id=.")
    else:
        found = named_id_column(table) or unnamed_id_column(table, columns)
    if found in columns.covariates:
        raise ValueError(f"{option('--covariates')} names {found!r}, which is the id")
    if found is None:
        why = "No id column was found, so subjects are numbered in order."
        remedy = f"Their outcomes will need these numbers, unless {option('--id')} names a column."
        return _numbered(table), None, [f"{why} {remedy}"]
    if clusters and _restart_in_each(table.cells[found], clusters):
        why = f"{found} starts again in each cluster, so subjects are numbered in order."
        return _numbered(table), found, [why]
    hint = ". If these are groups to assign whole, such as schools, name the column with "
    hint += option("--cluster", "clusters=") + "."
    return Ids(found, ids_in(table, found, "" if clusters else hint), False, others), found, notes


def ids_after(earlier: Ids, before: int, table: UserTable, asked: str | None) -> Ids:
    """Add the table's ids, which must be new, to the first ``before`` of the earlier ones."""
    if earlier.is_numbered:
        return Ids(earlier.column, [str(k + 1) for k in range(before + len(table.rows))], True)

    def continued(column: str, values: list[str]) -> list[str]:
        new = ids_in(table, column)
        known = set(map(code_key, values[:before]))  # a spreadsheet may have turned 007 into 7
        if repeated := [id_ for id_ in new if code_key(id_) in known]:
            raise ValueError(
                f"{table.name} repeats ids in column {column!r} that an earlier batch has assigned "
                f"already: {listing(repeated, 20)}. List only the new subjects."
            )
        return values[:before] + new

    with about(f"the trial's id column is not here, and {option('--id')} names another"):
        column = table.find(asked or earlier.column)
    others = {
        name: continued(name, old) for name, old in earlier.others.items() if name in table.cells
    }
    return Ids(earlier.column, continued(column, earlier.values), False, others)


def ids_in(table: UserTable, column: str, hint: str = "") -> list[str]:
    """Read a column of ids, and refuse any that are blank or repeated."""
    rows: dict[str, list[int]] = {}
    for row, cell in zip(table.rows, table.texts(column), strict=True):
        rows.setdefault(str(cell), []).append(row)
    if "" in rows:
        raise ValueError(f"{table.name}: column {column!r} has no id in row {listing(rows[''])}")
    if repeated := [f"{id_} (rows {listing(at)})" for id_, at in rows.items() if len(at) > 1]:
        raise ValueError(
            f"{table.name}: duplicate ids in column {column!r}: {listing(repeated)}{hint}"
        )
    return list(rows)


def check_sure_ids(table: UserTable) -> None:
    """Where ids are not needed, only a column that is surely one is checked for repeats."""
    sure = [name for name in table.cells if identifiers.is_id_name(name)]
    if sure and not any(_all_differ(table.cells[name]) for name in sure):
        ids_in(table, sure[0])


def named_id_columns(table: UserTable) -> list[str]:
    """List the columns named most like an id. The user's own go before a survey tool's."""
    named = [k for k, cells in table.cells.items() if identifiers.is_named_like_an_id(k, cells)]
    own = [name for name in named if not tool_behind(table, name)]
    if response_id := qualtrics_id(table):  # it serves where the user's own id has gaps
        filled = {name for name in own if all(table.cells[name])}
        own = [name for name in table.cells if name in filled or name == response_id]
    named = own or named
    return [name for name in named if identifiers.is_id_name(name)] or named


def named_id_column(table: UserTable) -> str | None:
    named = named_id_columns(table)
    if len(named) > 1:
        raise ValueError(
            f"{table.name}: the id could be {listing(named)}. Choose with {option('--id')}."
        )
    return named[0] if named else None


def unnamed_id_column(table: UserTable, columns: Columns) -> str | None:
    """Find a first column that can be nothing but an id, or else a column of numbered tags.

    A DataFrame's first column of numbers may be a dose, so only its name can make it an id.
    """
    if len(table.cells) == 1:  # taking it for the id would leave nothing to balance
        return None
    taken = {*columns.named, *table.headless}
    for name, cells in table.cells.items():
        if name in (UNNAMED, "Unnamed: 0") and identifiers.is_row_index(name, cells):
            continue  # a saved index says nothing about who a subject is
        if name not in taken and not table.has_numeric_dtype(name) and can_only_be_ids(cells):
            return name
        break
    tags = (name for name, cells in table.cells.items() if identifiers.is_tag(name, cells))
    return next((name for name in tags if name not in taken), None)


def can_only_be_ids(cells: list[str]) -> bool:
    """Whether the cells are different words, codes like 007 or a run of numbers, and not dates."""
    wordy = 2 * sum(not readings(cell) for cell in cells) > len(cells)
    padded = any(cell[:1] == "0" and cell[1:].isdecimal() for cell in cells)
    if identifiers.are_dates(cells) or not identifiers.nearly_all_differ(cells):
        return False
    return wordy or padded or identifiers.are_counting(cells)


def _unique_among_several(table: UserTable) -> list[str]:
    """If several columns are named like ids, list those whose values all differ."""
    named = named_id_columns(table)
    return [name for name in named if len(named) > 1 and _all_differ(table.cells[name])]


def _all_differ(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells)


def _restart_in_each(ids: list[str], clusters: Sequence[str]) -> bool:
    """Whether the ids start again in each cluster, as with pupils 1 to 30 in every school."""
    pairs = set(zip(ids, map(code_key, clusters), strict=True))
    return 2 * len(set(ids)) <= len(ids) == len(pairs)


def _numbered(table: UserTable) -> Ids:
    name = "subject"
    while fold(name) in map(fold, table.cells):
        name += "_"
    return Ids(name, [str(k + 1) for k in range(len(table.rows))], is_numbered=True)
