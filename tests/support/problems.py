"""Small, highly degenerate problems with integer data.

One builder serves hypothesis and plain seeds: it makes every choice through ``pick``, and the
first item of each list is the simplest, which is where hypothesis shrinks to.
"""

import random

import numpy as np
from hypothesis import strategies as st

from pivotlpcc import Complementarity, Problem

INF = np.inf
COEFFICIENTS = (0, 1, -1, 0, 1, -1, 0, 2, -2, 0, 3)
SLACKS = (0, 0, 0, 1, 2)


def _row(pick, n, earlier):
    """A new row, a row on one variable, or one that depends on earlier rows."""
    kind = pick(("new", "unit", "new", "new", "new", "multiple", "sum"))
    if kind == "unit":
        return np.eye(n)[pick(range(n))] * pick((1, 1, -1, 2))
    if kind == "new" or not earlier:
        return np.array([pick(COEFFICIENTS) for _ in range(n)], float)
    first, second = (earlier[pick(range(len(earlier)))] for _ in range(2))
    return first * pick((1, -1, 2)) if kind == "multiple" else first + second


def _around(pick, value, kinds):
    """A range that holds ``value``, mostly at one of its ends."""
    kind = pick(kinds)
    if kind == "equal":
        return value, value
    lower = value - pick(SLACKS) if kind in ("lower", "range") else -INF
    return lower, value + pick(SLACKS) if kind in ("upper", "range") else INF


def _variable(pick, integer):
    """The planted value and the bounds. Integers are bounded, so that they can be enumerated."""
    value = pick((0, 0, 1, 2, -1))
    if integer:
        return value, value - pick((0, 1)), value + pick((1, 2))
    kinds = ("lower", "free", "lower", "range", "lower", "free", "range", "upper")
    return value, *_around(pick, value, kinds)


def _members(pick, boxes):
    """The values of both members at the planted point, and the first one's upper bound."""
    width = pick((INF, INF, INF, 1, 2)) if boxes else INF
    states = [(0, 0), (0, 0), (0, 1), (1, 0), (0, 2)]
    return *pick(states + ([(2, 0)] if width == INF else [(width, -1), (width, 0)])), width


def build(pick, *, variables=6, rows=4, pairs=4, integers=0, boxes=True, fill=0.0):
    """A problem around a planted point that a shift may cut off.

    Its sizes are at most those given, and at least the share ``fill`` of them.
    """
    n = pick(range(max(1, int(fill * variables)), variables + 1))
    m, p = (pick(range(int(fill * most), most + 1)) for most in (rows, pairs))
    integral = np.arange(n) < pick(range(integers + 1))
    x, lb, ub = np.array([_variable(pick, integer) for integer in integral], float).T
    shifts = pick(((0,), (0,), (0,), (0, 0, 1, -1)))
    made = []
    for _ in range(m + 2 * p):
        made.append(_row(pick, n, made))
    A, G, H = np.split(np.reshape(made, (-1, n)), [m, m + p])
    kinds = ("lower", "upper", "equal", "range", "lower")
    ranges = np.reshape([_around(pick, value + pick(shifts), kinds) for value in A @ x], (m, 2))
    first, second, widths = np.reshape([_members(pick, boxes) for _ in range(p)], (p, 3)).T
    h = second - H @ x + [pick(shifts) for _ in range(p)]
    return Problem(
        [pick((0, 1, -1, 1, -1, 2, -2, 3)) for _ in range(n)],
        constraints=(A, *ranges.T),
        bounds=(lb, ub),
        complementarity=Complementarity(G, first - G @ x, H, h, widths),
        integrality=integral,
        offset=pick((0, 0, 3)),
        sense=pick(("min", "min", "max")),
    )


def small_problem(seed, **sizes):
    """The problem of a seed; ``sizes`` are those of `build`."""
    return build(random.Random(seed).choice, **sizes)


