"""The compiled greedy search among virtual arms: make the best move until none helps.

A move exchanges two virtual arms, a and b, in one group, in two groups, or between two subjects of
the pool. With ``gap`` half the difference of their totals, the imbalance falls as its square does.
So for each a and b this is the search of ``swaps``, with other things on the two sides:

- In the pool, side 1 is the subjects of a, and side 0 those of b.
- In the groups, side 1 is each group's member of a less its member of b, and side 0 the reverse.
  Side 0 also has a blank item at 0, with which a group moves alone.

The *items* are sorted once, and an item's code says which arms its subjects are in at present.
"""

from typing import Any, NamedTuple

import numpy as np

from hybrid_design.common.arrays import Allocations, Floats, Indices
from hybrid_design.designs.balancing.partners import Aids, length_of, size_of
from hybrid_design.designs.balancing.swaps import BLOCK, IMPROVEMENT, gather, sweep
from hybrid_design.designs.speed.compiling import compiled, helper, inlined

_NOBODY = 8  # the arm of subject −1
_BLANK = 9 * _NOBODY + _NOBODY
_ROUNDING = 2.0**-50
_U = np.uint64  # an unsigned index spares Numba's check for negative ones


class Items(NamedTuple):
    points: Floats  # the subjects' coordinates
    rows: Floats  # the sorted items
    columns: Floats  # the same, transposed
    kinds: Indices  # a number for each distinct item
    ends: Indices  # the subject that an item adds, and the one that it takes away
    by_subject: Indices  # the items that each subject is in, one subject after another
    starts: Indices  # where each subject's items begin in ``by_subject``


class _Room(NamedTuple):
    """Working memory. The first six arrays have side 0 first, and then side 1."""

    listed: Indices  # the items on each side
    along: Floats  # their *reach*, which is their projection on the gap's direction
    chosen: Indices  # those of them that could be in the best move
    gathered: Floats  # the chosen items' coordinates
    boxes: Floats  # their range in each coordinate
    counts: Indices  # their number
    codes: Allocations  # every item's code
    sides: Allocations  # for every item, 0 while it is listed on side 0, and else 1
    gap: Floats
    sizes: Floats  # the size of every exchange's gap
    work: Floats


@inlined
def _code(items: Items, arms: Allocations, item: int) -> Any:
    return 9 * arms[items.ends[_U(item), 0]] + arms[items.ends[_U(item), 1]]


@inlined
def _after(items: Items, gap: Floats, one: int, zero: int, squared: bool) -> float:
    """The gap's size after a move. A group cannot move twice."""
    if items.ends[one, 0] == items.ends[zero, 1]:
        return np.inf
    size = 0.0
    for k in range(len(gap)):
        size += size_of(gap[k] + (items.rows[zero, k] - items.rows[one, k]), squared)
    return size


@inlined
def _best_partner(
    items: Items, gap: Floats, one: int, zeros: Indices, squared: bool, found: Any
) -> Any:
    """Return (the gap's size, ``one``, its best partner), or ``found`` if that is no worse."""
    for zero in zeros:
        size = _after(items, gap, one, zero, squared)
        if size < found[0]:
            found = size, one, zero
    return found


@helper
def _list_sides(codes: Allocations, a: int, b: int, in_groups: bool, listed: Indices) -> Any:
    one, zero = (9 * a + b, 9 * b + a) if in_groups else (9 * a + _NOBODY, 9 * b + _NOBODY)
    blank, zeros, ones = _BLANK if in_groups else zero, 0, 0
    for item in range(len(codes)):
        listed[0, _U(zeros)] = listed[1, _U(ones)] = item
        zeros += (codes[item] == zero) | (codes[item] == blank)
        ones += codes[item] == one
    return zeros, ones


@helper
def _project(rows: Floats, listed: Indices, direction: Floats, along: Floats) -> Any:
    """Fill in the items' reach; return the places of the furthest and of the next."""
    first = second = 0
    most = next_most = -np.inf
    for place in range(len(listed)):
        reach = 0.0
        for k in range(len(direction)):
            reach += direction[k] * rows[_U(listed[place]), k]
        along[place] = reach
        if reach > next_most:
            second, next_most = place, reach
            if reach > most:
                first, second, most, next_most = place, first, reach, most
    return first, second


