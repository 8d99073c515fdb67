"""Assign whole groups of subjects, such as schools. To a design, each is one subject."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.random import Generator

from hybrid_design.arrays import Floats, Indices
from hybrid_design.designs.arguments import as_count
from hybrid_design.designs.imbalance import whiten
from hybrid_design.designs.limits import check_size
from hybrid_design.designs.subjects import Subjects
from hybrid_design.designs.threads import Threads
from hybrid_design.experiment.joining import code_key, repeats_note
from hybrid_design.experiment.picking import Earlier, Picked, Plan, pick
from hybrid_design.messages import listing

_LEAST = 4


class Clusters:
    """Numbered in the order that they first appear, so that an earlier batch's come first."""

    def __init__(self, labels: Sequence[str]) -> None:
        self.labels = list(labels)
        self.codes: Indices = pd.factorize(np.array(list(map(code_key, labels))))[0]
        self.first_rows = np.unique(self.codes, return_index=True)[1]
        self.sizes = np.bincount(self.codes)

    def __len__(self) -> int:
        return len(self.sizes)

    def means(self, x: Floats) -> Floats:
        means: Floats = pd.DataFrame(x).groupby(self.codes).mean().to_numpy()
        return means

    def as_subjects(self, subjects: Subjects) -> Subjects:
        """Their covariates are their members' means, and their size."""
        strata = None if subjects.strata is None else subjects.strata[self.first_rows]
        return Subjects(
            np.column_stack([self.means(subjects.x), self.sizes]), subjects.emphasis, strata
        )

    def spellings(self) -> list[str]:
        """A note on labels that were taken for the same cluster."""
        first = [self.labels[row] for row in self.first_rows[self.codes]]
        merged = {f"{a!r} and {b!r}" for a, b in zip(first, self.labels, strict=True) if a != b}
        return [f"These are taken for one cluster: {listing(sorted(merged), 4)}."] if merged else []


def pick_whole(
    subjects: Subjects,
    clusters: Clusters | None,
    plan: Plan,
    rng: Generator,
    threads: Threads,
    earlier: Earlier | None,
) -> Picked:
    """As ``pick``, of clusters if there are any. Its groups are then of their numbers.

    A new member of an earlier cluster gets that cluster's arm.
    """
    before = len(earlier.allocation) if earlier else 0
    repeats = repeats_note(subjects.x, before)
    if clusters is None:
        picked = pick(subjects, plan, rng, threads, earlier)
        return picked._replace(warnings=[*picked.warnings, *repeats])
    _check(subjects, clusters, before)
    check_size(len(subjects.x), subjects.x.shape[1], as_count(plan.draws, "draws"))
    if earlier:
        rows = clusters.first_rows[clusters.first_rows < before]
        earlier = Earlier(earlier.allocation[rows], earlier.reference[:, rows])
    units = clusters.as_subjects(subjects)
    picked = pick(units, plan, rng, threads, earlier)
    notes = [note.replace(" subjects", " clusters") for note in picked.notes] + clusters.spellings()
    warnings = [text.replace(" subjects", " clusters") for text in picked.warnings] + repeats
    if joining := (clusters.first_rows[clusters.codes[before:]] < before).sum():
        warnings.append(
            f"{joining} of the new subjects are in earlier clusters, and get their arms."
        )
    if whiten(units.x).shape[1] == len(clusters) - 1:
        warnings.append(
            f"With so many covariates for {len(clusters)} clusters, all their distances are equal "
            "and cannot guide a design. Use fewer covariates."
        )
    allocation, reference = (w.take(clusters.codes, axis=-1) for w in picked[:2])
    return picked._replace(
        allocation=allocation, reference=reference, notes=notes, warnings=warnings
    )


def _check(subjects: Subjects, clusters: Clusters, before: int) -> None:
    if len(clusters) < _LEAST:
        raise ValueError(f"there are {len(clusters)} clusters, and a trial needs at least {_LEAST}")
    if subjects.strata is not None:
        firsts = clusters.first_rows[clusters.codes]
        is_split = (subjects.strata != subjects.strata[firsts]) & (firsts >= before)
        if is_split.any():
            names = dict.fromkeys(clusters.labels[row] for row in firsts[is_split])
            raise ValueError(
                f"a cluster must lie in one stratum, but these do not: {listing(names)}"
            )
