"""Decide what each column of a user's table becomes, for a trial and a study alike."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from hybrid_design.common.messages import about
from hybrid_design.designs.limits import check_size
from hybrid_design.io.spreadsheets import identifiers
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.table import UNNAMED, UserTable, split_names
from hybrid_design.subjects.encoding import Encoded, Remedies, encode, encode_array

# Survey tools add these columns to an export. They describe the response, not the subject.
_QUALTRICS = re.compile(
    r"StartDate|EndDate|Status|IPAddress|Progress|Finished|RecordedDate|Recipient\w+|"
    r"ExternalReference|Location(Lat|Long)itude|DistributionChannel|UserLanguage|"
    r"Duration[\W_]*in[\W_]*seconds[\W_]*"  # SPSS and Stata each respell its brackets and spaces
)
_KOBO = re.compile(r"_\w+|start|end|today|deviceid|username|meta/\w+")
_REDCAP = re.compile(
    r"\w+_complete|\w+_timestamp|redcap_(event_name|repeat_\w+|survey_identifier)|Complete\?|"
    r"Event Name|Repeat Instrument|Repeat Instance|Survey Identifier|Survey Timestamp"
)


class Columns(NamedTuple):
    """What the user said of the columns, by their headers."""

    covariates: Sequence[str] = ()
    categorical: Sequence[str] = ()
    strata: Sequence[str] = ()
    keep_case: Sequence[str] = ()
    impute: bool = False
    hidden: Sequence[str] = ()
    cluster: str | None = None  # one header, or several with commas between
    weights: Any = None  # as the user gave them; a roster turns them into a dict by name

    @property
    def named(self) -> set[str]:
        """The columns that the user has said are to be used."""
        return {*self.covariates, *self.categorical, *self.strata, *self.hidden}

    def found_in(self, table: UserTable) -> "Columns":
        """Spell each column as the table's header does."""
        return self._replace(
            covariates=table.find_all(self.covariates),
            categorical=table.find_all(self.categorical),
            strata=table.find_all(self.strata),
            keep_case=table.find_all(self.keep_case),
            hidden=table.find_all(self.hidden),
            cluster=self.cluster and ",".join(table.find_all([self.cluster])),
        )


def strata_columns(strata: Any, table: UserTable) -> list[str]:
    """List the columns that ``strata`` names, or none if it is a label for each subject."""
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
    """Encode the columns that the user chose, or else all that can be covariates.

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
    for name in encoded.used:
        encoded.doubts += [] if table.is_labelled(name) else table.note_on_labels(name)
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
    """Name the survey tool that added this column, if the whole header shows it."""
    header = {*table.cells, *table.repeated.values()}
    cells, name = table.cells[name], table.repeated.get(name, name)
    if qualtrics_id(table) and _QUALTRICS.fullmatch(name):
        return "Qualtrics"
    if "_uuid" in header and _KOBO.fullmatch(name):
        return "Kobo"
    if name.endswith("_complete") and set(cells) == {"0", "1"}:  # a form that is complete has 2
        return None
    is_redcap = any(re.fullmatch(r"record_id|Complete\?|redcap_\w+", each) for each in header)
    return "REDCap" if is_redcap and _REDCAP.fullmatch(name) else None


def qualtrics_id(table: UserTable) -> str | None:
    return next((name for name in ("ResponseId", "ResponseID") if name in table.cells), None)
