"""A circulation of least cost, by the network simplex method.

On the long chains that a plant's times form, OR-Tools' cost scaling takes over ten times as long.

The spanning tree hangs from an extra node, the root. Each node knows its parent, the arc to it and its
children. A pivot pushes flow round the cycle that one more arc closes, and hangs the part that the cycle's
tightest arc cuts off from the new arc.
"""

import math
from typing import NamedTuple

import numpy as np

from millwise.search.jit import Longs, Records, inline, kernel

_NONE = -1
_ARC = np.dtype([(name, np.int64) for name in ("tail", "head", "capacity", "cost", "flow")])
_NODE_FIELDS = ("parent", "arc", "depth", "potential", "child", "next", "previous")
_NODE = np.dtype([(name, np.int64) for name in _NODE_FIELDS])


class _Cut(NamedTuple):
    node: int
    """The tightest arc leads from it to its parent. `_NONE` if the entering arc is the tightest."""
    room: int
    is_upstream: bool
    """Whether it lies between the cycle's top and the entering arc."""


def least_cost_flows(tails: Longs, heads: Longs, capacities: Longs, costs: Longs, count: int) -> Longs:
    """By arc. Nodes are numbered below `count`."""
    arcs, nodes, own = np.zeros(len(tails) + count, _ARC), np.zeros(count + 1, _NODE), np.arange(count)
    arcs["tail"], arcs["head"] = np.append(tails, own), np.append(heads, np.full(count, count))
    arcs["capacity"], arcs["cost"][: len(tails)] = np.append(capacities, np.full(count, 2**62)), costs
    leaves = nodes[:count]
    leaves["parent"], leaves["arc"], leaves["depth"], leaves["child"] = count, len(tails) + own, 1, _NONE
    leaves["previous"], leaves["next"] = own - 1, np.append(own[1:], _NONE)
    _pivot_until_best(arcs, nodes, len(tails))
    return np.asarray(arcs["flow"][: len(tails)])


@kernel
def _pivot_until_best(arcs: Records, nodes: Records, real: int) -> None:
    """Of each block of arcs, the one that gains most for a unit of flow enters."""
    at, idle, block = 0, 0, 10 + int(math.sqrt(real))
    while idle < real:
        entering, gain = _NONE, 0
        for _ in range(block):
            arc = arcs[at]
            reduced = arc.cost + nodes[arc.tail].potential - nodes[arc.head].potential
            own = -reduced if arc.flow == 0 else reduced
            if own > gain:
                entering, gain = at, own
            at = at + 1 if at + 1 < real else 0
        idle = idle + block if entering == _NONE else 0
        if entering != _NONE:
            _pivot(arcs, nodes, entering)


@inline
def _pivot(arcs: Records, nodes: Records, entering: int) -> None:
    arc = arcs[entering]
    way = 1 if arc.flow == 0 else -1
    source, target = (arc.tail, arc.head) if way > 0 else (arc.head, arc.tail)
    top, other = source, target
    while top != other:
        if nodes[top].depth < nodes[other].depth:
            other = nodes[other].parent
        else:
            top = nodes[top].parent
    cut = _tightest(arcs, nodes, source, target, top, arc.capacity)
    arc.flow += way * cut.room
    for node, amount in ((source, -cut.room), (target, cut.room)):
        while node != top and amount:
            own = arcs[nodes[node].arc]
            own.flow += amount if own.tail == node else -amount
            node = nodes[node].parent
    if cut.node != _NONE:
        inner, outer = (source, target) if cut.is_upstream else (target, source)
        reduced = arc.cost + nodes[arc.tail].potential - nodes[arc.head].potential
        _rehang(nodes, inner, outer, entering, cut.node)
        _shift(nodes, inner, reduced if inner == arc.head else -reduced)


@inline
def _tightest(arcs: Records, nodes: Records, source: int, target: int, top: int, room: int) -> _Cut:
    """Of equals, the last on the way round from the top, which keeps the method from cycling."""
    found, is_upstream = _NONE, False
    while source != top:
        arc = arcs[nodes[source].arc]
        own = arc.flow if arc.tail == source else arc.capacity - arc.flow
        if own < room:
            found, room, is_upstream = source, own, True
        source = nodes[source].parent
    while target != top:
        arc = arcs[nodes[target].arc]
        own = arc.capacity - arc.flow if arc.tail == target else arc.flow
        if own <= room:
            found, room, is_upstream = target, own, False
        target = nodes[target].parent
    return _Cut(found, room, is_upstream)


@inline
def _rehang(nodes: Records, number: int, parent: int, arc: int, last: int) -> None:
    """Hangs the node from a new parent, and turns round its way up as far as `last`."""
    while parent != last:
        node = nodes[number]
        old_parent, old_arc = node.parent, node.arc
        if node.previous == _NONE:
            nodes[old_parent].child = node.next
        else:
            nodes[node.previous].next = node.next
        if node.next != _NONE:
            nodes[node.next].previous = node.previous
        node.parent, node.arc, node.previous, node.next = parent, arc, _NONE, nodes[parent].child
        if node.next != _NONE:
            nodes[node.next].previous = number
        nodes[parent].child = number
        number, parent, arc = old_parent, number, old_arc


@inline
def _shift(nodes: Records, first: int, amount: int) -> None:
    """Adds to the potentials of the node and all below it, and sets their depths."""
    number = first
    while True:
        node = nodes[number]
        node.potential, node.depth = node.potential + amount, nodes[node.parent].depth + 1
        if node.child != _NONE:
            number = node.child
            continue
        while number != first and nodes[number].next == _NONE:
            number = nodes[number].parent
        if number == first:
            return
        number = nodes[number].next
