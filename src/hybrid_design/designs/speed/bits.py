"""An endless numbered stream of random sides, as packed bits.

Any stretch of the stream can be made on its own, so threads share it out without changing it.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from hybrid_design.common.arrays import Allocations, Indices
from hybrid_design.designs.speed.compiling import compiled, helper

Packed = NDArray[np.uint8]  # unit i is bit i % 8 of byte i // 8

_ONE = np.uint64(1)
_GAMMA = np.uint64(0x9E3779B97F4A7C15)


def new_key(rng: Generator) -> np.uint64:
    return np.uint64(rng.integers(2**64, dtype=np.uint64))


def random_sides(key: np.uint64, part: slice, units: int, *, halves: bool) -> Packed:
    """Rows ``part`` of a stream: uniform over splits into ``halves``, or over all coin flips.

    An odd number is split with one more unit, which leaves the larger half to a fair coin.
    """
    units += units % 2
    words = np.empty((part.stop - part.start, -(-units // 64)), np.uint64)
    _fill(key, part.start, units, np.full(len(words), units // 2 if halves else -1), words)
    return words.view(np.uint8)


def random_subsets(key: np.uint64, units: int, counts: Indices) -> Allocations:
    """For each of the ``counts``, put that many units on side 1, chosen uniformly."""
    words = np.empty((len(counts), -(-units // 64)), np.uint64)
    _fill(key, 0, units, np.ascontiguousarray(counts, np.int64), words)
    return unpack(words.view(np.uint8), units)


def unpack(packed: Packed, units: int) -> Allocations:
    return np.unpackbits(packed, axis=1, count=units, bitorder="little").view(np.int8)


@helper
def _popcount(word: np.uint64) -> np.int64:
    """Sum the bits in twos, fours and eights. The compiler makes one instruction of this."""
    twos, fours = np.uint64(0x5555555555555555), np.uint64(0x3333333333333333)
    word = word - ((word >> _ONE) & twos)
    word = (word & fours) + ((word >> np.uint64(2)) & fours)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))


@helper
def _mix(state: np.uint64) -> np.uint64:
    """SplitMix64's output for a state (Steele, Lea and Flood, 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@compiled
def _fill(
    key: np.uint64, start: int, units: int, counts: Indices, words: NDArray[np.uint64]
) -> None:
    """Fill each row with random bits from a stream that depends only on its number.

    Unless its count is negative, units picked at random then change sides until side 1 has that
    many. Every step treats all units alike, so every such split is exactly as likely as another.
    """
    bits = _ONE
    while _ONE << bits < units:
        bits += _ONE
    mask, picks = (_ONE << bits) - _ONE, np.uint64(64) // bits
    for row in range(len(words)):
        state = _mix(key + np.uint64(start + row) * _GAMMA)
        excess = -counts[row]
        for index in range(words.shape[1]):
            state += _GAMMA
            word = _mix(state) >> np.uint64(max(0, 64 * (index + 1) - units))
            words[row, index] = word
            excess += _popcount(word)
        smaller, excess = np.uint64(excess < 0), abs(excess) if counts[row] >= 0 else 0
        while excess:
            state += _GAMMA
            random = _mix(state)
            for _ in range(picks):  # no branches: a pick that is of no use changes nothing
                unit, random = random & mask, random >> bits
                useful = np.uint64((unit < np.uint64(units)) & (excess > 0))
                place, shift = (unit >> np.uint64(6)) * useful, unit & np.uint64(63)
                moves = ((words[row, place] >> shift) ^ smaller) & useful
                words[row, place] ^= moves << shift
                excess -= np.int64(moves)
