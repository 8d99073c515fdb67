"""Edmonds' minimum-cost perfect matching on a sparse graph, with its dual solution.

Nodes 0 to n - 1 are vertices and the rest are blossoms: odd rings of nodes, shrunk to one. The
*potential* of a vertex is its own dual plus those of the blossoms around it, so an edge between
two outermost nodes has slack ``cost - potential[u] - potential[v]``.

Invariant: no slack and no blossom's dual is negative, and matched and ring edges have no slack.
A few unmatched vertices at a time grow alternating trees, each until it meets another unmatched
vertex or tree. As the clock runs, duals of even nodes rise and those of odd nodes fall; a stored
dual stands for ``stored + label * clock``, so moving the clock costs nothing. A heap holds the
times at which a vertex may next get a tight edge and at which an odd blossom's dual reaches zero.

Costs and the roots' stored potentials are even, which keeps every dual whole and the result exact.
"""

import heapq
from typing import Any, NamedTuple, cast

import numpy as np

from hybrid_design.common.arrays import Indices
from hybrid_design.designs.speed.compiling import compiled, helper

# NumPy integers, since Numba compiles a helper anew for each plain constant that it is passed.
EVEN, FREE, ODD, NONE, _ZERO = cast(list[int], np.array([1, 0, -1, -1, 0]))
NEVER = 1 << 62

_TREES = 12  # grow at once; more keep undoing each other's blossoms, and fewer must grow far
_NODE = np.dtype(
    [
        (name, np.int64)
        for name in (
            # For vertices. What a scan of edges reads comes first, to share a cache line.
            "potential",
            "group",  # the leader of the outermost node around the vertex
            *("owner", "offset"),  # for a leader: its outermost node, and its potentials' shift
            # For all nodes:
            "label",
            "due",  # the time of the node's next event
            "root",  # the root of its tree
            *("dual", "mark"),
            "base",  # the vertex that is matched outside the node
            *("near", "far"),  # the ends of the tree edge, in this node and in its parent
            *("head", "tail", "size"),  # its vertices, as a list chained through `after`
            "leader",  # its largest member's leader, so shrinking relabels only the others
            # For vertices again:
            *("mate", "after", "last"),
            # For rings:
            *("child", "next", "previous"),  # any member of its ring; its neighbours in a ring
            *("leaving", "entering"),  # the ends of the ring edge, in this node and in `next`
        )
    ]
)
Nodes = Any  # an array of _NODE, whose fields compiled code reads as attributes


class Graph(NamedTuple):
    """Each edge is listed both ways round. Vertex v's are from ``first[v]`` to ``first[v + 1]``."""

    first: Indices
    ends: Indices
    costs: Indices


def graph_of(vertices: int, edges: Indices, costs: Indices) -> Graph:
    first = np.append(0, np.cumsum(np.bincount(edges.ravel(), minlength=vertices)))
    graph = Graph(first, np.empty(edges.size, np.int64), np.empty(edges.size, np.int64))
    _list_edges(np.ascontiguousarray(edges), costs, first.copy(), graph.ends, graph.costs)
    return graph


@compiled
def _list_edges(
    edges: Indices, given: Indices, free: Indices, ends: Indices, costs: Indices
) -> None:
    for edge in range(len(edges)):
        for side in range(2):
            v = edges[edge, side]
            ends[free[v]], costs[free[v]] = edges[edge, 1 - side], given[edge]
            free[v] += 1


class Solution(NamedTuple):
    """A matching and its certificate.

    In ``order`` every blossom is a run. ``shared[k]`` is the summed dual of the blossoms that
    hold both ``order[k]`` and ``order[k + 1]``; for any two vertices it is the least value between
    them, and their slack is ``cost - potential[u] - potential[v] + 2 * shared``.
    """

    mate: Indices
    potential: Indices
    order: Indices
    shared: Indices


