import errno
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import pivotlpcc
from pivotlpcc import InputError, Piece, PiecewiseProblem, Problem, generators
from pivotlpcc._search import driver
from pivotlpcc._search.checkpoint import file, journal
from pivotlpcc._search.parallel import executor
from support import searches

# Written by release "0.0", for searches.problem(), after 60 nodes.
SAMPLE = Path(__file__).parent / "released" / "version-1.checkpoint"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.checkpoint"


def solve(path, problem=None, **options):
    options = searches.PLAIN | {"threads": 1} | options
    return pivotlpcc.solve(problem or searches.problem(), checkpoint=path, **options)


def in_stages(path, problem, stage, **options):
    """The last result of runs of ``stage`` nodes each, and how many there were."""
    for runs in range(1, 30):
        result = solve(path, problem, node_limit=stage, **options)
        if result.status != "node_limit":
            return result, runs
    pytest.fail("the resumed runs make no progress")


def two_blocks():
    parts = [searches.problem(20, seed) for seed in (1, 2)]

    def joined(name, pairs=False):
        values = [getattr(part.complementarity if pairs else part, name) for part in parts]
        return sp.block_diag(values) if sp.issparse(values[0]) else np.concatenate(values)

    return pivotlpcc.Problem(
        joined("c"),
        constraints=(joined("A"), joined("row_lb"), joined("row_ub")),
        complementarity=pivotlpcc.Complementarity(*(joined(name, True) for name in "GgHh")),
    )


CLASSES = {
    "tableau": (searches.problem, {"explorer": "tableau"}),
    "sparse": (lambda: searches.problem(30), {"explorer": "sparse"}),
    "cuts": (lambda: generators.inverse_qp(30, 20), {"cuts": "all", "heuristics": "auto"}),
    "blocks": (two_blocks, {"presolve": "all"}),
    "penalty": (lambda: generators.nonmonotone_milcp(16), {"method": "penalty"}),
    "kkt": (lambda: generators.bilevel_miqp(6, 6, seed=1), {"method": "kkt"}),
}


