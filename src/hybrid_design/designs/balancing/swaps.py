"""The compiled greedy search: make the best swap until none lowers the imbalance.

With ``gap`` half the signed sum of the points, swapping i on side 1 with j on side 0 leaves
``gap + (z[j] - z[i])``. The best j for i is thus the nearest neighbour of ``z[i] - gap``, and two
exact bounds rule out most pairs without a look:

- Along the gap's direction, the new gap is at least ``|gap| - (along[i] - along[j])``. While the
  gap is large, only the extreme points of each side can beat the best swap so far.
- The points are sorted on their first coordinate, so those near enough form a window, which is
  narrow once the gap is small. A wide window is trimmed by the other coordinates' ranges, and
  then scanned with vector instructions, unless a test from ``partners`` shows that to be in vain.

A large search first tries a quicker way, for a long gap or for a short one. Where two swaps tie it
falls back on the above, so it ends where that would.

The new gap is always formed before it is squared, since expanding the square would lose the
imbalances near 1e-12 that MG reaches.
"""

import numpy as np

from hybrid_design.common.arrays import Allocations, Floats, Indices
from hybrid_design.designs.balancing.partners import (
    Aids,
    begin_step,
    best_of_close_pairs,
    length_of,
    may_have_partner,
    size_of,
)
from hybrid_design.designs.speed.compiling import compiled, helper

IMPROVEMENT = 1 - 1e-12  # relative, so that rounding cannot pass a tie off as a gain
BLOCK = 4
_WIDE = 64  # a window that is worth a test before it is scanned
_U = np.uint64  # an unsigned index spares Numba's check for negative ones


@helper
def _shortlist(
    columns: Floats,
    kinds: Indices,
    along: Floats,
    sides: Allocations,
    side: int,
    beyond: float,
    chosen: Indices,
    gathered: Floats,
    box: Floats,
) -> int:
    """Gather one side's points that lie ``beyond`` a bound."""
    count, sign = 0, 2.0 * side - 1
    for i in range(len(sides)):
        chosen[_U(count)] = i
        count += (sides[i] == side) & (sign * along[i] >= beyond)
    return gather(columns, kinds, chosen, count, gathered, box)


@helper
def gather(
    columns: Floats, kinds: Indices, chosen: Indices, count: int, gathered: Floats, box: Floats
) -> int:
    """Copy the first ``count`` of the ``chosen`` points, but only one of each run of equals.

    They are followed by a block of infinities, and ``box`` gets their range.
    """
    if kinds[-1] < len(kinds) - 1:
        listed, count = count, min(count, 1)
        for place in range(1, listed):
            chosen[_U(count)] = chosen[place]
            count += kinds[_U(chosen[place])] != kinds[_U(chosen[_U(count - 1)])]
    for k in range(len(columns)):
        least, most = np.inf, -np.inf
        for place in range(count):
            value = gathered[k, place] = columns[k, _U(chosen[place])]
            least, most = min(least, value), max(most, value)
        box[0, k], box[1, k] = least, most
        for place in range(count, count + BLOCK + 1):
            gathered[k, place] = np.inf
    return count


@helper
def _first_past(gap: float, own: float, zeros: Floats, low: int, high: int, bound: float) -> int:
    """Bisect for the first place whose swap takes the first coordinate past ``bound``."""
    while low < high:
        middle = (low + high) >> 1
        past = gap + (zeros[0, _U(middle)] - own) > bound
        low, high = (low, middle) if past else (middle + 1, high)
    return low


@helper
def _scan(
    gap: Floats,
    ones: Floats,
    i: int,
    zeros: Floats,
    low: int,
    high: int,
    squared: bool,
    work: Floats,
) -> int:
    """The place of i's best partner in a window, in loops that compile to vector instructions."""
    for j in range(high - low):
        work[j] = 0.0
    for k in range(len(gap)):
        before, own = gap[k], ones[k, i]
        for j in range(high - low):
            work[j] += size_of(before + (zeros[k, _U(low + j)] - own), squared)
    ranks = work.view(np.int64)  # sizes are not negative, so their bits sort as they do
    least, place = ranks[0], high
    for j in range(high - low):
        least = min(least, ranks[j])
    for j in range(high - low):
        place = min(place, low + j if ranks[j] == least else high)
    return place


