"""The public function that assigns a trial's subjects."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from hybrid_design.arrays import Allocations, Indices
from hybrid_design.designs.arguments import as_generator, as_threads
from hybrid_design.designs.ratios import EQUAL, as_ratio
from hybrid_design.designs.threads import Threads
from hybrid_design.experiment.clusters import Clusters, pick_whole
from hybrid_design.experiment.enrolment import Enrolled, enrol
from hybrid_design.experiment.picking import Earlier, Plan


class _History(NamedTuple):
    enrolled: Enrolled
    plan: Plan


@dataclass(frozen=True)
class Assignment:
    """One trial's allocation, and what its randomization test needs."""

    allocation: Allocations  # 1 for treated
    reference: Allocations  # the drawn set less the picked row; repeats of that row stay in
    # Row numbers, or None for a design without pairs. Unequal arms have larger groups, and
    # clusters are numbered in the order that they first appear.
    pairs: Indices | None
    design: str
    smallest_p_value: float  # two-sided, for the least favourable pick from the set
    notes: tuple[str, ...]
    _history: _History | None = field(default=None, repr=False, compare=False)


def assign(
    X: ArrayLike,
    design: str | None = None,
    *,
    draws: int | None = None,
    rng: int | Generator | None = None,
    alpha: float | None = None,
    ratio: tuple[int, int] | str | None = None,
    clusters: str | ArrayLike | None = None,
    after: Assignment | None = None,
    weights: Mapping[Any, float] | ArrayLike | None = None,
    strata: str | ArrayLike | None = None,
    impute: bool = False,
    threads: int | None = None,
    **options: Any,
) -> Assignment:
    """Assign subjects: draw a set of allocations, then pick the trial's own from it at random.

    The default design is MG, or MR for unequal arms. It steps down to MR and then M where the
    allocations are so alike that the test would lose power, and to M where a two-sided p-value
    could not reach ``alpha``; the result's ``notes`` say why. A design that is named is kept, with
    a warning. The arguments that are not below are those of :func:`draw`.

    Parameters
    ----------
    draws, alpha
        The size of the set, 2,000 by default, and the p-value to keep in reach, 0.05.
    clusters
        A column name, or a label a subject. Whole clusters are assigned, balancing their means and
        sizes. The result still has an entry a subject.
    after
        The result for the earlier subjects, if X is a later batch. They keep their arms, and come
        first in the result. Arguments that are left out carry over from that call.
    """
    history = getattr(after, "_history", None)
    if after is not None and history is None:
        raise ValueError("after must be what assign returned for the earlier subjects")
    plan = _plan(history.plan if history else None, design, draws, alpha, ratio, options)
    enrolled, left_out = enrol(X, history and history.enrolled, weights, strata, impute, clusters)
    picked = pick_whole(
        enrolled.subjects,
        Clusters(enrolled.clusters) if enrolled.clusters else None,
        plan,
        as_generator(rng),
        Threads(as_threads(threads)),
        Earlier(after.allocation, after.reference) if after else None,
    )
    for note in [*left_out, *picked.warnings]:
        warnings.warn(note, stacklevel=2)
    groups = [
        g for g in (after.pairs if after else None, picked.groups) if g is not None and len(g)
    ]
    return Assignment(
        allocation=picked.allocation,
        reference=picked.reference,
        pairs=np.concatenate(groups) if groups else picked.groups,
        design=picked.design,
        smallest_p_value=picked.smallest_p,
        notes=(*picked.notes, *picked.warnings),
        _history=_History(enrolled, plan),
    )


def _plan(
    earlier: Plan | None,
    design: str | None,
    draws: int | None,
    alpha: float | None,
    ratio: Any,
    options: dict[str, Any],
) -> Plan:
    usual = earlier or Plan(None, 2000, 0.05, {"ratio": EQUAL})
    ratio = usual.options["ratio"] if ratio is None else as_ratio(ratio)
    if earlier and ratio != earlier.options["ratio"]:
        raise ValueError(
            f"ratio is {ratio}, but the trial has {earlier.options['ratio']}. A change between "
            "batches would mix the effect up with any drift over time."
        )
    if design in (None, usual.design):
        design, options = usual.design, {**usual.options, **options}
    return Plan(
        design=design,
        draws=usual.draws if draws is None else draws,
        alpha=usual.alpha if alpha is None else alpha,
        options=options | {"ratio": ratio},
    )