class Matcher:
    """The algorithm's state, which can take in more vertices and carry on."""

    def __init__(self, room: int) -> None:
        self.room, self.vertices = room, 0
        self._nodes = nodes = np.zeros(room + room // 2 + 2, _NODE)
        nodes["size"], nodes["far"], nodes["mate"] = 1, NONE, NONE
        for name in ("base", "head", "tail", "leader", "group", "owner", "root"):
            nodes[name][:room] = np.arange(room)
        # The last node heads the list of unused blossoms, and counts the rings.
        nodes["next"][room:] = np.roll(np.arange(room, len(nodes)), -1)

    def add(self, potential: Indices) -> None:
        """Add vertices, whose potentials must leave no edge a negative slack."""
        self._nodes["potential"][self.vertices : self.vertices + len(potential)] = potential
        self.vertices += len(potential)

    def match(self, graph: Graph, roots: Indices, stop: Indices) -> None:
        """Match all the ``roots``, in a graph that has a perfect matching."""
        _match(self._nodes, self.room, *graph, roots, stop)

    def solution(self) -> Solution:
        nodes, n = self._nodes.view(np.int64).copy().view(_NODE), self.vertices
        order, shared, stack = (np.zeros(n, np.int64) for _ in range(3))
        _unpack(nodes, order, shared, stack)
        potential = nodes["potential"][:n] + nodes["offset"][:n]
        return Solution(nodes["mate"][:n].copy(), potential, order, shared)


@helper
def _outermost(nodes: Nodes, v: int) -> Any:
    return nodes[nodes[v].group].owner


@helper
def _relabel(nodes: Nodes, x: int, label: int, clock: int) -> None:
    """Change the rate at which a node's dual moves, leaving its present value."""
    shift = (nodes[x].label - label) * clock
    nodes[x].dual += shift
    nodes[nodes[x].leader].offset += shift
    nodes[x].label = label


@helper
def _attach(nodes: Nodes, x: int, label: int, near: int, far: int, clock: int) -> None:
    _relabel(nodes, x, label, clock)
    nodes[x].near, nodes[x].far, nodes[x].root = near, far, nodes[_outermost(nodes, far)].root


@helper
def _join(nodes: Nodes, x: int, y: int, leaving: int, entering: int) -> None:
    nodes[x].next, nodes[x].leaving, nodes[x].entering = y, leaving, entering
    nodes[y].previous = x


@helper
def _ring(nodes: Nodes, u: int, v: int, mark: int) -> Any:
    """Close the cycle that the edge between two even nodes makes; return its highest node."""
    x, y = _outermost(nodes, u), _outermost(nodes, v)
    _join(nodes, x, y, u, v)
    while x == NONE or nodes[x].mark != mark:  # climb from both ends in turn until they meet
        if x != NONE:
            nodes[x].mark = mark
            x = NONE if nodes[x].far == NONE else _outermost(nodes, nodes[x].far)
        x, y = y, x
    top = x
    x, y = _outermost(nodes, u), _outermost(nodes, v)
    while x != top:
        parent = _outermost(nodes, nodes[x].far)
        _join(nodes, parent, x, nodes[x].far, nodes[x].near)
        x = parent
    while y != top:
        parent = _outermost(nodes, nodes[y].far)
        _join(nodes, y, parent, nodes[y].near, nodes[y].far)
        y = parent
    return top


@helper
def _regroup(nodes: Nodes, x: int, leader: int, shift: int) -> None:
    v = nodes[x].head
    for _ in range(nodes[x].size):
        nodes[v].group = leader
        nodes[v].potential += shift
        v = nodes[v].after


@helper
def _shrink(nodes: Nodes, top: int, blossom: int, clock: int) -> None:
    """Make the ring through ``top``, whose members are unlabelled, into an even ``blossom``."""
    new, largest, x = nodes[blossom], top, nodes[top].next
    new.child, new.base, new.dual, new.label = top, nodes[top].base, 0, FREE
    new.near, new.far, new.root = nodes[top].near, nodes[top].far, nodes[top].root
    new.head, new.tail, new.size = nodes[top].head, nodes[top].tail, nodes[top].size
    while x != top:
        nodes[new.tail].after, new.tail = nodes[x].head, nodes[x].tail
        new.size += nodes[x].size
        largest = x if nodes[x].size > nodes[largest].size else largest
        x = nodes[x].next
    new.leader = nodes[largest].leader
    nodes[new.leader].owner = blossom
    x = nodes[largest].next
    while x != largest:
        _regroup(nodes, x, new.leader, nodes[nodes[x].leader].offset - nodes[new.leader].offset)
        x = nodes[x].next
    _relabel(nodes, blossom, EVEN, clock)


@helper
def _pair(nodes: Nodes, u: int, v: int) -> None:
    nodes[u].mate, nodes[v].mate = v, u
    nodes[_outermost(nodes, u)].base, nodes[_outermost(nodes, v)].base = u, v


@helper
def _open(nodes: Nodes, blossom: int) -> Any:
    """Dissolve an unlabelled blossom and match its ring; return the member left over.

    Augmenting only moves a blossom's base, so its inside is not matched until now.
    """
    old = nodes[blossom]
    x = old.child
    while True:
        leader = nodes[x].leader
        nodes[leader].owner, nodes[leader].offset = x, nodes[old.leader].offset
        if leader != old.leader:
            _regroup(nodes, x, leader, _ZERO)
        x = nodes[x].next
        if x == old.child:
            break
    based = _outermost(nodes, old.base)
    nodes[based].base = old.base
    x = nodes[based].next
    while x != based:
        _pair(nodes, nodes[x].leaving, nodes[x].entering)
        x = nodes[nodes[x].next].next
    return based


@helper
def _augment(nodes: Nodes, u: int, v: int) -> None:
    """Match even ``u`` with ``v`` and flip the path from there to the root."""
    while True:
        above = nodes[_outermost(nodes, u)].far
        _pair(nodes, u, v)
        if above == NONE:
            return
        odd = nodes[_outermost(nodes, above)]
        u, v = odd.far, odd.near


@helper
def _attach_mate(nodes: Nodes, x: int, clock: int) -> Any:
    """Hang the node matched with odd ``x`` below it, and return that node."""
    base = nodes[x].base
    y = _outermost(nodes, nodes[base].mate)
    _attach(nodes, y, EVEN, nodes[base].mate, base, clock)
    return y


@helper
def _expand(nodes: Nodes, blossom: int, clock: int) -> None:
    """Open an odd blossom, keeping in the tree the even path from its entrance to its base."""
    near, far = nodes[blossom].near, nodes[blossom].far
    _relabel(nodes, blossom, FREE, clock)
    based = _open(nodes, blossom)
    while True:
        x = _outermost(nodes, near)
        _attach(nodes, x, ODD, near, far, clock)
        if x == based:
            return
        y = _attach_mate(nodes, x, clock)
        if y == nodes[x].next:
            near, far = nodes[y].entering, nodes[y].leaving
        else:
            near, far = nodes[nodes[y].previous].leaving, nodes[nodes[y].previous].entering


@helper
def _first_edge(nodes: Nodes, u: int, first: Indices, ends: Indices, costs: Indices) -> Any:
    """The edge of ``u`` that will be tight soonest, and when."""
    own = nodes[nodes[u].group]
    label, potential = nodes[own.owner].label, nodes[u].potential + own.offset
    soonest, time = NONE, NEVER
    for edge in range(first[u], first[u + 1]):
        other = nodes[nodes[ends[edge]].group]
        rate = label + nodes[other.owner].label
        if rate > 0 and other.owner != own.owner:
            slack = costs[edge] - potential - nodes[ends[edge]].potential - other.offset
            if slack >> (rate - 1) < time:
                soonest, time = edge, slack >> (rate - 1)
    return soonest, time


@compiled
def _match(
    nodes: Nodes,
    n: int,
    first: Indices,
    ends: Indices,
    costs: Indices,
    roots: Indices,
    stop: Indices,
) -> None:
    store = nodes[len(nodes) - 1]
    changed = [NONE]  # relabelled nodes, whose events are to be found
    changed.pop()
    events = [(NEVER, NONE)]  # (time, node); outdated once the node's `due` differs
    joined = [(NONE, NONE)]  # (node, the entry before it in its tree); a root's `last` is newest
    trees, started, clock = 0, 0, _ZERO
    while not stop[0]:
        while trees < _TREES and started < len(roots):
            x, started = roots[started], started + 1
            if nodes[x].mate == NONE:
                nodes[x].potential -= (nodes[x].potential + clock) & 1
                _relabel(nodes, x, EVEN, clock)
                changed.append(x)
                trees += 1
        if not trees:
            return
        while changed:
            x = changed.pop()
            if nodes[x].label != FREE:
                joined.append((x, nodes[nodes[x].root].last))
                nodes[nodes[x].root].last = len(joined) - 1
            if nodes[x].label != ODD:
                u = nodes[x].head
                for _ in range(nodes[x].size):
                    nodes[u].due = _first_edge(nodes, u, first, ends, costs)[1]
                    if nodes[u].due != NEVER:
                        heapq.heappush(events, (nodes[u].due, u))
                    u = nodes[u].after
            elif x >= n:
                nodes[x].due = nodes[x].dual
                heapq.heappush(events, (nodes[x].due, x))

        clock, u = heapq.heappop(events)
        if nodes[u].due != clock:
            continue
        if u >= n:
            if nodes[u].label == ODD:
                _expand(nodes, u, clock)
                changed.append(nodes[u].child)
                while nodes[changed[-1]].next != changed[0]:
                    changed.append(nodes[changed[-1]].next)
                nodes[u].next, store.next = store.next, u
            continue
        edge, nodes[u].due = _first_edge(nodes, u, first, ends, costs)
        if edge != NONE:
            heapq.heappush(events, (nodes[u].due, u))
        if nodes[u].due != clock:
            continue

        u, v = (u, ends[edge]) if nodes[_outermost(nodes, u)].label == EVEN else (ends[edge], u)
        x, y = _outermost(nodes, u), _outermost(nodes, v)
        is_unmatched = y < n and nodes[y].mate == NONE
        if nodes[y].label == FREE and not is_unmatched:  # grow the tree by a matched pair of nodes
            _attach(nodes, y, ODD, v, u, clock)
            changed.append(y)
            changed.append(_attach_mate(nodes, y, clock))
        elif nodes[x].root == nodes[y].root:  # shrink the cycle
            store.mark += 1
            top = x = _ring(nodes, u, v, store.mark)
            while nodes[x].label != FREE:
                if nodes[x].label == ODD:
                    changed.append(x)
                _relabel(nodes, x, FREE, clock)
                x = nodes[x].next
            x, store.next = store.next, nodes[store.next].next
            _shrink(nodes, top, x, clock)
            joined.append((x, nodes[nodes[x].root].last))
            nodes[nodes[x].root].last = len(joined) - 1
        else:  # match both roots, and free their trees
            _augment(nodes, u, v)
            _augment(nodes, v, u)
            trees -= 1 if nodes[y].label == FREE else 2
            for root in (nodes[x].root, nodes[y].root):
                x, entry = joined[nodes[root].last]
                while x != NONE:
                    if nodes[x].label != FREE and nodes[x].root == root:
                        if nodes[x].label == ODD:  # an even node's events only come later
                            changed.append(x)
                        _relabel(nodes, x, FREE, clock)
                    x, entry = joined[entry]


@compiled
def _unpack(nodes: Nodes, order: Indices, shared: Indices, stack: Indices) -> None:
    """Open every blossom, listing the vertices depth first with the duals that they share."""
    n, listed = len(order), 0
    for v in range(n):
        if nodes[v].mark == NONE:
            continue
        stack[0], depth = _outermost(nodes, v), 1
        nodes[stack[0]].far = 0  # reused: the dual shared with whatever is listed next
        while depth:
            depth -= 1
            x = stack[depth]
            if x < n:
                order[listed], shared[listed], nodes[x].mark = x, nodes[x].far, NONE
                listed += 1
                continue
            last = member = _open(nodes, x)
            while True:
                nodes[member].dual += nodes[x].dual
                nodes[member].far = nodes[x].far if member == last else nodes[x].dual
                stack[depth], depth, member = member, depth + 1, nodes[member].next
                if member == last:
                    break
