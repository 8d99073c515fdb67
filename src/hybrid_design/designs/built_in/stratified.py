"""SB: cross the covariates' levels into cells, and treat a random half of each cell."""

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import Allocations, Indices, members_of, row_slices
from hybrid_design.designs import costs
from hybrid_design.designs.balancing.factors import crossed, factors_of
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.options import LEVELS, Options
from hybrid_design.designs.problem import Problem, with_both_arms
from hybrid_design.designs.sides import coins, orders, shuffle_within
from hybrid_design.designs.subjects import Draws, Subjects
from hybrid_design.designs.virtual_arms import Dealer, tally


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    cells = cells_of(problem.subjects, options, problem.before)
    if problem.is_virtual:
        return Draws(cell_by_cell(problem, cells, rng))
    if problem.subjects.strata is not None and not problem.subjects.are_strata_loose:
        return Draws(within_strata(problem, problem.subjects.strata, cells, rng, options))
    if not problem.is_plain:
        return Draws(to_the_ratio(problem, cells, rng, options))
    members = members_of(cells)

    def by_turns(earlier: Allocations) -> Allocations:
        arms = np.empty((len(earlier), problem.size), np.int8)
        for cell in members:  # the arms alternate, and a coin decides which starts
            arms[:, cell] = coins(1, len(arms), rng) ^ (np.arange(len(cell)) % 2).astype(np.int8)
        return shuffle_within(arms, [cell for cell in members if len(cell) > 2], rng)

    return Draws(with_both_arms(by_turns, problem))


def cell_by_cell(problem: Problem, cells: Indices, rng: Generator) -> Allocations:
    """Deal virtual arms to keep the ratio in each cell, then in its stratum, then among all."""
    before, total = problem.before, problem.sides
    arms, no_groups = np.empty((problem.draws, problem.size), np.int8), problem.groups[:0]

    def earlier_in(members: Indices) -> Indices:
        return tally(problem.earlier[:, members[members < before]], total)

    in_all = tally(problem.earlier, total)
    for stratum in members_of(problem.strata_so_far):
        in_stratum = earlier_in(stratum)
        for cell in (stratum[places] for places in members_of(cells[stratum])):
            if len(new := cell[cell >= before]):
                dealer = Dealer(problem.ratio, new, no_groups, problem.held)
                dealt = dealer.deal([earlier_in(cell), in_stratum, in_all], rng)
                arms[:, new - before], added = dealt, tally(dealt, total)
                in_stratum, in_all = in_stratum + added, in_all + added
    return arms


def to_the_ratio(problem: Problem, cells: Indices, rng: Generator, options: Options) -> Allocations:
    """Treat in each cell the number that brings it nearest to the ratio.

    One random start rounds all these numbers, with the cells in random order, so that the whole
    batch keeps the ratio too.
    """
    a, parts = problem.ratio.treated, problem.ratio.total
    members = [cell for cell in members_of(cells) if cell[-1] >= problem.before]
    new = [cell[cell >= problem.before] - problem.before for cell in members]

    def fill(rows: slice, rng: Generator) -> Allocations:
        earlier = problem.earlier[rows]
        treated = np.column_stack([earlier[:, c[c < problem.before]].sum(axis=1) for c in members])
        owed = a * np.array(list(map(len, members))) - parts * treated  # in steps of 1 / parts
        owed, order = owed.clip(0, parts * np.array(list(map(len, new)))), orders(owed.shape, rng)
        start = rng.integers(parts, size=(len(owed), 1))
        totals = (start + np.take_along_axis(owed, order, axis=1).cumsum(axis=1)) // parts
        np.put_along_axis(treated, order, np.diff(totals, prepend=0), axis=1)
        arms = np.empty((len(owed), problem.size), np.int8)
        for cell, counts in zip(new, treated.T, strict=True):
            arms[:, cell] = np.arange(len(cell)) < counts[:, None]
        return shuffle_within(arms, [cell for cell in new if len(cell) > 1], rng)

    slices = row_slices(len(problem.earlier), len(cells), 1 << 23)
    return np.concatenate(list(options.threads.map_random(fill, slices, rng)))


def within_strata(
    problem: Problem, strata: Indices, cells: Indices, rng: Generator, options: Options
) -> Allocations:
    """Bring each stratum to the ratio, and spread its treated evenly over its shuffled cells."""
    arms = to_the_ratio(problem, problem.strata_so_far, rng, options)
    cells = cells[problem.before :]
    for members in members_of(strata[problem.before :]):
        size, places = len(members), np.unique(cells[members], return_inverse=True)[1]
        for rows in row_slices(len(arms), size):
            counts = arms[rows, members].sum(axis=1, keepdims=True)
            totals = (rng.integers(size, size=counts.shape) + counts * np.arange(size + 1)) // size
            ranks = orders((len(counts), places.max() + 1), rng)[:, places]
            in_line = members[np.argsort(ranks, axis=1, kind="stable")]
            np.put_along_axis(arms[rows], in_line, np.diff(totals), axis=1)
    return shuffle_within(arms, [cell for cell in members_of(cells) if len(cell) > 1], rng)


def cells_of(subjects: Subjects, options: Options, before: int) -> Indices:
    """Strata cut the cells further, unless they are among the covariates anyway."""
    if subjects.emphasis:
        raise ValueError(
            "weights mean nothing to SB, which splits every cell. If they carry over from an "
            "earlier batch, set them to 1."
        )
    cells = crossed(list(factors_of(subjects, options.levels)[0].T))
    if subjects.strata is None:
        return cells
    finer = crossed([cells, subjects.strata])
    return finer if len(set(finer[before:])) > len(set(cells[before:])) else cells


DESIGN = Design(
    name="SB",
    description="stratified randomization, with numeric covariates cut at quantiles",
    draw=draw,
    cost=costs.flipping,
    continues=True,
    keeps_ratio=True,
    options={"levels": LEVELS},
    stratified=True,
    look=Look("#777777", "p", "--"),
)
