"""G's search on a kernel, a heuristic for the kernel allocation of Kallus (2018)."""

import numpy as np

from hybrid_design.common.arrays import Allocations, Floats, Indices, members_of, row_slices
from hybrid_design.designs.balancing.greedy import Searcher, search_on
from hybrid_design.designs.balancing.kernel_swaps import (
    BLOCK,
    descend_on_kernel,
    exchange_on_kernel,
)
from hybrid_design.designs.balancing.point_search import equals_in_pool
from hybrid_design.designs.balancing.ranking import Ends
from hybrid_design.designs.moves import Moves, Pairs
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.subjects import Subjects
from hybrid_design.designs.virtual_arms import totals_by_arm

MAX_SUBJECTS = 4_000  # it needs a few n × n matrices


def kernel_matrix(subjects: Subjects, name: str) -> Floats:
    """Return the named kernel among the subjects.

    Let Z be the whitened covariates, d the distances in Z, and m the median of d² over pairs. Then
    linear is ZZ′/p, quadratic is (1 + ZZ′/p)², gaussian is exp(−d²/m), and mixed is the sum of the
    first and the last. The matrix is centred, which changes nothing for equal arms, and puts the
    subject who is added to an odd n at the mean.
    """
    n = len(subjects.x)
    points = np.ascontiguousarray(subjects.points("mahalanobis")[:n])
    matrix = np.einsum("ik,jk->ij", points, points)
    matrix /= matrix.trace() / max(n - 1, 1) or 1
    if name == "quadratic":
        matrix = (1 + matrix) ** 2
    elif name == "gaussian":
        matrix = _gaussian(points)
    elif name == "mixed":
        matrix += _gaussian(points)
    means = matrix.mean(axis=1)
    matrix -= means[:, None] + means - means.mean()
    return np.pad(matrix, (0, subjects.size - n))


def _gaussian(points: Floats) -> Floats:
    """Where most pairs are of equal subjects, the median is that of the other pairs."""
    from scipy.spatial.distance import pdist, squareform  # slow to load

    squares = pdist(points, "sqeuclidean")
    median = np.median(squares) if len(squares) else 0
    if not median and squares.any():
        median = np.median(squares[squares > 0])
    matrix: Floats = squareform(np.exp(-squares / (median or 1)))
    np.fill_diagonal(matrix, 1)
    return matrix


def between_pairs(matrix: Floats, pairs: Indices) -> Floats:
    """The kernel of the differences: Kaa + Kbb − Kab − Kba, for first members a and second b."""
    a, b = pairs.T
    same: Floats = matrix[np.ix_(a, a)] + matrix[np.ix_(b, b)]
    crossed: Floats = matrix[np.ix_(a, b)] + matrix[np.ix_(b, a)]
    return same - crossed


class KernelSearch:
    """The search on a kernel among the units. It lists each one's neighbours by distance.

    The ``whole`` kernel, among all subjects, is needed only where some have fixed arms.
    """

    def __init__(self, matrix: Floats, whole: Floats | None = None) -> None:
        self.whole = whole
        self.matrix, self.units = np.ascontiguousarray(matrix), len(matrix)
        shape, real = (self.units, self.units + -self.units % BLOCK), slice(self.units)
        self.distances, self.neighbours = np.full(shape, np.inf), np.zeros(shape, np.uint16)
        own, first_equal = matrix.diagonal(), np.empty(self.units, np.int64)
        for rows in row_slices(self.units, self.units):
            distances = own[rows, None] + own - 2 * matrix[rows]
            first_equal[rows] = (distances == 0).argmax(axis=1)
            np.fill_diagonal(distances[:, rows], np.inf)
            self.neighbours[rows, real] = order = np.argsort(distances, axis=1, kind="stable")
            self.distances[rows, real] = np.take_along_axis(distances, order, axis=1)
        self.kinds = first_equal
        self.equals = [units for units in members_of(first_equal) if len(units) > 1]
        self.noise = 1e-11 * float(own.max())
        self.effort = 4 * self.units**2

    def pulls(self, moves: Moves) -> Floats:
        assert self.whole is not None
        return moves.pulls(moves.of(self.whole.T).T)

    def finish(self, starts: Allocations, stop: Indices, pulls: Floats | None = None) -> Ends:
        """No one search is slow enough to need ``stop``."""
        sides = np.array(starts, np.int8, order="C")
        pulls = np.zeros(sides.shape) if pulls is None else np.ascontiguousarray(pulls)
        switches, remaining = np.zeros(len(sides), np.int64), np.empty(len(sides))
        self._descend(pulls, sides, switches, remaining)
        return Ends(np.round(remaining / (100 * self.noise or 1)), sides, switches)

    def _descend(self, pulls: Floats, sides: Allocations, switches: Indices, left: Floats) -> None:
        layout = (self.matrix, self.distances, self.neighbours, self.noise)
        descend_on_kernel(*layout, pulls, sides, switches, left)


class KernelExchangeSearch(KernelSearch):
    """The search on a kernel among virtual arms."""

    def __init__(self, problem: Problem, whole: Floats) -> None:
        super().__init__(whole[problem.before :, problem.before :], whole)
        self.groups, self.arms = np.array(problem.groups, order="C"), problem.exchanges
        self.equals, self.effort = equals_in_pool(problem, self.kinds), len(self.arms) * self.effort

    def pulls(self, moves: Moves) -> Floats:
        assert self.whole is not None
        problem = moves.problem
        return totals_by_arm(problem.earlier, self.whole[:, problem.before :], problem.sides)

    def _descend(self, pulls: Floats, sides: Allocations, switches: Indices, left: Floats) -> None:
        layout = (self.matrix, self.distances, self.neighbours, self.noise)
        exchange_on_kernel(*layout, self.groups, self.arms, pulls, sides, switches, left)


def search_on_kernel(moves: Moves, name: str) -> Searcher:
    if name == "linear":  # G's own search, which can tell far smaller gaps apart
        return search_on(moves, "mahalanobis")
    problem = moves.problem
    size = problem.subjects.size if problem.is_plain else len(problem.subjects.x)
    whole = kernel_matrix(problem.subjects, name)[:size, :size]
    if problem.is_virtual:
        return KernelExchangeSearch(problem, whole)
    if isinstance(moves, Pairs):
        among = np.pad(between_pairs(whole, problem.before + moves.members), (0, moves.spare))
    else:
        among = whole[problem.before :, problem.before :]
    return KernelSearch(among, None if problem.is_plain else whole)
