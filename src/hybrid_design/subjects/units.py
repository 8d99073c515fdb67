"""The units that are randomized are each subject alone, or whole clusters such as schools."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hybrid_design.common.arrays import Allocations, Floats, Indices
from hybrid_design.common.messages import listing
from hybrid_design.designs.imbalance import whiten
from hybrid_design.designs.subjects import Subjects
from hybrid_design.subjects.ids import code_key

LEAST = 4


class Units:
    """Every subject is a unit of its own."""

    noun = "subjects"
    column: str | None = None  # the column that labels the units, if the ids do not

    def __init__(self, labels: Sequence[str]) -> None:
        self.labels = list(labels)  # one for each subject
        self.codes: Indices = np.arange(len(labels))  # each subject's unit
        self.first_rows: Indices = self.codes  # each unit's first subject

    def __len__(self) -> int:
        return len(self.first_rows)

    def names(self, units: Sequence[int] | Indices) -> list[str]:
        return [self.labels[self.first_rows[unit]] for unit in units]

    def among_first(self, subjects: int) -> int:
        """Count the units that the first so many subjects are in."""
        return int(np.searchsorted(self.first_rows, subjects))

    def of_subjects(self, arms: Allocations) -> Allocations:
        """Turn the arms of the first so many subjects into those of their units."""
        return arms

    def to_subjects(self, arms: Allocations) -> Allocations:
        return arms

    def as_subjects(self, subjects: Subjects) -> Subjects:
        """Describe the units as if each were a subject, with one row of covariates."""
        return subjects

    def to_balance(self, subjects: Subjects) -> Subjects:
        """Describe the units as a design should balance them."""
        return subjects

    def check(self, subjects: Subjects, before: int) -> tuple[list[str], list[str]]:
        """Refuse units that cannot be assigned; return notes and warnings about the rest."""
        return [], []


class Clusters(Units):
    """Clusters are numbered as they first appear, so that an earlier batch's come first."""

    noun = "clusters"

    def __init__(self, labels: Sequence[str], column: str) -> None:
        self.labels, self.column = list(labels), column
        self.codes = pd.factorize(np.array(list(map(code_key, labels))))[0]
        self.first_rows = np.unique(self.codes, return_index=True)[1]
        self.sizes = np.bincount(self.codes)

    def of_subjects(self, arms: Allocations) -> Allocations:
        return arms[..., self.first_rows[: self.among_first(arms.shape[-1])]]

    def to_subjects(self, arms: Allocations) -> Allocations:
        return arms.take(self.codes, axis=-1)

    def means(self, x: Floats) -> Floats:
        means: Floats = pd.DataFrame(x).groupby(self.codes).mean().to_numpy()
        return means

    def as_subjects(self, subjects: Subjects) -> Subjects:
        """A cluster's covariates are its members' means and its size."""
        so_far = subjects.strata_so_far
        return replace(
            subjects,
            x=np.column_stack([self.means(subjects.x), self.sizes]),
            strata_so_far=None if so_far is None else so_far[self.first_rows],
            strata=None if subjects.strata is None else subjects.strata[self.first_rows],
            names=[*subjects.names, "cluster size"],
            sources=(),
        )

    def to_balance(self, subjects: Subjects) -> Subjects:
        """A cluster's distance from the mean is scaled by its size, as it is in the estimate."""
        units = self.as_subjects(subjects)
        more = (self.sizes / self.sizes.mean() - 1)[:, None]  # exactly 0 where the sizes are equal
        means = units.x[:, :-1]
        centre = means[0] + np.average(means - means[0], axis=0, weights=self.sizes)
        return replace(units, x=np.column_stack([means + more * (means - centre), self.sizes]))

    def check(self, subjects: Subjects, before: int) -> tuple[list[str], list[str]]:
        if len(self) < LEAST:
            raise ValueError(f"there are {len(self)} clusters, and a trial needs at least {LEAST}")
        firsts, strata, warnings = self.first_rows[self.codes], subjects.strata, []
        if strata is not None:
            is_split = (strata != strata[firsts]) & (firsts >= before)
            if names := listing(dict.fromkeys(self.names(self.codes[is_split]))):
                raise ValueError(f"a cluster must lie in one stratum, but these do not: {names}")
        if joining := (firsts[before:] < before).sum():
            warnings.append(
                f"{joining} of the new subjects are in earlier clusters, and get their arms."
            )
        if whiten(self.as_subjects(subjects).x).shape[1] == len(self) - 1:
            warnings.append(
                f"With so many covariates for {len(self)} clusters, all their distances are equal "
                "and cannot guide a design. Use fewer covariates."
            )
        spellings = zip(self.names(self.codes), self.labels, strict=True)
        merged = sorted({f"{a!r} and {b!r}" for a, b in spellings if a != b})
        notes = (
            [f"These spellings are taken for one cluster: {listing(merged, 4)}."] if merged else []
        )
        if before and (new := self.names(range(self.among_first(before), len(self)))):
            notes.append(f"New clusters: {listing(new, 500)}.")
        return notes, warnings


def effective_number(sizes: Indices) -> float:
    """Compute Kish's number of equal clusters that would be as good as these."""
    return float(sizes.sum() ** 2 / (sizes**2).sum())
