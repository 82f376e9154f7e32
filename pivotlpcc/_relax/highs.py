"""The linear relaxation of a form, solved by HiGHS on one thread and warm-started."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

from .._core.arrays import Indices, Matrix, Vector, entry_rows
from .._core.form import Form
from .._core.interrupt import interruptibly
from .._core.monitor import Stopped, seconds_left, should_stop
from .._core.tolerances import DUAL, PRIMAL
from .relaxation import Ending, Solution
from .statuses import basis_of, warm_start_of

SMALLEST = 1e-12  # HiGHS drops coefficients up to this size
UNWATCHED_PIVOTS = 200  # a warm solve runs this far before it pays for a callback at each pivot
LAST_PIVOTS = 25  # allowed once the objective has passed all likely values
NO_LIMIT = 2**31 - 1

_Status = highspy.HighsModelStatus
_Basis = highspy.HighsBasisStatus
_STATES = np.array([_Basis.kLower, _Basis.kBasic, _Basis.kUpper], object)
_INTERRUPTS = (
    highspy.cb.HighsCallbackType.kCallbackSimplexInterrupt,
    highspy.cb.HighsCallbackType.kCallbackIpmInterrupt,
)
_ENDINGS = {
    _Status.kOptimal: Ending.OPTIMAL,
    _Status.kInfeasible: Ending.INFEASIBLE,
    _Status.kUnbounded: Ending.UNBOUNDED,
    _Status.kObjectiveBound: Ending.CUTOFF,
    _Status.kIterationLimit: Ending.PIVOT_LIMIT,
    _Status.kInterrupt: Ending.STOPPED,
    _Status.kTimeLimit: Ending.STOPPED,
}
_SETTINGS = {
    "output_flag": False,
    "parallel": "off",
    "solver": "simplex",
    "presolve": "off",
    "simplex_strategy": 0,  # primal from a feasible basis, else dual
    "simplex_dual_edge_weight_strategy": 1,  # Devex: exact weights cost m solves at each restart
    "small_matrix_value": SMALLEST,
    "large_matrix_value": math.inf,
    "infinite_cost": math.inf,
    "primal_feasibility_tolerance": PRIMAL,
    "dual_feasibility_tolerance": DUAL,
    "ipm_iteration_limit": 300,
}
_LOOSE = {"primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7}
# Tried in turn, each from scratch, when the dual simplex method stalls or fails.
REMEDIES: tuple[dict[str, Any], ...] = (
    {"solver": "ipm", "presolve": "on", **_LOOSE},
    {"simplex_strategy": 4, **_LOOSE},  # primal
    {"presolve": "on", **_LOOSE},
    {"solver": "ipm", **_LOOSE},
)


class LinearProgram:
    """A form without its pairs, integrality and Q. Constraints are numbered as in the form.

    Long solves poll ``should_stop``. Its attributes are read-only.
    """

    def __init__(self, form: Form) -> None:
        self.c, self.A, self.n = form.c.copy(), form.A, form.n
        self.lower, self.upper = form.lower.copy(), form.upper.copy()
        self.form = form
        self._scale = np.concatenate([np.ones(self.n), _scaled_up(form.A)[1]])
        self._at_upper = np.zeros(len(self.lower), bool)
        self._pivots = self._runs = 0
        self._ceiling = self._objective_ceiling()
        self._unload()

    def _unload(self) -> None:
        """Have the next call to HiGHS go to a new instance."""
        self._instance: Any = None
        self._is_warm = False
        self._given = (np.full(len(self.lower), -np.inf), np.full(len(self.lower), np.inf))

    @property
    def _highs(self) -> Any:
        """The model is loaded without its bounds, since HiGHS refuses crossed ones."""
        if self._instance is None:
            highs = self._instance = highspy.Highs()
            self._configure(_SETTINGS)
            rows = _scaled_up(self.A)[0]
            highs.setCallback(
                lambda *event: setattr(event[3], "user_interrupt", should_stop()), None
            )
            (m, n), free = rows.shape, np.full(max(rows.shape), np.inf)
            highs.passModel(
                n, m, rows.nnz, int(highspy.MatrixFormat.kRowwise), 1, 0.0, self.c, -free[:n],
                free[:n], -free[:m], free[:m], rows.indptr, rows.indices, rows.data,
                np.zeros(n, np.int32),
            )  # fmt: skip
        return self._instance

    def set_bounds(self, lower: Vector, upper: Vector) -> None:
        """Bound every constraint; only what differs is passed on."""
        self.lower[:], self.upper[:] = lower, upper

    def change_bounds(self, constraints: Indices | slice | int, lower: Any, upper: Any) -> None:
        self.lower[constraints], self.upper[constraints] = lower, upper

    def set_costs(self, c: Vector) -> None:
        """Replace the costs of the variables. The form's offset stays in every value."""
        changed = np.flatnonzero(c != self.c).astype(np.int32)
        self.c[:] = c
        self._ceiling = self._objective_ceiling()
        self._highs.changeColsCost(len(changed), changed, self.c[changed])

    def solve(self, cutoff: float = math.inf, pivot_limit: int | None = None) -> Solution:
        """Minimise from the last basis. With a ``pivot_limit``, a failure is not repaired."""
        self._pivots = self._runs = 0
        if (self.lower > self.upper + PRIMAL).any():
            solution = Solution(Ending.INFEASIBLE, math.inf)
        elif not self.A.nnz:
            solution = self._solve_box()
        else:
            try:
                solution = self._solve_loaded(cutoff, pivot_limit)
            except Stopped:  # the instance may still be running
                self._unload()
                solution = Solution(Ending.STOPPED)
        size = len(self.lower)
        solution.pivots = self._pivots
        solution.work = (1 + self._runs) * (6e4 + 150 * size + 10 * self.A.nnz)
        solution.work += self._pivots * (1.5e4 + 15 * size + 4 * self.A.nnz)
        return solution

    def _solve_loaded(self, cutoff: float, pivot_limit: int | None) -> Solution:
        if not self._is_warm and should_stop():
            return Solution(Ending.STOPPED)
        self._pass_bounds()
        solution = self._read(self._simplex(cutoff - self.form.offset, pivot_limit), cutoff)
        failed = solution.ending in (Ending.PIVOT_LIMIT, Ending.FAILED)
        return self._repair() if failed and pivot_limit is None else solution

    def basic(self) -> Any:
        """Which constraints are basic, as a mask; None if there is no basis."""
        if not self._is_warm or not self._highs.getBasis().valid:
            return None
        status, variables = self._highs.getBasicVariables()
        if status != highspy.HighsStatus.kOk:
            return None
        basic = np.zeros(len(self.lower), bool)
        basic[np.where(variables < 0, self.n - 1 - variables, variables)] = True
        return basic

    def warm_start(self) -> bytes:
        basic = self.basic()
        return b"" if basic is None else warm_start_of(basic, self._at_upper)

    def restart(self, warm: bytes = b"") -> None:
        """Forget all earlier solves, and start from ``warm`` if it is a basis that fits."""
        if self._instance is not None:
            self._instance.clearSolver()
        self._is_warm = False
        self._at_upper[:] = False
        basic, at_upper = basis_of(warm)
        if not self.n <= len(basic) <= len(self.lower):
            return
        states = np.ones(len(self.lower), np.uint8)
        states[: len(basic)] = np.where(basic, 1, 2 * at_upper)
        if np.count_nonzero(states == 1) == len(states) - self.n:
            basis = highspy.HighsBasis()
            basis.col_status = _STATES[states[: self.n]].tolist()
            basis.row_status = _STATES[states[self.n :]].tolist()
            basis.valid, basis.alien = True, False
            self._at_upper = states == 2
            self._is_warm = self._highs.setBasis(basis) == highspy.HighsStatus.kOk

    def dual_rays(self) -> Iterator[Vector]:
        """After an infeasible solve, multipliers of the rows that may prove it, cheapest first."""
        if self.A.nnz and self._is_warm and self._highs.getDualRayExist()[1]:
            yield from self._refined_rays(self._highs.getDualRay()[2] * self._scale[self.n :])
        identity = sp.eye_array(self.A.shape[0], format="csr")
        count = 2 * identity.shape[0]
        elastic = self._related(
            c=np.concatenate([np.zeros(self.n), np.ones(count)]),
            A=sp.hstack([self.A, identity, -identity], format="csr"),
            lower=np.insert(self.lower, self.n, np.zeros(count)),
            upper=np.insert(self.upper, self.n, np.full(count, np.inf)),
        )
        if (duals := elastic.solve().duals) is not None:
            yield from elastic._refined_rays(duals[self.n + count :], elastic.c)

    def _refined_rays(self, y: Vector, costs: Any = 0.0) -> Iterator[Vector]:
        """The multipliers, then refined. The variable that could not leave keeps its cost."""
        yield y
        reduced, sizes = costs - y @ self.A, abs(y) @ abs(self.A)
        small = abs(reduced) <= 1e-6 * np.maximum(sizes, 1e-6 * sizes.max())
        yield y + self._correction(np.where(small, reduced, 0.0))

    def refine(self, x: Vector, y: Vector, reduced: Vector) -> tuple[Vector, Vector]:
        """The optimum, with better multipliers of the rows, given their reduced costs."""
        return x, y + self._correction(reduced)

    def _correction(self, reduced: Vector) -> Vector:
        """The change of the rows' multipliers that takes these costs off the basic variables."""
        if not self._is_warm or not self._highs.getBasis().valid:
            return np.zeros(self.A.shape[0])
        basic = self._highs.getBasicVariables()[1]
        errors = np.where(basic >= 0, reduced[basic.clip(0)], 0.0)
        size = abs(errors).max(initial=0.0) or 1.0  # HiGHS drops tiny entries
        status, change = self._highs.getBasisTransposeSolve(errors / size)
        solved = status == highspy.HighsStatus.kOk
        return change * size * self._scale[self.n :] if solved else np.zeros(self.A.shape[0])

    def _related(self, **changes: Any) -> "LinearProgram":
        data = {"c": self.c, "A": self.A, "lower": self.lower, "upper": self.upper} | changes
        return LinearProgram(replace(self.form, offset=0.0, **data))

    def _variant(self, **changes: Any) -> Solution:
        """Solve a related problem from scratch."""
        solution = self._related(**changes).solve()
        self._pivots += solution.pivots
        self._runs += 3
        return solution

    def _configure(self, settings: dict[str, Any]) -> None:
        for name, value in settings.items():
            self._highs.setOptionValue(name, value)

    def _pass_bounds(self) -> None:
        low, high = self._given
        changed = np.flatnonzero((low != self.lower) | (high != self.upper)).astype(np.int32)
        low[:], high[:] = self.lower, self.upper
        upper = high[changed] * self._scale[changed]
        lower = np.minimum(low[changed] * self._scale[changed], upper)
        k = int(changed.searchsorted(self.n))
        if k:
            self._highs.changeColsBounds(k, changed[:k], lower[:k], upper[:k])
        if len(rows := changed[k:] - self.n):
            self._highs.changeRowsBounds(len(rows), rows, lower[k:], upper[k:])

    def _simplex(self, cutoff: float, pivot_limit: int | None) -> Ending:
        """Run the simplex method, and give it up where it starts to diverge.

        On some infeasible LPs the dual objective explodes, and HiGHS refactorises at every pivot
        without reaching a proof. An objective beyond what the bounds allow shows it as well.
        """
        ceiling = self._ceiling
        self._highs.setOptionValue("objective_bound", min(cutoff, ceiling))
        limit = self._stall_limit() if pivot_limit is None else pivot_limit
        ending = self._run(min(limit, UNWATCHED_PIVOTS)) if self._is_warm else Ending.PIVOT_LIMIT
        if ending == Ending.PIVOT_LIMIT and self._pivots < limit:
            ending = self._run(limit - self._pivots, watched=True)
        if ending != Ending.CUTOFF or cutoff <= ceiling:
            return ending
        if self._greatest(self.lower, self.upper) < ceiling:
            return Ending.INFEASIBLE
        self._highs.setOptionValue("objective_bound", cutoff)
        return self._run(LAST_PIVOTS) if pivot_limit is None else Ending.PIVOT_LIMIT

    def _greatest(self, lower: Vector, upper: Vector) -> float:
        """The greatest objective within the variables' bounds, plus a margin for tolerances."""
        used = np.flatnonzero(self.c)
        terms = self.c[used] * np.where(self.c[used] > 0, upper[used], lower[used])
        return float(terms.sum() + 0.01 * (abs(terms).sum() + abs(self.c).sum()))

    def _objective_ceiling(self) -> float:
        """A value above that of any feasible point, or at least of any likely one."""
        lower, upper = self.form.lower, self.form.upper
        if (greatest := self._greatest(lower, upper)) < math.inf:
            return greatest + 1.0
        ends = abs(np.concatenate([lower, upper]))
        return 1e4 * float(abs(self.c).sum() * ends.max(initial=1.0, where=np.isfinite(ends)))

    def _stall_limit(self) -> int:
        """The number of pivots after which the simplex method counts as stalled."""
        return 1000 + 2 * len(self.lower)

    def _run(self, pivot_limit: int, watched: bool = False) -> Ending:
        """A watched run polls ``should_stop`` at each pivot, but not within a factorisation."""
        if watched and should_stop():
            return Ending.STOPPED
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds_left(), 0.0) + 1e-3)
        highs.setOptionValue("simplex_iteration_limit", min(pivot_limit, NO_LIMIT))
        interruptibly(lambda: _run_as_guest(highs, watched), self.A.nnz**1.5)
        if highs.getModelStatus() == _Status.kMemoryLimit:
            raise MemoryError("HiGHS ran out of memory")
        self._info = info = highs.getInfo()
        self._pivots += max(info.simplex_iteration_count, 0) + max(
            info.crossover_iteration_count, 0
        )
        self._runs += 1 + 2 * max(info.ipm_iteration_count, 0)
        self._is_warm = True
        return _ENDINGS.get(highs.getModelStatus(), Ending.FAILED)

    def _repair(self) -> Solution:
        self._highs.setOptionValue("objective_bound", math.inf)
        for remedy in REMEDIES:
            self.restart()
            self._configure(remedy)
            ending = self._run(10 * self._stall_limit(), watched=True)
            self._configure({name: _SETTINGS[name] for name in remedy})
            solution = self._read(ending, math.inf)
            if solution.ending not in (Ending.PIVOT_LIMIT, Ending.FAILED):
                return solution
        self.restart()
        return self._unbounded() if self.c.any() else Solution(Ending.FAILED)

    def _read(self, ending: Ending, cutoff: float) -> Solution:
        if ending in (Ending.STOPPED, Ending.FAILED):
            return Solution(ending)
        if ending == Ending.INFEASIBLE:
            return Solution(ending, math.inf)
        if ending == Ending.UNBOUNDED:
            return self._unbounded()
        value = self._info.objective_function_value + self.form.offset
        if ending == Ending.PIVOT_LIMIT:
            return Solution(ending, value)
        found, size = self._highs.getSolution(), len(self.lower)
        duals = np.fromiter(found.col_dual + found.row_dual, float, size) * self._scale
        if ending == Ending.CUTOFF:
            return Solution(ending, cutoff, duals=duals)
        values = np.fromiter(found.col_value + found.row_value, float, size) / self._scale
        self._at_upper = self.upper - values < values - self.lower
        return Solution(ending, value, values[: self.n], values, duals)

    def _unbounded(self) -> Solution:
        """A feasible point and an improving ray, found apart where HiGHS does not have them."""
        highs = self._highs
        if self._is_warm and self._info.primal_solution_status == 2:  # feasible
            x = np.array(highs.getSolution().col_value)
        elif (start := self._variant(c=np.zeros(self.n))).ending == Ending.OPTIMAL:
            x = start.x
        else:
            return start
        ray = self._checked(highs.getPrimalRay()[2]) if highs.getPrimalRayExist()[1] else None
        if ray is None:
            reach = np.where(np.arange(len(self.lower)) < self.n, 1.0, np.inf)
            cone = self._variant(
                lower=np.where(np.isinf(self.lower), -reach, 0.0),
                upper=np.where(np.isinf(self.upper), reach, 0.0),
            )
            if cone.ending != Ending.OPTIMAL or (ray := self._checked(cone.x)) is None:
                return Solution(Ending.STOPPED if cone.ending == Ending.STOPPED else Ending.FAILED)
        values = np.concatenate([x, self.A @ x])
        self._at_upper = self.upper - values < values - self.lower
        return Solution(Ending.UNBOUNDED, -math.inf, x, values, ray=ray)

    def _checked(self, ray: Vector) -> Vector | None:
        """The ray without its rounding errors, if it improves and meets no bound."""
        if not ray.any():
            return None
        ray = ray / abs(ray).max()
        form = replace(self.form, c=self.c, A=self.A, lower=self.lower, upper=self.upper)
        for noise in (1e-11, 1e-14, 0.0):
            clean = np.where(abs(ray) <= noise, 0.0, ray)
            if form.is_relaxed_ray(clean):
                return clean
        return None

    def _solve_box(self) -> Solution:
        """The solution when no row has an entry, which HiGHS treats as a case apart."""
        n, c = self.n, self.c
        if (self.lower[n:] > PRIMAL).any() or (self.upper[n:] < -PRIMAL).any():
            return Solution(Ending.INFEASIBLE, math.inf)
        best = np.where(c > 0, self.lower[:n], self.upper[:n])
        x = np.where(
            (c != 0) & np.isfinite(best), best, np.clip(0.0, self.lower[:n], self.upper[:n])
        )
        rows = np.zeros(len(self.lower) - n)
        ray = np.where(np.isinf(best), -np.sign(c), 0.0)
        if ray.any():
            return Solution(Ending.UNBOUNDED, -math.inf, x, np.append(x, rows), ray=ray)
        value = float(c @ x) + self.form.offset
        return Solution(Ending.OPTIMAL, value, x, np.append(x, rows), np.append(c, rows))


