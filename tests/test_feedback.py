"""What a user sees of a solve: the display, the printed result and the plot."""

import io
import re
import sys

import numpy as np
import pytest

import pivotlpcc
from pivotlpcc import InputError, Progress, Result, read, solve
from pivotlpcc._display import Log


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
    assert lines[0] == ["incumbent", "bound", "gap", "nodes", "time"]
    assert lines[-1][:4] + lines[-1][5:] == ["14", "14", "0.00%", str(result.nodes), "optimal"]
    assert not re.search("[\x1b\r]", text)


def test_a_terminal_gets_a_live_row_and_its_cursor_back(problem, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys, "stdout", terminal := Terminal())
    solve(problem, disp=True)
    text = terminal.getvalue()
    assert sys.stdout is terminal
    assert text.rindex("\x1b[?25h") > text.rindex("\x1b[?25l")
    assert re.search(r"14 +14 +0\.00% .* optimal", text)


def test_a_long_search_leaves_a_short_log():
    log = Log(stream := io.StringIO())
    for tick in range(5000):
        assert not log(Progress(None, 2.0, 1.0, tick, 0, tick / 50))
    assert len(stream.getvalue().splitlines()) == 1 + 100 // 5


def test_a_small_gap_that_is_still_open_does_not_read_as_zero():
    Log(stream := io.StringIO())(Progress(None, 1.00002, 1.0, 1, 0, 1.0))
    assert " 0.0020% " in stream.getvalue()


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
