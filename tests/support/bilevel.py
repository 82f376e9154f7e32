"""Small random bilevel programs, and their exact optima by trying every choice of the leader's."""

import itertools
import math
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

from pivotlpcc import Bilevel, Problem


def lemke(M, q):
    """A solution of a monotone LCP with integer data, in fractions; None if there is none."""
    n = len(q)
    if min(q, default=0) >= 0:
        return [Fraction(0)] * n
    # Columns: q, then w, z and the artificial variable. The first n + 1 break ties.
    rows = [[q[i], *(int(i == j) for j in range(n)), *(-a for a in M[i]), -1] for i in range(n)]
    basic, scale, entering = list(range(1, n + 1)), 1, 2 * n + 1
    r = min(range(n), key=lambda i: rows[i][: n + 1])
    while True:
        pivot = rows[r] if rows[r][entering] > 0 else [-a for a in rows[r]]
        size = pivot[entering]
        rows = [
            [(size * a - row[entering] * b) // scale for a, b in zip(row, pivot, strict=True)]
            for row in rows
        ]
        rows[r], scale, leaving, basic[r] = pivot, size, basic[r], entering
        if leaving == 2 * n + 1:
            values = {k: Fraction(row[0], scale) for k, row in zip(basic, rows, strict=True)}
            return [values.get(n + 1 + j, Fraction(0)) for j in range(n)]
        entering = leaving + n if leaving <= n else leaving - n
        blocking = [i for i in range(n) if rows[i][entering] > 0]
        if not blocking:
            return None
        common = math.lcm(*(rows[i][entering] for i in blocking))
        r = min(
            blocking, key=lambda i: [a * (common // rows[i][entering]) for a in rows[i][: n + 1]]
        )


def whole(row):
    """A positive multiple of the row that holds only integers."""
    common = math.lcm(*(Fraction(a).denominator for a in row))
    return [int(a * common) for a in row]


def minimum(c, Q, rows):
    """Minimise a convex quadratic subject to ``row@(*z, 1) >= 0``: a point, or the status."""
    n, m = len(c), len(rows)
    rows = np.array([whole(row) for row in rows], object).reshape(m, n + 1)
    split = np.hstack([np.eye(n, dtype=int), -np.eye(n, dtype=int)]).astype(object)
    A = rows[:, :n] @ split
    for weight, ending in ((1, None), (0, "unbounded")):
        M = np.block([[weight * split.T @ Q @ split, -A.T], [A, np.zeros((m, m), object)]])
        if (z := lemke(M.tolist(), [*(weight * c @ split), *rows[:, n]])) is not None:
            return ending or split @ np.array(z[: 2 * n], object)
    return "infeasible"


def exact(array):
    array = array.toarray() if hasattr(array, "toarray") else np.asarray(array)
    assert (array == array.round()).all()
    return array.astype(int).astype(object)


def inequalities(matrix, lower, upper, free, x):
    """The limits of ``matrix@x`` as rows over the ``free`` variables, which are 0 in ``x``."""
    rows = np.column_stack([matrix[:, free], matrix @ x])
    return [
        [*(sign * row[:-1]), sign * (row[-1] - int(limit))]
        for row, *limits in zip(rows, lower, upper, strict=True)
        for sign, limit in zip((1, -1), limits, strict=True)
        if math.isfinite(limit)
    ]


def optimum(bilevel):
    """The status and the optimal value. Data and linking variables must be integers."""
    p, y, n = bilevel.problem, bilevel.follower_variables, len(bilevel.problem.c)
    sign, own_sign = (1 if sense == "min" else -1 for sense in (p.sense, bilevel.follower_sense))
    Q, G = (exact(np.zeros((n, n)) if M is None else M) for M in (p.Q, bilevel.follower_Q))
    c, Q, d, G = sign * exact(p.c), sign * Q, own_sign * exact(bilevel.follower_c), own_sign * G
    A = np.vstack([exact(np.eye(n)), exact(p.A)])
    lower, upper = np.append(p.lb, p.row_lb), np.append(p.ub, p.row_ub)
    own = np.append(y, n + bilevel.follower_rows)
    integers, free = np.flatnonzero(p.integrality), np.flatnonzero(~p.integrality)
    best = math.inf
    for choice in itertools.product(*(range(int(p.lb[j]), int(p.ub[j]) + 1) for j in integers)):
        x = np.zeros(n, object)
        x[integers] = choice
        cost, rows = d + G @ x, inequalities(A[own], lower[own], upper[own], y, x)
        reply = minimum(cost[y], G[np.ix_(y, y)], rows)
        if isinstance(reply, str):
            continue
        # Every optimal reply has the same linear cost and the same product with G.
        same = np.zeros((len(y) + 1, n), object)
        same[:, y] = np.vstack([cost[y], G[np.ix_(y, y)]])
        face = np.column_stack([same[:, free], -same[:, y] @ reply])[(same != 0).any(axis=1)]
        rows = [*inequalities(A, lower, upper, free, x), *face, *-face]
        point = minimum((c + Q @ x)[free], Q[np.ix_(free, free)], rows)
        if isinstance(point, str):
            if point == "unbounded":
                return point, None
            continue
        x[free] = point
        best = min(best, c @ x + Fraction(x @ Q @ x) / 2)
    return ("infeasible", None) if best == math.inf else ("optimal", sign * float(best) + p.offset)


def limits(rng, values, chances):
    """Limits near the values: none, lower, upper, both or equal, with these chances."""
    kind = rng.choice(5, len(values), p=chances)
    lower = np.where(np.isin(kind, (1, 3)), values - rng.integers(0, 4, len(values)), -np.inf)
    upper = np.where(np.isin(kind, (2, 3)), values + rng.integers(0, 4, len(values)), np.inf)
    return np.where(kind == 4, values, lower), np.where(kind == 4, values, upper)


def sparse_integers(rng, *shape):
    return rng.integers(-3, 4, shape) * (rng.random(shape) < 0.75)


def small_bilevel(seed, quadratic=False):
    """Integer linking variables, perhaps a continuous one of the leader's, then the follower's.

    Small coefficients, many of them zero, make ties and degenerate followers common.
    """
    rng = np.random.default_rng(seed)
    k, spare, count = rng.integers(1, 3), rng.integers(0, 2), rng.integers(1, 4)
    n, own_rows, m = k + spare + count, (own := rng.integers(0, 4)), own + rng.integers(0, 3)
    y, inside = np.arange(k + spare, n), rng.integers(-1, 3, n)
    lb, ub = limits(rng, inside, [0.1, 0.3, 0.1, 0.47, 0.03])
    lb[:k], ub[:k] = inside[:k] - rng.integers(0, 2, k), inside[:k] + rng.integers(0, 3, k)
    A = sparse_integers(rng, m, n)
    A[:own_rows, k : k + spare] = 0
    Q, G = np.zeros((2, n, n))
    if rng.random() < 0.4:
        G[np.ix_(y, range(k))] = sparse_integers(rng, count, k)
        G += G.T
    if quadratic:
        root = sparse_integers(rng, rng.integers(1, count + 2), count)
        G[np.ix_(y, y)] = root.T @ root
        root = sparse_integers(rng, rng.integers(0, n + 1), n)
        Q = root.T @ root
    sign, own_sign = rng.choice([1, -1], 2)
    order, row_order = rng.permutation(n), rng.permutation(m)
    row_lb, row_ub = limits(rng, A @ inside, [0.02, 0.35, 0.35, 0.2, 0.08])
    problem = Problem(
        sparse_integers(rng, n)[order],
        constraints=(A[np.ix_(row_order, order)], row_lb[row_order], row_ub[row_order]),
        bounds=(lb[order], ub[order]),
        integrality=order < k,
        Q=sign * Q[np.ix_(order, order)],
        offset=rng.integers(-3, 4),
        sense="min" if sign > 0 else "max",
    )
    return Bilevel(
        problem,
        follower_variables=order.argsort()[y],
        follower_rows=row_order.argsort()[:own_rows],
        follower_c=sparse_integers(rng, n)[order],
        follower_Q=own_sign * G[np.ix_(order, order)],
        follower_sense="min" if own_sign > 0 else "max",
    )


def small_interdiction(seed):
    """Binary variables that shut the follower's down, in every way of writing that."""
    rng = np.random.default_rng(seed)
    k, m, packing = rng.integers(1, 5), rng.integers(0, 3), rng.random() < 0.6
    floor, height = rng.integers(-1, 2, k) * rng.integers(0, 2), rng.integers(1, 4, k)
    D = abs(sparse_integers(rng, m, k)) if packing else sparse_integers(rng, m, k)
    chances = [0, 0, 1, 0, 0] if packing else [0, 0.4, 0.3, 0.2, 0.1]
    row_lb, row_ub = limits(rng, D @ (floor + rng.integers(0, 2, k)), chances)
    shut = rng.integers(0, 2, k) if rng.random() < 0.3 else np.ones(k, int)
    switched = rng.permutation(k) if rng.random() < 0.7 else rng.integers(0, k, k)
    switches = np.hstack([np.eye(k)[switched] * (height * (2 * shut - 1))[:, None], np.eye(k)])
    budget = np.append(rng.integers(1, 4, k), np.zeros(k))
    A = np.vstack([np.hstack([np.zeros((m, k)), D]), switches, budget])
    row_lb = np.append(row_lb, np.full(k + 1, -np.inf))
    row_ub = np.concatenate([row_ub, floor + height * shut, [rng.integers(0, 2 * k)]])
    profit = np.append(np.zeros(k), rng.integers(-1, 7, k))
    c = rng.integers(1, 3) * profit + np.append(sparse_integers(rng, k), np.zeros(k))
    lb = np.append(np.zeros(k), floor)
    ub = np.append(np.ones(k), np.where(rng.random(k) < 0.5, floor + 2, np.inf))
    mirror = np.append(np.ones(k), rng.choice([1, 1, -1], k))
    flip = rng.choice([1, 1, -2], len(A))
    problem = Problem(
        c * mirror,
        constraints=(A * mirror * flip[:, None], *np.sort([row_lb * flip, row_ub * flip], axis=0)),
        bounds=tuple(np.sort([lb * mirror, ub * mirror], axis=0)),
        integrality=np.arange(2 * k) < k,
    )
    return Bilevel(
        problem,
        follower_variables=range(k, 2 * k),
        follower_rows=range(m + k),
        follower_c=profit * mirror,
        follower_sense="max",
    )


seeds = st.integers(0, 2**32 - 1)
