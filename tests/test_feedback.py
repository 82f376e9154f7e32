"""What a user sees of a solve: the display, the printed result and the plot."""

import io
import re
import sys

import numpy as np
import pytest

import pivotlpcc
from pivotlpcc import InputError, Problem, Progress, Result, __version__, generators, read, solve
from pivotlpcc._display.log import Log
from support import searches

ROOT = r"\nRoot bound: (\S+)"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def problem(cases):
    return read(cases / "overlapping-pairs.json")


def test_python_is_silent_by_default(problem, capfd):
    solve(problem)
    assert capfd.readouterr() == ("", "")


def test_a_pipe_gets_plain_lines_that_end_with_the_answer(problem, capsys):
    result = solve(problem, disp=True)
    text = capsys.readouterr().out
    lines = [line.split() for line in text.splitlines()]
    assert lines[0] == ["pivotlpcc", __version__]
    assert lines.count(["incumbent", "bound", "gap", "nodes", "open", "time", "found", "by"]) == 1
    assert lines[-1][:4] + lines[-1][6:] == ["14", "14", "0.00%", str(result.nodes), "optimal"]
    assert not re.search("[\x1b\r]", text)


def test_a_terminal_gets_a_live_row_and_its_cursor_back(problem, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys, "stdout", terminal := Terminal())
    solve(problem, disp=True)
    text = terminal.getvalue()
    assert sys.stdout is terminal
    assert text.rindex("\x1b[?25h") > text.rindex("\x1b[?25l")
    assert re.search(r"14 +14 +0\.00% .* optimal\n", text)
    assert re.search(r" 14 .*s  tree\n", text)  # a finished line, which the live row never is


def logged(model, tmp_path, **options):
    result = solve(model, log_file=tmp_path / "log", threads=1, **options)
    return result, (tmp_path / "log").read_text()


def test_the_log_gives_the_ranges_and_what_presolve_removed(tmp_path, capsys):
    rows = [[2e-3, 0, 0], [0, 1, 50]], -np.inf, [4, 700]
    problem = Problem([0, -3, -1e4], constraints=rows, bounds=(0, [np.inf, 20, 9]))
    assert logged(problem, tmp_path, presolve="all")[1].splitlines()[1:8] == [
        "Problem with 3 variables, 2 rows, 3 nonzeros",
        "Coefficient ranges:",
        "  matrix           [2e-03, 5e+01]",
        "  objective        [3e+00, 1e+04]",
        "  bounds           [9e+00, 2e+01]",
        "  right-hand sides [4e+00, 7e+02]",
        "Presolve removed 3 of 3 variables, 2 of 2 rows",
    ]
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("explorer", ["tableau", "sparse", "library"])
@pytest.mark.parametrize("unit", [1.0, -1e-7])
def test_root_bounds_are_in_the_users_units_and_sense(explorer, unit, tmp_path):
    problem = searches.problem(30)
    pairs, sense = problem.complementarity, "min" if unit > 0 else "max"
    problem = problem.replace(c=unit * problem.c, sense=sense, offset=5 * unit)
    rows = [(problem.A, problem.row_lb, problem.row_ub)]
    rows += [(pairs.G, -pairs.g, np.inf), (pairs.H, -pairs.h, np.inf)]
    relaxed = solve(problem.replace(constraints=rows, complementarity=None)).fun / unit
    (plain,) = re.findall(ROOT, logged(problem, tmp_path, explorer=explorer, node_limit=1)[1])
    result, text = logged(problem, tmp_path, explorer=explorer, cuts="gap,simple", presolve="none")
    (before,) = re.findall(ROOT, text)
    after = re.findall(r"^Root bound with cuts: (\S+)$", text, re.M)[-1]
    assert [float(plain) / unit, float(before) / unit] == pytest.approx([relaxed] * 2)
    assert relaxed + 1 < float(after) / unit <= result.fun / unit + 1e-3


def test_each_incumbent_has_a_row_with_its_source(tmp_path):
    problem, seen = generators.power_market(4), []
    start = solve(problem.replace(c=0 * problem.c)).x
    _, text = logged(problem, tmp_path, x0=start, callback=seen.append)
    found = {f"{one.fun + 0.0:.8g}": one.source for one in reversed(seen) if one.x is not None}
    rows = [line.split() for line in text.splitlines() if re.search(r"\ds  \w+$", line)]
    assert [(row[0], row[-1]) for row in rows[:-1]] == list(found.items())[::-1]
    assert rows[0][-1] == "start" and len(rows) > 2
    assert "start" not in [row[-1] for row in rows[1:]]
    assert max(one.open_nodes for one in seen) >= 1


