"""Decide what each column of a user's table becomes, for a trial and a study alike."""

from collections.abc import Sequence
from typing import NamedTuple

from hybrid_design import labels
from hybrid_design.designs.encoding import Encoded, Remedies, encode
from hybrid_design.io.columns import UNNAMED, Table
from hybrid_design.io.exports import added_by
from hybrid_design.io.numbers import readings
from hybrid_design.messages import listing


class Choices(NamedTuple):
    """What the user said of the columns, by their headers."""

    covariates: Sequence[str] = ()
    categorical: Sequence[str] = ()
    strata: Sequence[str] = ()
    keep_case: Sequence[str] = ()
    impute: bool = False
    hidden: Sequence[str] = ()

    @property
    def named(self) -> set[str]:
        """The columns that the user has said are to be used."""
        return {*self.covariates, *self.categorical, *self.strata, *self.hidden}


def read_covariates(
    table: Table, id_column: str | None, choices: Choices, remedies: Remedies
) -> Encoded:
    """The chosen columns, or else all that can be covariates."""
    named = choices.named
    columns, unused = list(choices.covariates), {}
    if not columns:
        for name in table.cells:
            if name == id_column:
                continue
            if name not in named and (why := _why_not_by_default(table, name)):
                unused[name] = why
            elif name in table.repeated:
                raise table.repeat_error(table.repeated[name])
            else:
                columns.append(name)
    columns = list(dict.fromkeys([*columns, *choices.strata]))
    frame = table.frame(columns, [*choices.categorical, *choices.strata])
    try:
        encoded = encode(
            frame,
            chosen=named - {*choices.strata},
            strata=choices.strata,
            keep_case=choices.keep_case,
            impute=choices.impute,
            remedies=remedies,
            unused=unused,
            has_id=id_column is not None,
        )
    except ValueError as error:
        raise ValueError(f"{table.path}: {error}") from None
    encoded.doubts += [note for name, note in table.column_notes.items() if name in encoded.used]
    return encoded


def _why_not_by_default(table: Table, name: str) -> str | None:
    if name in table.headless:
        return "it has no header"
    if tool := _added_by(table, name):
        return f"{tool} adds it to every export"
    if why := labels.why_a_label(name, table.cells[name]):
        return why
    return "it names the rows" if name == UNNAMED else None


def _added_by(table: Table, name: str) -> str | None:
    header = {*table.cells, *table.repeated.values()}
    return added_by(table.repeated.get(name, name), table.cells[name], header)


def named_id_columns(table: Table) -> list[str]:
    """The columns whose names are most like an id's. The user's own go before a survey tool's."""
    likeness = {name: labels.id_likeness(name, cells) for name, cells in table.cells.items()}
    own = {name: value for name, value in likeness.items() if value and not _added_by(table, name)}
    likeness = own or likeness
    best = max(1, *likeness.values())
    return [name for name, value in likeness.items() if value == best]


def named_id_column(table: Table) -> str | None:
    named = named_id_columns(table)
    if len(named) > 1:
        raise ValueError(f"{table.path}: the id could be {listing(named)}. Choose with --id.")
    return named[0] if named else None


def unnamed_id_column(table: Table, choices: Choices) -> str | None:
    """A first column that can be nothing but an id, or else one of numbered tags."""
    if len(table.cells) == 1:  # which would leave nothing to balance
        return None
    taken = {*choices.named, *table.headless}
    for name, cells in table.cells.items():
        if name in (UNNAMED, "Unnamed: 0") and labels.is_row_index(name, cells):
            continue  # which says nothing about who a subject is
        if name not in taken and can_only_be_ids(cells):
            return name
        break
    tags = (name for name, cells in table.cells.items() if labels.is_tag(name, cells))
    return next((name for name in tags if name not in taken), None)


def can_only_be_ids(cells: list[str]) -> bool:
    """Different words, numbers such as 007, or a run of numbers; but not dates of birth."""
    wordy = 2 * sum(not readings(cell) for cell in cells) > len(cells)
    padded = any(cell[:1] == "0" and cell[1:].isdecimal() for cell in cells)
    if labels.are_dates(cells) or not labels.nearly_all_differ(cells):
        return False
    return wordy or padded or labels.are_counting(cells)