@st.composite
def _drawn(draw, **sizes):
    return build(lambda items: items[draw(st.integers(0, len(items) - 1))], **sizes)


def small_problems(**sizes):
    """A hypothesis strategy. Drawn problems shrink well; seeded ones are more varied."""
    return _drawn(**sizes) | st.integers(0, 2**32).map(lambda seed: small_problem(seed, **sizes))


def reordered(problem, seed):
    """The same problem with its variables, rows and pairs shuffled, and members swapped."""
    rng, pairs = np.random.default_rng(seed), problem.complementarity
    j, i, k = (rng.permutation(len(part)) for part in (problem.c, problem.row_lb, pairs))
    G, H = pairs.G.toarray()[:, j], pairs.H.toarray()[:, j]
    swap = (rng.random(len(pairs)) < 0.5) & (pairs.G_ub == INF)
    G, H = np.where(swap[:, None], H, G), np.where(swap[:, None], G, H)
    g, h = np.where(swap, pairs.h, pairs.g), np.where(swap, pairs.g, pairs.h)
    return Problem(
        problem.c[j],
        constraints=(problem.A.toarray()[i][:, j], problem.row_lb[i], problem.row_ub[i]),
        bounds=(problem.lb[j], problem.ub[j]),
        complementarity=Complementarity(G[k], g[k], H[k], h[k], pairs.G_ub[k]),
        integrality=problem.integrality[j],
        offset=problem.offset,
        sense=problem.sense,
    )


def rescaled(problem, seed, decades=2):
    """The same problem with rows, members and continuous columns scaled by up to 10**decades.

    Returns it and the column scales: a point y of it is the point ``scales * y`` of the original.
    """
    rng, pairs = np.random.default_rng(seed), problem.complementarity
    sizes = (len(problem.c), len(problem.row_lb), len(pairs), len(pairs))
    s, r, u, v = (10 ** rng.uniform(-decades, decades, size) for size in sizes)
    s[problem.integrality] = 1.0
    parts = ((problem.A, r), (pairs.G, u), (pairs.H, v))
    A, G, H = (matrix.toarray() * s * scales[:, None] for matrix, scales in parts)
    twin = Problem(
        problem.c * s,
        constraints=(A, problem.row_lb * r, problem.row_ub * r),
        bounds=(problem.lb / s, problem.ub / s),
        complementarity=Complementarity(G, pairs.g * u, H, pairs.h * v, pairs.G_ub * u),
        integrality=problem.integrality,
        offset=problem.offset,
        sense=problem.sense,
    )
    return twin, s


def source(problem):
    """Python code that builds the problem, for a report of a failure."""
    pairs = problem.complementarity

    def listed(*arrays):
        dense = (array.toarray() if array.ndim == 2 else array for array in arrays)
        return ", ".join(str((array + 0).tolist()).replace(".0,", ",") for array in dense)

    parts = [listed(problem.c), f"bounds=({listed(problem.lb, problem.ub)})"]
    if len(problem.row_lb):
        parts.append(f"constraints=({listed(problem.A, problem.row_lb, problem.row_ub)})")
    if len(pairs):
        members = listed(pairs.G, pairs.g, pairs.H, pairs.h, pairs.G_ub)
        parts.append(f"complementarity=Complementarity({members})")
    if problem.integrality.any():
        parts.append(f"integrality={listed(problem.integrality)}")
    parts.append(f"offset={problem.offset}, sense={problem.sense!r}")
    return f"Problem({', '.join(parts)})".replace(".0]", "]")


def degenerate_lp(seed, m=60, n=90):
    """Long enough to apply the delayed updates several times; half of the rows are tight at 1."""
    rng = np.random.default_rng(seed)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < 0.3)
    upper = A.sum(axis=1) + rng.integers(0, 2, m)
    lower = np.where(rng.random(m) < 0.2, upper - rng.integers(1, 3, m), -np.inf)
    return Problem(rng.integers(-2, 3, n), constraints=(A, lower, upper), bounds=(0, 3))
