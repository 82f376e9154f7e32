"""A maximum matching of a sparse matrix's rows with its columns."""

import numpy as np

from .._core.arrays import Indices, Matrix, csr, entry_rows, row_counts


def matched_rows(matrix: Matrix) -> Indices:
    """For each column a row of its own in which it has an entry, or -1.

    This is a maximum flow by Dinic's method. SciPy's ``maximum_bipartite_matching`` and
    ``structural_rank`` take exponential time on grids and chains, and cannot be interrupted.
    """
    from scipy.sparse.csgraph import maximum_flow

    m, n = matrix.shape
    source, sink = m + n, m + n + 1
    heads = np.concatenate([m + matrix.indices, np.full(n, sink), np.arange(m)])
    counts = np.concatenate([row_counts(matrix), np.ones(n, int), [m, 0]])
    network = csr(np.ones(len(heads), np.int32), heads, counts, sink + 1)
    flow = maximum_flow(network, source, sink, method="dinic").flow[:m]
    rows, used = np.full(n, -1), flow.data > 0
    rows[flow.indices[used] - m] = entry_rows(flow)[used]
    return rows
