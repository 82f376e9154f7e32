"""Small problems with one trap each, and the edges of what a problem can be."""

import csv
from pathlib import Path

import numpy as np
import pytest

import pivotlpcc
from pivotlpcc import Complementarity, Problem, solve, verify
from support.enumeration import Answer, global_fault, local_fault, point_fault

INF = np.inf
FOLDER = Path(__file__).parents[1] / "cases"
ANSWERS = {
    row["file"]: Answer(row["status"], float(row["objective"] or "nan"))
    for row in csv.DictReader((FOLDER / "reference.csv").read_text().splitlines())
}
INFEASIBLE, UNBOUNDED = Answer("infeasible"), Answer("unbounded")


def pair(G, g, H, h, G_ub=None):
    return Problem([-1], bounds=(-3, 3), complementarity=Complementarity([G], g, [H], h, G_ub))


EDGES = {
    "one variable": (Problem([2], bounds=(1, 3)), Answer("optimal", 2)),
    "fixed": (Problem([2, 1], bounds=(1, 1), offset=1, sense="max"), Answer("optimal", 4)),
    "no objective, no vertex": (Problem([0], bounds=(-INF, INF)), Answer("optimal", 0)),
    "no rows": (Problem([-1]), UNBOUNDED),
    "crossed bounds": (Problem([1, -1], bounds=([2, 0], [1, INF])), INFEASIBLE),
    "lower bound at infinity": (Problem([1], bounds=(INF, INF)), INFEASIBLE),
    "crossed row": (Problem([1, 1], constraints=([1, 1], 2, 1)), INFEASIBLE),
    "empty row": (Problem([1], constraints=([0], -1, 0)), Answer("optimal", 0)),
    "violated empty row": (Problem([-1], constraints=([0], 1, 2)), INFEASIBLE),
    "free row": (Problem([1, 1], constraints=([1, -1], -INF, INF)), Answer("optimal", 0)),
    "constant member": (pair(0, 1, 1, -2), Answer("optimal", -2)),
    "constant pair": (pair(0, 1, 0, 1), INFEASIBLE),
    "box of no width": (pair(1, -1, 1, -9, 0), Answer("optimal", -1)),
    "box of negative width": (pair(1, 0, 1, 0, -1), INFEASIBLE),
}


@pytest.mark.parametrize("name", ANSWERS)
def test_global_method_on_the_cases(name):
    problem = pivotlpcc.read(FOLDER / name)
    result = solve(problem, time_limit=60)
    assert global_fault(problem, result, ANSWERS[name]) is None and verify(problem, result)


@pytest.mark.parametrize("name", sorted(ANSWERS.keys() - {"many-biactive.json"}))
def test_local_method_on_the_cases(name):
    problem = pivotlpcc.read(FOLDER / name)
    result = solve(problem, method="local")
    assert local_fault(problem, result, ANSWERS[name]) is None and verify(problem, result)


def test_local_method_on_more_pieces_than_can_be_enumerated():
    problem = pivotlpcc.read(FOLDER / "many-biactive.json")
    result = solve(problem, method="local", time_limit=60)
    assert (result.status, result.stationarity) == ("stationary", "bouligand")
    assert point_fault(problem, result) is None and result.fun == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("options", [{}, {"presolve": False}, {"explorer": "sparse"}], ids=str)
@pytest.mark.parametrize("name", EDGES)
def test_global_method_at_the_edges(name, options):
    problem, answer = EDGES[name]
    assert global_fault(problem, solve(problem, **options), answer) is None


@pytest.mark.parametrize("name", EDGES)
def test_local_method_at_the_edges(name):
    problem, answer = EDGES[name]
    result = solve(problem, method="local")
    assert local_fault(problem, result, answer) is None
    assert result.success == (answer.status == "optimal")


def test_a_solve_is_silent(capfd):
    for options in ({}, {"method": "local"}, {"explorer": "sparse"}):
        assert solve(pivotlpcc.read(FOLDER / "pivoting-14.json"), **options).success
    assert capfd.readouterr() == ("", "")
