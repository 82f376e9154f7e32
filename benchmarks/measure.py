"""Time one solver on one instance. This runs in the instance's own process."""

import contextlib
import functools
import re
import signal
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pivotlpcc
from pivotlpcc import LCP, Bilevel, Complementarity, Problem, generators

from .instances import Instance, Model, definite_lcp
from .peers import GAP, PEERS, Answer, Skipped
from .sos_form import sos_form

US = "pivotlpcc"
LEMKE = "quantecon"
MODULES = {name: peer.module for name, peer in PEERS.items()} | {LEMKE: "quantecon"}
REPEATS, REPEAT_SECONDS = 9, 0.1  # a short run is repeated, and its median counts

Trial = Callable[[Model, float, "Settings"], tuple[float, Answer]]


class Settings(NamedTuple):
    method: str | None = None
    build: bool = False  # whether stating the model counts as well
    threads: int = 1
    big_m: float | None = None

    def method_for(self, model: Model) -> str:
        return self.method or (
            "penalty" if isinstance(model, LCP) and len(model.binary) else "global"
        )


def _builder(problem: Problem) -> Callable[[], Problem]:
    """States the problem anew, from dense arrays."""
    pairs = problem.complementarity
    A, G, H = (matrix.toarray() for matrix in (problem.A, pairs.G, pairs.H))
    kept = ("integrality", "Q", "offset", "sense", "sos1", "sos2", "indicators")
    same = {key: getattr(problem, key) for key in (*kept, "general_constraints")}
    return lambda: Problem(
        problem.c,
        constraints=(A, problem.row_lb, problem.row_ub),
        bounds=(problem.lb, problem.ub),
        complementarity=Complementarity(G, pairs.g, H, pairs.h, pairs.G_ub),
        **same,
    )


def _our_trial(model: Model, limit: float, settings: Settings) -> tuple[float, Answer]:
    stated = _builder(model) if settings.build and isinstance(model, Problem) else lambda: model
    method, start = settings.method_for(model), time.perf_counter()
    found = pivotlpcc.solve(
        stated(), method=method, time_limit=limit, gap=GAP, threads=settings.threads
    )
    seconds = time.perf_counter() - start
    return seconds, Answer(found.status, found.fun, found.bound, found.x, found.nodes, found.pivots)


def _peer_trial(peer: Any, model: Model, limit: float, settings: Settings) -> tuple[float, Answer]:
    method, problem = settings.method_for(model), getattr(model, "problem", model)
    if isinstance(problem, Problem) and problem._has_logic:
        raise Skipped("benchmarks.logic compares such models")
    form, start = sos_form(model, method), time.perf_counter()
    form.big_m = settings.big_m
    # Penalties are small differences of large terms, which the usual tolerances get wrong.
    built = peer(form, limit, 1e-9 if isinstance(model, LCP) and method == "penalty" else None)
    start = start if settings.build else time.perf_counter()
    built.run()
    seconds, answer = time.perf_counter() - start, built.answer()
    fun, bound = (v if v is None else sign_of(model) * v for v in (answer.fun, answer.bound))
    return seconds, answer._replace(fun=fun, bound=bound)


def _lemke_trial(model: Model, limit: float, settings: Settings) -> tuple[float, Answer]:
    from quantecon.optimize import lcp_lemke

    if not isinstance(model, LCP) or len(model.binary):
        return 0.0, Answer("skipped: not a plain LCP")
    M, q = model.M.toarray(), model.q.copy()
    start = time.perf_counter()
    found = lcp_lemke(M, q)
    seconds = time.perf_counter() - start
    solved = found.success and abs(np.minimum(found.z, q + M @ found.z)).max() <= 1e-6
    return seconds, Answer("optimal" if solved else "failed", x=found.z, pivots=found.num_iter)


TRIALS: dict[str, Trial] = {US: _our_trial, LEMKE: _lemke_trial}
TRIALS |= {name: functools.partial(_peer_trial, peer) for name, peer in PEERS.items()}


def sign_of(model: Model) -> int:
    leader = model.problem if isinstance(model, Bilevel) else model
    return -1 if getattr(leader, "sense", "min") == "max" else 1


def warm_up(solver: str, model: Model, settings: Settings) -> None:
    """Solve a tiny model of the same kind, so that imports and compilation are not measured."""
    tiny: Model = generators.random_lpcc(8, rank=3)
    if isinstance(model, Bilevel):
        tiny = generators.bilevel_miqp(2, 2)
    elif isinstance(model, LCP):
        tiny = generators.monotone_milcp(10, "c") if len(model.binary) else definite_lcp(4)
    elif settings.method == "penalty":
        tiny = Problem([1], bounds=(0, 1), integrality=1)
    TRIALS[solver](tiny, 10.0, settings)


def _peak_megabytes(*, reset: bool = False) -> float | None:
    """The most resident memory of this process since the last reset, on Linux."""
    with contextlib.suppress(OSError):
        if reset:
            Path("/proc/self/clear_refs").write_text("5")
        if peak := re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
            return int(peak[1]) * 1024 / 1e6
    return None


def _median_trial(trial: Trial, *arguments: Any) -> tuple[float, Answer]:
    seconds, answer = trial(*arguments)
    times = [seconds]
    while len(times) < REPEATS and sum(times) < REPEAT_SECONDS and answer.status != "time_limit":
        times.append(trial(*arguments)[0])
    return statistics.median(times), answer


def _point_holds(model: Model, x: np.ndarray | None) -> bool | None:
    if x is None or not isinstance(model, Problem):
        return None
    x = x[: len(model.c)]
    claim = pivotlpcc.Result(pivotlpcc.Status.TIME_LIMIT, x=x, fun=model.objective(x))
    return bool(pivotlpcc.verify(model, claim))


_load = functools.cache(Instance.load)


def measure(instance: Instance, solver: str, limit: float, settings: Settings) -> dict[str, Any]:
    """One line of results. A solver that far overruns its limit takes the process with it."""
    signal.alarm(int(min(2 * limit + 120, 1e9)))
    try:
        model = _load(instance)
        warm_up(solver, model, settings)
        _peak_megabytes(reset=True)
        seconds, answer = _median_trial(TRIALS[solver], model, limit, settings)
    except Skipped as reason:
        return {"status": f"skipped: {reason}"}
    except Exception as error:  # SCIP raises plain exceptions
        return {"status": f"failed: {type(error).__name__}: {error}"}
    finally:
        signal.alarm(0)
    stopped = answer.status == "time_limit" and solver != US
    return {key: value for key, value in answer._asdict().items() if key != "x"} | {
        "seconds": min(seconds, limit) if stopped else seconds,
        "megabytes": _peak_megabytes(),
        "sign": sign_of(model),
        "point_holds": _point_holds(model, answer.x),
    }
