"""Two quick tests of whether a point has a partner on side 0 whose swap leaves less than ``best``.

The partner would be within ``reach`` of the *aim*, which is the point less the gap. Neither test
ever says no wrongly, so they change how long a greedy search takes, and not where it ends. Nor does
the list of close pairs, which all searches share.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid_design.common.arrays import Allocations, Floats, Indices
from hybrid_design.designs.speed.compiling import helper, inlined, rough_helper

ROUND = 8  # coordinates that the screen adds at a time
STRIDE = 64  # points that it takes at a time, which leaves no remainder to do one by one
CELL = 2.0**-49  # twice a cell's width as a share of the extent, which covers our rounding too
_TILE = 6  # strides in a tile, which is the part of a window that is screened at a time
LINE = 16  # float32 values in a cache line; a vector that spans two lines is slow to load
_U = np.uint64  # an unsigned index spares Numba's check for negative ones


class Aids(NamedTuple):
    """The arrays that the tests need. They use the tree or, if ``cuts`` is empty, the screen."""

    own: Floats  # the point whose partner is sought
    extent: float  # the longest point's summed absolute coordinates
    # A kd_tree.Tree, split along rotated axes, with its boxes on those axes as well:
    order: Indices
    columns: Floats
    cuts: Indices
    lows: Floats
    highs: Floats
    rotation: Floats
    turned_lows: Floats
    turned_highs: Floats
    turned_aim: Floats
    cells: Indices  # points that differ only by rounding share a number
    is_cleared: NDArray[np.bool]  # by cell: whether it is known to have no partner in this step
    # The screen's float32 copies of side 0 and the aim, padded to whole rounds and strides:
    singles: NDArray[np.float32]
    single_aim: NDArray[np.float32]
    sums: NDArray[np.float32]
    # Every pair of points that are within some distance, from the closest up:
    pairs: NDArray[np.int32]
    distances: Floats  # with a last entry for that distance itself
    long: float  # the length of a gap from which the points are better ordered along it
    bins: Indices  # working memory for that order


@helper
def size_of(value: Any, squared: bool) -> Any:
    return value * value if squared else abs(value)


@helper
def length_of(size: float, squared: bool) -> float:
    return math.sqrt(size) if squared else size


@inlined
def _least_in_box(aids: Aids, gap: Floats, node: int) -> float:
    """The least size that a swap with a node's box could leave, rounded exactly as a swap is."""
    least = 0.0
    for k in range(len(gap)):
        under = gap[k] + (aids.lows[_U(node), k] - aids.own[k])
        least += max(under, -(gap[k] + (aids.highs[_U(node), k] - aids.own[k])), 0.0) ** 2
    return least


@inlined
def _is_in_tree(
    aids: Aids, sides: Allocations, gap: Floats, cell: int, best: float, reach: float
) -> bool:
    """Walk the nodes whose boxes come near enough. It suits points with few free dimensions.

    The rotated boxes are thin, but cannot settle a tie, of which rounded covariates have many.
    Where there is not even a tie, the answer holds for the point's whole cell.
    """
    if aids.is_cleared[cell]:
        return False
    aim, p, lows, highs = aids.turned_aim, len(gap), aids.turned_lows, aids.turned_highs
    for k in range(p):
        aim[k] = 0.0
        for other in range(p):
            aim[k] += aids.rotation[k, other] * (aids.own[other] - gap[other])
    rounding = CELL * p * (aids.extent + reach)
    bound, tied = (reach + rounding) ** 2, max(reach - rounding, 0.0) ** 2
    leaves, node = len(aids.cuts) - 1, 1
    has_tie = False
    while node:
        least = 0.0
        for k in range(p):
            least += max(lows[_U(node), k] - aim[k], aim[k] - highs[_U(node), k], 0.0) ** 2
        has_tie |= tied <= least <= bound
        if least < tied or (least <= bound and _least_in_box(aids, gap, node) < best):
            if node < leaves:
                node *= 2
                continue
            for j in range(aids.cuts[node - leaves], aids.cuts[node - leaves + 1]):
                size = 0.0
                for k in range(p):
                    size += (gap[k] + (aids.columns[k, _U(j)] - aids.own[k])) ** 2
                if size <= bound and not sides[aids.order[j]]:
                    if size < best:
                        return True
                    has_tie = True
        while node & 1:  # up from a second child, then across to the next
            node >>= 1
        node += node > 0
    aids.is_cleared[cell] = not has_tie
    return False


