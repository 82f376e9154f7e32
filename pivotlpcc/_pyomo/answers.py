"""A Result in Pyomo's terms, and its values in the model."""

import math
from typing import Any

import numpy as np
from pyomo.core import SymbolMap
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from .._core.status import LIMITS, Status
from .._model.multipliers import Multipliers
from .._model.problem import Problem
from .._model.result import Result
from .._version import BANNER
from .translation import Translation

ENDINGS = {
    Status.OPTIMAL: (TerminationCondition.optimal, SolutionStatus.optimal),
    Status.STATIONARY: (TerminationCondition.locallyOptimal, SolutionStatus.locallyOptimal),
    Status.INFEASIBLE: (TerminationCondition.infeasible, SolutionStatus.infeasible),
    Status.LOCALLY_INFEASIBLE: (TerminationCondition.noSolution, SolutionStatus.unknown),
    Status.UNBOUNDED: (TerminationCondition.unbounded, SolutionStatus.unbounded),
    Status.TIME_LIMIT: (TerminationCondition.maxTimeLimit, SolutionStatus.stoppedByLimit),
    Status.NODE_LIMIT: (TerminationCondition.maxEvaluations, SolutionStatus.stoppedByLimit),
    Status.INTERRUPTED: (TerminationCondition.userInterrupt, SolutionStatus.stoppedByLimit),
    Status.NUMERICAL_ERROR: (TerminationCondition.solverFailure, SolutionStatus.feasible),
}


def row_slacks(problem: Problem, result: Result) -> dict[int, float]:
    """Right-hand side less activity, as from Gurobi and CPLEX. A range takes its farther end."""
    if result.activities is None:
        return {}
    lower, upper = problem.row_lb - result.activities, problem.row_ub - result.activities
    is_upper = np.isinf(lower) | (np.isfinite(upper) & (upper > -lower))
    return dict(enumerate((np.where(is_upper, upper, lower) + 0.0).tolist()))


def solution_results(
    translation: Translation,
    result: Result,
    multipliers: Multipliers | None,
    slacks: dict[int, float],
) -> SolverResults:
    """Results that hold only the point, if any, its slacks, and its duals or its follower's."""
    results = SolverResults()
    if result.x is None:
        return results
    solution, symbols = Solution(), SymbolMap()
    solution.status, solution.gap = ENDINGS[result.status][1], result.gap

    def enter(table: Any, symbol: str, component: Any, entry: dict[str, Any]) -> None:
        symbols.addSymbol(component, symbol)
        table[symbol] = entry

    for at, variable in enumerate(translation.columns.variables):
        entry = {"Value": float(result.x[at]) + 0.0}
        if multipliers is not None:
            entry["Rc"] = float(multipliers.bounds[at])
        enter(solution.variable, f"x{at}", variable, entry)
    duals = {} if multipliers is None else dict(enumerate(multipliers.rows))
    if translation.bilevel is not None and result.follower_duals is not None:
        duals = dict(zip(translation.bilevel.follower_rows, result.follower_duals, strict=True))
    for at in sorted(duals.keys() | slacks.keys()):
        tables = {"Dual": duals, "Slack": slacks}
        entry = {key: float(table[at]) for key, table in tables.items() if at in table}
        enter(solution.constraint, f"c{at}", translation.constraints[at], entry)
    if translation.objective is not None:
        enter(solution.objective, "objective", translation.objective, {"Value": result.fun})
    results.solution.insert(solution)
    results._smap = symbols
    return results


def load(results: SolverResults, model: Any, select: int | None) -> None:
    """Replace the last solve's values and import suffixes. Without a point, no suffix is left."""
    for _, suffix in active_import_suffix_generator(model):
        suffix.clear_all_values()
    # Only a whole model has a solution store; a block gets a temporary one.
    getattr(model, "solutions", ModelSolutions(model)).load_from(results, select=select)
    results.solution.clear()


def describe(results: SolverResults, problem: Problem, result: Result) -> None:
    """Fill in the status, the bounds and the sizes."""
    solver, condition = results.solver, ENDINGS[result.status][0]
    solver.name = BANNER
    solver.termination_condition = condition
    solver.status = TerminationCondition.to_solver_status(condition)
    # Pyomo loads the point of an aborted solve, but refuses that of one in error.
    if result.status in LIMITS or (solver.status == SolverStatus.error and result.x is not None):
        solver.status = SolverStatus.aborted
    solver.message = solver.termination_message = result.message
    solver.wallclock_time = solver.time = result.time
    solver.statistics.branch_and_bound.number_of_bounded_subproblems = result.nodes
    solver.statistics.black_box.number_of_iterations = result.pivots

    worst = problem._sign * math.inf
    fun = worst if result.fun is None else result.fun
    bound = -worst if result.bound is None else result.bound
    sizes = results.problem
    sizes.name, sizes.sense = problem.name, "minimize" if problem.sense == "min" else "maximize"
    sizes.lower_bound, sizes.upper_bound = (bound, fun) if problem.sense == "min" else (fun, bound)
    sizes.number_of_constraints, sizes.number_of_variables = problem.A.shape
    sizes.number_of_integer_variables = int(problem._integer.sum())
    sizes.number_of_continuous_variables = int((~problem._integer).sum())
    sizes.number_of_nonzeros = problem.A.nnz
