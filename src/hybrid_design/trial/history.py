"""A trial as it stood after each of its batches, from the last record alone."""

from dataclasses import replace

import numpy as np

from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.subjects.encoding import encode, stratify
from hybrid_design.subjects.roster import Roster
from hybrid_design.subjects.units import Clusters, Units
from hybrid_design.trial.data import TrialData


def as_of(trial: TrialData, batches: int, rows: int | None = None) -> TrialData:
    """After so many batches, when its reference set had so many ``rows``.

    Without those, its set may be repeated whole, as a later batch repeats a small one. Its strata
    are None if the record's covariates do not show them.
    """
    if batches == len(trial.batches):
        return trial
    roster, batch = trial.roster, trial.batches[batches - 1]
    n = sum(each.subjects for each in trial.batches[:batches])
    frame, before = roster.covariates.frame()[:n], n - batch.subjects
    encoded = encode(frame, chosen=list(frame), keep_case=list(frame), impute=True, has_more=True)
    names = {fold(name): name for name in frame}
    if (strata := [names.get(fold(each)) for each in batch.columns.strata]) and all(strata):
        codes = stratify(frame[strata][before:], keep_case=list(frame))
        encoded.strata = np.append(np.zeros(before, np.int64), codes + 1) if before else codes
    ids = replace(roster.ids, values=roster.ids.values[:n], others={})
    units = Units(ids.values)
    if roster.units.column:
        units = Clusters(roster.units.labels[:n], roster.units.column)
    virtual = trial.virtual if batch.has_virtual_arms else None
    return replace(
        trial,
        allocation=trial.allocation[:n],
        reference=trial.reference[:rows, :n],
        pairs=None if trial.pairs is None else trial.pairs[trial.pairs.max(axis=1) < len(units)],
        across=trial.across[trial.across[:, 0] < len(units)],
        virtual=None if virtual is None else virtual[: rows and rows + 1, :n],
        design=batch.design,
        roster=Roster(ids, encoded, units, batch.columns, before),
        batches=trial.batches[:batches],
        stored=None,
    )
