"""Threads and memory."""

import ctypes
import gc
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from pivotlpcc import generators, solve
from support.problems import small_problem

needs_plain_linux = pytest.mark.skipif(
    sys.platform != "linux" or bool(os.environ.get("PIVOTLPCC_SANITIZE")),
    reason="needs Linux and its own allocator",
)


def test_concurrent_calls_give_the_answers_of_lone_calls():
    lpcc = generators.random_lpcc(30, rank=10, density=0.7)
    calls = [
        (lpcc, {}),
        (lpcc, {"method": "local"}),
        (generators.bilevel_kkt(8, leader_rows=3, follower_rows=8), {}),
        (generators.power_market(1, 2), {"explorer": "sparse"}),
        (generators.bilevel_miqp(3, 3), {}),
        (generators.monotone_milcp(30), {"method": "penalty"}),
    ]

    def run(call):
        result = solve(call[0], threads=1, **call[1])
        assert result.success
        return result.fun, result.x.tolist(), result.nodes

    alone = list(map(run, calls))
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(run, calls * 4)) == alone * 4


class MallocInfo(ctypes.Structure):
    _fields_ = (("counts", ctypes.c_size_t * 10),)


def memory_in_use():
    """Bytes from malloc, and blocks from Python's own allocator."""
    query = getattr(ctypes.CDLL(None), "mallinfo2", None) or pytest.skip("needs glibc 2.33")
    query.restype = MallocInfo
    gc.collect()
    counts = query().counts
    return counts[4] + counts[7], sys.getallocatedblocks()  # mapped and heap bytes


@needs_plain_linux
@pytest.mark.parametrize("method", ["global", "local"])
def test_memory_is_flat(method):
    problems = [*map(small_problem, range(9)), generators.random_lpcc(12, rank=4)]

    def growth():
        before = memory_in_use()
        for problem in problems * 5:
            solve(problem, method=method, threads=1)
        return [new - old for new, old in zip(memory_in_use(), before, strict=True)]

    # Caches fill in some rounds, but a leak shows in all: here, 32 bytes or a block in a solve.
    grown, blocks = map(min, zip(*(growth() for _ in range(6)), strict=True))
    assert grown < 50 * 32 and blocks < 50


STARVED = """
import resource, sys
from pivotlpcc import generators, solve

def run(pairs):
    problem = problems[pairs]
    return solve(problem, method=sys.argv[1], explorer="tableau", node_limit=2, threads=1).status

problems = {pairs: generators.random_lpcc(pairs, density=0.05) for pairs in (100, 250)}
run(100)  # imports, and the buffers of BLAS, which ends the process if it cannot have them
_, hard = resource.getrlimit(resource.RLIMIT_AS)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
for spare in [*range(0, 2**24, 2**17), 2**31]:
    resource.setrlimit(resource.RLIMIT_AS, (used + spare, hard))
    try:
        print(run(250))
        break
    except MemoryError:
        print("MemoryError")
"""


@needs_plain_linux
@pytest.mark.parametrize("method", ["global", "local"])
def test_a_failed_allocation_is_a_memory_error_and_the_next_solve_works(method):
    # With these, each array is mapped by itself, so that each in turn is the one that fails.
    tuned = {"MALLOC_MMAP_THRESHOLD_": "65536", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", STARVED, method]
    run = subprocess.run(command, capture_output=True, text=True, env=os.environ | tuned)
    assert (run.returncode, run.stderr) == (0, "")
    *refusals, last = run.stdout.split()
    assert set(refusals) == {"MemoryError"} and last in ("node_limit", "optimal", "stationary")
