"""The optimal value that another solver finds for a file, or None."""

import pytest


def by_scip(path):
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return model.getObjVal() if model.getStatus() == "optimal" else None


def by_gurobi(path):
    gurobi = pytest.importorskip("gurobipy")
    quiet = {"OutputFlag": 0, "Threads": 1}
    with gurobi.Env(params=quiet) as env, gurobi.read(str(path), env) as model:
        model.optimize()
        return model.ObjVal if model.Status == gurobi.GRB.OPTIMAL else None


def by_cplex(path):
    with pytest.importorskip("cplex").Cplex() as model:
        for stream in ("log", "results", "warning"):
            getattr(model, f"set_{stream}_stream")(None)
        model.parameters.threads.set(1)
        model.read(str(path))
        model.solve()
        solved = model.solution.get_status() in (1, 101, 102)
        return model.solution.get_objective_value() if solved else None