@helper
def begin_step(aids: Aids, zeros: Floats, count: int) -> None:
    if len(aids.cuts):
        for cell in range(len(aids.is_cleared)):
            aids.is_cleared[cell] = False
        return
    for k in range(len(zeros)):
        for j in range(count):
            aids.singles[k, j] = zeros[k, j]
    for j in range(count, count + STRIDE):
        aids.singles[0, j] = np.inf


@inlined
def _passes_screen(
    aids: Aids, gap: Floats, low: int, high: int, squared: bool, reach: float, turn: int
) -> bool:
    """Scan a window in float32, which fits twice as many to a vector. It suits many dimensions.

    One aim's window is nearly the next one's, but may not fit in the fastest cache. So the tiles
    are taken forwards and backwards by ``turn``, starting with those that are still there.
    """
    for k in range(len(gap)):
        aids.single_aim[k] = aids.own[k] - gap[k]
    reach += 2.0**-22 * (aids.extent + len(aids.single_aim) * reach)  # which allows for rounding
    bound, low = np.float32(size_of(reach, squared) + 1e-37), low - low % LINE
    strides = -((low - high) // STRIDE)
    tiles = -(-strides // _TILE)
    for step in range(tiles):
        first = (tiles - 1 - step if turn % 2 else step) * _TILE
        count = min(_TILE, strides - first) * STRIDE
        if _is_any_within(aids, low + first * STRIDE, count, squared, bound):
            return True
    return False


@rough_helper
def _is_any_within(aids: Aids, low: int, count: int, squared: bool, bound: Any) -> bool:
    """The sums are stored once a round, and most tiles are ruled out before the last."""
    points, aim, sums = aids.singles, aids.single_aim, aids.sums
    for start in range(0, len(aim), ROUND):
        is_any: Any = False
        a, b, c, d = aim[start], aim[start + 1], aim[start + 2], aim[start + 3]
        e, f, g, h = aim[start + 4], aim[start + 5], aim[start + 6], aim[start + 7]
        for j in range(count):
            total = sums[j] if start else np.float32(0)
            for step, value in enumerate((a, b, c, d, e, f, g, h)):
                apart = points[_U(start + step), _U(low + j)] - value
                total = total + apart * apart if squared else total + abs(apart)
            sums[j] = total
            is_any |= total <= bound
        if not is_any:
            return False
    return True


@inlined
def may_have_partner(
    aids: Aids,
    sides: Allocations,
    gap: Floats,
    point: int,
    window: tuple[int, int, int],
    squared: bool,
    best: float,
) -> bool:
    """Test ``point``, whose coordinates are in ``aids.own``. ``window`` is (low, high, turn)."""
    reach = length_of(best, squared)
    if len(aids.cuts):
        return _is_in_tree(aids, sides, gap, aids.cells[point], best, reach)
    low, high, turn = window
    return _passes_screen(aids, gap, low, high, squared, reach, turn)


@inlined
def best_of_close_pairs(
    aids: Aids, columns: Floats, sides: Allocations, gap: Floats, squared: bool, best: float
) -> Any:
    """The listed swap that leaves the least size under ``best``, or −1, and whether it settles.

    A swap moves the gap by its points' distance. So once the gap is small, only close pairs can
    help, and the list has them all. It *settles* the step unless two swaps tie.
    """
    length = 0.0
    for value in gap:
        length += size_of(value, squared)
    length = length_of(length, squared)
    one = zero = np.int64(-1)
    is_tied, reach = False, length + length_of(best, squared)
    for place in range(len(aids.distances) if length < aids.distances[-1] else 0):
        if aids.distances[place] > reach * (1 + 1e-9):
            return one, zero, not is_tied
        if place < len(aids.pairs):
            i, j = np.int64(aids.pairs[place, 0]), np.int64(aids.pairs[place, 1])
            if sides[_U(i)] != sides[_U(j)]:
                i, j = (i, j) if sides[_U(i)] else (j, i)
                size = 0.0
                for k in range(len(gap)):
                    size += size_of(gap[k] + (columns[k, _U(j)] - columns[k, _U(i)]), squared)
                is_tied = size == best or (is_tied and size > best)
                if size < best:
                    best, one, zero = size, i, j
                    reach = length + length_of(best, squared)
    return one, zero, False
