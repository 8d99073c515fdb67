"""Assign a trial's subjects, for Python and the command alike."""

import os
import secrets
import warnings
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from hybrid_design.common.arguments import as_generator, is_frame, public
from hybrid_design.common.arrays import Indices
from hybrid_design.common.messages import Remark, option
from hybrid_design.designs.catalogue import find_design
from hybrid_design.designs.default_rule.plan import Plan
from hybrid_design.designs.limits import MAX_SUBJECTS, check_limit
from hybrid_design.io.spreadsheets.table import UserTable
from hybrid_design.provenance.versions import versions_for_a_trial
from hybrid_design.subjects.clusters import cluster_labels
from hybrid_design.subjects.columns import Columns, strata_columns
from hybrid_design.subjects.ids import code_key
from hybrid_design.subjects.odd_values import on_codes, on_outliers
from hybrid_design.subjects.repeats import check_for_repeats
from hybrid_design.subjects.roster import Groupings, Roster, read_after, read_first
from hybrid_design.subjects.tables import Reading, as_table, is_path
from hybrid_design.trial.assignment_list import check_names, list_mismatch
from hybrid_design.trial.data import Batch, Source
from hybrid_design.trial.labels import doubts_about
from hybrid_design.trial.picking import pick
from hybrid_design.trial.plan import as_names, settle_columns, settle_plan
from hybrid_design.trial.progress import watched_threads
from hybrid_design.trial.specified import specify
from hybrid_design.trial.trial import Trial

Names = str | Sequence[str] | None


