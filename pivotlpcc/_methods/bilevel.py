"""Choose the single-level reformulations of a bilevel program, and explain an infeasible one."""

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from .._core.errors import InputError
from .._core.form import Form
from .._core.monitor import Monitor
from .._core.outcome import Outcome
from .._core.reformulation import Reformulation
from .._core.status import Status
from .._local import explain_infeasible, local_solvers
from .._model.bilevel import Bilevel
from .._model.convexity import is_convex_objective
from .._model.multipliers import Farkas
from .._model.options import Options
from .._model.problem import Problem
from .._model.result import MESSAGES
from .._reformulate.implied import implied_box
from .._reformulate.interdiction import Dualised, interdiction_of
from .._reformulate.joint import JointKKT
from .._reformulate.kkt import KKT
from .._reformulate.levels import Levels, levels_of
from .._reformulate.standard import StandardForm
from .._reformulate.strong_duality import Master
from .._search.challenge import Challenge
from .._search.directions import search_cone
from .._search.node import MILLISECOND
from .._search.pipeline import minimize
from .attempt import Attempt, Attempts
from .outer.approximation import Approximation, linking_box
from .outer.multi_tree import multi_tree
from .outer.single_tree import single_tree
from .outer.subproblems import solve_apart

MANY_INDICATORS = 25  # with so many, the strong-duality form starts and the KKT form is the rival
MOST_VALUES = 1024  # of a linking variable, for the strong-duality form to be tried unasked
EXPLAINING_NODES = 1000  # for each search for a cause of infeasibility, or as many as its proof
CAUSES = {
    Status.INFEASIBLE: "the follower is unbounded at every decision that the constraints allow",
    Status.OPTIMAL: "no optimal response of the follower obeys the leader's constraints",
}
JOINT_CAUSES = {
    Status.INFEASIBLE: "some follower is unbounded at every point that the constraints allow",
    Status.OPTIMAL: "no equilibrium of the followers obeys the leader's constraints",
}


def bilevel_attempts(
    bilevel: Bilevel, standard: StandardForm, options: Options, monitor: Monitor
) -> Attempts:
    """``standard`` is the form of ``bilevel.problem``."""
    problem = bilevel.problem
    if options.method == "penalty":
        raise InputError("method 'penalty' does not solve a Bilevel")
    if standard.form.lower.max() == math.inf or standard.form.upper.min() == -math.inf:
        yield Outcome(Status.INFEASIBLE)
        return
    levels, is_convex = (
        levels_of(bilevel, standard.form),
        is_convex_objective(problem.Q, problem.sense),
    )
    if is_convex and bilevel._is_plain():
        chosen = _attempts(levels[0], problem.names, options, monitor)
    else:
        chosen = _joint_attempts(bilevel, levels, is_convex, options)
    for attempt in chosen:
        if isinstance(attempt, Attempt):
            attempt = attempt._replace(reformulation=standard.then(attempt.reformulation))
        yield attempt


def _joint_attempts(
    bilevel: Bilevel, levels: list[Levels], is_convex: bool, options: Options
) -> Attempts:
    """Only the KKT form serves several followers, their duals, or an indefinite objective."""
    if options.method not in ("global", "kkt", "local"):
        cause = "several followers or dual_variables" if is_convex else "a nonconvex objective"
        raise InputError(f"method {options.method!r} does not take {cause}; use method='kkt'")
    kkt = JointKKT(levels, bilevel.dual_variables)
    yield from _kkt_attempts(kkt if is_convex else _restated(kkt, bilevel.problem), options)


def _restated(kkt: JointKKT, problem: Problem) -> Reformulation:
    from .._reformulate.bilinear import restated

    return kkt.then(restated(kkt.form, problem, kkt.multiplied()))


def _kkt_attempts(kkt: Reformulation, options: Options) -> list[Attempt]:
    if options.method != "local":
        return [Attempt(kkt)]
    return [Attempt(kkt, solver) for solver in local_solvers(kkt.form, options, search_cone)]


def _attempts(
    levels: Levels, names: tuple[str, ...] | None, options: Options, monitor: Monitor
) -> Attempts:
    """The attempts on the leader's form."""
    if options.method == "local":
        yield from _kkt_attempts(KKT(levels), options)
    elif options.method in ("global", "kkt"):
        yield from _global_attempts(levels, options, monitor)
    elif isinstance(box := linking_box(levels, names, options.method, monitor), Outcome):
        yield box
    else:
        master = Master(levels, *box)
        # With a linear follower nothing is approximated, so the first master is the last.
        if options.method == "multi-tree" and not levels.follower.quadratic:
            yield Attempt(master, _minimize_master)
        yield Attempt(master, partial(_approximate, levels, master))


