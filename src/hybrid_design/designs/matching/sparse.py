"""The least-cost matching on a graph of candidate pairs, to which more can be added."""

import numpy as np

from hybrid_design.common.arrays import Indices, row_slices
from hybrid_design.designs.matching import blossom
from hybrid_design.designs.speed.threads import Threads

_SLOW = 5_000  # past this many subjects, matching runs in a thread so that Ctrl-C is seen


class SparseMatching:
    """With odd n, one more vertex is free to all, and takes the subject who is best left out."""

    def __init__(
        self, edges: Indices, costs: Indices, loneliest: Indices, threads: Threads
    ) -> None:
        """Solve the matching, with the subjects taken in the order ``loneliest``.

        Subjects far from any other go first. At the end they would find no unmatched vertex nearby,
        and would undo many other pairs to reach one.
        """
        self._n = n = len(loneliest)
        self._threads = threads.alone("Matching")
        self._matcher = blossom.Matcher(n + n // 64 + 64)
        self._edges, self._costs = edges, costs
        self._stands_for = np.arange(n + n % 2)  # the subject that each vertex represents
        self.added = np.empty((0, 2), np.int64)
        nearest = np.full(n, blossom.NEVER)
        for ends in edges.T:
            np.minimum.at(nearest, ends, costs)
        self._matcher.add(nearest // 2)
        if n % 2:
            self._matcher.add(np.array([-nearest.max()]))
            self._connect(np.arange(n), np.full(n, n), np.zeros(n, np.int64))
        self._solve(loneliest if n % 2 == 0 else np.append(loneliest, n))

    @property
    def pairs(self) -> Indices:
        own, mate = np.arange(self._n), self._stands_for[self.solution.mate[: self._n]]
        return np.column_stack([own, mate])[(own < mate) & (mate < self._n)]

    def has_room_for(self, edges: Indices) -> bool:
        return self._matcher.vertices + 2 * len(edges) <= self._matcher.room

    def add(self, edges: Indices, costs: Indices) -> None:
        """Take in edges of negative slack, without solving from scratch.

        Such an edge u–v would break the algorithm's invariant. So it enters as a path u–a–b–v with
        the same cost, through two new vertices whose potentials fit. Matching a with b leaves the
        edge out, and matching u with a and b with v uses it.
        """
        u, v = edges.T
        a, b = self._matcher.vertices + np.arange(edges.size).reshape(2, -1)
        potential = self.solution.potential
        self._matcher.add(np.concatenate([costs - potential[u], -potential[v]]))
        self._stands_for = np.concatenate([self._stands_for, v, u])
        self.added = np.concatenate([self.added, edges])
        for step in [(u, a, costs), (a, b, 0 * costs), (b, v, 0 * costs)]:
            self._connect(*step)
        self._solve(np.column_stack([a, b]).ravel())

    def _connect(self, starts: Indices, ends: Indices, costs: Indices) -> None:
        self._edges = np.concatenate([self._edges, np.column_stack([starts, ends])])
        self._costs = np.concatenate([self._costs, costs])

    def _solve(self, roots: Indices) -> None:
        graph = blossom.graph_of(self._matcher.vertices, self._edges, self._costs)

        def match(part: slice) -> None:
            self._matcher.match(graph, roots[part], self._threads.stop)

        list(self._threads.map(match, row_slices(len(roots), 1, 4096), is_slow=self._n > _SLOW))
        self.solution = self._matcher.solution()
