import os
import signal
from contextlib import suppress

import pytest

import pivotlpcc
from pivotlpcc._search import driver
from pivotlpcc._search.parallel import cluster
from pivotlpcc.generators import bilevel_kkt
from support import searches

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

PAIRS = 64  # about 1,000 nodes, so that the workers get many batches however they are timed
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


def local_cluster(workers, processes):
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, processes=processes, silence_logs=50,
        protocol="tcp://", host="127.0.0.1", dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )  # fmt: skip


@pytest.fixture
def batches(monkeypatch):
    """Use the cluster at once, and list the reports of the batches that it completed."""
    seen, collect, slots = [], cluster.ClusterExecutor.collect, cluster.ClusterExecutor.slots

    started = set()

    def listing(executor):
        report = collect(executor)
        if report and report[1].nodes:
            seen.append(report)
        return report

    def counted(executor, spent):
        if executor not in started:  # a short search would end before the first poll
            started.add(executor)
            executor._workers = executor._client.nthreads()
        return slots(executor, spent)

    monkeypatch.setattr(cluster.ClusterExecutor, "collect", listing)
    monkeypatch.setattr(cluster.ClusterExecutor, "slots", counted)
    monkeypatch.setattr(cluster, "SHORTEST_BATCH", 1e7)
    monkeypatch.setattr(cluster, "POLL_PAUSE", 0.02)
    monkeypatch.setattr(driver, "WORK_BEFORE_CLUSTER", 1)
    return seen


def solve(client, **options):
    return pivotlpcc.solve(searches.problem(PAIRS), client=client, **searches.SLOW | options)


def once(condition, action):
    """A callback that acts the first time that the condition holds."""

    def callback(progress):
        if not callback.done and condition(progress):
            callback.done = True
            action()

    callback.done = False
    return callback


def test_a_killed_worker_costs_no_node(batches):
    with local_cluster(2, True) as workers, distributed.Client(workers) as client:
        victim = min(client.run(os.getpid).values())
        kill = once(lambda _: len(batches) >= 4, lambda: os.kill(victim, KILL))
        result = solve(client, callback=kill)
        assert kill.done and len(batches) > 8
        searches.assert_optimal(result, searches.optimum(PAIRS))
        compiled = solve(client, explorer="tableau")
        searches.assert_optimal(compiled, searches.optimum(PAIRS))


def test_the_driver_works_alone_until_a_worker_joins(batches):
    with local_cluster(0, False) as workers, distributed.Client(workers) as client:

        def add_worker():
            workers.scale(1)
            client.wait_for_workers(1)

        result = solve(client, callback=once(lambda progress: progress.nodes > 50, add_worker))
    assert batches
    searches.assert_optimal(result, searches.optimum(PAIRS))


def test_the_driver_carries_on_when_all_workers_have_left(batches):
    with local_cluster(1, False) as workers, distributed.Client(workers) as client:
        leave = once(lambda _: batches, lambda: workers.scale(0))
        result = solve(client, callback=leave)
    assert leave.done
    searches.assert_optimal(result, searches.optimum(PAIRS))


def test_the_driver_searches_on_while_the_workers_are_busy(batches):
    with local_cluster(1, False) as workers, distributed.Client(workers) as client:
        release = distributed.Event("release")
        others = []
        occupy = once(lambda _: batches, lambda: others.append(client.submit(release.wait)))
        result = solve(client, callback=occupy, time_limit=60)
        assert others and not others[0].done()
        release.set()
    searches.assert_optimal(result, searches.optimum(PAIRS))


def test_a_solve_that_is_itself_a_task_finishes(batches):
    def as_a_task(problem, options):
        return pivotlpcc.solve(problem, client=distributed.get_client(), time_limit=60, **options)

    with local_cluster(1, False) as workers, distributed.Client(workers) as client:
        result = client.submit(as_a_task, searches.problem(PAIRS), searches.SLOW).result()
    searches.assert_optimal(result, searches.optimum(PAIRS))


def test_workers_run_the_heuristics_and_root_separation(batches, monkeypatch):
    kinds, submit = set(), cluster.ClusterExecutor.submit

    def noting(executor, task, cache):
        kinds.add(type(task).__name__)
        submit(executor, task, cache)

    monkeypatch.setattr(cluster.ClusterExecutor, "submit", noting)
    monkeypatch.setattr(driver, "WORK_BEFORE_THREADS", 1)
    problem = bilevel_kkt(40, leader_rows=20, follower_rows=40, rank=40, seed=2)
    with local_cluster(1, False) as workers, distributed.Client(workers) as client:
        result = pivotlpcc.solve(problem, client=client)
    assert {"SeparationTask", "DescentTask"} <= kinds
    searches.assert_optimal(result, pivotlpcc.solve(problem, threads=1).fun)


def test_a_lost_scheduler_ends_with_a_bound_and_a_checkpoint(batches, tmp_path):
    path = tmp_path / "search.checkpoint"
    with local_cluster(1, False) as workers:
        with distributed.Client(workers.scheduler_address) as client:
            lose = once(lambda _: batches, lambda: workers.sync(workers.scheduler.close))
            result = solve(client, callback=lose, checkpoint=path)
        # Closing the cluster would otherwise wait long for its scheduler to come back.
        with dask.config.set({"distributed.comm.timeouts.connect": "100ms"}), suppress(OSError):
            workers.scheduler_comm.timeout = 0.1
            workers.close()
    assert result.status == "interrupted"
    assert "scheduler was lost" in result.message
    searches.assert_brackets(result, searches.optimum(PAIRS))
    searches.assert_optimal(solve(None, checkpoint=path), searches.optimum(PAIRS))


def test_workers_that_always_fail_end_the_solve(batches, monkeypatch):
    monkeypatch.setattr(cluster, "run_task", divmod)
    with local_cluster(1, False) as workers, distributed.Client(workers) as client:
        result = solve(client)
    assert result.status == "interrupted"
    assert "keep failing" in result.message and "divmod" in result.message
    searches.assert_brackets(result, searches.optimum(PAIRS))


def test_a_worker_of_another_release_is_refused():
    with pytest.raises(pivotlpcc.InputError, match=r"the driver has 0\.0"):
        cluster.Payload("0.0", b"").cache()
