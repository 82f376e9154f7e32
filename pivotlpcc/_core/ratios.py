"""Numbers for the nodes of a graph, from the ratios that its edges ask for."""

import numpy as np

from .arrays import Indices, Vector


def follow_ratios(
    size: int, first: Indices, second: Indices, ratios: Vector
) -> tuple[Vector, Indices]:
    """Values with ``value[second] = ratios * value[first]``, and the component of each node.

    Only the edges of a breadth-first forest are obeyed, so the caller must check the others. The
    first node of each component has the value 1.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    def graph(tails: Indices, heads: Indices) -> coo_array:
        ends = tails.astype(np.int32), heads.astype(np.int32)
        return coo_array((np.ones(len(tails), bool), ends), shape=(size + 1, size + 1))

    labels = connected_components(graph(first, second), directed=False)[1][:size].astype(np.intp)
    roots = np.unique(labels, return_index=True)[1]
    rooted = graph(np.append(first, roots), np.append(second, np.full(len(roots), size)))
    order, parents = breadth_first_order(rooted, size, directed=False)
    factors = np.ones(size + 1)
    down, up = parents[second] == first, parents[first] == second
    factors[second[down]], factors[first[up]] = ratios[down], 1 / ratios[up]
    values, above = factors.tolist(), parents.tolist()
    for node in order[1:].tolist():
        values[node] *= values[above[node]]
    return np.array(values[:size]), labels
