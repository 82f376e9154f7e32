"""Search the cone of feasible directions at a point, for the local method's proof."""

import numpy as np

from .._core.arrays import Vector
from .._core.form import Form
from .._core.monitor import Monitor, should_stop
from .._local.guide import Guide
from .._model.options import Options
from .explorer import Explorer
from .factory import SolverFactory
from .node import DECISION, Node, Task

DESCENT = 1e-7  # a smaller fall of the objective, as a share of its largest cost, is none


def search_cone(cone: Form, monitor: Monitor) -> Vector | Guide:
    """A direction that descends; or else the branchings that have closed every node."""
    explorer = Explorer(SolverFactory.of(cone, Options()))
    paths, nodes, level = explorer.record_paths(), [Node()], -DESCENT * abs(cone.c).max(initial=0)
    while nodes and not should_stop():  # a node stays open only if it is to be rebuilt
        node, first = nodes.pop(), len(paths)
        found = explorer.explore(Task([node], level))
        monitor.pivots += found.pivots
        if found.unbounded is not None:
            return np.add(*found.unbounded)
        if found.points:
            return found.points[-1][1]
        above = np.frombuffer(node.decisions, DECISION)["constraint"].tolist()
        paths[first:] = [above + path for path in paths[first:]]
        nodes += found.open
    return Guide(cone, paths)
