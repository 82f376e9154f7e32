"""What we write keeps its optimum and its names, for us and for other solvers."""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pivotlpcc
from pivotlpcc import Complementarity, InputError, Problem
from pivotlpcc._core.atomic import replacing
from support.enumeration import optimum
from support.exact import solve_exactly
from support.files import SAMPLES, content
from support.peers import by_cplex, by_gurobi, by_scip
from support.problems import small_problems

pytestmark = pytest.mark.filterwarnings("error")
FILES = {"mps": "a.mps", "fixed-mps": "fixed.mps", "lp": "a.lp"}
AWKWARD = [
    "a b", "x+y", "a-b", "1st", ".5", "e1", "E", "eel", "inf", "Inflow", "nan", "free", "End",
    "st", "min", "bin", "gen", "S1", "sos", "RHS", "BND", "MARKER", "'MARKER'", "$x", "*x",
    "x[1,2]", "a:b", "débit", "流量", "a%20b", "%one", "obj", "G0", "set0", "x\nEnd", "a\\b",
    "x" * 240, "(a)", "a;", "a|b",
]  # fmt: skip
names = st.sampled_from(AWKWARD) | st.text(st.characters(codec="utf-8"), min_size=1, max_size=6)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("written")


@st.composite
def boxed_problems(draw):
    """Bounded, since the other solvers differ on unbounded relaxations."""
    problem = draw(small_problems(variables=5, rows=3, pairs=3, integers=1))
    lb, ub = np.where(problem.lb < -9, -9, problem.lb), np.where(problem.ub > 9, 9, problem.ub)
    labels = [draw(st.lists(names, min_size=k, max_size=k, unique=True)) for k in problem.A.shape]
    return problem.replace(bounds=(lb, ub), row_names=labels[0], names=labels[1])


@given(small_problems(integers=2))
def test_json_keeps_everything(folder, problem):
    pivotlpcc.write(problem, folder / "a.json.gz")
    assert content(pivotlpcc.read(folder / "a.json.gz")) == content(problem)


@pytest.mark.parametrize("format", FILES)
@given(problem=small_problems(variables=4, rows=3, pairs=2, integers=1))
def test_a_round_trip_keeps_the_optimum(folder, format, problem):
    pivotlpcc.write(problem, folder / FILES[format], format=format)
    back = pivotlpcc.read(folder / FILES[format], format=format)
    assert not back.sos1
    (status, fun, _), expected = optimum(back, solve_exactly), optimum(problem, solve_exactly)
    assert status == expected[0]
    assert status != "optimal" or fun == pytest.approx(expected[1])