def _global_attempts(levels: Levels, options: Options, monitor: Monitor) -> Attempts:
    """The KKT form, unless the follower's dual beats branching on its pairs."""
    interdiction, kkt = interdiction_of(levels), cache(partial(KKT, levels))
    master = cache(partial(_exact_master, levels))
    if interdiction and interdiction.has_penalties:
        yield Attempt(Dualised(interdiction))
    elif options.method == "kkt":
        if interdiction and (exact := master()):
            yield Attempt(exact, _minimize_master)
    elif (interdiction or _has_many_indicators(levels)) and (exact := master()):
        yield from _challenged(Attempt(exact, _minimize_master), kkt, options, monitor)
    elif not (yield from _challenged(Attempt(kkt()), master, options, monitor)):
        return
    yield Attempt(kkt())


def _challenged(
    attempt: Attempt, rival: Callable[[], Reformulation | None], options: Options, monitor: Monitor
) -> Generator[Attempt, None, bool]:
    """An attempt, and then the rival if that has proved the faster. Returns whether it has."""
    work = 20 * MILLISECOND + 1e4 * attempt.reformulation.form.A.nnz
    challenge = Challenge(rival, work, options, monitor)

    def first(form: Form, options: Options, monitor: Monitor) -> Outcome:
        with challenge.watching():
            return attempt.minimize(form, options, monitor)

    def second(form: Form, options: Options, monitor: Monitor) -> Outcome:
        if (settled := challenge.outcome) is None:
            return _minimize_master(form, options, monitor)
        if settled.status == Status.OPTIMAL:
            monitor.report(settled.x, settled.value, settled.bound)
        return settled

    yield Attempt(attempt.reformulation, first, lambda: challenge.is_won)
    if challenge.is_won and (winner := rival()):
        yield Attempt(winner, second)
    return challenge.is_won


def _exact_master(levels: Levels) -> Master | None:
    """The strong-duality form, if the follower is linear and is tied to a few bits of integers."""
    leader, linking = levels.leader, levels.follower.linking()
    if levels.follower.quadratic or not leader.integer[linking].all():
        return None
    lower, upper = implied_box(leader)
    is_short = (upper[linking] - lower[linking] <= MOST_VALUES).all()
    return Master(levels, lower, upper) if is_short and (lower <= upper).all() else None


def _has_many_indicators(levels: Levels) -> bool:
    """Whether a linear follower is tied to many binary variables, mostly to one in each row."""
    follower = levels.follower
    if follower.quadratic or len(follower.link.values) < MANY_INDICATORS:
        return False
    linking = follower.linking()
    if len(linking) < MANY_INDICATORS or not levels.are_binary(linking).all():
        return False
    counts = np.bincount(follower.link.rows, minlength=follower.size)[follower.binding()]
    return bool((counts == 1).sum() >= max(MANY_INDICATORS, (counts > 1).sum()))


def _minimize_master(form: Form, options: Options, monitor: Monitor) -> Outcome:
    """The bounds on the master's multipliers keep some optimal duals, but not the debug one's."""
    return minimize(form, replace(options, debug_solution=None), monitor)


def _approximate(
    levels: Levels, master: Master, _: Form, options: Options, monitor: Monitor
) -> Outcome:
    approximation = Approximation(levels, master, options, monitor)
    if options.x0 is not None:
        approximation.try_start(options.x0)
    if options.method == "multi-tree":
        return multi_tree(approximation, monitor)
    return single_tree(approximation, options, monitor)


def explain_infeasible_bilevel(
    bilevel: Bilevel, options: Options, monitor: Monitor, work: float
) -> tuple[str, Farkas | None]:
    """The message for a bilevel program known to be infeasible, and a Farkas vector if it has one.

    If the high-point relaxation is infeasible, the constraints conflict. If it becomes so with
    the follower's dual feasibility, the follower is unbounded. Otherwise complementarity is the
    cause: the follower has optimal responses, but the leader's constraints exclude them.
    """
    nodes, unknown = max(EXPLAINING_NODES, monitor.nodes), MESSAGES[Status.INFEASIBLE]

    def feasibility(form: Form) -> Status:
        bare = replace(form, c=np.zeros(form.n), Q=None)
        return solve_apart(bare, options, monitor, nodes=nodes).status

    leader = StandardForm(bilevel.problem).form
    if (status := feasibility(leader)) != Status.OPTIMAL:
        message, farkas = explain_infeasible(bilevel.problem, monitor, work)
        return message if status == Status.INFEASIBLE or farkas else unknown, farkas
    causes = CAUSES if len(bilevel.followers) == 1 else JOINT_CAUSES
    cause = causes.get(feasibility(JointKKT(levels_of(bilevel, leader), {}, pairs=False).form))
    return f"No feasible point exists: {cause}." if cause else unknown, None
