"""Decide what each column of a user's table becomes, for a trial and a study alike."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from hybrid_design.common.messages import about
from hybrid_design.designs.limits import check_size
from hybrid_design.io.spreadsheets import identifiers
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.table import UNNAMED, UserTable, split_names
from hybrid_design.subjects.encoding import Encoded, Remedies, encode, encode_array
from hybrid_design.subjects.exports import added_by


class Columns(NamedTuple):
    """What the user said of the columns, by their headers."""

    covariates: Sequence[str] = ()
    categorical: Sequence[str] = ()
    strata: Sequence[str] = ()
    keep_case: Sequence[str] = ()
    impute: bool = False
    hidden: Sequence[str] = ()
    cluster: str | None = None  # several have commas between
    weights: Any = None  # as given, until a roster has them by name

    @property
    def named(self) -> set[str]:
        """The columns that the user has said are to be used."""
        return {*self.covariates, *self.categorical, *self.strata, *self.hidden}

    def found_in(self, table: UserTable) -> "Columns":
        """With the table's own headers."""
        return self._replace(
            covariates=table.find_all(self.covariates),
            categorical=table.find_all(self.categorical),
            strata=table.find_all(self.strata),
            keep_case=table.find_all(self.keep_case),
            hidden=table.find_all(self.hidden),
            cluster=self.cluster and ",".join(table.find_all([self.cluster])),
        )


def strata_columns(strata: Any, table: UserTable) -> list[str]:
    """The columns that ``strata`` names; none if it labels the subjects itself."""
    if isinstance(strata, str):
        return [strata]
    if not (isinstance(strata, list) and all(isinstance(each, str) for each in strata)):
        return []
    are_headers = set(map(fold, split_names(strata, table.cells))) <= set(map(fold, table.cells))
    return strata if are_headers or len(strata) != len(table.rows) else []


def read_covariates(
    table: UserTable,
    id_column: str | None,
    asked: Columns,
    remedies: Remedies,
    has_more: bool = False,
) -> Encoded:
    """The chosen columns, or else all that can be covariates.

    If the table ``has_more`` subjects to follow, a chosen category's levels need not yet repeat.
    """
    named = asked.named
    columns, unused = list(asked.covariates or (table.cells if table.is_array else ())), {}
    if table.is_array and not (asked.categorical or asked.strata):
        return encode_array(table.frame(columns).to_numpy(), columns)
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
    columns = list(dict.fromkeys([*columns, *asked.strata]))
    with about(table.name):
        check_size(len(table.rows), len(columns))  # now, since reading the numbers takes a while
    frame = table.frame(columns, [*asked.categorical, *asked.strata])
    with about(table.name):
        encoded = encode(
            frame,
            chosen=columns if table.is_array else named if has_more else named - {*asked.strata},
            strata=asked.strata,
            keep_case=asked.keep_case,
            impute=asked.impute,
            remedies=remedies,
            unused=unused,
            has_id=id_column is not None,
            has_more=has_more,
        )
    encoded.doubts += [note for name, note in table.column_notes.items() if name in encoded.used]
    return encoded


def _why_not_by_default(table: UserTable, name: str) -> str | None:
    if name in table.headless:
        return "it has no header"
    if tool := tool_behind(table, name):
        return f"{tool} adds it to every export"
    if why := identifiers.why_a_label(name, table.cells[name]):
        return why
    return "it names the rows" if name == UNNAMED else None


def tool_behind(table: UserTable, name: str) -> str | None:
    header = {*table.cells, *table.repeated.values()}
    return added_by(table.repeated.get(name, name), table.cells[name], header)
