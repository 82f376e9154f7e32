"""Indicators, SOS2 sets, semi-continuous variables and general constraints, read and written."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pivotlpcc
from pivotlpcc import Bilevel, Indicator, InputError, Problem, solve
from support.files import SAMPLES, binary_nl, content, edited, mps, sample
from support.logic import answer, as_lp_text, random_model
from support.peers import by_cplex, by_gurobi, by_scip

INF = np.inf
pytestmark = pytest.mark.filterwarnings("error")
randoms = st.randoms(use_true_random=True)
MODEL = pivotlpcc.read(SAMPLES / "logic.lp")
JUMP = "(0, 0) (1, 1) (1, 3) (2, -2)"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("logic")


@pytest.mark.parametrize("name", ["logic.lp", "logic.mps", "logic.json"])
def test_a_sample_has_the_files_own_variables(name):
    problem = pivotlpcc.read(SAMPLES / name)
    assert " ".join(problem.names) == "x y on flow lots top size a b c both spare"
    assert (problem.row_names, content(problem.sos2)) == (("cap", "pick"), [[7, 8, 9]])
    assert [(one.name, one.variable, one.value) for one in problem.indicators] == [
        ("gate", 2, 0),
        ("need", 11, 1),
    ]
    result = solve(problem)
    assert (result.fun, result.x[:5]) == (pytest.approx(13.25), pytest.approx([3.5, 0, 1, 2, 0]))


@pytest.mark.parametrize("name", ["logic.json", "piecewise.json"])
def test_json_of_version_2_is_written_as_it_was_read(folder, name):
    pivotlpcc.write(pivotlpcc.read(SAMPLES / name), folder / name)
    assert (folder / name).read_text() == sample(name)


def test_an_index_in_json_may_have_a_decimal_point(read):
    assert content(read(edited("logic.json", '"result":5', '"result":5.0'))) == content(MODEL)


def test_a_piecewise_problem_from_json():
    assert solve(pivotlpcc.read(SAMPLES / "piecewise.json")).fun == pytest.approx(-6)


@pytest.mark.parametrize("name", ["model.lp", "logic.lp", "logic.nl", "sections.aux"])
def test_json_keeps_everything(folder, name):
    pivotlpcc.write(model := pivotlpcc.read(SAMPLES / name), folder / "a.json")
    assert content(pivotlpcc.read(folder / "a.json")) == content(model)


@pytest.mark.parametrize("file", ["a.lp", "a.mps"])
@settings(max_examples=settings().max_examples // 2)
@given(rng=randoms)
def test_what_we_write_has_the_same_optimum_for_us_and_for_scip(folder, file, rng):
    model = random_model(rng, bounded=True)
    (folder / "given.lp").write_text(as_lp_text(model))
    pivotlpcc.write(pivotlpcc.read(folder / "given.lp"), folder / file)
    expected = pytest.approx(answer(model)[1], abs=1e-4)
    assert solve(pivotlpcc.read(folder / file)).fun == expected
    assert by_scip(folder / file) == expected


@pytest.mark.parametrize("peer", [by_scip, by_gurobi, by_cplex])
@pytest.mark.parametrize("file", ["a.lp", "a.mps"])
def test_other_solvers_read_every_construct(folder, peer, file):
    pivotlpcc.write(MODEL, folder / file)
    assert peer(folder / file) == pytest.approx(13.25, abs=1e-4)
    ranged = Indicator(2, 1, ([[1, 0, 0], [0, 1, 0], [1, 1, 0]], [-3, 2.5, -INF], [-2.5, 9, INF]))
    bounds = [-4, 2, 0], [-2, INF, 1]
    problem = Problem([1, 1, -9], bounds=bounds, integrality=[2, 3, 1], indicators=ranged)
    pivotlpcc.write(problem, folder / file)
    assert peer(folder / file) == pytest.approx(-9, abs=1e-4)


@pytest.mark.parametrize("file", ["a.lp", "a.mps"])
def test_a_round_trip_keeps_the_constructs(folder, file):
    problem = MODEL.replace(general_constraints=None)
    pivotlpcc.write(problem, folder / file)
    assert content(pivotlpcc.read(folder / file)) == content(problem)


def test_an_aux_file_names_the_rows_beside_indicators(folder):
    problem = MODEL.replace(general_constraints=None)
    follower = {"follower_variables": [7], "follower_rows": [1], "follower_c": np.eye(12)[7]}
    pivotlpcc.write(Bilevel(problem, **follower), folder / "b.mps")
    assert pivotlpcc.read(folder / "b.aux").follower_rows.tolist() == [1]
    (folder / "b.aux").write_text("N 1\nM 1\nLC 7\nLR 1\nLO 1\nOS 1\n")
    with pytest.raises(InputError, match="line 4: the model has indicators"):
        pivotlpcc.read(folder / "b.aux")


def lp(*lines, objective="x"):
    return "\n".join(["min", f" {objective} + 0 y", "st", *lines, "End"])


FREE = "Bounds\n x free\n y free"
CURVE_IN_MPS = "PWLNAM\n g y x 1 -5\nPWLCON\n g 0 0\n g 1 1\n g 1 3\n g 2 -2\n"
TWO = {"rows": " E r\n", "columns": " x obj 1\n y r 1\n", "sides": " RHS r 2\n"}
THREE = {"rows": " L r\n", "columns": " a obj -1 r 3\n b obj -1 r 1\n c obj -3 r 2\n"}
THREE |= {"sides": " RHS r 99\n"}
UNIT = " UP B a 1\n UP B b 2\n UP B c 1\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (lp("y = 2", FREE, "General Constraints", f"y = PWL ( x ) : {JUMP}"), 1.2),
        ("\\FICO Xpress v9\n" + lp("y = 2", FREE, "Gencons", f"g: y = PWL ( x ) : {JUMP}"), 1),
        (lp("y = 2", FREE, "Pwl", f" g: y = x 1 {JUMP} -5"), 1.2),
        (mps(" FR B x\n FR B y\n" + CURVE_IN_MPS, **TWO), 1.2),
        (lp("y = -12", FREE, "g.c.", "g: y=PWL(x):(0,0)(1,3)\n(2 , -2 )"), -4),
        (lp("x(1,2) + 0 y = 4", "g.c.", "g: x = max(x(1,2), y,3)"), 4),
        (lp("x(1,2) = 4", "g.c.", "g: x = MIN ( x(1,2) , 1e+100 )"), 4),
        (lp("y = 3", "z = -4", FREE, " z free", "g.c.", "x = NORM ( 1 ) ( y , z )"), 7),
        (lp("y = 3", "z = -4", FREE, " z free", "g.c.", "x = NORM ( Inf ) ( y , z )"), 4),
        (lp("x >= 1", "Semi Continuous", "x > 2.5"), 2.5),
        (lp("x >= 1", "Semi Integers", "x >= 2.5"), 3),
        (lp("R1: y=0 -> x => 2", "R2: y=1 ->\n x >= 3", "Binaries", "y"), 2),
        (lp("R1: y = 0 -> >= 1", "R2: y = 1 -> 3 <= x <= 4", "Binaries", "y"), 3),
        (lp("x + y + z = 2", "y = 0", "z >= 1", "s: 3 x + 2 y + z = S2", objective="-x"), 0),
        (mps(UNIT + "SETS\n S2 s\n    s c 3\n    s a 2\n    s b 1\n", **THREE), -4),
        (mps(UNIT + "SOS\n S2 s\n    c\n    a\n    b\n", **THREE), -4),
        (mps(UNIT + "SOS\n S2 s\n    c\n    a\n    b\nREFROW\n r\n", **THREE), -5),
        (mps(" LO B x 3\n SC B x 1e30\n", " G r\n", sides=" RHS r 1\n"), 3),
    ],
)
def test_dialects(read, text, expected):
    assert solve(read(text)).fun == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "warning", "expected"),
    [
        (lp("x = 1", "PWLObj", "x: (0, 1) (2, 6)"), "line 6: the cost of 'x' is replaced", 3.5),
        (mps(" SC B x 0\n"), "sets the upper bound 0", 0),
        (lp("g.c.", "x = ABS ( w )"), "line 5: 'w' is not in the objective or a row", 0),
    ],
)
def test_a_doubtful_reading_gets_a_warning(read, text, warning, expected):
    with pytest.warns(UserWarning, match=warning):
        assert solve(read(text)).fun == pytest.approx(expected)


@pytest.mark.parametrize("binary", [False, True])
def test_sets_and_kinks_in_an_nl_file(read, binary):
    problem = read(binary_nl(sample("logic.nl")) if binary else sample("logic.nl"))
    assert content(problem.sos2) == [[1, 2, 0]]
    assert problem.objective([-2, 0, 1]) == 5
    result = solve(problem)
    assert (result.fun, result.x) == (pytest.approx(7), pytest.approx([0, 3, -1]))


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("logic.lp", "on = 0 ->", "on = 2 ->", "line 6: an indicator's variable must be 0 or 1"),
        ("logic.lp", "on = 0 ->", "x = 0 ->", "line 6: 'x' is an indicator's variable, so it must"),
        ("logic.lp", "on = 0 ->", "on = 0 <->", "line 6: .* needs a strict inequality"),
        ("logic.lp", "on = 0 ->", "on = 0 <-", "line 6: .* needs a strict inequality"),
        ("logic.lp", "on = 0 ->", "2 on <= 0 ->", "line 6: an indicator starts with"),
        ("logic.lp", "flow <= 0", "flow", "line 7: expected"),
        ("logic.lp", "c:3", "c:2", "line 23: two members of an SOS2 set have the weight 2"),
        ("logic.lp", "c:3", "a:3", "line 23: 'a' is in the same set twice"),
        ("logic.lp", "flow lots", "flow >= 3", "line 21: 'flow' has a lower bound and a threshold"),
        ("logic.lp", "Semi-continuous", "Partial Integers", "line 21: .*'Partial Integers'"),
        ("logic.lp", "__pwl(x)", "2 __pwl(x)", "line 3: the mark of a piecewise-linear cost"),
        ("logic.lp", " x: (0", " y: (0", "line 3: 'x' has no breakpoints"),
        ("logic.lp", "(4, 6)", "(4, 6)\n x: (0, 1) (1, 2)", "line 26: .* objective already"),
        ("logic.lp", "(4, 6)", "(2, 6)", "line 25: breakpoints must not decrease"),
        ("logic.lp", "(4, 6)", "(3, 6)", "line 25: .* different x at each end"),
        ("logic.lp", "(4, 6)", "(4,5, 6)", "line 25: expected a breakpoint"),
        ("logic.lp", "(5, -3)", "(5, nan)", "line 27: 'nan' is not a number"),
        ("logic.lp", "PWL ( x )", "PWL ( x , a )", "line 27: PWL takes one variable"),
        ("logic.lp", "2.5 )", "2.5", "line 28: expected operands"),
        ("logic.lp", "2.5 )", "2,5 )", "line 28: '2,5' has a decimal comma"),
        ("logic.lp", "2.5 )", "inf )", "line 28: MAX has an infinite operand"),
        ("logic.lp", "ABS ( y )", "ABS ( y , x )", "line 29: ABS needs one operand"),
        ("logic.lp", "ABS ( y )", "EXP ( y )", "line 29: .* of type 'EXP' is not supported"),
        ("logic.lp", "ABS ( y )", "NORM ( 2 ) ( y )", "line 29: a cone"),
        ("logic.lp", "ABS ( y )", "NL : ( SIN , -1 , -1 )", "line 29: .* type 'NL'"),
        ("logic.lp", "( on , spare )", "( on , x )", "line 30: 'x' is a variable of AND"),
        ("logic.lp", "( on , spare )", "( on , 1 )", "line 30: AND takes variables"),
        ("logic.mps", "IF gate", "IF gain", "line 47: row 'gain' is of type N"),
        ("logic.mps", "IF need", "IF gate", "line 48: this row has an indicator already"),
        ("logic.mps", "IF need", "FF need", "line 48: .* needs a strict inequality"),
        ("logic.mps", "spare     1", "spare", "line 48: expected IF, a row"),
        ("logic.mps", "    a         1\n", "    a\n", "line 42: some members .* have no weight"),
        ("logic.mps", " SI BND", " PI BND", "line 36: a partial integer"),
        ("logic.mps", "    x         y\n", "", "line 55: column '0' is not declared"),
        ("logic.mps", "    5         -3", "    5", "line 59: expected two numbers"),
        ("logic.mps", "    flow\n", "    flux\n", "line 63: column 'flux' is not declared"),
        ("logic.mps", "    size\n    y\n", "", "line 65: this ABS has no result"),
        ("logic.mps", "ABS norm", "POLY norm", "line 65: .* type 'POLY' is not supported"),
        ("logic.nl", "o1\nv0\nv1", "o2\nv0\nv1", "abs of a quadratic term"),
        ("logic.nl", "O0 1\no0", "O0 1\no2", "multiplies abs, min or max"),
        ("logic.nl", "1 2\n2 -1\nb", "5 3 1\n2 -1\nb", "row 0 is paired with a variable"),
        ("logic.json", '"version": 2', '"version": 1', "unknown key 'row_names'"),
        ("logic.json", "[[7,8,9]]", "[[7,8,99]]", r"sos2\[0\]\[2\] is 99"),
        ("logic.json", '"owners":[0,1]', '"owners":[1,1]', "give each indicator at least one row"),
        ("logic.json", '"values":[0,1]', '"values":[0,2]', r"indicators.values\[1\] is 2"),
        ("logic.json", '"kind":"max"', '"kind":"sin"', "function 2 must be one of"),
        ("logic.json", '"result":5', '"result":55', "function 2 has a result that is no variable"),
        ("logic.json", '{"constant":2.5}', '{"functions":[2],"factors":[1]}', "does not exist"),
        ("logic.json", '{"constant":2.5}', '{"variables":[2]}', "coefficients' is missing"),
        ("piecewise.json", '"offset":2.0', '"ofset":2', r"terms\[0\]\[0\].ofset"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_line(read, name, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(edited(name, old, new))


def test_the_compact_format_refuses_them(folder):
    with pytest.raises(InputError, match="cannot hold SOS2 sets"):
        pivotlpcc.write(Problem([1, 1, 1], sos2=[[0, 1, 2]]), folder / "a.dat")