@pytest.mark.parametrize("kind", CLASSES)
def test_every_class_resumes(path, kind, monkeypatch):
    monkeypatch.setattr(journal, "WORTH_SAVING", 0)
    make, options = CLASSES[kind]
    whole = solve(None, make(), **options)
    result, runs = in_stages(path, make(), max(1, whole.nodes // 5), **options)
    assert runs > 1
    searches.assert_optimal(result, whole.fun)


@pytest.mark.parametrize("method", ["single-tree", "multi-tree"])
def test_outer_approximation_resumes(path, method):
    problem = generators.bilevel_miqp(3, 3, seed=1)
    whole = solve(None, problem, method=method)
    assert solve(path, problem, method=method, node_limit=whole.nodes // 2).status == "node_limit"
    resumed = solve(path, problem, method=method)
    searches.assert_optimal(resumed, whole.fun)
    assert ("no master's tree" in resumed.message) == (method == "multi-tree")


def test_any_number_of_threads_resumes(path, monkeypatch):
    monkeypatch.setattr(driver, "WORK_BEFORE_THREADS", 1)
    monkeypatch.setattr(executor, "WORK_FOR_A_THREAD", 1)
    for threads in (3, 1, 2):
        assert solve(path, threads=threads, node_limit=30).status == "node_limit"
    searches.assert_optimal(solve(path, threads=4), searches.optimum())


def test_every_periodic_save_covers_the_nodes_in_flight(path, tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "WORK_BEFORE_THREADS", 1)
    monkeypatch.setattr(executor, "WORK_FOR_A_THREAD", 1)
    copies, supply = [], driver.Driver._supply

    def saving(self, threads):
        supply(self, threads)
        if self.search.flying and self._monitor.journal and len(copies) < 4:
            self._monitor.journal.save()
            copies.append(shutil.copy(path, tmp_path / str(len(copies))))

    monkeypatch.setattr(driver.Driver, "_supply", saving)
    solve(path, threads=3)
    assert len(copies) > 1
    for copy in copies:
        searches.assert_optimal(solve(copy), searches.optimum())


def test_a_finished_search_is_not_run_again(path):
    first, second = solve(path, explorer="library"), solve(path, explorer="library")
    assert (second.status, second.nodes) == ("optimal", 0)
    assert np.allclose(first.x, second.x)


def test_a_run_without_time_keeps_what_was_saved(path):
    first = solve(path, node_limit=20, heuristics="auto", explorer="sparse")
    second = solve(path, time_limit=0, heuristics="auto", explorer="sparse")
    assert first.fun is not None
    assert (second.fun, second.bound) == pytest.approx((first.fun, first.bound))


def test_a_tighter_gap_reopens_what_was_pruned(path):
    loose = solve(path, gap=0.5, explorer="sparse", heuristics="auto")
    assert loose.gap > 1e-4
    tight = solve(path, explorer="sparse")
    searches.assert_optimal(tight, searches.optimum())
    assert tight.gap <= 1e-6


@pytest.mark.parametrize("options", [{}, {"presolve": "none"}, {"explorer": "sparse"}])
def test_the_stored_sample_opens(path, options):
    shutil.copy(SAMPLE, path)
    opened = solve(path, node_limit=0, **options)
    assert opened.fun is not None
    searches.assert_brackets(opened, searches.optimum())
    searches.assert_optimal(solve(path, **options), searches.optimum())


def test_another_release_keeps_the_tree_of_the_same_form(path, monkeypatch):
    whole = solve(None)
    solve(path, node_limit=whole.nodes - 10)
    monkeypatch.setattr(journal, "__version__", "99.0")
    result = solve(path)
    searches.assert_optimal(result, whole.fun)
    assert result.nodes < whole.nodes / 2


def test_a_damaged_file_is_refused_and_left_alone(path):
    good, rng = SAMPLE.read_bytes(), random.Random(0)
    damaged = [b"", b"{}", good + b"\0", *(good[: rng.randrange(len(good))] for _ in range(20))]
    for at in [0, 22, len(good) - 1, *rng.sample(range(len(good)), 20)]:
        damaged.append(good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :])
    for content in damaged:
        path.write_bytes(content)
        with pytest.raises(InputError, match=r"search\.checkpoint.*damaged"):
            solve(path)
        assert path.read_bytes() == content


@pytest.mark.parametrize("part", ["solve/value", "nodes/depth", "decisions_starts", "A_indptr"])
def test_a_file_whose_parts_do_not_fit_is_refused(path, part):
    arrays = file.read_arrays(SAMPLE)
    name = next(name for name in arrays if name.endswith(part))
    file.write_arrays(path, arrays | {name: np.array([3, 1])})
    with pytest.raises(InputError, match="damaged"):
        solve(path)


def test_other_refusals(path, tmp_path):
    shutil.copy(SAMPLE, path)
    with pytest.raises(InputError, match="another problem"):
        solve(path, searches.problem(seed=2))
    path.write_bytes(b"pivotlpcc checkpoint 2\n")
    with pytest.raises(InputError, match="format version 2"):
        solve(path)
    with pytest.raises(InputError, match="regular file"):
        solve(tmp_path)
    with pytest.raises(InputError, match="cannot write"):
        solve(tmp_path / "missing" / "search.checkpoint")
    with pytest.raises(TypeError, match="pickle"):
        file.write_arrays(path, {"objects": np.array([None])})


def test_a_full_disk_loses_neither_the_file_nor_the_search(path, monkeypatch, caplog):
    solve(path, node_limit=30)
    good = path.read_bytes()

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    result = solve(path, checkpoint_every=0)
    searches.assert_optimal(result, searches.optimum())
    assert "was not saved" in result.message and len(caplog.records) == 1
    assert path.read_bytes() == good and list(path.parent.iterdir()) == [path]


SOLVER = """
import sys, pivotlpcc
from support import searches
def announce(progress):
    if progress.nodes:
        print("searching", flush=True)
result = pivotlpcc.solve(searches.problem(80), callback=announce, **searches.SLOW,
    checkpoint=sys.argv[1], checkpoint_every=float(sys.argv[2]), threads=2)
print(result.status)
"""


def signalled(path, number, every, delay):
    """The last word of a solver that gets a signal this long after its search began."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", SOLVER, path, str(every)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as solver:
        assert solver.stdout.readline() == "searching\n"
        time.sleep(delay)
        solver.send_signal(number)
        return ["", *solver.stdout.read().split()][-1]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_solver_killed_at_random_moments_resumes(path):
    problem, best, rng = searches.problem(80), searches.optimum(80), random.Random(0)
    assert signalled(path, signal.SIGTERM, 1e9, 0.05) == "interrupted"
    bound = solve(path, problem, node_limit=0).bound
    for _ in range(3):
        signalled(path, signal.SIGKILL, 0, rng.uniform(0.05, 0.25))
    saved = solve(path, problem, node_limit=0)
    assert bound <= saved.bound
    searches.assert_brackets(saved, best)
    searches.assert_optimal(solve(path, problem, branching="auto"), best)


def piecewise(constant):
    rng, n = np.random.default_rng(0), 8
    terms = [[Piece(rng.normal(size=n), constant) for _ in range(2)] for _ in range(6)]
    return PiecewiseProblem(Problem(np.zeros(n), bounds=(-1, 1)), terms)


def paired(**changes):
    pairs = {"G": [[1, 0]], "g": 0, "H": [[0, 1]], "h": 0} | changes
    return Problem([-1, -2], bounds=(0, 3), complementarity=pivotlpcc.Complementarity(**pairs))


def bilevel(**changes):
    follower = {"follower_variables": [1], "follower_rows": [0], "follower_c": [0, 1]} | changes
    problem = Problem([-1, -2], constraints=([[1, 1], [1, -1]], -1, 4), bounds=(0, 3))
    return pivotlpcc.Bilevel(problem, **follower)


def shaped(**more):
    return PiecewiseProblem(
        Problem([0, 0], bounds=(0, 1)), [[Piece([1, 0], **more), Piece([0, 1])]]
    )


NEAR_TWINS = {
    "terms": (piecewise(0), piecewise(1)),
    "the Q of a piece": (shaped(), shaped(Q=np.eye(2))),
    "the rows of a piece": (shaped(), shaped(constraints=([[1, 1]], 1, 2))),
    "a level of a pair": (paired(), paired(h=-1)),
    "a box": (paired(), paired(G_ub=2)),
    "sets": tuple(Problem([-1, -1, -1], bounds=(0, 1), sos1=[s]) for s in ([0, 1], [1, 2])),
    "the follower's sense": (bilevel(), bilevel(follower_sense="max")),
    "the follower's rows": (bilevel(), bilevel(follower_rows=[1])),
    "binaries": tuple(pivotlpcc.LCP(np.eye(2), [-1, -1], binary=[k]) for k in (0, 1)),
    "the class": (piecewise(0), piecewise(0).problem),
}


@pytest.mark.parametrize("difference", NEAR_TWINS)
def test_a_checkpoint_is_refused_for_any_other_model(path, difference):
    first, second = NEAR_TWINS[difference]
    solve(path, first)
    assert solve(path, first).success
    with pytest.raises(InputError, match="another problem"):
        solve(path, second)


def test_a_file_without_a_digest_of_the_terms_is_told_by_its_incumbent(path):
    solve(path, piecewise(0))
    arrays = file.read_arrays(path)
    del arrays["solve/terms"]
    file.write_arrays(path, arrays)
    with pytest.raises(InputError, match="another problem"):
        solve(path, piecewise(1))
    assert solve(path, piecewise(0)).success


@pytest.mark.parametrize("limit", [None, 3])
@pytest.mark.parametrize("first", [{"presolve": "scaling"}, {"presolve": "rows", "x0": "best"}])
def test_the_message_says_when_a_tree_is_not_resumed(path, first, limit):
    if "x0" in first:
        first = first | {"x0": solve(None).x, "gap": 0.01}
    assert solve(path, node_limit=10, **first).status == "node_limit"
    assert "could not be resumed" not in solve(path, node_limit=2, **first).message
    assert "could not be resumed" in solve(path, node_limit=limit, presolve="rows").message
