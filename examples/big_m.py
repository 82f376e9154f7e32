"""A model on which the usual big-M reports a wrong answer as optimal.

A plant makes x <= 10 tonnes at a margin of 5 a tonne. Output beyond 4 tonnes leaves waste, which a
contractor treats with as little reagent y as will do: 10,000 grams for each tonne, billed to the
plant at 0.0002 a gram. With the multiplier u of the contractor's constraint, its optimum is

    0 <= y  ⟂  1 - u/10000 >= 0
    0 <= u  ⟂  y/10000 - x + 4 >= 0.

The multiplier reaches 10,000 merely because of the units. A big-M that is too small fails with no
sign: the MILP is solved to optimality, and raising M tenfold gives the same answer again.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from pivotlpcc import Complementarity, Problem, solve

PROBLEM = Problem(
    [5, -0.0002, 0],
    sense="max",
    names=["x", "y", "u"],
    bounds=(0, [10, np.inf, np.inf]),
    complementarity=Complementarity(
        G=[[0, 1, 0], [0, 0, 1]], g=[0, 0], H=[[0, 0, -1e-4], [-1, 1e-4, 0]], h=[1, 4]
    ),
)


def solve_with_big_m(problem, M):
    """Give each pair a binary z, with 0 <= Gx + g <= M z and 0 <= Hx + h <= M (1 - z)."""
    pairs = problem.complementarity
    G, H, count = pairs.G.toarray(), pairs.H.toarray(), len(pairs)
    zero, big = np.zeros((count, count)), M * np.eye(count)
    constraints = [
        LinearConstraint(np.hstack([G, zero]), lb=-pairs.g),
        LinearConstraint(np.hstack([H, zero]), lb=-pairs.h),
        LinearConstraint(np.hstack([G, -big]), ub=-pairs.g),
        LinearConstraint(np.hstack([H, big]), ub=M - pairs.h),
    ]
    return milp(
        np.pad(-problem.c, (0, count)),
        constraints=constraints,
        bounds=Bounds(0, np.pad(problem.ub, (0, count), constant_values=1)),
        integrality=[0] * len(problem.c) + [1] * count,
    )


def main():
    for M in (100, 1000):
        found = solve_with_big_m(PROBLEM, M)
        status = "optimal" if found.success else found.message
        print(f"M = {M:<6} {status}: profit {-found.fun:g} at x = {found.x[0]:g}")
    result = solve(PROBLEM)
    print(f"pivotlpcc  {result.status}: profit {result.fun:g} at x = {result.x[0]:g}")


if __name__ == "__main__":
    main()