def test_a_log_changes_no_search_and_subsearches_stay_out_of_it(tmp_path):
    problem, options = generators.storage(100), {"heuristics": "all", "cuts": "lagrangian"}
    result, text = logged(problem, tmp_path, **options)
    silent = solve(problem, threads=1, **options)
    assert (result.nodes, result.pivots, result.fun) == (silent.nodes, silent.pivots, silent.fun)
    assert (text.count("Presolve"), text.count("Root bound:")) == (1, 1)


def test_a_bad_log_file_is_refused_before_the_solve(problem, tmp_path):
    seen, saved = [], tmp_path / "saved"
    for path in (tmp_path, tmp_path / "absent" / "log", "", 3, "a\0b"):
        with pytest.raises(InputError, match="log_file"):
            solve(problem, log_file=path, callback=seen.append)
    saved.write_text("a day's search")
    with pytest.raises(InputError, match="log_file and checkpoint are the same file"):
        solve(problem, log_file=saved, checkpoint=saved)
    assert (seen, saved.read_text()) == ([], "a day's search")


def test_a_long_search_leaves_a_short_log():
    log = Log((lines := []).append)
    for tick in range(5000):
        assert not log(Progress(None, 2.0, 1.0, tick, 0, tick / 50))
    assert len(lines) == 1 + 100 // 5


def test_a_small_gap_that_is_still_open_does_not_read_as_zero():
    Log((lines := []).append)(Progress(None, 1.00002, 1.0, 1, 0, 1.0))
    assert " 0.0020% " in lines[-1]


def test_a_closed_pipe_does_not_cost_the_solve(problem, monkeypatch):
    class Closed(io.StringIO):
        def write(self, text):
            raise BrokenPipeError

    monkeypatch.setattr(sys, "stdout", Closed())
    assert solve(problem, disp=True).fun == pytest.approx(14)


def test_a_result_prints_what_is_known():
    result = Result("optimal", x=np.array([3, -0.0]), fun=9.0, bound=9.0, nodes=3, pivots=4)
    assert repr(result).splitlines() == [
        " status: optimal",
        "message: The point is globally optimal.",
        "    fun: 9",
        "  bound: 9",
        "    gap: 0",
        "  nodes: 3",
        " pivots: 4",
        "   time: 0.000 s",
        "      x: [3, 0]",
    ]
    assert "None" not in str(Result("infeasible"))


def test_a_long_point_prints_its_first_nonzeros_by_name():
    names = tuple(f"v{at}" for at in range(1000))
    lines = str(Result("optimal", x=np.arange(1000) % 2.0, names=names)).splitlines()
    assert lines[5:7] == ["      x: 1000 entries, 500 of them not zero", "         v1  = 1"]
    assert (len(lines), lines[-1].strip()) == (27, "...")


def test_names_cannot_steer_the_terminal():
    text = str(Result("optimal", x=np.ones(1), names=("größe\x1b[2J\nstatus: fake",)))
    assert text.splitlines()[-1] == r"      x: größe\x1b[2J\nstatus: fake = 1"


class TestPlot:
    @pytest.fixture(autouse=True)
    def needs_matplotlib(self):
        pytest.importorskip("matplotlib")

    def test_it_draws_the_history(self, tmp_path):
        history = [(0.0, None, 1.0), (1.0, 5.0, 2.0), (2.0, 3.0, 3.0)]
        result = Result("optimal", fun=3.0, bound=3.0, history=history)
        ax = pivotlpcc.plot(result, tmp_path / "search.png")
        drawn = {line.get_label(): line.get_ydata() for line in ax.lines}
        np.testing.assert_equal(drawn, {"incumbent": [np.nan, 5, 3], "bound": [1, 2, 3]})
        assert (tmp_path / "search.png").read_bytes().startswith(b"\x89PNG")

    @pytest.mark.filterwarnings("error")
    def test_a_solve_without_figures_says_so_on_the_given_axes(self):
        from matplotlib.figure import Figure

        ax = Figure().subplots()
        assert pivotlpcc.plot(Result("infeasible"), ax=ax) is ax
        assert ax.texts[0].get_text() == "no incumbent and no bound"

    def test_an_unknown_format_is_refused(self, tmp_path):
        with pytest.raises(InputError, match="cannot be saved as 'docx'"):
            pivotlpcc.plot(Result("infeasible"), tmp_path / "search.docx")
        assert not list(tmp_path.iterdir())
