"""Small markets, toll networks and games, and their optima by enumerating the KKT pieces."""

import numpy as np

from pivotlpcc import Bilevel, Follower, Problem

from .enumeration import INF, solve_lp


def market(seed):
    """A producer offers a quantity and a price, and is paid the dual of the demand.

    The variables are these two, the market price, and the plants' outputs. Whole capacities often
    meet the demand exactly, and then many prices clear the market.
    """
    rng = np.random.default_rng(seed)
    plants, sign, flip = rng.integers(2, 4), rng.choice([1, -1]), rng.choice([1, -1, 2])
    n, sizes, costs = 3 + plants, rng.integers(1, 4, plants), rng.integers(1, 6, plants)
    eye, demand = np.eye(n), rng.integers(1, sizes.sum() + 1)
    A = np.array([flip * eye[3:].sum(axis=0), eye[3] - eye[0]])
    sides = [flip * demand, -INF], [flip * demand, 0]
    cap = rng.choice([8, 8, INF])
    problem = Problem(
        -costs[0] * eye[3],
        Q=sign * flip * 2 * np.outer(eye[2], eye[3]),
        sense="max",
        constraints=(A, *sides),
        bounds=([0, 0, -cap, *0 * sizes], [sizes[0], 7, cap, INF, *sizes[1:]]),
    )
    c, Q = sign * np.r_[0, 0, 0, 0, costs[1:]], sign * 2 * np.outer(eye[1], eye[3])
    follower = Follower(range(3, n), [0, 1], c, Q, "min" if sign > 0 else "max")
    return Bilevel(problem, followers=[follower], dual_variables={0: 2})


def tolls(seed):
    """Two groups of drivers, each with a free road and some roads that carry two tolls."""
    rng = np.random.default_rng(seed)
    n, followers, Q = 8, [], np.zeros((8, 8))
    A, drivers = np.kron(np.eye(2), np.ones(3)), rng.integers(1, 5, 2)
    for group, own in enumerate((np.arange(2, 5), np.arange(5, 8))):
        charges, c, sign = np.zeros((n, n)), np.zeros(n), rng.choice([1, -1, 3])
        charges[:2, own[1:]], c[own] = 2 * rng.integers(0, 2, (2, 2)), rng.integers(0, 7, 3)
        followers.append(
            Follower(own, [group], sign * c, sign * charges, "min" if sign > 0 else "max")
        )
        Q += charges
    rows = np.hstack([np.zeros((2, 2)), A]), drivers, drivers
    bounds = np.r_[rng.choice([0, -2], 2), np.zeros(6)], np.r_[rng.choice([3, INF], 2), [INF] * 6]
    problem = Problem(np.zeros(n), Q=Q, sense="max", constraints=rows, bounds=bounds)
    return Bilevel(problem, followers=followers)


def game(seed):
    """Two followers of one variable each, which may see each other in costs and in a shared row.

    The variables are the leader's, a dual, and the followers'.
    """
    rng = np.random.default_rng(seed)
    A = rng.integers(-2, 3, (3, 4)) * [1, 0, 1, 1]
    A[0, 2], A[2, 1] = rng.choice([1, -1, 2]), rng.integers(-1, 2)
    followers = []
    for own, rows in ((2, [0, 1][: rng.integers(1, 3)]), (3, [1])):
        Q, sign = np.zeros((4, 4)), rng.choice([1, -1])
        Q[own] = 2 * rng.integers(-1, 2, 4) * [1, 0, 1, 1]
        Q[own, own] = rng.integers(0, 3)
        c = sign * rng.integers(-3, 4, 4)
        followers.append(Follower([own], rows, c, sign * Q, "min" if sign > 0 else "max"))
    bounds = [0, rng.choice([-5, -INF]), 0, 0], [3, rng.choice([5, INF]), *rng.choice([2, INF], 2)]
    problem = Problem(
        rng.integers(-3, 4, 4), constraints=(A, -INF, rng.integers(0, 4, 3)), bounds=bounds
    )
    return Bilevel(problem, followers=followers, dual_variables={0: 1})


def kkt_rows(model):
    """Rows and ranges over x and then the duals of each follower's bounds and rows.

    Also the alternatives of each constraint with its dual, as lists of ``(row, lower, upper)``.
    """
    problem, n = model.problem, len(model.problem.c)
    normals = np.vstack([np.eye(n), problem.A.toarray()])
    lower, upper = np.append(problem.lb, problem.row_lb), np.append(problem.ub, problem.row_ub)
    owned = [np.append(one.variables, n + one.rows) for one in model.followers]
    count = sum(map(len, owned))
    duals, first, more, choices = np.eye(n + count)[n:], 0, [], []
    for follower, own in zip(model.followers, owned, strict=True):
        y, sign = follower.variables, 1 if follower.sense == "min" else -1
        Q = np.zeros((n, n)) if follower.Q is None else follower.Q.toarray()
        gradient = (
            np.pad(Q[y], [(0, 0), (0, count)])
            - normals[own][:, y].T @ duals[first : first + len(own)]
        )
        more += [(row, -cost) for row, cost in zip(gradient, follower.c[y], strict=True)]
        for at, k in enumerate(own, first):
            dual, (rising, falling) = len(normals) + at, [(0, INF), (-INF, 0)][::sign]
            active = [
                [(k, lower[k], lower[k]), (dual, *rising)],
                [(k, upper[k], upper[k]), (dual, *falling)],
            ]
            choices.append([[(dual, 0, 0)], *(one for one in active if np.isfinite(one[0][1]))])
            if k - n in model.dual_variables:
                more.append((duals[at] - np.eye(n + count)[model.dual_variables[k - n]], 0))
        first += len(own)
    rows = np.vstack([np.pad(normals, [(0, 0), (0, count)]), duals, *(row for row, _ in more)])
    sides, free = [side for _, side in more], np.full(count, INF)
    return rows, np.r_[lower, -free, sides], np.r_[upper, free, sides], choices


def optimum(model):
    """The status and the value, if the leader's objective is affine on every piece.

    Its gradient at any one point of a piece then gives the piece's LP.
    """
    problem, n = model.problem, len(model.problem.c)
    rows, lower, upper, choices = kkt_rows(model)
    sign, Q = 1 if problem.sense == "min" else -1, 0 * np.eye(n) if problem.Q is None else problem.Q

    def least(depth, lower, upper):
        value, x = solve_lp(np.zeros(rows.shape[1]), rows, lower, upper)
        if x is None:
            return value
        if depth == len(choices):
            slope = np.pad(sign * (problem.c + Q @ x[:n]), (0, rows.shape[1] - n))
            value, x = solve_lp(slope, rows, lower, upper)
            return value if x is None else sign * problem.objective(x[:n])
        values = []
        for alternative in choices[depth]:
            low, high = lower.copy(), upper.copy()
            for k, floor, ceiling in alternative:
                low[k], high[k] = max(low[k], floor), min(high[k], ceiling)
            values.append(least(depth + 1, low, high))
        return min(values)

    value = least(0, lower, upper)
    return {INF: ("infeasible", None), -INF: ("unbounded", None)}.get(
        value, ("optimal", sign * value)
    )
