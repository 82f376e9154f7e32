"""solve, convert and info, and how the command fails."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pivotlpcc import LCP, Problem, Result, Status, __version__, generators, read, solve, write
from pivotlpcc._cli.settings import SETTINGS
from pivotlpcc._model.options import CHECKS
from support.front import assert_refused, command

SMALL = Path(__file__).parents[2] / "examples" / "quickstart.lp"
PROGRAM = [sys.executable, "-m", "pivotlpcc"]

# The follower takes the largest whole y with 2y <= 5 + x; the leader minimises x + y.
BILEVEL_MPS = """\
NAME two
ROWS
 N cost
 L room
COLUMNS
 x cost 1 room -1
 y cost 1 room 2
RHS
 rhs room 5
BOUNDS
 UP b x 4
 UI b y 9
ENDATA
"""
BILEVEL_AUX = "N 1\nM 1\nLC 1\nLR 0\nLO 1\nOS -1\n"


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def passed(monkeypatch):
    """The options that reach ``solve``."""
    seen = {}
    monkeypatch.setattr(
        "pivotlpcc._cli.commands.solve", lambda _, **given: seen.update(given) or Result("optimal")
    )
    return seen


def answer(*words):
    return json.loads(command("solve", *words, "--json").out)


def test_solve_logs_and_then_prints_the_result():
    code, out, err = command("solve", SMALL)
    log, result = out.split("\n\n")
    assert (code, err) == (0, "")
    assert log.startswith(f"pivotlpcc {__version__}\nProblem with 2 variables, 2 rows, 1 pair, ")
    assert "    fun: 9\n" in result
    assert command("solve", SMALL, "-q").out.lstrip().startswith("status: optimal\n")


@pytest.mark.parametrize(
    ("problem", "last"),
    [
        (Problem([-1] * 30, bounds=(0, 1)), "optimal, objective -30, gap 0.00%"),
        (
            Problem([1] * 9, names=[str(at) * 90 for at in range(9)]),
            "optimal, objective 0, gap 0.00%",
        ),
        (Problem([-1] * 12), "unbounded"),
    ],
    ids=["many values", "long names", "point and ray"],
)
def test_a_long_result_ends_with_its_outcome(problem, last):
    write(problem, "long.lp")
    assert command("solve", "long.lp").out.splitlines()[-1] == last


def test_json_stands_alone_on_standard_output():
    _, out, err = command("solve", SMALL, "--json", "-o", "best.json")
    saved = json.loads(out)
    assert (saved["status"], saved["x"], saved["names"]) == ("optimal", [3, 0], ["x", "y"])
    assert "incumbent" in err
    assert Path("best.json").read_text() == out


@pytest.mark.parametrize("word", ["inf", "Infinity", "1e999"])
def test_an_infinite_node_limit_is_no_limit(word):
    assert command("solve", SMALL, "--node-limit", word).code == 0


@pytest.mark.parametrize("status", ["time_limit", "node_limit", "interrupted", "numerical_error"])
def test_the_point_of_a_stopped_solve_is_saved_and_verifies(monkeypatch, status):
    stopped = Result(status, x=np.array([0.0, 4.0]), fun=8.0, bound=11.0, names=("x", "y"))
    monkeypatch.setattr("pivotlpcc._cli.commands.solve", lambda *_, **__: stopped)
    assert command("solve", SMALL, "-o", "best.json").code != 0
    saved = json.loads(Path("best.json").read_text())
    assert (saved["status"], saved["x"], saved["bound"]) == (status, [0, 4], 11)
    assert command("verify", SMALL, "best.json").code == 0


@pytest.mark.parametrize("x", [None, np.zeros(2)], ids=["no point", "point"])
def test_each_status_has_its_exit_code(monkeypatch, x):
    codes = {}
    for status in Status:
        result = Result(status, x=x)
        monkeypatch.setattr("pivotlpcc._cli.commands.solve", lambda *_, r=result, **__: r)
        codes.setdefault(command("solve", SMALL).code, []).append(status)
    assert codes == {
        0: ["optimal", "stationary"],
        1: ["numerical_error"],
        3: ["infeasible"],
        4: ["unbounded"],
        5: ["locally_infeasible", "time_limit", "node_limit"],
        130: ["interrupted"],
    }


def test_every_option_reaches_solve(passed):
    Path("start").write_text("1 0.5\n")
    line = """--method local --x0 start --time-limit 1.5 --node-limit 1e3 --gap 0.01 --threads 2
        --checkpoint c --checkpoint-every 9 --presolve off --cuts=-gap --heuristics local,diving
        --branching strong --node-selection depth-first --explorer sparse --quiet"""
    assert command("solve", SMALL, *line.split()).code == 0
    assert passed.pop("x0").tolist() == [1, 0.5]
    assert passed == {
        "method": "local", "time_limit": 1.5, "node_limit": 1000, "gap": 0.01, "threads": 2,
        "checkpoint": "c", "checkpoint_every": 9, "presolve": "none", "cuts": "-gap",
        "heuristics": "local,diving", "branching": "strong", "node_selection": "depth-first",
        "explorer": "sparse", "disp": False,
    }  # fmt: skip
    assert CHECKS.keys() - SETTINGS.keys() == {"callback", "client", "disp", "_debug_solution"}


def test_a_scheduler_becomes_a_client_that_is_closed_afterwards(passed):
    distributed = pytest.importorskip("distributed")
    private = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with distributed.LocalCluster(
        n_workers=0, processes=False, protocol="tcp", **private
    ) as cluster:
        assert command("solve", SMALL, "--scheduler", cluster.scheduler_address).code == 0
    assert isinstance(passed["client"], distributed.Client)
    assert passed["client"].status == "closed"


@pytest.mark.parametrize(("text", "reached"), [("0 1", 8), ("[1, 0]", 9), ("0\r\n1e0", 8)])
def test_a_start_picks_the_local_minimum(text, reached):
    Path("start").write_text(text)
    assert answer(SMALL, "--method", "local", "--x0", "start", "-o", "saved")["fun"] == reached
    assert answer(SMALL, "--method", "local", "--x0", "saved")["fun"] == reached


def test_a_bilevel_program_from_mps_and_aux():
    Path("two.mps").write_text(BILEVEL_MPS)
    Path("two.aux").write_text(BILEVEL_AUX)
    assert_refused(command("solve", "two.mps", "--aux", "two.aux"), "integer")
    model = ("two.mps", "--aux", "two.aux", "--relax-follower")
    found = answer(*model, "-o", "saved")
    assert (found["fun"], found["follower_fun"]) == pytest.approx((2.5, 2.5))
    assert command("verify", *model, "saved").code == 0
    assert command("convert", *model, "two.json").code == 0
    assert json.loads(command("info", "two.json", "--json").out)["follower_variables"] == 1


def test_an_lcp_with_and_without_the_penalty():
    write(LCP([[2]], [-1]), "plain.json")
    write(LCP([[2]], [-1], binary=[0]), "binary.json")
    assert answer("plain.json")["x"] == pytest.approx([0.5])
    assert command("solve", "binary.json").code == 3
    found = answer("binary.json", "--method", "penalty", "-o", "saved")
    assert (found["fun"], found["integrality_violation"]) == pytest.approx((0.25, 0.5))
    assert command("verify", "binary.json", "saved").code == 0
    assert "kind: LCP" in command("info", "binary.json").out


def test_convert_keeps_the_optimum(cases):
    source = cases / "overlapping-pairs.json"
    assert command("convert", source, "a.mps").code == 0
    assert (
        json.loads(command("convert", "a.mps", "b", "--to", "lp", "--json").out)["written"] == "b"
    )
    assert solve(read("b", format="lp")).fun == pytest.approx(14)


def test_info():
    assert json.loads(command("info", SMALL, "--json").out) | {"name": None} == {
        "kind": "Problem", "name": None, "sense": "max", "objective": "linear", "variables": 2,
        "integer_variables": 0, "rows": 2, "equalities": 0, "pairs": 1, "box_pairs": 0,
        "sos1_sets": 0, "nonzeros": 5,
    }  # fmt: skip
    assert "        variables: 2\n" in command("info", SMALL).out


@pytest.mark.parametrize("name", ["", "solve", "verify", "convert", "info"])
def test_help(name):
    code, out, _ = command(*name.split(), "--help")
    assert code == 0
    assert out.startswith(f"usage: pivotlpcc {name}")
    assert "exit codes:" in out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "required: COMMAND"),
        ("solve", "required: MODEL"),
        ("solve missing.lp", "missing.lp: cannot read"),
        ("solve .", "cannot read"),
        ("solve m.lp --time 1", "unrecognized arguments: --time 1"),
        ("solve m.lp --time-limit soon", "time_limit is 'soon'"),
        ("solve m.lp --threads 0", "threads is 0"),
        ("solve m.lp --cuts gomory", "cuts is 'gomory'"),
        ("solve m.lp --checkpoint-every 5", "no checkpoint"),
        ("solve m.lp --scheduler=", "scheduler is empty"),
        ("solve m.lp --x0 comma", "comma: x0[0] is '1,5', not a number; write a decimal point"),
        ("solve m.lp -o ./m.lp", "--output and the model are the same file"),
        ("solve m.lp -o c --checkpoint c", "--output and --checkpoint are the same file"),
        ("solve m.lp -o nowhere/s.json", "there is no folder"),
        ("solve m.lp --plot .", "is a folder"),
        ("info m.lp --format xls", "xls"),
    ],
)
def test_a_slip_is_refused_in_one_line_before_any_solve(line, cause, passed):
    Path("m.lp").write_text(SMALL.read_text())
    Path("comma").write_text("1,5 2")
    assert_refused(command(*line.split()), cause)
    assert not passed


def test_a_file_name_cannot_break_the_line():
    assert_refused(command("info", "a\nb\x1b[2J"), r"a\nb\x1b[2J")


def test_a_missing_extra_is_named_before_the_solve(monkeypatch, passed):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert_refused(command("solve", SMALL, "--plot", "p.png"), "pivotlpcc[plot]")
    assert not passed


def test_an_internal_error_has_a_traceback_only_on_request(monkeypatch):
    monkeypatch.setattr("pivotlpcc._cli.commands.solve", lambda *_, **__: 1 / 0)
    code, _, err = command("solve", SMALL)
    assert (code, err.count("\n")) == (1, 1)
    monkeypatch.setenv("PIVOTLPCC_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        command("solve", SMALL)


def test_a_failed_save_still_prints_the_answer(monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    code, out, err = command("solve", SMALL, "-o", "best.json")
    assert (code, os.listdir()) == (2, [])
    assert "    fun: 9\n" in out
    assert "No space left" in err


def test_a_closed_pipe_costs_no_solution_and_no_traceback(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    reader, writer = os.pipe()
    os.close(reader)
    line = [*PROGRAM, "solve", SMALL, "-o", "saved"]
    ran = subprocess.run(line, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (1, b"")
    assert json.loads(Path("saved").read_text())["fun"] == pytest.approx(9)


def test_the_version():
    assert command("-v") == (0, f"pivotlpcc {__version__}\n", "")


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_saves_what_is_known():
    write(generators.random_lpcc(300, rank=60, density=0.7, seed=1), "hard.json")
    with subprocess.Popen(
        [*PROGRAM, "solve", "hard.json", "--threads", "1", "--time-limit", "60", "-o", "saved"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell ignores SIGINT for its background jobs, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stdout if "incumbent" in line)
        process.send_signal(signal.SIGINT)
        _, err = process.communicate()
    assert (process.returncode, err) == (130, "")
    assert json.loads(Path("saved").read_text())["status"] == "interrupted"
