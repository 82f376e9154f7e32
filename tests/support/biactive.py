"""Problems whose origin has many biactive pairs."""

import numpy as np

from pivotlpcc import Complementarity, Problem


def copies(count, shared_cost=None, sense="min"):
    """Copies of example (9) of Fang, Leyffer and Munson, over (x, y, z) for each.

    With ``shared_cost``, one more variable loosens the first row of every copy. The origin is
    then B-stationary exactly if that cost is at least 3/4 of ``count``.
    """
    A, c = np.kron(np.eye(count), [[4, 0, -1], [0, 4, -1]]), np.tile([1.0, 1, -1], count)
    if shared_cost is not None:
        A, c = np.column_stack([A, np.tile([1, 0], count)]), np.append(c, shared_cost)
    first = 3 * np.arange(count)
    return Problem(
        c if sense == "min" else -c,
        sense=sense,
        constraints=(A, 0, np.inf),
        complementarity=Complementarity.from_indices(first, first + 1, len(c)),
    )


def random_cone(seed, pairs=5):
    """A homogeneous problem with few directions of descent: the origin is its only vertex."""
    rng = np.random.default_rng(seed)
    n = 3 * pairs
    base = copies(pairs)
    A = base.A.toarray() + rng.integers(-1, 2, (2 * pairs, n)) * (rng.random((2 * pairs, n)) < 0.06)
    second = np.where(rng.random(pairs) < 0.15, rng.integers(0, n, pairs), 3 * np.arange(pairs) + 1)
    return Problem(
        2 * base.c + rng.integers(0, 2, n),
        constraints=(A, 0, np.inf),
        complementarity=Complementarity.from_indices(3 * np.arange(pairs), second, n),
    )
