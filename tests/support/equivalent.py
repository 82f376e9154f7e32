"""Restate a model without changing its answer, and judge what the solver makes of that.

A trial starts from a model with a known feasible point, and perhaps a known optimum. Both are
carried over to the restated model, where no reported bound may be beyond them.
"""

import math
import random
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial

import numpy as np
import scipy.sparse as sp

from pivotlpcc import LCP, Bilevel, Complementarity, InputError, Problem, generators, read, solve

from . import bilevel as exact_bilevel
from .enumeration import is_b_stationary, is_feasible, optimum
from .exact import solve_exactly
from .lcps import small_lcp
from .problems import small_problem
from .quadratic import semidefinite

INF = math.inf
DECADES = (1, 2, 3, 4, 6)  # a unit is off by up to 10**decades, either way
PENALTIES = (10**3, 10**5, 10**6, 10**7, 10**9)
BIG_MS = (10**3, 10**5, 10**6, 10**7)
OPTIONS = (
    *[{}] * 5,
    {"explorer": "sparse"},
    {"explorer": "library"},
    {"explorer": "tableau", "branching": "strong"},
    {"presolve": False, "cuts": False, "heuristics": False},
    {"presolve": "all", "cuts": "all", "heuristics": "all"},
)
RIGHT, TOLERATED, UNSOLVED, STOPPED = "right", "within the tolerance", "numerical_error", "limit"


@dataclass(frozen=True, eq=False)
class Trial:
    model: object
    status: str | None = None  # the true one, if it is known
    fun: float | None = None  # the value of a feasible point; the optimum, if the status says so
    unit: float = 1.0  # of the objective, where it was 1 in the model that was restated
    options: dict | None = None
    original: object = None  # a point x is the point ``scales * x + shifts`` of this model
    scales: object = 1.0
    shifts: object = 0.0

    def solve(self):
        return solve(self.model, threads=1, time_limit=5, **self.options)


def _units(rng, count, decades):
    return np.array([10 ** rng.uniform(-decades, decades) for _ in range(count)])


def _times(rows, matrix, columns):
    return sp.diags_array(rows) @ matrix @ sp.diags_array(columns)


def _wider(problem, count, **changes):
    """The problem with more columns, which its pairs and Q do not use."""
    pairs = problem.complementarity
    G, H = (sp.hstack([M, sp.csr_array((len(pairs), count))]) for M in (pairs.G, pairs.H))
    Q = None if problem.Q is None else sp.block_diag([problem.Q, sp.csr_array((count, count))])
    given = {
        "complementarity": Complementarity(G, pairs.g, H, pairs.h, pairs.G_ub),
        "integrality": np.append(problem.integrality, np.zeros(count)),
        "Q": Q,
        "names": None,
        "row_names": None,
    }
    return problem.replace(**given | changes)


def elastic(problem, rng):
    """Some rows may be violated, at a penalty. A feasible point stays so, at the same value."""
    m = len(problem.row_lb)
    share = rng.choice((0.3, 1))
    rows = [i for i in range(m) if rng.random() < share]
    if not rows:
        return problem
    slacks = sp.eye_array(m, format="csc")[:, rows]
    return _with_slacks(problem, slacks, rng.choice(PENALTIES) * problem._sign)


def _with_slacks(problem, slacks, price):
    count = 2 * slacks.shape[1]
    return _wider(
        problem,
        count,
        c=np.append(problem.c, np.full(count, price)),
        constraints=(sp.hstack([problem.A, slacks, -slacks]), problem.row_lb, problem.row_ub),
        bounds=(np.append(problem.lb, np.zeros(count)), np.append(problem.ub, [INF] * count)),
    )


def with_big_m(problem, rng, least=0):
    """Ordinary pairs as ``0 <= G <= M z`` and ``0 <= H <= M (1 - z)``, with M above ``least``."""
    pairs, M = problem.complementarity, rng.choice(BIG_MS)
    moved = pairs.G_ub == INF
    if not (count := int(moved.sum())) or least >= M:
        return problem
    G, g, H, h = pairs.G[moved], pairs.g[moved], pairs.H[moved], pairs.h[moved]
    big, free, kept = M * sp.eye_array(count), np.full(count, INF), ~moved
    blank = sp.csr_array((len(problem.row_lb), count))
    A = sp.block_array([[problem.A, blank], [G, None], [H, None], [G, -big], [H, big]])
    lower = np.concatenate([problem.row_lb, -g, -h, -free, -free])
    upper = np.concatenate([problem.row_ub, free, free, -g, M - h])
    boxes = (pairs.G[kept], pairs.g[kept], pairs.H[kept], pairs.h[kept], pairs.G_ub[kept])
    return _wider(
        problem.replace(complementarity=Complementarity(*boxes)),
        count,
        c=np.append(problem.c, np.zeros(count)),
        constraints=(A, lower, upper),
        bounds=(np.append(problem.lb, np.zeros(count)), np.append(problem.ub, np.ones(count))),
        integrality=np.append(problem.integrality, np.ones(count)),
    )


