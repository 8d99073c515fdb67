"""Coordinates in which imbalance and distance are plain norms.

Nothing here calls BLAS: its last bits depend on the number of threads, and they could decide a
tie. Equal rows of ``x`` always get exactly equal coordinates.
"""

import numpy as np

from hybrid_design.common.arrays import Allocations, Floats, row_slices

_EPS = float(np.finfo(np.float64).eps)
# Spreadsheets keep 15 digits, so a saved x3 = x1 + x2 holds to this relative error.
_SAVED_PRECISION = 5e-15
_SINGLE_PRECISION = 1e-7


def varying(x: Floats) -> list[int]:
    """The columns that differ between subjects by more than rounding."""
    columns = np.ascontiguousarray(x.T)  # along which NumPy reduces many times faster
    low, high = columns.min(axis=1), columns.max(axis=1)
    return np.flatnonzero(high / 2 - low / 2 > _EPS * np.maximum(-low, high)).tolist()


def _standard_columns(x: Floats) -> tuple[Floats, Floats]:
    """Return the varying columns as standardized rows, and each one's magnitude in sds."""
    columns = np.ascontiguousarray(x.T[varying(x)])
    columns = np.ldexp(columns, -np.frexp(np.abs(columns).max(axis=1, keepdims=True))[1])
    for _ in range(2):  # the second pass removes the rounding error of a large mean
        columns -= columns.mean(axis=1, keepdims=True)
    sd = columns.std(axis=1, ddof=min(1, len(x) - 1))  # one subject has no varying column
    return columns / sd[:, None], 1 / sd


def standardize(x: Floats) -> Floats:
    """Centre and scale each column, leaving out the constant ones."""
    return _standard_columns(x)[0].T


def _precision(column: Floats) -> float:
    """The relative error of a column's values, which is larger if they were once float32."""
    if (np.ldexp(np.frexp(column)[0], 24) % 1).any() or not (column % 1).any():
        return _SAVED_PRECISION
    return _SINGLE_PRECISION


def orthogonalize(x: Floats) -> tuple[Floats, list[int]]:
    """Whiten by Gram-Schmidt, and say which columns added a direction.

    A column is dropped when what the earlier ones leave of it is no more than the rounding error
    that it and they carry.
    """
    columns, magnitudes = _standard_columns(x)
    dof = len(x) - 1
    basis, noise = np.empty_like(columns), np.empty(len(columns))
    kept: list[int] = []
    for index, column, magnitude in zip(varying(x), columns, magnitudes, strict=True):
        rank = len(kept)
        if rank == dof:
            break
        error = _precision(x[:, index]) * magnitude
        for _ in range(2):
            loadings = (basis[:rank] * column).sum(axis=1) / dof
            column = column - (basis[:rank] * loadings[:, None]).sum(axis=0)
            error = np.sqrt(error**2 + ((loadings * noise[:rank]) ** 2).sum())
        sd = np.sqrt((column**2).sum() / dof)
        if sd > min(error, 0.01):
            basis[rank], noise[rank] = column / sd, error / sd
            kept.append(index)
    return basis[: len(kept)].T, kept


def whiten(x: Floats) -> Floats:
    """Centred coordinates whose Euclidean distances are the Mahalanobis distances of ``x``."""
    return orthogonalize(x)[0]


def coordinates(x: Floats, objective: str) -> Floats:
    """Coordinates in which ``objective`` is a norm of the difference in arm means."""
    return whiten(x) if objective == "mahalanobis" else standardize(x)


def signed_sums(allocations: Allocations, values: Floats, cells: int = 1 << 16) -> Floats:
    """For each allocation, the treated subjects' total of ``values`` less the controls'.

    It takes about ``cells`` entries at a time, which can affect the last bits.
    """
    columns = np.ascontiguousarray(values.T)
    parts = row_slices(len(allocations), len(values), cells)
    return np.concatenate(
        [np.einsum("dn,pn->dp", 2.0 * allocations[rows] - 1, columns) for rows in parts]
    )


def imbalance(x: Floats, allocations: Allocations, objective: str) -> Floats:
    """(nT·nC/n)·d′S⁻¹d or Σ|dⱼ|/sdⱼ for each allocation, d being the difference in means."""
    if (last := int(allocations.max())) > 1:
        return _imbalance_of_arms(coordinates(x, objective), allocations, last + 1, objective)
    treated = allocations.sum(axis=1)
    scale = len(x) / (2 * treated * (len(x) - treated))  # which holds since the points are centred
    differences = signed_sums(allocations, coordinates(x, objective), 1 << 20) * scale[:, None]
    values: Floats = (
        (differences**2).sum(axis=1) * treated * (len(x) - treated) / len(x)
        if objective == "mahalanobis"
        else np.abs(differences).sum(axis=1)
    )
    return values


def _imbalance_of_arms(
    points: Floats, allocations: Allocations, arms: int, objective: str
) -> Floats:
    """The imbalance of more arms: Σnₐ·|z̄ₐ|², or the treatments' mean Σ|dⱼ| from the control."""
    values = np.empty(len(allocations))
    for rows in row_slices(len(allocations), arms * len(points)):
        members = np.array([allocations[rows] == arm for arm in range(arms)], float)
        sizes = members.sum(axis=2, keepdims=True)
        means = np.einsum("adn,np->adp", members, points) / sizes
        if objective == "mahalanobis":
            values[rows] = (sizes * means**2).sum(axis=(0, 2))
        else:
            values[rows] = np.abs(means[1:] - means[0]).sum(axis=2).mean(axis=0)
    return values
