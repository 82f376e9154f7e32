"""A name that looks like a keyword, a comment or an operator is read, or quoted in the refusal."""

import re

import numpy as np
import pytest

import pivotlpcc
from pivotlpcc import Bilevel, InputError, Problem
from support.files import content, mps

pytestmark = pytest.mark.filterwarnings("error")
KEYWORDS = [
    "gen", "bin", "int", "Integers", "General", "binary", "bounds", "sos", "semi", "cones", "pwl",
    "end", "st", "s.t.", "free", "inf", "Infinity", "min", "subject",
]  # fmt: skip
WORDS = [
    *KEYWORDS, "g.c.", "p.i.", "suchthat", "#", "*", "#a", "$", "@N", "N", "OS", "LC", "0", "1e5",
    "RHS", "RNG", "BND", "ENDATA", "QUADOBJ", "OBJSENSE", "LAZYCONS", "S1", "'MARKER'", "a(", "((",
    "a(1,-2)", "a==1", "a:", "-a", "\\a", "a\\*", "[", ";",
]  # fmt: skip


@pytest.mark.parametrize("name", KEYWORDS)
def test_a_keyword_may_start_any_line_of_an_lp_file(read, name):
    problem = read(
        f"Minimize\n obj: x + 2\n{name}\nSubject To\n a: x +\n{name}\n - y <= 4\n{name}\n >= 1\n"
        f"{name} + x <= 5\nBounds\n{name} <= 7\n -1 <=\n{name}\nGenerals\n {name}\n y\nEnd\n"
    )
    assert problem.names == ("x", name, "y")
    assert content(problem.A) == [[1, 1, -1], [0, 1, 0], [1, 1, 0]]
    assert (problem.c[1], problem.lb[1], problem.ub[1]) == (2, -1, 7)
    assert problem.integrality.tolist() == [False, True, True]


@pytest.mark.parametrize("name", ["gen", "bin", "int", "bounds", "sos", "semi", "General"])
@pytest.mark.parametrize("listed", ["{}\non", "on\n{}"])
def test_a_list_without_indents_as_pulp_writes_it(read, name, listed):
    text = f"Maximize\nOBJ: 2 {name} + on\nSubject To\nBinaries\n{listed.format(name)}\nEnd\n"
    with pytest.warns(UserWarning, match=f"line 4: .*'{name}' is read as a variable"):
        problem = read(text)
    assert (problem.ub.tolist(), problem.integrality.tolist()) == ([1, 1], [True, True])


def test_only_the_last_end_ends_a_list(read):
    assert read("max\n end + x\nst\nBinaries\nend\nx\nend\n").ub.tolist() == [1, 1]


def test_a_list_with_indents_as_highs_writes_it(read):
    problem = read("min\n x + gen + bin\nst\nbounds\n gen <= 4\nbin\n bin\ngen\n gen\nsemi\nend")
    assert (problem.ub.tolist(), problem.integrality.tolist()) == ([np.inf, 4, 1], [0, 1, 1])


def test_among_short_headings_a_short_keyword_is_a_heading(read):
    with pytest.warns(UserWarning, match="'gen' is read as a heading"):
        problem = read("min\n x + gen\nst\nbin\ngen\nx\nend")
    assert (problem.ub.tolist(), problem.integrality.tolist()) == ([np.inf] * 2, [True, False])


def test_a_semi_continuous_variable_is_not_lost_for_its_name(read):
    assert read("min\n gen\nst\nSemi-Continuous\n gen\nend").integrality.tolist() == [2]


@pytest.mark.parametrize("header", ["", "\\ LP format - for model browsing.\n"])
@pytest.mark.parametrize("name", ["picks_==_1", "a<=b", "a-b", "-a", "2*a^2", "a[1:2]", "1st"])
def test_the_name_of_an_lp_row_may_hold_operators(read, header, name):
    problem = read(f"{header}max\n{name}: x\nst\n{name}: x + y = 1\nend")
    assert (problem.row_names, content(problem.A)) == ((name,), [[1, 1]])


@pytest.mark.parametrize("name", ["a==1", "a<b", "a*b", "a^2", "a:b", "2a", ".a", "a\\b"])
def test_an_lp_column_that_cannot_be_read_is_quoted(read, name):
    with pytest.raises(InputError, match=re.escape(repr(name)[1:-1])):
        read(f"max\n obj: x\nst\n c: x + 3 {name} + y <= 4\n d: x <= 1\nend")


def test_lp_names_as_gurobi_writes_them(read):
    text = "Minimize\n x[1,-2] + a-b + [ x[1,-2] ^2 ] / 2\nSubject To\nEnd"
    assert read(text).names == ("x[1,-2]", "a", "b")
    assert read("\\ LP format - for model browsing.\n" + text).names == ("x[1,-2]", "a-b")


@pytest.mark.parametrize("name", ["#", "*", "*#", "#a", "$", "RHS", "ENDATA"])
def test_an_mps_name_may_look_like_a_comment_or_a_section(read, name):
    problem = read(
        f"NAME\nOBJNAME\n RHS\nROWS\n N RHS\n L r\nCOLUMNS\n {name} 'MARKER' 'INTORG'\n"
        f" {name} RHS -2 r 1\n {name} 'MARKER' 'INTEND'\n y r 3\n z r 1\nRHS\n {name} r 4\n"
        f"BOUNDS\n UP {name} {name} 5\nSOS\n S1 s\n y 1\n {name} 2\n z 3\n"
        f"QUADOBJ\n {name} {name} 6\nENDATA\n"
    )
    assert problem.names == (name, "y", "z")
    assert (problem.c[0], problem.ub[0], problem.Q[0, 0], problem.row_ub[0]) == (-2, 5, 6, 4)
    assert (content(problem.A), content(problem.sos1)) == ([[1, 3, 1]], [[1, 0, 2]])
    assert problem.integrality.tolist() == [True, False, False]


def test_a_percent_sign_is_plain_in_the_files_of_others(read):
    assert read(mps(columns=" a%20b obj 1\n")).names == ("a%20b",)


@pytest.mark.parametrize("format", ["mps", "lp"])
@pytest.mark.parametrize("name", WORDS)
def test_what_is_written_reads_back(tmp_path, format, name):
    problem = Problem(
        [1, 2, 3],
        constraints=([[1, 1, 0], [1, 0, 1]], -np.inf, [4, 5]),
        bounds=([-np.inf, 0, 0], [np.inf, 1, 7]),
        integrality=[1, 0, 0],
        Q=np.diag([2, 0, 0]),
        sos1=[[0, 1, 2]],
        names=[name, "y", "z"],
        row_names=[name, "r"],
        name=name,
    )
    pivotlpcc.write(problem, tmp_path / "m", format=format)
    assert content(pivotlpcc.read(tmp_path / "m")) == content(problem)
    plain = Problem([1, 2], constraints=([[1, 1]], 1, 1), names=[name, "y"], row_names=[name])
    bilevel = Bilevel(plain, follower_variables=[0], follower_rows=[0], follower_c=[3, 0])
    pivotlpcc.write(bilevel, tmp_path / f"b.{format}")
    assert content(pivotlpcc.read(tmp_path / "b.aux")) == content(bilevel)