def _moved(problem, scales, shifts, unit, row_units):
    """The problem in y, where ``x = scales * y + shifts``."""
    pairs, Q = problem.complementarity, problem.Q
    r, u, v = row_units
    slope, sides = problem.c + (0 if Q is None else Q @ shifts), problem.A @ shifts
    return Problem(
        unit * slope * scales,
        constraints=(
            _times(r, problem.A, scales), r * (problem.row_lb - sides), r * (problem.row_ub - sides)
        ),
        bounds=((problem.lb - shifts) / scales, (problem.ub - shifts) / scales),
        complementarity=Complementarity(
            _times(u, pairs.G, scales), u * (pairs.g + pairs.G @ shifts),
            _times(v, pairs.H, scales), v * (pairs.h + pairs.H @ shifts), u * pairs.G_ub,
        ),
        integrality=problem.integrality,
        Q=None if Q is None else _times(unit * scales, Q, scales),
        offset=unit * problem.objective(shifts),
        sense=problem.sense,
    )  # fmt: skip


def restated(trial, rng):
    """The trial with its rows, columns, pair members and objectives scaled, and perhaps shifted."""
    model, decades = trial.model, rng.choice(DECADES)

    def units(count):
        return _units(rng, count, decades if rng.random() < 0.7 else 0)

    if isinstance(model, LCP):
        rows, scales = units(len(model.q)), units(len(model.q))
        scales[model.binary] = 1
        rows = scales if rng.random() < 0.5 else rows  # which keeps it monotone
        lcp = LCP(_times(rows, model.M, scales), rows * model.q, binary=model.binary)
        return replace(trial, model=lcp)
    problem = model.problem if isinstance(model, Bilevel) else model
    n, p, unit = len(problem.c), len(problem.complementarity), units(1)[0]
    scales = np.where(problem.integrality, 1, units(n))
    # A shift of a penalised or squared variable would leave the objective no digits to compare.
    reach = rng.choice((0, 0, 10, 100 if problem.Q is not None else 10**4))
    shifts = np.array([rng.randint(-reach, reach) for _ in range(n)], float)
    shifts[abs(problem.c) + abs(getattr(model, "follower_c", 0)) >= min(PENALTIES)] = 0
    twin = _moved(problem, scales, shifts, unit, (units(len(problem.row_lb)), units(p), units(p)))
    if isinstance(model, Bilevel):
        own, G = units(1)[0], model.follower_Q
        twin = Bilevel(
            twin,
            follower_variables=model.follower_variables,
            follower_rows=model.follower_rows,
            follower_c=own * scales * (model.follower_c + (0 if G is None else G @ shifts)),
            follower_Q=None if G is None else _times(own * scales, G, scales),
            follower_sense=model.follower_sense,
        )
    fun = None if trial.fun is None else unit * trial.fun
    return replace(
        trial, model=twin, fun=fun, unit=unit, original=model, scales=scales, shifts=shifts
    )


def _reworded(problem, rng, least_m=0):
    problem = with_big_m(problem, rng, least_m) if rng.random() < 0.3 else problem
    return elastic(problem, rng) if rng.random() < 0.35 else problem


def _solve_qp(Q, c, rows, lower, upper):
    """As `solve_exactly`, with ``x@Q@x/2`` in the objective."""
    n = len(c)
    c, rows = exact_bilevel.exact(c), exact_bilevel.exact(rows)
    limits = exact_bilevel.inequalities(rows, lower, upper, np.arange(n), np.zeros(n, object))
    x = exact_bilevel.minimum(c, Q, limits)
    if isinstance(x, str):
        return INF if x == "infeasible" else -INF, None
    return c @ x + Fraction(x @ Q @ x) / 2, x.astype(float)


def _settled(problem):
    """The trial of a tiny problem with whole numbers, whose answer is found in rationals."""
    lp = solve_exactly
    if problem.Q is not None:
        lp = partial(_solve_qp, exact_bilevel.exact(problem.Q * problem._sign))
    status, fun, _ = optimum(problem.replace(Q=None), lp)
    return Trial(problem, status, fun)


def _tiny(rng, **sizes):
    return _settled(_reworded(small_problem(rng.getrandbits(32), **sizes), rng))


