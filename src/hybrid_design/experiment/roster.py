"""Read a trial's subjects from the user's table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from hybrid_design.designs.arguments import as_emphasis
from hybrid_design.designs.encoding import Encoded, Remedies, stratify
from hybrid_design.designs.subjects import Subjects
from hybrid_design.experiment.clusters import Clusters
from hybrid_design.experiment.joining import categories_in, code_key, encode_together, strata_after
from hybrid_design.experiment.record import Record
from hybrid_design.io.cells import fold
from hybrid_design.io.columns import Table
from hybrid_design.messages import about, listing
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
_CLUSTER_HINT = (
    ". If these are groups to assign whole, such as schools, name the column with --cluster."
)
_AS_A_NUMBER = (
    "{} is balanced as a number. If it labels groups, name it with --cluster to assign them whole, "
    "or else with --categorical."
)


class Roster(NamedTuple):
    id_column: str
    ids: list[str]
    covariates: Encoded
    subjects: Subjects
    notes: list[str]
    is_numbered: bool  # whether the ids are our own
    clusters: Clusters | None


def ids_of(table: Table, column: str, hint: str = "") -> list[str]:
    """A column of ids, none of them blank or repeated."""
    rows: dict[str, list[int]] = {}
    for row, cell in zip(table.rows, table.texts(column), strict=True):
        rows.setdefault(str(cell), []).append(row)
    if "" in rows:
        raise ValueError(f"{table.path}: column {column!r} has no id in row {listing(rows[''])}")
    if repeated := [f"{id_} (rows {listing(at)})" for id_, at in rows.items() if len(at) > 1]:
        raise ValueError(
            f"{table.path}: duplicate ids in column {column!r}: {listing(repeated)}{hint}"
        )
    return list(rows)


def clusters_in(table: Table, column: str) -> list[str]:
    labels = list(map(str, table.texts(column)))
    if blank := [row for row, label in zip(table.rows, labels, strict=True) if not label]:
        raise ValueError(f"{table.path}: column {column!r} has no cluster in row {listing(blank)}")
    return labels


def read_roster(
    table: Table,
    id_column: str | None,
    choices: Choices,
    weights: Mapping[str, float],
    cluster: str | None = None,
) -> Roster:
    """A trial's first batch."""
    labels, headers = [], list(map(fold, table.cells))
    if cluster:
        if cluster in choices.named:
            raise ValueError(f"{cluster!r} names the clusters, so it cannot be balanced as well")
        labels, table = clusters_in(table, cluster), _without(table, cluster)
    if id_column and fold(id_column) != fold(cluster or ""):
        found: str | None = table.find(id_column)
    else:
        found = named_id_column(table) or unnamed_id_column(table, choices)
    if found in choices.covariates:
        raise ValueError(f"--covariates names {found!r}, which is the id")
    notes, name = [], found or "subject"
    if found is None:
        notes.append("No id column was found, so subjects are numbered in order. --id names one.")
    elif labels and _restart_in_each(table.cells[found], labels):
        notes.append(f"{found} starts again in each cluster, so subjects are numbered in order.")
        name = "subject"
    if notes:
        ids = _numbered(0, len(table.rows))
        while fold(name) in headers:
            name += "_"
    else:
        ids = ids_of(table, name, "" if cluster else _CLUSTER_HINT)
    for column in filter(None, (name, cluster)):
        if fold(column) in ("arm", "pair"):
            what = "id" if column == name else "cluster"
            raise ValueError(
                f"the {what} column cannot be named {column!r}, which assignment.csv needs"
            )
    if len(ids) < 4:
        raise ValueError(f"{table.path} has {len(ids)} subjects, and a trial needs at least 4")
    encoded = read_covariates(table, found, choices, _REMEDIES)
    subjects = _subjects(table, encoded, choices.strata, weights)
    clusters = Clusters(labels) if labels else None
    encoded.doubts += [
        _AS_A_NUMBER.format(n)
        for n, how in encoded.used.items()
        if how == "number" and _is_named_id(n)
    ]
    return Roster(name, ids, encoded, subjects, notes + encoded.notes(), bool(notes), clusters)