@helper
def _choose(listed: Indices, along: Floats, least: float, most: float, chosen: Indices) -> int:
    count = 0
    for place in range(len(listed)):
        chosen[_U(count)] = listed[place]
        count += (least <= along[place]) & (along[place] <= most)
    return count


@inlined
def _search_sides(
    items: Items,
    room: _Room,
    zeros: Indices,
    ones: Indices,
    in_groups: bool,
    squared: bool,
    length: float,
    best: float,
    aids: Aids | None,
    stop: Indices,
) -> Any:
    """The size of the least gap under ``best``, and the two items that leave it, or −1."""
    gap, direction, along = room.gap, room.work[: len(room.gap)], room.along
    for k in range(len(gap)):
        direction[k] = gap[k] / length if squared else np.sign(gap[k])
    top = _project(items.rows, ones, direction, along[1])[0]
    for k in range(len(gap)):
        direction[k] = -direction[k]
    bottom, next_bottom = _project(items.rows, zeros, direction, along[0])
    reach = along[0, bottom], along[1, top]
    found: Any = (best, np.int64(-1), np.int64(-1))
    for place in (bottom, next_bottom):
        found = _best_partner(items, gap, ones[top], zeros[place : place + 1], squared, found)
    while True:
        slack = 1e-12 * (length + abs(reach[0]) + abs(reach[1]))  # for rounding
        needed = length - length_of(found[0], squared) - slack  # the reach that a move needs
        # A move of two groups is listed both ways round. Look only with the further one on side 1.
        half = needed / 2 if in_groups else -np.inf
        for side in range(2):
            least = max(needed - reach[0], half) if side else needed - reach[1]
            most, chosen = np.inf if side else length - half, room.chosen[side]
            count = _choose(ones if side else zeros, along[side], least, most, chosen)
            into, box = room.gathered[side], room.boxes[side]
            room.counts[side] = gather(items.columns, items.kinds, chosen, count, into, box)
        i, j = sweep(
            gap,
            room.gathered[1],
            room.gathered[0],
            room.counts,
            room.boxes[0],
            squared,
            found[0],
            room.work,
            aids,
            room.sides,
            room.chosen[1],
            stop,
        )
        if i < 0:
            return found
        one, zero = room.chosen[1, i], room.chosen[0, j]
        if items.ends[one, 0] != items.ends[zero, 1]:
            return _after(items, gap, one, zero, squared), one, zero
        # The sweep paired a group with itself. Settle that group here, and sweep without it.
        found = _best_partner(items, gap, one, zeros, squared, found)
        for place in range(len(ones)):
            if ones[place] == one:
                along[1, place] = -np.inf


@helper
def _lowers_the_sum(totals: Floats, a: int, b: int, change: Floats) -> bool:
    """Whether the sum of absolute gaps between all arms falls, if a gains ``change`` from b."""
    before = after = 0.0
    for k in range(len(change)):
        first, second = totals[a, k], totals[b, k]
        before += abs(first - second)
        after += abs(first - second + 2 * change[k])
        for arm in range(len(totals)):
            if arm not in (a, b):
                other = totals[arm, k]
                before += abs(first - other) + abs(second - other)
                after += abs(first + change[k] - other) + abs(second - change[k] - other)
    return after < before * IMPROVEMENT


@helper
def _gap(totals: Floats, a: int, b: int, squared: bool, gap: Floats) -> float:
    """Fill in the gap between arms a and b, and return its size."""
    size = 0.0
    for k in range(len(gap)):
        gap[k] = (totals[a, k] - totals[b, k]) / 2
        size += size_of(gap[k], squared)
    return size