def _tiny_qp(rng):
    seed = rng.getrandbits(32)
    problem = small_problem(seed, variables=4, rows=2, pairs=2, integers=rng.choice((0, 0, 1)))
    Q = semidefinite(np.random.default_rng(seed), len(problem.c)) * problem._sign
    return _settled(_reworded(problem.replace(Q=Q), rng))


def _local(rng):
    problem = small_problem(rng.getrandbits(32), fill=0.3)
    trial = _settled(elastic(problem, rng) if rng.random() < 0.5 else problem)
    return replace(trial, options={"method": "local"})


def _elastic_follower(model, rng):
    """The follower may violate its first row, at a penalty that the leader does not pay."""
    problem, n = model.problem, len(model.problem.c)
    slack = sp.eye_array(len(problem.row_lb), format="csc")[:, model.follower_rows[:1]]
    price = rng.choice(PENALTIES) * (1 if model.follower_sense == "min" else -1)
    G = model.follower_Q
    return Bilevel(
        _with_slacks(problem, slack, 0),
        follower_variables=[*model.follower_variables, n, n + 1],
        follower_rows=model.follower_rows,
        follower_c=np.append(model.follower_c, [price, price]),
        follower_Q=None if G is None else sp.block_diag([G, sp.csr_array((2, 2))]),
        follower_sense=model.follower_sense,
    )


def _bilevel(rng):
    model = exact_bilevel.small_bilevel(rng.getrandbits(32), quadratic=rng.random() < 0.5)
    if len(model.follower_rows) and rng.random() < 0.25:
        model = _elastic_follower(model, rng)
    trial = Trial(model, *exact_bilevel.optimum(model))
    if rng.random() < 0.6 or model.follower_Q is None or trial.status == "unbounded":
        return trial
    return replace(trial, options={"method": rng.choice(("kkt", "single-tree", "multi-tree"))})


def _lcp(rng):
    lcp = small_lcp(rng.getrandbits(32), 5, rng.random() < 0.5, rng.choice((0, 0, 1, 2)))
    n = len(lcp.q)
    binary = np.isin(np.arange(n), lcp.binary)
    problem = Problem(
        np.zeros(n),
        bounds=(0, np.where(binary, 1, INF)),
        complementarity=Complementarity(np.eye(n), 0, lcp.M, lcp.q),
        integrality=binary,
    )
    return replace(_settled(problem), model=lcp)


def _box_qp_kkt(seed, n=6):
    """The KKT conditions of an indefinite QP over the unit box, in x and both multipliers."""
    rng = np.random.default_rng(seed)
    Q, c = np.triu(rng.integers(-50, 51, (n, n))), rng.integers(-50, 51, n)
    eye, zero = np.eye(n), np.zeros((n, n))
    G = np.block([[eye, zero, zero], [-eye, zero, zero]])
    H = np.block([[zero, eye, zero], [zero, zero, eye]])
    return Problem(
        np.concatenate([c, np.zeros(n), -np.ones(n)]) / 2,
        constraints=(np.hstack([Q + Q.T, -eye, eye]), -c, -c),
        complementarity=Complementarity(G, np.repeat([0, 1], n), H, 0),
    )


def _carried(problem, result, rng):
    """The trial of a larger problem, whose solved point stays feasible as it is reworded."""
    pairs, x = problem.complementarity, result.x
    if x is None:
        return Trial(problem, "infeasible") if result.status == "infeasible" else Trial(problem)
    largest = np.append(pairs.G @ x + pairs.g, pairs.H @ x + pairs.h).max(initial=0)
    reworded = _reworded(problem, rng, largest)
    same = reworded is problem and result.status in ("optimal", "unbounded")
    return Trial(reworded, result.status if same else None, problem.objective(x))


def _generated(rng):
    seed = rng.getrandbits(32)
    problem = rng.choice(
        (
            lambda: generators.random_lpcc(12, rank=4, density=0.5, rows=4, seed=seed),
            lambda: generators.bilevel_kkt(5, leader_rows=3, follower_rows=5, seed=seed),
            lambda: generators.inverse_qp(6, 3, seed=seed),
            lambda: generators.power_market(1, 2, seed=seed),
            lambda: small_problem(seed, variables=16, rows=8, pairs=8, integers=4, fill=0.7),
            lambda: _box_qp_kkt(seed),
        )
    )()
    return _carried(problem, solve(problem, threads=1), rng)


