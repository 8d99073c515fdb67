"""Pick one trial's allocation from a set drawn in advance, which makes its test exact.

Whatever is decided here depends on the whole set, and never on which row is the trial's own.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations, Indices
from hybrid_design.designs.api import default_design, prepare
from hybrid_design.designs.arguments import as_count, as_share
from hybrid_design.designs.batch import Batch
from hybrid_design.designs.catalogue import check_serves, find_design
from hybrid_design.designs.design import Design
from hybrid_design.designs.options import Options
from hybrid_design.designs.pairs import pair_up
from hybrid_design.designs.ratios import EQUAL
from hybrid_design.designs.subjects import Subjects
from hybrid_design.designs.threads import Threads
from hybrid_design.experiment import reference_sets
from hybrid_design.experiment.reference_sets import ReferenceSet


class Plan(NamedTuple):
    design: str | None  # None for the default, which steps down by itself
    draws: int
    alpha: float
    options: Mapping[str, Any]  # the design's, with the ratio
    steps: Sequence[str] | None = None  # the designs to step down to, to repeat an old record


class Earlier(NamedTuple):
    allocation: Allocations
    reference: Allocations


class Picked(NamedTuple):
    """Of everyone so far. Only the new subjects' groups are given."""

    allocation: Allocations
    reference: Allocations
    design: str
    smallest_p: float
    overlap: float
    groups: Indices | None  # matched within a stratum
    across_strata: Indices  # the groups of subjects whom their strata left over
    notes: list[str]
    warnings: list[str]  # which the user must not miss


def pick(
    subjects: Subjects, plan: Plan, rng: Generator, threads: Threads, earlier: Earlier | None = None
) -> Picked:
    alpha, n = as_share(plan.alpha, "alpha"), len(subjects.x)
    if as_count(plan.draws, "draws") < 2:
        raise ValueError("draws must be at least 2, since the test needs other allocations")
    name = default_design(plan.options.get("ratio", EQUAL)) if plan.design is None else plan.design
    design, rows = find_design(name), max(plan.draws, len(earlier.reference) + 1 if earlier else 0)
    options = prepare(subjects, design, rows, plan.options, threads)
    batch, own = None, None
    if earlier:
        check_serves(design, options.ratio, is_later_batch=True)
        # A stream of its own, even if the batch before had the same seed.
        rng = np.random.default_rng([int(rng.integers(2**63)), n])
        before, own = _with_own_row(earlier, plan.draws, rng)
        batch = design.batch(subjects, before, options)
    elif options.ratio != EQUAL:
        batch = design.batch(subjects, np.empty((plan.draws, 0), np.int8), options)
    elif design.paired:
        subjects = pair_up(subjects, options)
    drawn, notes = _draw_a_good_set(design, batch or subjects, plan, rng, options)
    warnings = reference_sets.warnings_about(drawn, n, alpha)
    if options.ratio != EQUAL:
        text, is_wide = reference_sets.chances_note(drawn.allocations, options.ratio)
        (warnings if is_wide else notes).append(text)
    if own is None:
        own = int(rng.integers(len(drawn.allocations)))
    allocation, reference = drawn.allocations[own].copy(), np.delete(drawn.allocations, own, axis=0)
    if drawn.is_whole_support:  # in order, two trials' sets would line up when joined side by side
        rng.shuffle(reference)
    within, across = None, np.empty((0, 2), np.int64)
    if design.paired:
        within, across = _split_groups(subjects, batch)
    if len(across):
        notes.append(
            f"{across.size} subjects were left over by their strata, and are matched across strata "
            "so that the arms keep their sizes."
        )
    summary = (drawn.design, drawn.smallest_p, drawn.overlap)
    return Picked(allocation, reference, *summary, within, across, notes, warnings)


def _draw_a_good_set(
    design: Design, whom: Subjects | Batch, plan: Plan, rng: Generator, options: Options
) -> tuple[ReferenceSet, list[str]]:
    """With a note for each step down. The simpler designs keep the same matching."""
    notes: list[str] = []
    shared = {key: value for key, value in plan.options.items() if key not in design.options}
    drawn = _draw_set(design, whom, plan.draws, rng, options)
    if isinstance(whom, Batch) and not whom.size:  # only new members of earlier clusters
        return drawn, notes
    while step := _next_step(plan, drawn, len(notes)):
        design, why = find_design(step[0]), step[1]
        notes.append(f"{design.name} is used in place of {drawn.design}, {why}.")
        own = {key: value for key, value in plan.options.items() if key in design.options}
        options = Options(**design.resolve(shared | own), threads=options.threads)
        del drawn  # a large set need not be held beside the next
        drawn = _draw_set(design, whom, plan.draws, rng, options)
    return drawn, notes


def _draw_set(
    design: Design, whom: Subjects | Batch, draws: int, rng: Generator, options: Options
) -> ReferenceSet:
    if isinstance(whom, Batch):
        return reference_sets.judged(design.name, design.run_batch(whom, rng, options).allocations)
    if (every := reference_sets.whole_support(design.name, whom, draws)) is not None:
        return reference_sets.judged(design.name, every, is_whole_support=True)
    return reference_sets.judged(design.name, design.run(whom, draws, rng, options).allocations)


def _with_own_row(earlier: Earlier, draws: int, rng: Generator) -> tuple[Allocations, int]:
    """The earlier set with the trial's row at a random place, and that place.

    A small set is repeated whole. Each copy goes its own way, so the test gains from the new batch.
    """
    whole = np.vstack([earlier.allocation, earlier.reference])
    others = np.tile(whole, (max(1, draws // len(whole)), 1))[1:]
    own = int(rng.integers(len(others) + 1))
    return np.insert(others, own, earlier.allocation, axis=0), own


def _next_step(plan: Plan, drawn: ReferenceSet, taken: int) -> tuple[str, str] | None:
    if plan.steps is not None:
        return (plan.steps[taken], "as recorded") if taken < len(plan.steps) else None
    if plan.design is None:
        rows, n = drawn.allocations.shape
        return reference_sets.step_down(drawn, n, max(plan.alpha, 1 / rows))
    return None


def _split_groups(subjects: Subjects, batch: Batch | None) -> tuple[Indices, Indices]:
    """The groups within a stratum, and those across strata. An odd subject is in neither."""
    if batch:
        groups = batch.before + batch.groups
    else:
        assert subjects.pairs is not None
        groups = subjects.pairs[: len(subjects.x) // 2]
    strata = np.zeros(len(subjects.x)) if subjects.strata is None else subjects.strata
    is_within = (strata[groups] == strata[groups[:, :1]]).all(axis=1)
    return groups[is_within], groups[~is_within]
