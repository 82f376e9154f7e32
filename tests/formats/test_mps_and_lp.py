import re

import numpy as np
import pytest

import pivotlpcc
from pivotlpcc import InputError, Problem
from support.files import SAMPLES, content, edited, mps, sample

INF = np.inf
pytestmark = pytest.mark.filterwarnings("error")
Q = np.zeros((5, 5))
Q[:2, :2] = [[-2, 0.5], [0.5, -1]]
MODEL = Problem(
    [1.5, 3, 1, -1, 0.25],
    constraints=([[1, 1, 1, 0, 0], [1, 0, 0, 1, 0], [1, 1, 0, 0, 0]], [-INF, -3, 1], [4.5, INF, 3]),
    bounds=([-1, 0, 0, -INF, 0], [3, INF, 7, INF, 1]),
    integrality=[0, 0, 1, 0, 0],
    Q=Q,
    offset=6.5,
    sense="max",
    names=list("xyzwu"),
    row_names=["cap", "link", "band"],
    name="sample",
    sos1=[[0, 1, 2], [3, 4]],
)
SOS = re.search(r"SOS\n.*(?=QUADOBJ)", sample("model.mps"), re.DOTALL)[0]
QUADOBJ = re.search(r"QUADOBJ\n.*(?=ENDATA)", sample("model.mps"), re.DOTALL)[0]
LP_SOS = "SOS\n one: S1:: x:1 y:2 z:3\n two: S1:: w:1 u:2\n"


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("model.mps", "", ""),
        ("model.mps", "OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE\nOBJNAME\n profit"),
        ("model.mps", "OBJSENSE\n    MAX", "objsense\nmax"),
        ("model.mps", " E  band", "LAZYCONS\n e band $ a comment"),
        ("model.mps", "    y         band", "* x band 7\ny band"),
        ("model.mps", "RNG  ", "     "),
        ("model.mps", " E  band", "LAZYCONS 2\n E  band"),
        ("model.mps", " E  band", "LAZYCONS\nLAZYCONS 3\n E  band"),
        ("model.mps", "    y         band", " # x band 7\n * a note\n#\n *\n y band"),
        ("model.mps", "SOS\n", " UI BND z 7\n LO BND x -1\nSOS\n"),
        ("model.mps", SOS, "SOS\n S1 a a 1\n a x 1\n a y 2\n a z 3\n S1 b b 1\n b w 1\n b u 2\n"),
        ("model.mps", SOS, "SETS\n S1 s1\n S1 s2\n s2 w 1\n s1 x 1 y 2\n s1 z 3\n s2 u 2\n"),
        ("model.mps", SOS, "SOS\n S1\n x\n y\n z\n s1\n w:1\n u:2\n"),
        ("model.mps", QUADOBJ, "QMATRIX\n x x -2\n x y .5\n y x .5\n y y -1\n"),
        ("model.mps", QUADOBJ, "QSECTION profit\n x x -2\n y x .5\n y y -1\n"),
        ("model.lp", "", ""),
        ("model.lp", "Maximize\n", "\\* a *\\\nMAX "),
        ("model.lp", "Subject To\n", "s.t. "),
        ("model.lp", "Subject To", "subjectto"),
        ("model.lp", " band:", "Lazy Constraints 2\n band:"),
        ("model.lp", " z <= 7", " z free\n z >= 0\n z <= 7\n z <= 7"),
        ("model.lp", "x + y + z <= 4.5", "x+2*y\n+z - y=<45e-1 \\ <= 7"),
        ("model.lp", "x + w >= -3", "-3 <= x - -w"),
        ("model.lp", " band:", "Lazy Constraints\n band:"),
        ("model.lp", " w free", " -INF <= w <= +Infinity"),
        ("model.lp", " z <= 7", " 7 >= z"),
        ("model.lp", "Generals\n z", "bin\ngen z\nsemi"),
        ("model.lp", LP_SOS, "sos\n S1 :: x : 1 y : 2\n z : 3 S1: S1::\n w:-1\n u:2\n"),
    ],
)  # fmt: skip
def test_every_spelling_gives_the_same_model(read, name, old, new):
    assert content(read(edited(name, old, new))) == content(MODEL)


