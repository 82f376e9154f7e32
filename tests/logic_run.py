"""The long run of models with every construct, beside Gurobi and SCIP.

Gurobi builds and solves each model, and writes it as LP and MPS. We solve both files, and the same
model in other units. Then we write both formats, which Gurobi and SCIP solve. Enumeration decides
any disagreement, as the peers have faults too.
"""

import argparse
import math
import random
import sys
import tempfile
from collections import Counter
from functools import cache
from pathlib import Path

import pyscipopt

import pivotlpcc
from support.logic import answer, as_lp_text, in_other_units, random_model


@cache
def gurobi():
    """The module and its environment. It is no dependency, so the arguments are read without it."""
    import gurobipy

    settings = {"OutputFlag": 0, "Threads": 1, "MIPGap": 0, "DualReductions": 0}
    return gurobipy, gurobipy.Env(params=settings)


def in_gurobi(model):
    gurobipy, environment = gurobi()
    built, semis = gurobipy.Model(env=environment), {j for _, j in model.of("semi")}
    x = []
    for j, ((low, high), whole) in enumerate(zip(model.domains, model.integer, strict=True)):
        kind = "SN"[whole] if j in semis else "CB"[whole]
        x.append(built.addVar(low, high, model.c[j], kind, f"x[{j}]"))
    built.ModelSense = 1 if model.sense == "min" else -1

    def row(a, low, high):
        sense = "=" if low == high else "<" if low == -math.inf else ">"
        return gurobipy.LinExpr(a, x), sense, high if sense == "<" else low

    for one in model.rows:
        built.addLConstr(*row(*one))
    for kind, j, *more in model.constructs:
        if kind in ("sos1", "sos2"):
            built.addSOS(int(kind[3]), [x[k] for k in j])
        elif kind == "indicator":
            built.addGenConstrIndicator(x[j], more[0], *row(*more[1]))
        elif kind == "pwl":
            built.addGenConstrPWL(x[more[0]], x[j], *zip(*more[1], strict=True))
        elif kind == "pwlobj":
            built.setPWLObj(x[j], *zip(*more[1], strict=True))
        elif kind != "semi":
            operands = x[more[0][0]] if kind == "abs" else [x[k] for k in more[0]]
            constant = [] if more[1] is None else [more[1]]
            getattr(built, f"addGenConstr{kind.title()}")(x[j], operands, *constant)
    return built


def by_gurobi(built):
    built.optimize()
    status = {2: "optimal", 3: "infeasible", 5: "unbounded"}.get(built.Status, "undecided")
    return status, built.ObjVal if status == "optimal" else None


def by_scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParam("limits/time", 5)
    model.optimize()
    status = model.getStatus()
    return status, model.getObjVal() if status == "optimal" else None


def by_us(path):
    result = pivotlpcc.solve(pivotlpcc.read(path), threads=1, time_limit=10)
    return str(result.status), result.fun


def agree(one, other):
    if other[0] == "inforunbd":  # SCIP does not always tell which
        return one[0] != "optimal"
    return one[0] == other[0] and (one[0] != "optimal" or abs(one[1] - other[1]) <= 1e-4)


def trial(seed, folder):
    """The right answer, and each one that was given."""
    rng = random.Random(seed)
    model = random_model(rng, size=rng.randint(3, 6), count=6, bounded=seed % 3 > 0)
    built, (gurobipy, environment) = in_gurobi(model), gurobi()
    found = {"Gurobi": by_gurobi(built)}
    for format in ("lp", "mps"):
        built.write(str(theirs := folder / f"theirs.{format}"))
        found[f"we, from its {format}"] = by_us(theirs)
        pivotlpcc.write(pivotlpcc.read(theirs), ours := folder / f"ours.{format}")
        found[f"Gurobi, from our {format}"] = by_gurobi(gurobipy.read(str(ours), environment))
        found[f"SCIP, from our {format}"] = by_scip(ours)
    (folder / "units.lp").write_text(as_lp_text(in_other_units(model, rng)))
    found["we, in other units"] = by_us(folder / "units.lp")
    is_clear = all(agree(found["Gurobi"], other) for other in found.values())
    return found["Gurobi"] if is_clear else answer(model), found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options, statuses, misses = parser.parse_args(), Counter(), Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(options.first, options.first + options.count):
            right, found = trial(seed, Path(folder))
            statuses[right[0]] += 1
            for who in (who for who, given in found.items() if not agree(right, given)):
                misses[who, right[0], found[who][0]] += 1
                print(f"{seed}: {who}: {found[who]}, not {right}", flush=True)
    print(dict(statuses))
    for (who, right, given), count in sorted(misses.items()):
        print(f"{who}: {count} times {given} where it is {right}")
    return int(any(who.startswith("we") for who, _, _ in misses))


if __name__ == "__main__":
    sys.exit(main())
