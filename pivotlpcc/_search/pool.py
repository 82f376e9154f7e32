"""The open nodes of a search."""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator

from .node import Node

NODE_OVERHEAD = 300  # bytes of Python objects around a node's data
DEPTH_SIGN = {"depth-first": -1, "breadth-first": 1}


class Pool:
    """Open nodes, best bound first unless ordered by depth; among equals, the newest."""

    def __init__(self, nodes: Iterable[Node] = ()) -> None:
        self._heap: list[tuple[float, int, Node]] = []
        self._serial = 0
        self._depth_sign = 0
        # Kept only when ordered by depth: a heap of bounds, and those of them that have left.
        self._bounds: list[float] = []
        self._gone: Counter[float] = Counter()
        self.bytes = 0
        self.extend(nodes)

    def order_by(self, selection: str) -> None:
        """Hand out nodes as this value of the option ``node_selection`` asks."""
        if DEPTH_SIGN.get(selection, 0) != self._depth_sign:
            self._depth_sign = DEPTH_SIGN.get(selection, 0)
            self.refill(self.oldest_first())

    def extend(self, nodes: Iterable[Node]) -> None:
        sign = self._depth_sign
        for node in nodes:
            self._serial -= 1
            self.bytes += NODE_OVERHEAD + len(node.decisions) + len(node.warm)
            heapq.heappush(
                self._heap, (sign * node.depth if sign else node.bound, self._serial, node)
            )
            if sign:
                heapq.heappush(self._bounds, node.bound)

    def peek(self) -> Node:
        return self._heap[0][2]

    def pop(self) -> Node:
        node = heapq.heappop(self._heap)[2]
        self.bytes -= NODE_OVERHEAD + len(node.decisions) + len(node.warm)
        if self._depth_sign:
            self._forget(node.bound)
        return node

    def prune(self, limit: float) -> float:
        """Drop the nodes whose bound is at least ``limit``, and return the least such bound."""
        least = min((node.bound for node in self if node.bound >= limit), default=None)
        if least is None:
            return math.inf
        self.refill([node for node in self.oldest_first() if node.bound < limit])
        return least

    def oldest_first(self) -> list[Node]:
        """The nodes, in an order that rebuilds this pool."""
        return [entry[2] for entry in sorted(self._heap, key=lambda entry: -entry[1])]

    @property
    def is_deepest_first(self) -> bool:
        return self._depth_sign < 0

    @property
    def bound(self) -> float:
        if not self._heap:
            return math.inf
        return self._bounds[0] if self._depth_sign else self._heap[0][0]

    def __len__(self) -> int:
        return len(self._heap)

    def __iter__(self) -> Iterator[Node]:
        return (entry[2] for entry in self._heap)

    def refill(self, nodes: list[Node]) -> None:
        self._heap, self._bounds, self._gone, self.bytes = [], [], Counter(), 0
        self.extend(nodes)

    def _forget(self, bound: float) -> None:
        bounds, gone = self._bounds, self._gone
        gone[bound] += 1
        while bounds and bounds[0] in gone:
            least = heapq.heappop(bounds)
            gone[least] -= 1
            if not gone[least]:
                del gone[least]
        if len(bounds) > 2 * len(self._heap) + 1000:
            self._bounds = sorted(node.bound for node in self)
            gone.clear()
