"""CPLEX, Gurobi, SCIP and HiGHS behind one interface: one thread, and the gap that we use.

A peer is built from an `SosForm`; ``run`` is the part that is timed; ``answer`` reads the outcome.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .sos_form import SosForm

GAP = 1e-6
EITHER = "infeasible_or_unbounded"
TOO_LARGE = "too large for the free edition"
SETTLED = ("optimal", "infeasible", "unbounded", EITHER)


class Skipped(Exception):
    """The peer cannot take the model, for the reason given."""


class Answer(NamedTuple):
    status: str
    fun: float | None = None
    bound: float | None = None
    x: np.ndarray | None = None
    nodes: int | None = None
    pivots: int | None = None


def _finite(value: float | None) -> float | None:
    return value if value is not None and abs(value) < 1e19 else None


class Gurobi:
    module = "gurobipy"

    @staticmethod
    @functools.cache
    def _environment() -> Any:
        import gurobipy

        settings = {"OutputFlag": 0, "Threads": 1, "MIPGap": GAP, "MIPGapAbs": GAP}
        return gurobipy.Env(params=settings)

    def __init__(self, form: SosForm, limit: float, tolerance: float | None = None) -> None:
        import gurobipy

        self.model = model = gurobipy.Model(env=self._environment())
        model.setParam("TimeLimit", limit)
        for name in ("FeasibilityTol", "IntFeasTol", "OptimalityTol") if tolerance else ():
            model.setParam(name, tolerance)
        kinds = np.where(form.integer, "I", "C")
        self.x = model.addMVar(len(form.c), form.lb, form.ub, form.c, kinds)
        if len(form.rhs):
            model.addMConstr(form.A, self.x, form.senses, form.rhs)
        if form.Q is not None:
            model.setMObjective(form.Q.tocsr() / 2, form.c, 0.0, self.x, self.x, self.x)
        model.ObjCon, x = form.offset, self.x.tolist()
        for members in form.sets:
            model.addSOS(1, [x[j] for j in members])
        model.update()

    def run(self) -> None:
        import gurobipy

        try:
            self.model.optimize()
        except gurobipy.GurobiError as error:
            if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise Skipped(TOO_LARGE) from error
            raise

    def answer(self) -> Answer:
        model = self.model
        statuses = {2: "optimal", 3: "infeasible", 4: EITHER, 5: "unbounded", 9: "time_limit"}
        status = statuses.get(model.Status, f"failed with status {model.Status}")
        fun, x = (model.ObjVal, self.x.X) if model.SolCount else (None, None)
        bound = _finite(getattr(model, "ObjBound", None)) if model.IsMIP else None
        return Answer(status, fun, bound, x, int(model.NodeCount), int(model.IterCount))


class Cplex:
    module = "cplex"

    def __init__(self, form: SosForm, limit: float, tolerance: float | None = None) -> None:
        import cplex

        self.model = model = cplex.Cplex()
        for stream in ("log", "results", "warning", "error"):
            getattr(model, f"set_{stream}_stream")(None)
        model.parameters.threads.set(1)
        model.parameters.timelimit.set(limit)
        mip, lp = model.parameters.mip.tolerances, model.parameters.simplex.tolerances
        mip.mipgap.set(GAP)
        mip.absmipgap.set(GAP)
        for parameter in (mip.integrality, lp.feasibility, lp.optimality) if tolerance else ():
            parameter.set(tolerance)
        self.discrete = bool(form.sets or form.integer.any())
        kinds = "".join(np.where(form.integer, "I", "C")) if self.discrete else ""
        lb, ub = (
            side.clip(-cplex.infinity, cplex.infinity).tolist() for side in (form.lb, form.ub)
        )
        model.variables.add(form.c.tolist(), lb, ub, kinds)
        model.objective.set_offset(form.offset)
        senses = "".join(form.senses).translate(str.maketrans("<=>", "LEG"))
        model.linear_constraints.add(self._rows(form.A), senses, form.rhs.tolist())
        if form.Q is not None:
            model.objective.set_quadratic(self._rows(form.Q))
        for members in form.sets:
            model.SOS.add("1", [members, [float(k + 1) for k in range(len(members))]])

    @staticmethod
    def _rows(matrix: Any) -> list:
        listed = matrix.tolil()
        return [[list(map(int, j)), a] for j, a in zip(listed.rows, listed.data, strict=True)]

    def run(self) -> None:
        from cplex.exceptions import CplexSolverError, error_codes

        try:
            self.model.solve()
        except CplexSolverError as error:
            if error.args[2] == error_codes.CPXERR_RESTRICTED_VERSION:
                raise Skipped(TOO_LARGE) from error
            raise

    def answer(self) -> Answer:
        found = self.model.solution
        codes = {
            "optimal": (1, 101, 102),
            "infeasible": (3, 103),
            "unbounded": (2, 118),
            EITHER: (4, 119),
            "time_limit": (11, 107, 108),
        }
        named = (name for name, numbers in codes.items() if found.get_status() in numbers)
        status = next(named, f"failed with status {found.get_status()}")
        fun = x = bound = nodes = None
        if status in ("optimal", "time_limit") and found.is_primal_feasible():
            fun, x = found.get_objective_value(), np.array(found.get_values())
        if status in ("optimal", "time_limit") and self.discrete:
            bound = _finite(found.MIP.get_best_objective())
            nodes = found.progress.get_num_nodes_processed()
        return Answer(status, fun, bound, x, nodes, found.progress.get_num_iterations())


class Scip:
    module = "pyscipopt"

    def __init__(self, form: SosForm, limit: float, tolerance: float | None = None) -> None:
        from pyscipopt import Model, quicksum

        self.model = model = Model()
        model.hideOutput()
        model.setParams({"limits/time": min(limit, 1e20), "limits/gap": GAP, "limits/absgap": GAP})
        if tolerance:
            model.setParam("numerics/feastol", tolerance)
        self.x = x = [
            model.addVar(vtype="I" if whole else "C", lb=max(lb, -1e20), ub=min(ub, 1e20), obj=c)
            for c, lb, ub, whole in zip(form.c, form.lb, form.ub, form.integer, strict=True)
        ]
        model.addObjoffset(form.offset)
        rows = form.A.tolil()
        for columns, data, sense, rhs in zip(
            rows.rows, rows.data, form.senses, form.rhs.tolist(), strict=True
        ):
            row = quicksum(a * x[j] for j, a in zip(columns, data, strict=True))
            model.addCons(
                row == rhs if sense == "=" else row <= rhs if sense == "<" else row >= rhs
            )
        if form.Q is not None:
            entries = zip(form.Q.row, form.Q.col, form.Q.data.tolist(), strict=True)
            epigraph = model.addVar(lb=-math.inf, obj=1.0)
            model.addCons(quicksum(a / 2 * x[i] * x[j] for i, j, a in entries) <= epigraph)
        for members in form.sets:
            model.addConsSOS1([x[j] for j in members])

    def run(self) -> None:
        self.model.optimize()

    def answer(self) -> Answer:
        model, status = self.model, self.model.getStatus()
        renamed = {"gaplimit": "optimal", "inforunbd": EITHER, "timelimit": "time_limit"}
        fun = x = None
        if model.getNSols():
            best = model.getBestSol()
            fun, x = (
                _finite(model.getSolObjVal(best)),
                np.array([best[column] for column in self.x]),
            )
        bound = _finite(model.getDualbound())
        return Answer(renamed.get(status, status), fun, bound, x, model.getNTotalNodes())


class Highs:
    """It has no SOS1 sets, so each member gets a binary and the form's big-M."""

    module = "highspy"

    def __init__(self, form: SosForm, limit: float, tolerance: float | None = None) -> None:
        import highspy

        if form.Q is not None or (form.sets and form.big_m is None):
            raise Skipped("it needs a linear objective and a big-M")
        if any(len(members) != 2 for members in form.sets):
            raise Skipped("it takes pairs, but no longer sets")
        self.model, self.n, p = highspy.Highs(), len(form.c), len(form.sets)
        options = {"output_flag": False, "threads": 1, "time_limit": float(limit)}
        options |= {"mip_rel_gap": GAP, "mip_abs_gap": GAP}
        options |= {"mip_feasibility_tolerance": tolerance} if tolerance else {}
        for name, value in options.items():
            self.model.setOptionValue(name, value)
        first, second = np.array(form.sets, int).reshape(-1, 2).T
        eye, big = sp.eye_array(self.n, format="csr"), (form.big_m or 0) * sp.eye_array(p)
        A = sp.block_array([[form.A, None], [eye[first], -big], [eye[second], big]], format="csr")
        lower = np.append(np.where(form.senses == "<", -np.inf, form.rhs), np.full(2 * p, -np.inf))
        upper = np.where(form.senses == ">", np.inf, form.rhs)
        upper = np.concatenate([upper, np.zeros(p), big.diagonal()])
        self.model.addVars(self.n + p, np.pad(form.lb, (0, p)), np.append(form.ub, np.ones(p)))
        columns, kinds = np.arange(self.n + p), np.append(form.integer, np.ones(p))
        self.model.changeColsCost(self.n, columns[: self.n], form.c)
        self.model.changeColsIntegrality(self.n + p, columns, kinds.astype(np.uint8))
        self.model.addRows(len(lower), lower, upper, A.nnz, A.indptr, A.indices, A.data)
        self.model.changeObjectiveOffset(form.offset)
        self.discrete = bool(kinds.any())

    def run(self) -> None:
        self.model.run()

    def answer(self) -> Answer:
        info, name = self.model.getInfo(), self.model.getModelStatus().name
        statuses = {"kUnboundedOrInfeasible": EITHER, "kTimeLimit": "time_limit"}
        fun = x = None
        if info.primal_solution_status == 2:
            fun, x = info.objective_function_value, np.array(self.model.getSolution().col_value)
        bound = _finite(info.mip_dual_bound) if self.discrete else None
        return Answer(statuses.get(name, name[1:].lower()), fun, bound, x, info.mip_node_count)


PEERS: dict[str, Any] = {"gurobi": Gurobi, "cplex": Cplex, "scip": Scip, "highs": Highs}
