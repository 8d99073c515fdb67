"""The Gram-Schmidt walk (Harshaw, Sävje, Spielman and Zhang, 2024), in O(n²p) a draw.

The points v are scaled so that the direction u minimises |u|² + |Σuᵢvᵢ|², with 1 at the pivot.
That is a ridge regression of the pivot's point on those of the *others*, the living subjects
besides it. With m others, whose points have the mean c and the scatter S about it:

    uⱼ = −1/m − (vⱼ − c)′(I + S)⁻¹(pivot's v − c)

The unbalanced walk has c = 0, and no 1/m. Invariant: the others fill the first m places of every
array, ``centre`` is c and ``inverse`` is (I + S)⁻¹. When one leaves, both are updated in O(p²).
"""

from typing import Any

import numpy as np

from hybrid_design.common.arrays import Allocations, Floats, Indices
from hybrid_design.designs.speed.compiling import compiled, helper

_FROZEN = 1 - 1e-9  # allows for rounding


@helper
def _solve(inverse: Floats, point: Floats, centre: Floats, solved: Floats) -> float:
    """Fill in inverse · (point − centre), and return its product with point − centre."""
    product = 0.0
    for a in range(len(point)):
        total = 0.0
        for b in range(len(point)):
            total += inverse[a, b] * (point[b] - centre[b])
        solved[a] = total
        product += total * (point[a] - centre[a])
    return product


@helper
def _update(
    inverse: Floats, centre: Floats, point: Floats, m: int, after: int, balanced: bool, work: Floats
) -> None:
    """A point joins or leaves the m others, by Welford's and Sherman and Morrison's formulas."""
    if after == 0:
        return
    weight = (after - m) * (m / after if balanced else 1.0)
    weight /= 1 + weight * _solve(inverse, point, centre, work)
    for a in range(len(point)):
        for b in range(len(point)):
            inverse[a, b] -= weight * work[a] * work[b]
        if balanced:
            centre[a] += (after - m) * (point[a] - centre[a]) / after


@helper
def _room(u: Floats, z: Floats, living: int) -> tuple[Any, Any]:
    """The longest steps along u and along −u that stay inside the cube."""
    ahead = behind = np.int64(0)
    for j in range(living):  # as bits, which sort as these numbers do, the loop is vectorised
        rate = u[j] / ((1 - z[j]) * (1 + z[j]))
        ahead = max(ahead, np.float64(abs(rate) + rate * z[j]).view(np.int64))
        behind = max(behind, np.float64(abs(rate) - rate * z[j]).view(np.int64))
    return 1 / np.int64(ahead).view(np.float64), 1 / np.int64(behind).view(np.float64)


@helper
def _last_frozen(z: Floats, m: int) -> int:
    found = -1
    for j in range(m):
        found = max(found, j if abs(z[j]) >= _FROZEN else -1)
    return found


@helper
def _exchange(columns: Floats, z: Floats, who: Indices, place: Indices, i: int, j: int) -> None:
    for k in range(len(columns)):
        columns[k, i], columns[k, j] = columns[k, j], columns[k, i]
    z[i], z[j], who[i], who[j] = z[j], z[i], who[j], who[i]
    place[who[i]], place[who[j]] = i, j


@compiled
def walk(
    points: Floats, balanced: bool, pivots: Indices, uniforms: Floats, allocations: Allocations
) -> None:
    """Fill each row. Its pivots come in the given order, and each step takes its next uniform."""
    n, p = points.shape
    columns, inverses, centres = np.empty((p, n)), np.empty((2, p, p)), np.empty((2, p))
    z, u, slopes = np.empty(n), np.empty(n), np.empty(p)
    who, place = np.empty(n, np.int64), np.empty(n, np.int64)
    inverse, centre = inverses[0], centres[0]  # index 1 keeps their values for all subjects
    for a in range(p):
        centres[1, a] = 0.0
        for b in range(p):
            inverses[1, a, b] = a == b
    for j in range(n):
        _update(inverses[1], centres[1], points[j], j, j + 1, balanced, slopes)
    for row in range(len(allocations)):
        for j in range(n):
            z[j], who[j], place[j] = 0.0, j, j
        for a in range(p):
            centre[a] = centres[1, a]
            for b in range(p):
                inverse[a, b] = inverses[1, a, b]
            for j in range(n):
                columns[a, j] = points[j, a]
        m, steps = n, 0
        for pivot in pivots[row]:
            if place[pivot] >= m:
                continue
            _update(inverse, centre, points[pivot], m, m - 1, balanced, slopes)
            m -= 1
            _exchange(columns, z, who, place, place[pivot], m)  # the pivot stays at place m
            while abs(z[m]) < _FROZEN and (m > 0 or not balanced):
                _solve(inverse, points[pivot], centre, slopes)
                level = -1 / m if balanced else 0.0
                for k in range(p):
                    level += slopes[k] * centre[k]
                for j in range(m):
                    u[j] = level
                for k in range(p):
                    slope = slopes[k]
                    for j in range(m):
                        u[j] -= slope * columns[k, j]
                u[m] = 1.0
                ahead, behind = _room(u, z, m + 1)
                step = ahead if uniforms[row, steps] * (ahead + behind) < behind else -behind
                steps += 1
                for j in range(m + 1):
                    z[j] += step * u[j]
                frozen = _last_frozen(z, m)
                while frozen >= 0:
                    _update(inverse, centre, points[who[frozen]], m, m - 1, balanced, slopes)
                    m -= 1
                    _exchange(columns, z, who, place, frozen, m)
                    _exchange(columns, z, who, place, m, m + 1)
                    frozen = _last_frozen(z, frozen)
        for j in range(n):
            allocations[row, who[j]] = z[j] > 0