def _run_as_guest(highs: highspy.Highs, watched: bool) -> None:
    """Run, and leave the calling thread's HiGHS scheduler as it was.

    The first run on a thread creates the scheduler, and later runs that ask for another number of
    threads fail. One that exists is the user's, who may be calling us from a HiGHS callback.
    """
    borrowed = highs.getThreadSchedulerNumThreads() > 0
    highs.setOptionValue("threads", 0 if borrowed else 1)
    events = _INTERRUPTS if watched else ()
    for event in events:
        highs.startCallback(event)
    try:
        highs.run()
    finally:
        for event in events:
            highs.stopCallback(event)
        if not borrowed:
            highs.resetThreadScheduler(False)


def _scaled_up(rows: Matrix) -> tuple[Matrix, Vector]:
    """The rows times powers of two that keep small coefficients from being dropped.

    No row grows more than 128 times unless all of it is small, so a coefficient is lost only if
    it is below both 1e-14 and 1e-12 of its row's largest.
    """
    factors, sizes = np.ones(rows.shape[0]), abs(rows.data)
    if sizes.min(initial=1.0) > SMALLEST:
        return rows, factors
    owner, largest = entry_rows(rows), np.zeros(rows.shape[0])
    np.maximum.at(largest, owner, sizes)
    with np.errstate(divide="ignore", over="ignore"):
        needed = 2.0 ** (np.floor(np.log2(SMALLEST / sizes)) + 1)
        allowed = needed <= np.clip(2 / largest[owner], 128, 1e12)
    np.maximum.at(factors, owner[allowed], needed[allowed])
    return sp.csr_array(
        (rows.data * factors[owner], rows.indices, rows.indptr), rows.shape
    ), factors
