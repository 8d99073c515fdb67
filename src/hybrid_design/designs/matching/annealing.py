"""Improve a split into groups of one size, by simulated annealing on swaps."""

import numpy as np

from hybrid_design.common.arrays import Floats, Indices
from hybrid_design.designs.speed.compiling import compiled, helper


@helper
def _rise(points: Floats, members: Indices, size: int, place: int, newcomer: int) -> float:
    """What a group's summed squared distances gain if the ``newcomer`` takes this place in it."""
    start, old, rise = place - place % size, members[place], 0.0
    if start + size > len(members):  # the subjects left over cost nothing
        return rise
    for other in members[start : start + size]:
        if other != old:
            for k in range(points.shape[1]):
                rise += (points[newcomer, k] - points[other, k]) ** 2
                rise -= (points[old, k] - points[other, k]) ** 2
    return rise


@compiled
def anneal(
    points: Floats,
    neighbours: Indices,
    scales: Floats,
    size: int,
    temperature: float,
    key: int,
    members: Indices,
) -> None:
    """Offer each subject a place beside each of its neighbours, in exchange for who has it.

    Each ``size`` consecutive ``members`` are a group. A swap that raises the total is taken with a
    chance that follows the two subjects' ``scales``, so that dense and sparse regions cool alike.
    """
    places = np.empty(len(members), np.int64)
    for place, subject in enumerate(members):
        places[subject] = place
    state = np.uint64(key)
    for i in range(len(members)):
        for neighbour in neighbours[i]:
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            uniform = ((state >> np.uint64(11)) + 0.5) / 2.0**53  # Knuth's linear generator
            start = places[neighbour] - places[neighbour] % size
            shift, uniform = divmod(uniform * (size - 1), 1.0)
            there = start + (places[neighbour] + 1 + int(shift)) % size
            there = places[neighbour] if start + size > len(members) else there
            here, j = places[i], members[there]
            if start <= here < start + size:
                continue
            rise = _rise(points, members, size, here, j) + _rise(points, members, size, there, i)
            if rise < -temperature * (scales[i] + scales[j]) * np.log(uniform + 1e-300):
                members[here], members[there], places[i], places[j] = j, i, there, here
