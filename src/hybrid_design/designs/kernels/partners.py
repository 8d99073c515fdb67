"""Two quick tests of whether any point of side 0 lies within some reach of an aim.

Neither ever says no wrongly, so they change how long a greedy search takes, and not where it ends.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid_design.arrays import Allocations, Floats, Indices
from hybrid_design.designs.kernels.compiled import helper

ROUND = 8  # coordinates that the screen adds at a time
STRIDE = 64  # points that it takes at a time, which leaves no remainder to do one by one
_U = np.uint64  # an unsigned index spares Numba's check for negative ones


class Aids(NamedTuple):
    """What the tests need. With no ``cuts`` there is no tree, and the screen is used."""

    aim: Floats
    extent: float  # the longest point's summed absolute coordinates
    # A kd_tree.Tree of the points after a rotation:
    rotation: Floats
    order: Indices
    columns: Floats
    cuts: Indices
    lows: Floats
    highs: Floats
    turned: Floats  # room for the rotated aim
    # Room for the screen, padded to whole rounds and strides:
    singles: NDArray[np.float32]
    single_aim: NDArray[np.float32]
    sums: NDArray[np.float32]


@helper
def size_of(value: Any, squared: bool) -> Any:
    return value * value if squared else abs(value)


@helper
def _is_in_tree(aids: Aids, sides: Allocations, reach: float) -> bool:
    """Walk the nodes whose boxes come near enough. It suits points with few free dimensions."""
    aim, p = aids.turned, len(aids.turned)
    for k in range(p):
        aim[k] = 0.0
        for other in range(p):
            aim[k] += aids.rotation[k, other] * aids.aim[other]
    bound = (reach + 2.0**-50 * p * (aids.extent + reach)) ** 2  # which allows for rounding
    leaves, node = len(aids.cuts) - 1, 1
    while node:
        least = 0.0
        for k in range(p):
            least += max(aids.lows[_U(node), k] - aim[k], aim[k] - aids.highs[_U(node), k], 0) ** 2
        if least <= bound and node < leaves:
            node *= 2
            continue
        if least <= bound:
            for j in range(aids.cuts[node - leaves], aids.cuts[node - leaves + 1]):
                size = 0.0
                for k in range(p):
                    size += (aids.columns[k, _U(j)] - aim[k]) ** 2
                if size <= bound and not sides[aids.order[j]]:
                    return True
        while node & 1:  # up from a second child, then across to the next
            node >>= 1
        node += node > 0
    return False


@helper
def load_screen(aids: Aids, zeros: Floats, count: int) -> None:
    if len(aids.cuts):
        return
    for k in range(len(zeros)):
        for j in range(count):
            aids.singles[k, j] = zeros[k, j]
    for j in range(count, count + STRIDE):
        aids.singles[0, j] = np.inf


@helper
def _passes_screen(aids: Aids, low: int, high: int, squared: bool, reach: float) -> bool:
    """Look at a window in float32, twice as many to a vector. It suits many dimensions.

    The sums are stored once a round, and most windows are ruled out before the last.
    """
    points, aim, sums = aids.singles, aids.single_aim, aids.sums
    for k in range(len(aids.aim)):
        aim[k] = aids.aim[k]
    reach += 2.0**-22 * (aids.extent + len(aim) * reach)  # which allows for rounding
    bound, count = np.float32(size_of(reach, squared) + 1e-37), -((low - high) // STRIDE) * STRIDE
    for start in range(0, len(aim), ROUND):
        is_any: Any = False
        a, b, c, d = aim[start], aim[start + 1], aim[start + 2], aim[start + 3]
        e, f, g, h = aim[start + 4], aim[start + 5], aim[start + 6], aim[start + 7]
        for j in range(count):
            total = sums[j] if start else np.float32(0)
            for step, value in enumerate((a, b, c, d, e, f, g, h)):
                total += size_of(points[_U(start + step), _U(low + j)] - value, squared)
            sums[j] = total
            is_any |= total <= bound
        if not is_any:
            return False
    return True


@helper
def may_have_partner(
    aids: Aids, sides: Allocations, low: int, high: int, squared: bool, reach: float
) -> bool:
    """For ``aids.aim``, whose partner would be among side 0's points from ``low`` to ``high``."""
    if len(aids.cuts):
        return _is_in_tree(aids, sides, reach)
    return _passes_screen(aids, low, high, squared, reach)
