"""The open nodes of a search."""

import heapq
import math
from collections.abc import Iterable, Iterator

from .node import Node

NODE_OVERHEAD = 300  # bytes of Python objects around a node's data


class Pool:
    """Open nodes, best bound first; among equals, the newest."""

    def __init__(self, nodes: Iterable[Node] = ()) -> None:
        self._heap: list[tuple[float, int, Node]] = []
        self._serial = 0
        self.bytes = 0
        self.extend(nodes)

    def extend(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            self._serial -= 1
            self.bytes += NODE_OVERHEAD + len(node.decisions) + len(node.warm)
            heapq.heappush(self._heap, (node.bound, self._serial, node))

    def pop(self) -> Node:
        node = heapq.heappop(self._heap)[2]
        self.bytes -= NODE_OVERHEAD + len(node.decisions) + len(node.warm)
        return node

    @property
    def bound(self) -> float:
        return self._heap[0][0] if self._heap else math.inf

    def __len__(self) -> int:
        return len(self._heap)

    def __iter__(self) -> Iterator[Node]:
        return (entry[2] for entry in self._heap)
