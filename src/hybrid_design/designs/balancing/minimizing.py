"""Pocock and Simon's minimization, a subject at a time."""

from hybrid_design.common.arrays import Allocations, Floats, Indices
from hybrid_design.designs.speed.compiling import compiled


@compiled
def minimize(
    levels: Indices,
    weights: Floats,
    coin: float,
    orders: Indices,
    uniforms: Floats,
    excess: Indices,
    allocations: Allocations,
) -> None:
    """Fill each row, with the subjects arriving in that row's order.

    ``excess[row, level]`` is the treated less the controls so far. Treating a subject makes its
    levels' squares Σ(e + 1)², and the other arm Σ(e − 1)², so the sign of Σe says which is lower.
    """
    for row in range(len(allocations)):
        for i in orders[row]:
            lead = 0.0
            for factor in range(len(weights)):
                lead += weights[factor] * excess[row, levels[i, factor]]
            chance = 0.5 if abs(lead) < 1e-9 else coin if lead < 0 else 1 - coin
            is_treated = uniforms[row, i] < chance
            allocations[row, i] = is_treated
            for level in levels[i]:
                excess[row, level] += 2 * is_treated - 1