def _application(rng):
    """These are too small to reach most cuts by themselves, so some are forced."""
    seed = rng.getrandbits(32)
    problem = rng.choice(
        (
            lambda: generators.storage(rng.choice((16, 40)), rng.choice((1, 1, 2)), seed=seed),
            lambda: generators.toll_network(rng.choice((2, 4)), 3, seed=seed),
            lambda: generators.relu_network(4, rng.choice((2, 3)), 3, seed=seed),
            lambda: generators.box_qp(8, seed=seed),
            lambda: generators.power_market(2, 1, seed=seed),
        )
    )()
    trial = _carried(problem, solve(problem, threads=1, cuts=False, heuristics=False), rng)
    cuts = rng.choice(("auto", "all", "hull", "bound", "integer", "lagrangian", "lifted"))
    return replace(trial, options={"cuts": cuts})


def _generated_nonlinear(rng):
    """A bilevel QP, a mixed-integer LCP or a QP with pairs, too large to be enumerated."""
    seed = rng.getrandbits(32)
    Q = semidefinite(np.random.default_rng(seed), 12)
    model = rng.choice(
        (
            lambda: generators.bilevel_miqp(3, 4, leader_rows=2, definite=seed % 2 > 0, seed=seed),
            lambda: generators.monotone_milcp(12, density=0.3, seed=seed),
            lambda: generators.nonmonotone_milcp(10, density=0.3, seed=seed),
            lambda: small_problem(seed, variables=12, rows=6, pairs=6, integers=2, fill=0.7),
        )
    )()
    if isinstance(model, Problem):
        n = len(model.c)
        model = model.replace(Q=Q[:n, :n] * model._sign)
        return _carried(model, solve(model, threads=1), rng)
    result = solve(model, threads=1)
    return Trial(model, result.status, result.fun) if result.success else Trial(model)


@cache
def _solved_file(path):
    problem = read(path)
    return problem, solve(problem, threads=1, gap=1e-8, time_limit=20)


def from_files(paths):
    """A family that restates the problems in these files."""
    return lambda rng: _carried(*_solved_file(rng.choice(paths)), rng)


FAMILIES = {
    "lp": partial(_tiny, pairs=0, rows=6),
    "lpcc": partial(_tiny, fill=0.3),
    "integer": partial(_tiny, integers=3, pairs=2, fill=0.3),
    "qp": _tiny_qp,
    "bilevel": _bilevel,
    "lcp": _lcp,
    "local": _local,
    "generated": _generated,
    "nonlinear": _generated_nonlinear,
    "sparse": _application,
}


def draw(family, seed):
    """The trial of a seed, from a function such as those of `FAMILIES`."""
    rng = random.Random(seed)
    plain, trial = family(rng), None
    while trial is None:
        with suppress(InputError):  # a number has passed the limit of 1e20
            trial = restated(plain, rng)
    options = rng.choice(OPTIONS)
    local = trial.options == {"method": "local"}
    return replace(trial, options=({} if local else options) | (trial.options or {}))


def verdict(trial, result):
    """RIGHT, TOLERATED, UNSOLVED, STOPPED, or what is wrong.

    The solver rechecks its own points. One that beats the exact answer does so within the promised
    tolerance, which in small units is wide.
    """
    problem, status = getattr(trial.model, "problem", trial.model), result.status
    sign = -1 if getattr(problem, "sense", "min") == "max" else 1
    if status == "optimal" and result.bound is not None and result.gap > 1.02e-6:
        return f"optimal with a gap of {result.gap}"
    if trial.fun is not None:
        size = max(trial.unit, abs(trial.fun))
        if status == "infeasible":
            return f"infeasible, but a point has the value {trial.fun}"
        if result.bound is not None and sign * (result.bound - trial.fun) > 1e-7 * size:
            return f"the bound is {result.bound}, but a point has the value {trial.fun}"
        if status == "optimal" and sign * (result.fun - trial.fun) > 2e-6 * max(1, size):
            return f"the optimum is {result.fun}, but a point has the value {trial.fun}"
    if trial.status == "unbounded" and (result.bound is not None or status == "infeasible"):
        return f"{status} with the bound {result.bound}, but the model is unbounded"
    if status in ("numerical_error", "time_limit"):
        return UNSOLVED if status == "numerical_error" else STOPPED
    if status == "unbounded" and trial.status == "optimal":
        return f"unbounded, but the optimum is {trial.fun}"
    if status == "stationary":
        return _local_verdict(trial, result)
    if trial.status == "infeasible" and result.x is not None and status != "locally_infeasible":
        return TOLERATED
    if trial.status == status == "optimal" and abs(result.fun - trial.fun) > 2e-6 * size:
        return TOLERATED
    return RIGHT


def _local_verdict(trial, result):
    """A point is judged in the original model, unless only the restated one finds it feasible."""
    x = trial.scales * result.x + trial.shifts
    if not is_feasible(trial.original, x):
        return TOLERATED
    if is_b_stationary(trial.original, x, solve_exactly):
        return RIGHT
    return f"the point of value {result.fun} is not B-stationary"