def test_lp_sets_as_xpress_writes_them(read):
    text = edited("model.lp", LP_SOS, "")
    text = text.replace("Bounds", "one: x + 2 y + 3 z = S1\ntwo: w + 2 u = S1\nBounds")
    assert content(read(text)) == content(MODEL)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("model.mps", "QUADOBJ", "QCMATRIX cap", "line 40: a quadratic row"),
        ("model.mps", "QUADOBJ", "QSECTION cap", "line 39: .* a quadratic row"),
        ("model.mps", "QUADOBJ", "CSECTION k 0.0 QUAD", "line 39: a cone"),
        ("model.mps", "QUADOBJ", "BRANCH", "line 39: unknown section 'BRANCH'"),
        ("model.mps", "QUADOBJ", "QMATRIX", "line 41: QMATRIX is not symmetric"),
        ("model.mps", "ENDATA", " y x 0.5\nENDATA", "line 43: QUADOBJ has 'y' with 'x' twice"),
        ("model.mps", "ENDATA", "ENDATA\nNAME\nQUADOBJ", "line 44: section NAME comes after"),
        ("model.mps", " N  profit", " N profit 1 1 0 0", "line 6: multiple objectives"),
        ("model.mps", " G  link", " G  cap", "line 8: row 'cap' is declared twice"),
        ("model.mps", "    y         band                 1", "    y b 1", "line 14: row 'b'"),
        ("model.mps", "FR BND       w", "FR BND       v", "line 29: column 'v' is not"),
        ("model.mps", "RANGES", " RHS cap 5\nRANGES", "line 23: .* two different values"),
        ("model.mps", "0.25", "nan", "line 19: 'nan' is not a number"),
        ("model.lp", "u:2", "w:2", "line 17: 'w' is in the same set twice"),
        ("model.lp", "Generals", "p.i.", "line 14: the section 'p.i.'"),
        ("model.lp", "Generals", "Cones", "line 14: the section 'Cones'"),
        ("model.lp", "Generals", "Branching", "line 14: .*Branching"),
        ("model.lp", "x + w", "x + [ w^2 ]", "line 6: a quadratic row"),
        ("model.lp", "x + w", "x * w", "line 6: a quadratic term in a row"),
        ("model.lp", "x + w", "x w", "line 6: expected '\\+'"),
        ("model.lp", ">= -3", ">= -3 y", "line 6: expected one number on the right"),
        ("model.lp", "y <= 3", "y >= 3", "line 7: two relations"),
        ("model.lp", "] / 2", "]", "line 3: expected '] / 2'"),
        ("model.lp", "y^2", "y^3", "line 3: expected a square"),
        ("model.lp", "Maximize", "Maximize multi-objectives", "line 2: multiple objectives"),
        ("model.lp", "End", "End\n x <= 1", "line 19: there is more text after End"),
        ("model.lp", "End", "int z;", "lp_solve"),
    ],
)  # fmt: skip
def test_a_fault_is_named_with_its_line(read, name, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(edited(name, old, new))


@pytest.mark.parametrize(
    ("lines", "marked", "expected"),
    [
        ("", False, (0, INF, False)),
        ("", True, (0, 1, True)),
        (" LO B x 2\n", True, (2, INF, True)),
        (" PL B x\n", True, (0, INF, True)),
        (" MI B x\n", False, (-INF, INF, False)),
        (" MI x\n UP x -4.\n", False, (-INF, -4, False)),
        (" UP B x -4\n LO B x -5\n", False, (-5, -4, False)),
        (" FX B x 3\n", False, (3, 3, False)),
        (" LO B x -1e+30\n UP B x Infinity\n", False, (-INF, INF, False)),
        (" BV B x 1.\n", False, (0, 1, True)),
        (" BV x 1\n", False, (0, 1, True)),
        (" li B x -2\n", False, (-2, INF, True)),
        (" UI B x 9\n", False, (0, 9, True)),
    ],
)
def test_mps_bounds(read, lines, marked, expected):
    problem = read(mps(lines, columns=" M 'MARKER' 'INTORG'\n" * marked + " x obj 1 r 1\n"))
    assert (problem.lb[0], problem.ub[0], problem.integrality[0]) == expected


@pytest.mark.parametrize(
    ("kind", "width", "expected"),
    [("L", -2, (3, 5)), ("G", -2, (5, 7)), ("E", 2, (5, 7)), ("E", -2, (3, 5)), ("L", 0, (5, 5))],
)
def test_mps_ranges(read, kind, width, expected):
    problem = read(mps(rows=f" {kind} r\n", sides=f" B r 5\nRANGES\n R r {width}\n"))
    assert (problem.row_lb[0], problem.row_ub[0]) == expected


def test_fixed_mps_has_blanks_in_names_and_marked_sets():
    problem = pivotlpcc.read(SAMPLES / "fixed.mps")
    assert problem.names == ("COL 1", "COL 2", "COL 3")
    assert content(problem.A) == [[1, 1, 1], [1, 0, 0]]
    assert (problem.c.tolist(), problem.row_ub.tolist()) == ([1, 2.5, 3], [INF, INF])
    pairs = content(problem.complementarity)
    assert (pairs["G"], pairs["H"]) == ([[0, 1, 0]], [[0, 0, 1]])


def test_only_a_set_of_two_signed_members_becomes_a_pair(read):
    assert content(pivotlpcc.read(SAMPLES / "sets.mps").sos1) == [[1, 2]]
    problem = read(edited("sets.mps", "UP bnd c 2", "UP bnd c 0"))
    assert not problem.sos1
    assert content(problem.complementarity.H) == [[0, 1, 0], [0, 0, -1]]


def test_published_files_have_the_sizes_that_scip_reports(data):
    scip = pytest.importorskip("pyscipopt")
    paths = [*data.glob("miplib/*.gz"), *data.glob("sos/hsmip*"), data / "netlib/forplan.mps.gz"]
    assert len(paths) > 3
    for path in paths:
        model, problem = scip.Model(), pivotlpcc.read(path)
        model.hideOutput()
        model.readProblem(str(path))
        rows = len(problem.row_lb) + len(problem.complementarity) + len(problem.sos1)
        integers = model.getNBinVars() + model.getNIntVars()
        found = (len(problem.c), rows, problem.integrality.sum())
        assert found == (model.getNVars(), model.getNConss(), integers), path.name
