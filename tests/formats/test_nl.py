import numpy as np
import pytest

from pivotlpcc import Complementarity, InputError, Problem, solve
from pivotlpcc._formats import sol
from pivotlpcc._formats.nl import reader as nl
from support.files import SAMPLES, binary_nl, content, edited, sample

INF = np.inf
MODEL = Problem(
    [-2, 0, 0, -1, 3],
    constraints=([[1, 1, 0, 0, 1], [0, 0, 2, 1, 0]], [1, -INF], [6, 7]),
    bounds=([-INF, -INF, -1, 0, 0], [INF, 4, 2, 3, INF]),
    complementarity=Complementarity(
        [[0, 0, 1, 0, 0], [0, -1, 0, 0, 0], [0, 0, 0, 1, 0]],
        [1, 4, 0],
        [[1, 0, 0, -1, 0], [-1, 1, 0, 0, 0], [0, 0, 0, 0, 1]],
        [0.5, 0, 0],
        [3, INF, INF],
    ),
    integrality=[0, 0, 0, 0, 1],
    Q=np.diag([2, 1, 0, 0, 0]),
    offset=3,
)


def test_text_and_binary_give_the_model(read):
    text = sample("model.nl")
    for data in (text, binary_nl(text, "<"), binary_nl(text, ">")):
        assert content(read(data)) == content(MODEL)
    with pytest.raises(InputError, match=r"at byte \d+: the file has been cut short"):
        read(binary_nl(text)[:-3])


@pytest.mark.parametrize(
    ("sets", "warns"),
    [
        ([[0, 1], [1, 2]], True),  # leaves a set of one
        ([[0, 1], [0, 1, 2]], True),  # leaves no first set
        ([[0, 1, 2], [2, 3, 4]], True),  # leaves no trace
        ([[0, 1, 2]], False),
    ],
)
def test_sets_that_pyomo_may_have_cut_get_a_warning(tmp_path, recwarn, sets, warns):
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.y = pyo.Var(range(5), bounds=(0, 1))
    model.goal = pyo.Objective(expr=sum(model.y.values()))
    model.sets = pyo.SOSConstraint(
        range(len(sets)), var=model.y, index=dict(enumerate(sets)), sos=1
    )
    model.write(str(tmp_path / "m.nl"))
    nl.read_nl(tmp_path / "m.nl")
    assert any("only in its last SOS1 set" in str(w.message) for w in recwarn) == warns


def test_scip_reads_the_binary_file_as_we_do(tmp_path):
    scip = pytest.importorskip("pyscipopt")
    header = "g3 1 1 0\n2 1 1 0 0\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 1 0 0 0\n2 2\n0 0\n0 0 0 0 0\n"
    sets = "S0 2 sosno\n0 1\n1 1\nS4 2 ref\n0 1\n1 2\n"
    rest = "C0\nn0\nO0 1\ns3\nr\n1 4.5\nb\n0 0 4\n2 0\nk1\n1\nJ0 2\n0 1\n1 1\nG0 2\n0 1.5\n1 2\n"
    (path := tmp_path / "model.nl").write_bytes(binary_nl(header + sets + rest))
    model = scip.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    assert model.getObjVal() == pytest.approx(11)
    assert solve(nl.read_nl(path).problem).fun == pytest.approx(11)


def test_the_flag_and_not_the_bounds_says_which_bound_is_paired(read):
    problem = read(edited("model.nl", "5 3 3", "5 1 3"))
    assert (problem.complementarity.G_ub[0], problem.ub[2]) == (INF, 2)


def test_a_row_paired_with_a_free_variable_is_an_equation(read):
    problem = read(edited("model.nl", "5 3 3", "5 3 1"))
    assert (problem.row_lb[1], problem.row_ub[1], len(problem.complementarity)) == (-0.5, -0.5, 2)


def test_integers_end_their_groups(read):
    problem = read(edited("model.nl", " 0 1 0 0 0\n", " 1 1 0 0 1\n"))
    assert (problem.integrality.tolist(), problem.ub[3]) == ([0, 1, 0, 1, 1], 1)


def test_a_long_chain_of_sums_is_read(read):
    problem = read(edited("model.nl", "C0\nn0\n", "C0\n" + "o0\nv2\n" * 5000 + "n0\n"))
    assert problem.A[0, 2] == 5000


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" 5 4 1", " 5000000000 4 1", "line 2: .* beyond the limit of 10,000,000"),
        (" 5 4 1", " 5000000 4 1", "line 2: .* more than the file has bytes"),
        ("o54\n3", "o54\n2000000000", "line 31: a count of 2,000,000,000 is impossible"),
        ("C0\n", "C0\n" + "o16\n" * 10001, "nested deeper than the limit of 10,000"),
        ("C0\nn0", "C0\no2\nv0\nv1", "line 23: row 0 is nonlinear"),
        ("o39\nn4", "o39\nv0", r"line 41: the objective is nonlinear \(sqrt\)"),
        ("v5\nn2", "v5\nn3", r"nonlinear \(the power 3\)"),
        ("v1\nn2", "v1\nn0", "cannot be evaluated"),
        ("1\n4 1\nS4 2 ref\n3 1.5", "-1\n4 -1\nS4 2 ref\n3 2.5", "SOS2 set have the weight 2.5"),
        ("C3", "C4", "line 27: there is no row 4"),
        ("C3", "C2", "line 27: segment C is repeated"),
        ("C3", "L0", "line 27: a logical constraint"),
        ("5 3 3", "5 3 6", "paired with variable 6"),
        ("5 2 2", "5 1 2", "a bound that variable 2 does not have"),
        ("1 8", "1 8 9", "'9' is more than this line should have"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named(read, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(edited("model.nl", old, new))


def test_multiplying_out_has_a_limit(read):
    n = 3000
    header = f"g3 1 1 0\n{n} 0 1\n0 1\n0 0\n0 {n} 0\n0 0\n0 0\n0 0\n0 0\n0 0 0 0 0\n"
    with pytest.raises(InputError, match="limit of 5,000,000 terms"):
        read(f"{header}O0 0\no5\no54\n{n}\n" + "".join(f"v{j}\n" for j in range(n)) + "n2\n")


def test_names_come_from_the_files_beside_it(tmp_path):
    (tmp_path / "a.nl").write_text(edited("model.nl", " 8 2\n 0 0", " 8 2\n 2 1"))
    (tmp_path / "a.col").write_text("x\ny\nw\nu\nz\n")
    (tmp_path / "a.row").write_text("r0\np1\np2\nr3\nobj\n")
    problem = nl.read_nl(tmp_path / "a.nl").problem
    assert (problem.names, problem.row_names) == (tuple("xywuz"), ("r0", "r3"))


def test_the_sol_file_is_in_the_order_and_signs_of_the_nl_file(tmp_path):
    model, path = nl.read_nl(SAMPLES / "model.nl"), tmp_path / "a.sol"
    assert model.x0.tolist() == [0, 0.5, 0, 0, 0]
    duals, pair_duals = np.array([6.0, 9.0]), np.array([7.0, 8.0, 99.0])
    sol.write_sol(path, model, "two\n\nlines", 0, np.arange(5) / 2, duals, pair_duals)
    figures = "3 1 1 0  4 4 5 5  6 7 -8 9  0 0.5 1 1.5 2"
    assert path.read_text().split("\n") == [
        "two lines", "", "Options", *figures.split(), "objno 0 0", "",
    ]  # fmt: skip
    sol.write_sol(path, model, "refused", 500)
    assert path.read_text() == "refused\n\nOptions\n3\n1\n1\n0\n4\n0\n5\n0\nobjno 0 500\n"