@inlined
def _best_move(
    items: Items,
    room: _Room,
    exchanges: Indices,
    kinds: tuple[int, int],
    totals: Floats,
    squared: bool,
    noise: float,
    aids: Aids | None,
    stop: Indices,
) -> Any:
    """Return the best move's two arms and two items, or −1. Kind 0 is groups, and 1 the pool.

    A move counts by how far it closes the gap of its own two arms. With absolute values that can
    widen the other gaps by more, and such a move is passed over.
    """
    sizes, change, gain = room.sizes, room.work[: len(room.gap)], 0.0
    move: Any = (-1, -1, -1, -1)
    for pair in range(len(exchanges)):
        sizes[pair] = _gap(totals, exchanges[pair, 0], exchanges[pair, 1], squared, room.gap)
    for _ in range(len(exchanges)):  # the widest gap first, which may rule out the others
        pair = 0
        for other in range(len(exchanges)):
            pair = other if sizes[other] > sizes[pair] else pair
        a, b, sizes[pair] = exchanges[pair, 0], exchanges[pair, 1], -1
        size = _gap(totals, a, b, squared, room.gap)
        length = length_of(size, squared)
        limit = size_of(max(length - noise, 0.0), squared) * IMPROVEMENT
        for kind in range(kinds[0], kinds[1]):
            best = min(limit, size - gain)
            if best <= 0:
                break
            counts = _list_sides(room.codes, a, b, kind == 0, room.listed)
            zeros, ones = room.listed[0, : counts[0]], room.listed[1, : counts[1]]
            if not len(zeros) or not len(ones):
                continue
            for place in range(len(zeros) if aids is not None else 0):
                room.sides[zeros[place]] = 0
            left, one, zero = _search_sides(
                items, room, zeros, ones, kind == 0, squared, length, best, aids, stop
            )
            for place in range(len(zeros) if aids is not None else 0):
                room.sides[zeros[place]] = 1
            if one >= 0:
                for k in range(len(change)):
                    change[k] = items.rows[zero, k] - items.rows[one, k]
                if squared or _lowers_the_sum(totals, a, b, change):
                    gain, move = size - left, (a, b, one, zero)
    return move


def _exchange(
    items: Items,
    exchanges: Indices,
    squared: bool,
    all_totals: Floats,
    allocations: Allocations,
    switches: Indices,
    aids: Aids | None,
    stop: Indices,
) -> None:
    """Take each row of ``allocations`` to a local optimum, in place.

    ``exchanges`` are the pairs of arms to try. ``all_totals`` has the earlier subjects' total in
    each arm, and gets everyone's.
    """
    (m, p), n = items.rows.shape, allocations.shape[1]
    room = _Room(
        np.empty((2, m + 1), np.int64),
        np.empty((2, m)),
        np.empty((2, m + 1), np.int64),
        np.empty((2, p, m + BLOCK + 1)),
        np.empty((2, 2, p)),
        np.empty(2, np.int64),
        np.empty(m, np.int8),
        np.empty(m, np.int8),
        np.empty(p),
        np.empty(len(exchanges)),
        np.empty(m + p),
    )
    arms, codes, extent, grouped = np.empty(n + 1, np.int8), room.codes, 0.0, 0
    for item in range(m):
        room.sides[item] = 1
        grouped += items.ends[item, 1] >= 0
    for value in items.points.flat:
        extent = max(extent, p * abs(value))
    arms[n], kinds = _NOBODY, (0 if grouped else 1, 2 if grouped < m - 1 else 1)
    for row in range(len(allocations)):
        totals = all_totals[row]
        for i in range(n):
            arms[i] = allocations[row, i]
            for k in range(p):
                totals[_U(arms[i]), k] += items.points[i, k]
        for item in range(m):
            codes[item] = _code(items, arms, item)
        while not stop[0]:
            noise = _ROUNDING * extent  # a gain of no more might not show in the totals
            for value in totals.flat:
                noise += _ROUNDING * abs(value)
            a, b, one, zero = _best_move(
                items, room, exchanges, kinds, totals, squared, noise, aids, stop
            )
            if one < 0:
                break
            switches[row] += 1
            for k in range(p):
                totals[a, k] += items.rows[zero, k] - items.rows[one, k]
                totals[b, k] -= items.rows[zero, k] - items.rows[one, k]
            for end in range(4):
                i = items.ends[one if end < 2 else zero, end % 2]
                if i >= 0:
                    allocations[row, i] = arms[i] = a + b - arms[i]
                    for place in range(items.starts[i], items.starts[i + 1]):
                        item = items.by_subject[place]
                        codes[item] = _code(items, arms, item)


# Small problems pass None for aids, so they need not wait for the code in partners.py to compile.
exchange, exchange_aided = compiled(_exchange), compiled(_exchange, "aided")