@pytest.mark.parametrize("peer", [by_scip, by_gurobi, by_cplex])
@settings(max_examples=settings().max_examples // 3)
@given(problem=boxed_problems())
def test_other_solvers_find_the_same_optimum(folder, peer, problem):
    status, fun, _ = optimum(problem, solve_exactly)
    for file in ("a.mps", "a.lp"):
        pivotlpcc.write(problem, folder / file)
        assert peer(folder / file) == (
            pytest.approx(fun, abs=1e-4) if status == "optimal" else None
        )


@pytest.mark.parametrize("peer", [by_scip, by_gurobi, by_cplex])
@pytest.mark.parametrize("format", FILES)
def test_other_solvers_read_sets_and_quadratic_terms(folder, peer, format):
    """At the optimum x = 0, y = 3 and w = -3."""
    pivotlpcc.write(pivotlpcc.read(SAMPLES / "model.lp"), folder / FILES[format], format=format)
    assert peer(folder / FILES[format]) == pytest.approx(14, abs=1e-4)


@pytest.mark.parametrize("file", ["a.mps", "a.lp"])
def test_awkward_names_survive(folder, file):
    n = len(AWKWARD)
    problem = Problem(
        -np.arange(1, n + 1),
        constraints=(np.eye(n), -np.inf, 2.5),
        bounds=(-1, 7),
        integrality=np.arange(n) % 2 == 0,
        offset=1,
        sos1=[range(n)],
        names=AWKWARD,
        row_names=AWKWARD,
        name="two\nlines",
    )
    pivotlpcc.write(problem, folder / file)
    assert content(pivotlpcc.read(folder / file)) == content(problem)
    for peer in (by_scip, by_gurobi, by_cplex):
        assert peer(folder / file) == pytest.approx(1 - 2.5 * n)


@given(
    st.lists(st.floats(-1e19, 1e19), min_size=3, max_size=3), names, st.sampled_from(["mps", "lp"])
)
def test_numbers_and_names_are_exact(folder, values, name, format):
    c, a, side = values
    problem = Problem(
        [c], constraints=([[a], [1]], [side, -np.inf], np.inf), bounds=(side, a), offset=c,
        names=[name], row_names=[name, "free row"],
    )  # fmt: skip
    pivotlpcc.write(problem, folder / "a", format=format)
    assert content(pivotlpcc.read(folder / "a")) == content(problem)


def test_a_row_with_crossed_sides_stays_infeasible(folder):
    pivotlpcc.write(Problem([1], constraints=([[1]], 2, 1)), folder / "a.mps")
    back = pivotlpcc.read(folder / "a.mps")
    assert (back.row_lb.tolist(), back.row_ub.tolist()) == ([2, -np.inf], [np.inf, 1])


@pytest.mark.parametrize(
    ("problem", "format", "warning"),
    [
        (Problem([1], names=["cost"]), "compact", "no names"),
        (Problem([1, 1, 1], names=["a", "a", ""]), "lp", r"\(2 in all\): 'a' is now x1"),
        (Problem([1], names=["very long"]), "fixed-mps", "over 8 characters"),
        (Problem([1 / 3]), "fixed-mps", "rounded"),
    ],
)
def test_a_loss_gets_a_warning(folder, problem, format, warning):
    with pytest.warns(UserWarning, match=warning):
        pivotlpcc.write(problem, folder / "a", format=format)
    assert pivotlpcc.read(folder / "a").c[0] == pytest.approx(problem.c[0])


@pytest.mark.parametrize(
    ("model", "file", "cause"),
    [
        (pivotlpcc.read(SAMPLES / "lcp.json"), "a.mps", "cannot hold this LCP"),
        (pivotlpcc.read(SAMPLES / "bilevel.json"), "a.mps", "cannot hold a quadratic follower"),
        (Problem([1], sense="max"), "a.dat", "cannot hold a maximisation"),
        (Problem([1], complementarity=Complementarity([2], 0, [1], 0)), "a.dat", "first members"),
        (Problem([1], bounds=(np.inf, np.inf)), "a.json", r"cannot hold lb\[0\]"),
        (Problem([1], bounds=(np.inf, np.inf)), "a.lp", "variable 0 has a lower bound of"),
        (Problem([1, 1], Q=np.full((2, 2), 6e19)), "a.lp", "write MPS"),
        (Problem([1]), "a.nl", "name the format"),
        ([1], "a.json", "not a list"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, model, file, cause):
    (tmp_path / file).write_text("old")
    with pytest.raises(InputError, match=cause):
        pivotlpcc.write(model, tmp_path / file)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "a") as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_neither_file_of_a_bilevel_problem_is_written_alone(tmp_path):
    (tmp_path / "a.aux").mkdir()
    with pytest.raises(InputError, match=r"a\.aux: cannot write"):
        pivotlpcc.write(pivotlpcc.read(SAMPLES / "sections.aux"), tmp_path / "a.mps")
    assert os.listdir(tmp_path) == ["a.aux"]


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links and permissions")
def test_a_link_is_followed_and_permissions_stay(tmp_path):
    (target := tmp_path / "target").touch(0o600)
    (tmp_path / "link.json").symlink_to(target)
    pivotlpcc.write(Problem([7]), tmp_path / "link.json")
    assert (pivotlpcc.read(target).c[0], target.stat().st_mode & 0o777) == (7, 0o600)