@helper
def sweep(
    gap: Floats,
    ones: Floats,
    zeros: Floats,
    counts: Indices,
    box: Floats,
    squared: bool,
    best: float,
    work: Floats,
    aids: Aids | None,
    sides: Allocations,
    points: Indices,
    stop_flag: Indices,
) -> tuple[int, int]:
    """The places of the best swap that leaves less than ``best``, or -1.

    A first pass over every 16th point shrinks the window before the full pass. A narrow window is
    taken as a block of fixed length, which leaves the processor no branch to predict.
    """
    found, radius = (-1, -1), length_of(best, squared)
    aided = counts[0] if counts[1] > _WIDE else 0  # how many points a test may look at
    if aids is not None:
        begin_step(aids, zeros, aided)
    for stride in (16, 1):
        low = high = 0
        for i in range(stride // 2, counts[1], stride):
            own, behind = ones[0, _U(i)], BLOCK
            while behind == BLOCK:
                behind = 0
                for j in range(BLOCK):
                    behind += gap[0] + (zeros[0, _U(low + j)] - own) < -radius
                low += behind
            start, stop = low, low + BLOCK
            if gap[0] + (zeros[0, _U(stop)] - own) <= radius:
                if stop_flag[0]:
                    return found
                if aids is not None:
                    while high < aided and gap[0] + (zeros[0, high] - own) <= radius:
                        high = min(high + 16, counts[0])
                    if high - low > _WIDE:
                        for k in range(len(gap)):
                            aids.own[k] = ones[k, i]
                        window = (low, high, i)
                        if not may_have_partner(aids, sides, gap, points[i], window, squared, best):
                            continue
                spare = best / IMPROVEMENT  # less what the other coordinates must leave
                for k in range(1, len(gap)):
                    under, over = (
                        gap[k] + (box[0, k] - ones[k, i]),
                        gap[k] + (box[1, k] - ones[k, i]),
                    )
                    spare -= size_of(max(under, -over, 0.0), squared)
                reach = length_of(max(spare, 0.0), squared)
                start = _first_past(gap[0], own, zeros, low, counts[0], -reach)
                stop = _first_past(gap[0], own, zeros, start, counts[0], reach)
                if start == stop:
                    continue
                start = _scan(gap, ones, i, zeros, start, stop, squared, work)
            a = b = c = d = 0.0
            for k in range(len(gap)):
                before, own = gap[k], ones[k, _U(i)]
                a += size_of(before + (zeros[k, _U(start)] - own), squared)
                b += size_of(before + (zeros[k, _U(start + 1)] - own), squared)
                c += size_of(before + (zeros[k, _U(start + 2)] - own), squared)
                d += size_of(before + (zeros[k, _U(start + 3)] - own), squared)
            if min(a, b, c, d) < best:
                best = min(a, b, c, d)
                found = i, start + (0 if a == best else 1 if b == best else 2 if c == best else 3)
                radius = length_of(best, squared)
    return found


@helper
def _project(columns: Floats, gap: Floats, squared: bool, along: Floats) -> tuple[float, float]:
    """Fill in each point's reach along the gap; return the gap's size and its length."""
    size = 0.0
    for value in gap:
        size += size_of(value, squared)
    length = length_of(size, squared)
    for i in range(len(along)):
        along[i] = 0.0
    for k in range(len(gap)):
        direction = gap[k] / length if squared else np.sign(gap[k])
        for i in range(len(along)):
            along[i] += direction * columns[k, i]
    return size, length


@helper
def _extremes(along: Floats, sides: Allocations) -> tuple[int, int]:
    """The furthest point on side 1 and the hindmost on side 0."""
    top, bottom, highest, lowest = 0, 0, -np.inf, np.inf
    for i in range(len(sides)):
        if along[i] - (1 - sides[i]) * 1e300 > highest:  # a branch would be mispredicted
            top, highest = i, along[i] - (1 - sides[i]) * 1e300
        if along[i] + sides[i] * 1e300 < lowest:
            bottom, lowest = i, along[i] + sides[i] * 1e300
    return top, bottom


@helper
def _best_along_the_gap(
    columns: Floats,
    along: Floats,
    sides: Allocations,
    gap: Floats,
    squared: bool,
    best: float,
    ends: tuple[float, float, float],
    starts: Indices,
    listed: Indices,
    zeros: Floats,
    work: Floats,
) -> tuple[int, int, bool]:
    """The best swap under ``best``, or −1, and whether no other ties with it.

    With a long gap, a point's partner lies about that far behind it. So side 0 is put in bins along
    the gap, and each point scans only a few. ``ends`` are the gap's length and the extremes.
    """
    length, lowest, highest = ends
    slack, bins = 1e-9 * (length + abs(lowest) + abs(highest)), len(starts) - 2
    radius = length_of(best, squared) + slack
    limit = max(highest - length + radius, lowest + slack)
    scale, count = (bins - 0.5) / (limit - lowest), 0
    for j in range(len(sides)):
        listed[0, _U(count)] = j
        count += (sides[j] == 0) & (along[j] <= limit)
    for place in range(len(starts)):
        starts[place] = 0
    for j in listed[0, :count]:
        starts[int((along[j] - lowest) * scale) + 2] += 1
    for place in range(1, len(starts)):
        starts[place] += starts[place - 1]
    for j in listed[0, :count]:  # afterwards, each bin begins at its entry in starts
        place = int((along[j] - lowest) * scale) + 1
        listed[1, starts[place]] = j
        starts[place] += 1
    for k in range(len(gap)):
        for place in range(count):
            zeros[k, place] = columns[k, _U(listed[1, place])]
    one, zero, is_tied = -1, -1, False
    for i in range(len(sides)):
        behind = along[i] - length - lowest
        if (behind + radius >= 0) & (sides[i] == 1):
            low = starts[int(min(max((behind - radius) * scale, 0), bins))]
            high = starts[int(min((behind + radius) * scale + 1, bins))]
            place = _scan(gap, columns, i, zeros, low, high, squared, work)
            if low < high and work[place - low] <= best:
                is_tied = work[place - low] == best and one >= 0
                if work[place - low] < best:
                    best, one, zero = work[place - low], i, listed[1, place]
                    radius = length_of(best, squared) + slack
                    for other in range(place - low + 1, high - low):
                        is_tied |= work[other] == best
    return one, zero, not is_tied


def _descend(
    columns: Floats,
    kinds: Indices,
    squared: bool,
    pulls: Floats,
    allocations: Allocations,
    switches: Indices,
    remaining: Floats,
    aids: Aids | None,
    stop: Indices,
) -> None:
    """Take each row of ``allocations`` to its local optimum, in place.

    ``columns`` has the sorted points as columns, and ``kinds`` numbers the distinct ones in order.
    A row of ``pulls`` is added to that row's gap.
    """
    p, m = columns.shape
    gap, along, boxes = np.empty(p), np.empty(m), np.empty((2, 2, p))
    ones, zeros = np.empty((p, m + BLOCK + 1)), np.empty((p, m + BLOCK + 1))
    chosen, counts = np.empty((2, m + 1), np.int64), np.empty(2, np.int64)
    for row in range(len(allocations)):
        sides = allocations[row]  # Numba knows an indexed row to be contiguous, but no looped one
        for k in range(p):
            total = 0.0
            for i in range(m):
                total += (sides[i] - 0.5) * columns[k, i]
            gap[k] = pulls[row, k] + total
        while not stop[0]:
            remaining[row], length = _project(columns, gap, squared, along)
            if length == 0:
                break
            top, bottom = _extremes(along, sides)
            if sides[top] == sides[bottom]:  # one side is empty
                break
            limit = remaining[row] * IMPROVEMENT
            best = 0.0
            for k in range(p):
                best += size_of(gap[k] + (columns[k, bottom] - columns[k, top]), squared)
            best = min(best, limit)
            one, zero, is_settled = -1, -1, False
            if aids is not None:
                if length > aids.long:
                    ends, room = (length, along[bottom], along[top]), (chosen, zeros, ones[0])
                    one, zero, is_settled = _best_along_the_gap(
                        columns, along, sides, gap, squared, best, ends, aids.bins, *room
                    )
                else:
                    one, zero, is_settled = best_of_close_pairs(
                        aids, columns, sides, gap, squared, best
                    )
            if not is_settled:
                needed = length - length_of(best, squared)
                needed -= 1e-12 * (length + abs(along[top]) + abs(along[bottom]))  # for rounding
                for side in range(2):
                    beyond = needed + along[bottom] if side else needed - along[top]
                    into = ones if side else zeros
                    counts[side] = _shortlist(
                        columns, kinds, along, sides, side, beyond, chosen[side], into, boxes[side]
                    )
                i, j = sweep(
                    gap,
                    ones,
                    zeros,
                    counts,
                    boxes[0],
                    squared,
                    best,
                    along,
                    aids,
                    sides,
                    chosen[1],
                    stop,
                )
                one, zero = (chosen[1, i], chosen[0, j]) if i >= 0 else (-1, -1)
            if one >= 0:
                top, bottom = one, zero
            elif best == limit:
                break
            sides[top], sides[bottom] = 0, 1
            switches[row] += 1
            for k in range(p):
                gap[k] += columns[k, bottom] - columns[k, top]


# Small problems pass None for aids, so they need not wait for the code in partners.py to compile.
descend, descend_aided = compiled(_descend), compiled(_descend, "aided")
