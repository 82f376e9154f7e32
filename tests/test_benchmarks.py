"""The comparison must give peers the same problem, and notice when answers differ."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from pivotlpcc import Bilevel, Problem, generators, solve
from support.enumeration import optimum
from support.exact import solve_exactly
from support.problems import small_problem

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT))

from benchmarks import instances, measure, peers, report, simplex  # noqa: E402


def peer_answer(peer, model):
    pytest.importorskip(peers.PEERS[peer].module)
    return measure.TRIALS[peer](model, 60, measure.Settings(big_m=1e3))[1]


@pytest.mark.parametrize("peer", peers.PEERS)
def test_the_sos_form_keeps_the_optimum(peer):
    for problem in (small_problem(seed, integers=seed % 2) for seed in range(40)):
        if (answer := optimum(problem, solve_exactly)).status == "optimal":
            assert peer_answer(peer, problem).fun == pytest.approx(answer.fun, abs=1e-5)


@pytest.mark.parametrize("peer", peers.PEERS)
def test_the_kkt_form_of_the_example_of_moore_and_bard(peer):
    rows = ([[-25, 20], [1, 2], [2, -1], [-2, -10]], -float("inf"), [30, 10, 15, -15])
    follower = {"follower_variables": [1], "follower_rows": range(4), "follower_c": [0, -1]}
    model = Bilevel(
        Problem([1, 10], constraints=rows, sense="max"), **follower, follower_sense="max"
    )
    assert peer_answer(peer, model).fun == pytest.approx(18)


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (generators.bilevel_miqp(3, 3), "global"),
        (generators.monotone_milcp(8, "c", density=0.5, binary_share=0.4), "penalty"),
        (generators.nonmonotone_milcp(8, "c", density=0.5, binary_share=0.4), "penalty"),
    ],
)
def test_we_agree_with_scip_on_the_other_kinds_of_model(model, method):
    theirs = peer_answer("scip", model).fun
    assert solve(model, method=method).fun == pytest.approx(theirs, abs=1e-3)


def run(status, fun=None, bound=None, sign=1, seconds=1.0):
    return dict(status=status, fun=fun, bound=bound, sign=sign, seconds=seconds, megabytes=1)


@pytest.mark.parametrize(
    ("ours", "theirs", "agree"),
    [
        (run("optimal", 1), run("optimal", 1 + 1e-7), True),
        (run("optimal", 1), run("optimal", 1.001), False),
        (run("optimal", 1), run("optimal", 0.999), False),
        (run("optimal", 1), run("time_limit", 2, 0), True),
        (run("optimal", 1), run("time_limit", 2, 0, sign=-1), False),
        (run("optimal", 1), run("time_limit", 3, 2), False),
        (run("optimal", 1), run("infeasible"), False),
        (run("optimal", 1), run("unbounded"), False),
        (run("optimal", 1), run(peers.EITHER), False),
        (run("unbounded", 1), run(peers.EITHER), True),
        (run("infeasible"), run("unbounded"), False),
        (run("stationary", 2), run("optimal", 1), True),
        (run("stationary", 0), run("optimal", 1), False),
    ],
)
def test_answers_are_cross_checked(ours, theirs, agree):
    record = {"set": "a", "instance": "b", "runs": {measure.US: ours, "scip": theirs}}
    assert any(report.disagreements(record)) != agree


def test_the_big_m_comes_from_the_folder_and_highs_is_skipped_without_one(tmp_path):
    (tmp_path / "reference.csv").write_text("file,big_m\na.json,2.5\nb.json,\n")
    found = [instances.Instance("", name, tmp_path / name).big_m() for name in ("a.json", "b.json")]
    assert found == [2.5, None]
    with pytest.raises(peers.Skipped, match="big-M"):
        measure.TRIALS["highs"](generators.storage(4), 10, measure.Settings())


def test_the_summary_counts_the_fastest_peer_that_took_each_instance():
    def record(*seconds):
        runs = [run("optimal", 0, seconds=s) if s else {"status": "skipped"} for s in seconds]
        return {"set": "a", "runs": dict(zip([measure.US, "cplex", "scip"], runs, strict=True))}

    summary = report.summary_table(
        [record(1.0, 2.0, 50.0), record(4.0, 0, 32.0), record(9.0, 0, 0)]
    )
    (line,) = (line for line in summary.splitlines() if report.FASTEST in line)
    assert line.split()[3:8] == ["2", "2/2", "2", "8", "4"]


@pytest.mark.parametrize("text", ["open('x')", "random_lpcc(len([]))", "no/such/folder", "(("])
def test_only_generators_and_literals_can_be_named(text):
    with pytest.raises(ValueError, match="no file"):
        instances.parse_call(text)


def command(module, *arguments):
    words = [sys.executable, "-m", f"benchmarks.{module}", *map(str, arguments)]
    return subprocess.run(words, cwd=ROOT, capture_output=True, text=True)


def test_the_comparison_command(cases, tmp_path):
    pytest.importorskip("pyscipopt")
    sources = (cases / "box-pair.json", "random_lpcc(8, seed=1)")
    done = command("compare", *sources, "--peers", "scip", "--jobs", 2, "--output", tmp_path)
    assert done.returncode == 0 and "No answers disagree" in done.stdout, done.stderr
    records = map(json.loads, (tmp_path / "results.jsonl").read_text().splitlines())
    runs = {record["instance"]: record["runs"] for record in records}["box-pair.json"]
    assert [runs[name]["fun"] for name in (measure.US, "scip")] == pytest.approx([-4, -4])
    assert (tmp_path / "profile.png").read_bytes().startswith(b"\x89PNG")


def test_the_techniques_command():
    done = command("techniques", "random_lpcc(12)", "--seeds", 1)
    assert done.returncode == 0 and "cuts=-gap" in done.stdout, done.stderr


def test_the_simplex_comparison_notices_a_wrong_value(monkeypatch, capsys):
    arguments = ["power_market(2, 3)", "--seeds", "1", "--time-limit", "1"]
    assert simplex.main(arguments) == 0 and "a pivot in the tree" in capsys.readouterr().out
    monkeypatch.setattr(simplex, "ours", lambda form: simplex.Run(1.0, 1, 12.5))
    assert simplex.main(arguments) == 1
