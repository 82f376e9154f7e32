"""How much the next task takes from the pool, and how far it may go."""

import math

from .node import MILLISECOND, Task, cutoff
from .pool import Pool

LONGEST_TASK = 20 * MILLISECOND  # limits and Ctrl-C are seen between tasks
POOL_BYTES = 256 * 2**20  # past this the search goes deeper instead of wider
EARLY_REACH = 0.25  # without an incumbent, the share of LB - LB_root that a dive may add
BATCH = 16  # nodes for each task, at most


def next_task(
    pool: Pool, incumbent: float, gap: float, spent: float, root_bound: float, size: float = 1.0
) -> Task:
    """The next task, given the work ``spent`` in the tree and the first finite global bound."""
    bound, limit = pool.bound, cutoff(incumbent, gap, size)
    work = min(LONGEST_TASK, MILLISECOND + spent / 20)
    # Deepest first, the pool stops growing: it gains one path's siblings and then shrinks.
    if pool.bytes > (0.8 if pool.is_deepest_first else 1) * POOL_BYTES:
        pool.order_by("depth-first")
        return Task([pool.pop()], incumbent, gap, work=work, size=size)
    pool.order_by("best-bound")
    # A dive goes on until its bound passes LB + (LB - LB_root).
    reach = max(bound - root_bound, 0.0) * (1 if limit < math.inf else EARLY_REACH)
    threshold = min(limit, bound + reach) if bound > -math.inf else math.inf
    nodes = [pool.pop()]
    while len(nodes) < BATCH and pool and pool.bound < min(threshold, limit):
        nodes.append(pool.pop())
    return Task(nodes, incumbent, gap, threshold, work, size=size)
