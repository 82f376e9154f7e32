"""Time pivotlpcc beside SCIP on files with SOS2 sets, indicators or general constraints.

SCIP reads each file itself if it can, and else what we write of it. Only the solves are timed, on
one thread, and a time is the median of several. The exit status is 1 if the two disagree.
"""

import argparse
import math
import statistics
import sys
import tempfile
import time
from pathlib import Path

import pyscipopt

import pivotlpcc

from . import instances
from .peers import GAP

REPEATS, SHIFT = 5, 0.01


def ours(problem: pivotlpcc.Problem) -> tuple[float, float | None]:
    start = time.perf_counter()
    result = pivotlpcc.solve(problem, threads=1, gap=GAP)
    return time.perf_counter() - start, result.fun


def scip(path: Path) -> tuple[float, float | None]:
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParams({"limits/gap": GAP, "limits/absgap": GAP})
    start = time.perf_counter()
    model.optimize()
    return time.perf_counter() - start, model.getObjVal() if model.getNSols() else None


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.logic", description=__doc__)
    instances.add_arguments(parser)
    times, disagree = [], False
    for instance in instances.select(parser, parser.parse_args(arguments)):
        problem, path = instance.load(), instance.path
        with tempfile.TemporaryDirectory() as folder:
            if path is None or problem.general_constraints:
                pivotlpcc.write(problem, path := Path(folder, "model.lp"))
            runs = [(ours(problem), scip(path)) for _ in range(REPEATS)]
        times.append([statistics.median(run[at][0] for run in runs) for at in (0, 1)])
        (_, one), (_, other) = runs[0]
        same = one == other or (None not in (one, other) and math.isclose(one, other, abs_tol=1e-4))
        disagree |= not same
        print(
            f"{instance.name:30} {times[-1][0]:8.4f} {times[-1][1]:8.4f}",
            "" if same else "DISAGREE",
        )
    us, peer = (
        statistics.geometric_mean(t + SHIFT for t in column) - SHIFT
        for column in zip(*times, strict=True)
    )
    print(f"shifted geometric mean: pivotlpcc {us:.4f} s, SCIP {peer:.4f} s, ratio {peer / us:.2f}")
    return int(disagree)


if __name__ == "__main__":
    sys.exit(main())
