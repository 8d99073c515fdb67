"""Names for the array types used throughout, and checks for arrays that users pass in."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Allocations = NDArray[np.int8]  # a row for each allocation, a column for each subject; control is 0


def row_slices(rows: int, width: int, cells: int = 1 << 20) -> Iterator[slice]:
    """Cut rows into slices of about ``cells`` entries, to bound the size of temporaries."""
    step = max(1, cells // max(1, width))
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def as_allocations(value: Any, name: str, n: int | None = None, arms: int = 2) -> Allocations:
    """Check that ``value`` is rows of at most so many ``arms``, all in use; one row may be flat."""
    try:
        array = np.atleast_2d(np.asarray(value))
    except ValueError:
        raise ValueError(f"{name} must be rows of equal length") from None
    if array.ndim != 2 or not array.size:
        raise ValueError(f"{name} must have a row an allocation, but has shape {array.shape}")
    if n is not None and array.shape[1] != n:
        raise ValueError(f"{name} has {array.shape[1]} columns, but there are {n} subjects")
    if array.dtype.kind not in "biuf" or not _holds_only(array, range(arms)):
        treated = "1 (treated)" if arms == 2 else f"1 to {arms - 1} (the treatments)"
        raise ValueError(f"{name} must hold only {treated} and 0 (control)")
    allocations = array.astype(np.int8, copy=False)
    one_arm = np.flatnonzero(allocations.min(axis=1) == allocations.max(axis=1))
    if len(one_arm):
        raise ValueError(f"{name} puts every subject in one arm in row {one_arm[0]}")
    last = int(allocations.max())
    for arm in range(last + 1 if last > 1 else 0):
        if not (has_it := (allocations == arm).any(axis=1)).all():
            raise ValueError(f"{name} has nobody in arm {arm} in row {has_it.argmin()}")
    return allocations


def _holds_only(array: NDArray[Any], values: range) -> bool:
    return sum(np.count_nonzero(array == value) for value in values) == array.size


def members_of(labels: Indices) -> list[Indices]:
    """The places that hold each label, in the labels' order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def recoded(allocations: Allocations, codes: NDArray[np.integer]) -> Allocations:
    """``codes[allocations]``, without a copy of them all as indices."""
    result, codes = np.empty(allocations.shape, np.int8), codes.astype(np.int8)
    for rows in row_slices(*allocations.shape):
        codes.take(allocations[rows], out=result[rows], mode="clip")
    return result


def pack(allocations: Allocations) -> NDArray[np.uint8]:
    """Pack the lowest bit of every arm, then the next, for as many bits as the largest arm has."""
    depth = int(allocations.max(initial=1)).bit_length()
    bits = [allocations] if depth == 1 else [allocations >> bit & 1 for bit in range(depth)]
    return np.hstack([np.packbits(each, axis=1) for each in bits])


def unpack(packed: NDArray[np.uint8], n: int) -> Allocations:
    """Undo ``pack``, for rows of n subjects."""
    lowest, *higher = np.hsplit(packed, packed.shape[1] // -(-n // 8))
    allocations = np.unpackbits(lowest, axis=1, count=n)
    for bit, each in enumerate(higher, 1):
        allocations |= np.unpackbits(each, axis=1, count=n) << bit
    return allocations.view(np.int8)


def row_keys(allocations: Allocations, up_to_mirror: bool = False) -> NDArray[np.void]:
    """Give each row a sortable key, which is equal exactly where the rows are.

    A row's *mirror images* split the subjects as it does, with the arms' numbers exchanged.
    """
    if up_to_mirror and (last := int(allocations.max())) > 1:
        firsts = np.column_stack([(allocations == arm).argmax(axis=1) for arm in range(last + 1)])
        ranks = firsts.argsort(axis=1).argsort(axis=1).astype(np.int8)
        return row_keys(np.array(list(map(np.take, ranks, allocations))))
    packed = np.ascontiguousarray(pack(allocations))
    if up_to_mirror:
        packed[allocations[:, 0] == 1] ^= np.packbits(np.ones(allocations.shape[1], np.int8))
    return packed.view(f"V{packed.shape[1]}").ravel()


def left_out(n: int, groups: Indices) -> Indices:
    """Those of n places that are in none of the groups."""
    return np.flatnonzero(np.bincount(groups.ravel(), minlength=n) == 0)