def read_like(
    table: Table, record: Record, before: int, id_column: str | None, options: Mapping[str, Any]
) -> Roster:
    """The record's first ``before`` subjects and then the table's, read as the record's were."""
    facts, earlier = record.facts, record.frame()[:before]
    ids = _ids_after(table, facts, before, id_column)
    with about("the trial balances a column that is not here"):
        headers = {name: table.find(name) for name in earlier}
    new = table.frame(list(headers.values()), [headers[name] for name in categories_in(earlier)])
    for name in set(headers) - set(categories_in(earlier)):
        new[headers[name]] = table.numbers(headers[name])
    strata, keep_case = (find_columns(table, options[key]) for key in ("strata", "keep_case"))
    as_typed = [name for name, header in headers.items() if header in keep_case]
    with about(str(table.path)):
        new = new.set_axis(list(headers), axis=1)
        encoded = encode_together(earlier, new, options["impute"], as_typed, _REMEDIES)
        codes = stratify(table.frame(strata, strata), keep_case) if strata else None
    encoded.strata = strata_after(before, codes)
    clusters, cluster = None, options["cluster"] and table.find(options["cluster"])
    if cluster:
        clusters = Clusters([*facts["clusters"][:before], *clusters_in(table, cluster)])
    taken = {*map(fold, [*headers, *strata, cluster or "", id_column or facts["id_column"]])}
    encoded.unused = {
        name: "the first batch did not use it" for name in table.cells if fold(name) not in taken
    }
    subjects = _subjects(table, encoded, strata, weights_in(options))
    return Roster(
        facts["id_column"], ids, encoded, subjects, encoded.notes(), facts["is_numbered"], clusters
    )


def weights_in(options: Mapping[str, Any]) -> dict[str, float]:
    return {name: weight for given in options["weights"] for name, weight in given}


def _ids_after(table: Table, facts: dict[str, Any], before: int, asked: str | None) -> list[str]:
    earlier: list[str] = facts["ids"][:before]
    if facts["is_numbered"]:
        return earlier + _numbered(before, len(table.rows))
    with about("the trial's id column is not here, and --id names another"):
        column = table.find(asked or facts["id_column"])
    # A spreadsheet may have turned 007 into 7 since.
    ids, known = ids_of(table, column), {code_key(id_) for id_ in earlier}
    if repeated := [id_ for id_ in ids if code_key(id_) in known]:
        raise ValueError(
            f"{table.path} has ids that an earlier batch has assigned already: "
            f"{listing(repeated, 20)}. List only the new subjects."
        )
    return earlier + ids


def _subjects(
    table: Table, encoded: Encoded, strata: Sequence[str], weights: Mapping[str, float]
) -> Subjects:
    own_name = {fold(name): name for name in encoded.sources}
    for header in strata:
        name = own_name.get(fold(header), header)
        encoded.used[name] = ", and ".join(filter(None, ["strata", encoded.used.get(name)]))
    emphasis = as_emphasis(
        {own_name.get(fold(table.find(name)), name): weight for name, weight in weights.items()},
        {name: encoded.columns_of(name) for name in encoded.sources},
    )
    return Subjects(encoded.x, emphasis, encoded.strata, sources=encoded.sources)


def _is_named_id(name: str) -> bool:
    return bool(re.search(r"[\W_](id|ID|Id)$|[a-z](Id|ID)$", name))


def _without(table: Table, column: str) -> Table:
    if len(table.cells) == 1:
        raise ValueError(f"{table.path} has no column to balance besides {column!r}")
    return replace(table, cells={k: cells for k, cells in table.cells.items() if k != column})


def _restart_in_each(ids: list[str], clusters: list[str]) -> bool:
    """For example, pupils 1 to 30 in every school."""
    pairs = set(zip(ids, map(code_key, clusters), strict=True))
    return 2 * len(set(ids)) <= len(ids) == len(pairs)


def _numbered(before: int, count: int) -> list[str]:
    return [str(before + number + 1) for number in range(count)]


def find_columns(table: Table, arguments: Sequence[str]) -> list[str]:
    """Headers from arguments that each name one, or several with commas between."""
    headers = set(map(fold, table.cells))
    names = [[text] if fold(text) in headers else text.split(",") for text in arguments]
    return list(dict.fromkeys(table.find(name) for part in names for name in part if name.strip()))