@public
def assign(
    X: ArrayLike | str | os.PathLike[str],
    design: str | None = None,
    *,
    draws: int | None = None,
    rng: int | Generator | None = None,
    alpha: float | None = None,
    adjusted: bool | None = None,
    ratio: Sequence[int] | str | None = None,
    clusters: str | ArrayLike | None = None,
    after: Trial | None = None,
    new_clusters: Names = None,
    weights: Mapping[Any, float] | ArrayLike | None = None,
    strata: str | ArrayLike | None = None,
    impute: bool = False,
    labels: Names = None,
    factors: Names = None,
    covariates: Names = None,
    categorical: Names = None,
    keep_case: Names = None,
    id: str | None = None,
    rows_are_subjects: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    threads: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Trial:
    """Assign a trial's subjects, by picking one allocation at random from many that a design draws.

    Parameters
    ----------
    X : array, DataFrame or path
        One row per subject. A DataFrame's dtypes and missing values are taken as they are, and a
        first column of numbers is a covariate unless it is named like an id.
    design : str, optional
        The default is MG, or a simpler design where MG would leave the test too little power. A
        design that you name is kept, with a warning if need be.
    draws : int, optional
        How many allocations to draw, for the test to compare the trial with. The default is 2,000.
    alpha : float, optional
        The significance level at which the trial must be able to reject. The default is 0.05.
    adjusted : bool, optional
        Whether the analysis that is recorded adjusts for the covariates. By default it does if
        there are at least ten subjects, or clusters, and four for each of the covariates' columns.
    clusters : str or array, optional
        A column's name, or one label per subject. Each cluster is assigned as a whole.
    after : Trial, optional
        The trial so far, if X is a later batch. Arguments that are left out carry over from it.
    labels : list of str, optional
        The arms' names, with the control last.
    factors : list of str, optional
        The two or three treatments of a factorial trial. With two, arm 1 gets the first, arm 2
        the second and arm 3 both.
    progress : bool
        Show a progress bar, if the draw takes a while.
    rng, ratio, weights, strata, impute, threads, **options
        As in :func:`draw`.
    new_clusters, covariates, categorical, keep_case, id, sheet, decimal, header_row
        As the flags of ``hybrid-design assign``, and likewise ``rows_are_subjects``.

    Returns
    -------
    Trial
        It covers everyone so far, with the earlier batches first.

    Examples
    --------
    >>> import numpy as np, hybrid_design as hd
    >>> X = np.random.default_rng(0).normal(size=(60, 2))
    >>> trial = hd.assign(X, rng=1)
    >>> trial.design, int(trial.allocation.sum())
    ('MG', 30)
    """
    if after is not None and not isinstance(after, Trial):
        raise ValueError("after must be what assign or load_trial returned")
    usual = after.plan if after else None
    plan = settle_plan(usual, design, draws, alpha, ratio, labels, factors, options)
    if impute and not (is_path(X) or is_frame(X)):
        raise ValueError("impute needs X to be a DataFrame")
    reading = Reading(id, sheet, decimal, header_row)
    check_size = partial(_check_size, plan, clusters, after)
    table = as_table(X, "X", reading, after.roster.ids.column if after else None, check_size)
    columns = Columns(
        covariates=as_names(covariates),
        categorical=as_names(categorical),
        strata=strata_columns(strata, table),
        keep_case=as_names(keep_case),
        impute=bool(impute),
        cluster=clusters if isinstance(clusters, str) else None,
        weights=weights,
    )
    apart = Groupings(
        None if columns.strata else strata,
        None if columns.cluster else clusters,
        as_names(new_clusters),
    )
    if after:
        roster = _roster_after(after, table, columns, id, apart)
    else:
        roster = read_first(table, columns, id, apart, find_design(plan.first_design).online)

    if not (roster.units.column or rows_are_subjects):
        whole = f"assign each subject's rows together with {option('--cluster', 'clusters=')}"
        check_for_repeats(table, roster.columns.strata, f"keep one row for each, or {whole}")
    check_names(plan, roster)
    seed, generator = _seed_of(rng)
    state = None if seed is not None else dict(generator.bit_generator.state)
    with watched_threads(threads, len(roster), progress) as watched:
        picked = pick(roster, plan, generator, watched, after)
    picked.warnings.extend(on_codes(roster.covariates, table.rows))
    picked.warnings.extend(doubts_about(plan.labels, plan.factors))
    if picked.is_strained:
        picked.notes.extend(on_outliers(roster, table.rows))
    if after and after.stored and (mismatch := list_mismatch(after)):
        picked.warnings.append(f"In {after.stored.folder}, {mismatch}")
    for text in [*_unused_columns(roster, table, id), *roster.covariates.doubts, *picked.warnings]:
        warnings.warn(text, Remark, stacklevel=2)

    # A batch without a new cluster draws nothing, so it keeps the previous design's name.
    used = after.design if after and len(roster.units) == len(after.roster.units) else picked.design
    now = datetime.now(UTC).isoformat(timespec="seconds")
    source = Source(Path(table.name).name, table.sha256, table.account, reading)
    batch = Batch(
        len(table.rows),
        now,
        seed,
        state,
        used,
        plan,
        roster.columns,
        source,
        versions_for_a_trial(),
        has_virtual_arms=picked.virtual is not None,
        analysis=specify(adjusted, roster, plan, after),
    )
    batches, read_from = [batch], [Path(X).absolute()] if isinstance(X, str | os.PathLike) else []
    if after:
        # Each record holds the checksum of the one before, so the last checksum covers them all.
        batches = [*after.batches[:-1], after.batches[-1]._replace(checksum=after.checksum), batch]
        read_from = [*after.read_from, *read_from]
    return Trial(
        allocation=picked.allocation,
        reference=picked.reference,
        pairs=_all_groups(after.pairs if after else None, picked.groups),
        design=used,
        smallest_p_value=picked.smallest_p,
        notes=(*picked.notes, *roster.notes, *roster.covariates.doubts, *picked.warnings),
        warnings=tuple(picked.warnings),
        overlap=picked.overlap,
        roster=roster,
        batches=tuple(batches),
        across=np.concatenate([after.across, picked.across]) if after else picked.across,
        virtual=picked.virtual,
        read_from=tuple(read_from),
    )


def _check_size(plan: Plan, clusters: Any, after: Trial | None, table: UserTable) -> None:
    """Refuse too many subjects or clusters before the slow work of reading their covariates."""
    check_limit("the number of subjects", len(table.rows), MAX_SUBJECTS)
    design = find_design(plan.first_design)
    clusters = after.roster.columns.cluster if after and clusters is None else clusters
    if clusters is None:
        check_limit(
            f"the number of subjects for {design.name}", len(table.rows), design.max_subjects
        )
    elif isinstance(clusters, str) and len(table.rows) > design.max_subjects:
        count = len(set(map(code_key, set(cluster_labels(table, clusters)))))
        check_limit(f"the number of clusters for {design.name}", count, design.max_subjects)


def _roster_after(
    after: Trial, table: UserTable, asked: Columns, id_: str | None, apart: Groupings
) -> Roster:
    files = {batch.source.sha256 for batch in after.batches} - {None}
    if after.roster.ids.is_numbered and table.sha256 in files:
        raise ValueError(f"{table.name} is an earlier batch's file. List only the new subjects.")
    columns = settle_columns(after.roster.columns, asked)
    if apart.strata is not None:
        columns = columns._replace(strata=())
    if apart.clusters is not None:
        columns = columns._replace(cluster=None)
    return read_after(after.roster, len(after.roster), table, columns, id_, apart)


def _seed_of(rng: Any) -> tuple[int | None, Generator]:
    if rng is None:
        rng = secrets.randbits(52)  # Any JSON reader holds 52 bits exactly.
    return int(rng) if isinstance(rng, Integral) else None, as_generator(rng)


def _unused_columns(roster: Roster, table: UserTable, asked_id: str | None) -> list[str]:
    """Name the columns that a first batch left out without being asked to."""
    if roster.before or roster.columns.covariates:
        return []
    as_id = f"Column {roster.ids.column!r} is not used: it is an id."
    is_guessed = not asked_id and roster.ids.column in table.cells
    return [*([as_id] if is_guessed else []), *roster.covariates.not_used()]


def _all_groups(earlier: Indices | None, new: Indices | None) -> Indices | None:
    groups = [each for each in (earlier, new) if each is not None and len(each)]
    return np.concatenate(groups) if groups else new
