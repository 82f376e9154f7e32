"""Maximise 3x + 2y with x + y <= 4 and x <= 3, where x or y must be zero."""

from pivotlpcc import Complementarity, Problem, solve

problem = Problem(
    [3, 2],
    sense="max",
    constraints=([[1, 1], [1, 0]], -float("inf"), [4, 3]),
    complementarity=Complementarity.from_indices([0], [1], n=2),
)
result = solve(problem)
print(result.status, result.fun, result.x)
