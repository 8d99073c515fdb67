"""Read a trial's subjects so far from the tables that its user gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybrid_design.common.messages import option
from hybrid_design.designs.subjects import Subjects, emphasis_of
from hybrid_design.io.spreadsheets import identifiers
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.table import UserTable
from hybrid_design.subjects.anonymous import named_weights
from hybrid_design.subjects.batches import encode_after
from hybrid_design.subjects.clusters import check_new_clusters, clusters_in, doubts_about
from hybrid_design.subjects.columns import Columns, read_covariates
from hybrid_design.subjects.encoding import (
    Encoded,
    Remedies,
    strata_from_labels,
)
from hybrid_design.subjects.ids import Ids, first_ids, ids_after
from hybrid_design.subjects.tables import as_text
from hybrid_design.subjects.units import LEAST, Clusters, Units


class Groupings(NamedTuple):
    """The new subjects' strata and clusters, if the user gives labels in place of columns."""

    strata: Any = None
    clusters: Any = None
    new_clusters: Sequence[str] = ()  # names that the user confirms are not misspellings


@dataclass(frozen=True)
class Roster:
    ids: Ids
    covariates: Encoded
    units: Units
    columns: Columns  # as the latest table spells them
    before: int = 0  # the number of subjects from earlier batches
    notes: list[str] = field(default_factory=list)  # on how the ids were found

    def __len__(self) -> int:
        return len(self.ids.values)

    @cached_property
    def subjects(self) -> Subjects:
        encoded = self.covariates
        emphasis = emphasis_of(self.columns.weights, encoded.sources)
        named = set(map(fold, self.columns.strata))
        columns = [k for k, source in enumerate(encoded.sources) if fold(source) in named]
        so_far = None
        if self.before and named and named <= set(map(fold, encoded.sources)):
            so_far = np.unique(encoded.x[:, columns], axis=0, return_inverse=True)[1].ravel()
        return Subjects(encoded.x, emphasis, encoded.strata, encoded.names, encoded.sources, so_far)


def read_first(
    table: UserTable,
    columns: Columns,
    id_column: str | None,
    labels: Groupings,
    is_online: bool = False,
) -> Roster:
    """Read a trial's first batch. An online design can start with a single subject."""
    columns = columns.found_in(table)
    if columns.cluster in columns.named:
        raise ValueError(
            f"{columns.cluster!r} names the clusters, so it cannot be balanced as well"
        )
    clusters = _new_clusters(table, columns, labels)
    if columns.cluster:
        parts = set(table.find_all([columns.cluster])) - columns.named
        if len(table.cells) == len(parts):
            raise ValueError(f"{table.name} has no column to balance besides {columns.cluster!r}")
        table = replace(table, cells={k: v for k, v in table.cells.items() if k not in parts})
    ids, not_a_covariate, notes = first_ids(table, id_column, columns, clusters)
    if (n := len(table.rows)) < LEAST and not (is_online and n):
        raise ValueError(
            f"{table.name} has {n} subject{'s' * (n != 1)}, and a trial needs at least {LEAST}. "
            "Only the designs OM and OMR can start with fewer."
        )
    if n < LEAST and not (columns.covariates or table.is_array):
        raise ValueError(
            f"{table.name} has too few subjects to show which columns are covariates. Name them "
            f"with {option('--covariates')}."
        )
    encoded = read_covariates(table, not_a_covariate, columns, _remedies(), is_online)
    encoded.doubts += [
        f"{name} is balanced as a number. If it labels groups, name it with "
        f"{option('--cluster', 'clusters=')} to assign them whole, or else with "
        f"{option('--categorical')}."
        for name, how in encoded.used.items()
        if how == "number" and identifiers.names_group_ids(name)
    ]
    encoded.doubts += doubts_about(table, columns.cluster, clusters) if columns.cluster else []
    units = Clusters(clusters, columns.cluster or "cluster") if clusters else Units(ids.values)
    return _completed(Roster(ids, encoded, units, columns, 0, notes), table, labels)


def read_after(
    earlier: Roster,
    before: int,
    table: UserTable,
    columns: Columns,
    id_column: str | None,
    labels: Groupings,
) -> Roster:
    """Read a later batch by the same columns, and add it to the first ``before`` subjects."""
    if not table.rows:
        raise ValueError(f"{table.name} has no rows")
    ids = ids_after(earlier.ids, before, table, id_column)
    found = columns._replace(covariates=(), categorical=()).found_in(table)
    columns = found._replace(covariates=columns.covariates, categorical=columns.categorical)
    encoded = encode_after(earlier.covariates, before, table, columns, _remedies())
    taken = {*encoded.used, *columns.strata, id_column or ids.column}
    taken |= set(table.find_all([columns.cluster or ""]))
    encoded.unused = {
        name: "the first batch did not use it"
        for name in table.cells
        if fold(name) not in set(map(fold, taken))
    }
    clusters = _new_clusters(table, columns, labels, earlier.units.labels)
    _check_alike("clusters", earlier.units.column is not None, bool(clusters))
    had_strata = bool(earlier.columns.strata) or earlier.covariates.strata is not None
    _check_alike("strata", had_strata, bool(columns.strata) or labels.strata is not None)
    units = Units(ids.values)
    if earlier.units.column:
        check_new_clusters(earlier.units.labels, clusters, labels.new_clusters)
        units = Clusters([*earlier.units.labels[:before], *clusters], earlier.units.column)
    return _completed(Roster(ids, encoded, units, columns, before), table, labels)


def _completed(roster: Roster, table: UserTable, labels: Groupings) -> Roster:
    """Give every subject a stratum, and key the weights by the covariates' names."""
    encoded, before = roster.covariates, roster.before
    if labels.strata is not None:
        encoded.strata, merged = strata_from_labels(labels.strata, len(table.rows))
        encoded.doubts += merged
    if encoded.strata is not None and before:  # only the new subjects are matched
        encoded.strata = np.append(np.zeros(before, np.int64), encoded.strata + 1)
    own_name = {fold(name): name for name in encoded.sources}
    for header in roster.columns.strata:
        name = own_name.get(fold(header), header)
        encoded.used[name] = ", and ".join(filter(None, ["strata", encoded.used.get(name)]))
    encoded.doubts += [] if table.is_array or len(roster) < LEAST else encoded.idle_columns()
    names = list(dict.fromkeys(encoded.sources))
    weights = named_weights(roster.columns.weights, names, table.is_array)
    return replace(roster, columns=roster.columns._replace(weights=weights))


def _new_clusters(
    table: UserTable, columns: Columns, labels: Groupings, known: Sequence[str] = ()
) -> list[str]:
    if columns.cluster:
        return clusters_in(table, columns.cluster, known)
    if labels.clusters is None:
        return []
    if np.shape(labels.clusters) != (n := len(table.rows),):
        raise ValueError(f"clusters must name a column of a DataFrame, or label all {n} subjects")
    found = list(map(str, as_text(pd.Series(list(labels.clusters), dtype=object))))
    if "" in found:
        raise ValueError(f"clusters has a missing value in row {found.index('')}")
    return found


def _check_alike(name: str, had: bool, has: bool) -> None:
    if had != has:
        state = "had them, so give them for the new subjects too" if had else "had none"
        raise ValueError(f"{name}: the earlier batch {state}")


def _remedies() -> Remedies:
    return Remedies(
        impute=option("--impute", "impute=True"),
        keep_case=option("--keep-case {!r}", "keep_case=[{!r}]") + " keeps them apart.",
        choose=f"name it with {option('--id')}, or list the others with {option('--covariates')}",
    )
