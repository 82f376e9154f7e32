"""State each kind of model as other solvers take it: rows, bounds, integers and SOS1 sets.

Only the models' public arrays are read, so the answers are an independent check of ours.
"""

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

from pivotlpcc import LCP, Bilevel, Complementarity, Problem

from .instances import Model

INF = np.inf


@dataclass
class SosForm:
    """Minimise ``c@x + x@Q@x/2 + offset``. The model's own variables come first."""

    c: np.ndarray
    Q: sp.coo_array | None
    offset: float
    lb: np.ndarray
    ub: np.ndarray
    integer: np.ndarray
    A: sp.csr_array
    senses: np.ndarray  # of "<", "=" and ">"
    rhs: np.ndarray
    sets: list[list[int]]
    big_m: float | None = None  # a bound on every member of a set, if one is known


@dataclass
class Slacks:
    """New variables, numbered from ``first``, and the equalities that define them."""

    first: int
    count: int = 0
    rows: list[tuple[dict[int, float], float]] = field(default_factory=list)

    def new(self) -> int:
        self.count += 1
        return self.first + self.count - 1

    def equal_to(self, terms: dict[int, float], constant: float) -> int:
        slack = self.new()
        self.rows.append((terms | {slack: -1.0}, -constant))
        return slack

    def matrix(self) -> sp.csr_array:
        starts = np.cumsum([0, *(len(terms) for terms, _ in self.rows)])
        columns = np.array([j for terms, _ in self.rows for j in terms], int)
        values = [value for terms, _ in self.rows for value in terms.values()]
        return sp.csr_array((values, columns, starts), (len(self.rows), self.first + self.count))


def _terms(matrix: sp.csr_array, i: int) -> dict[int, float]:
    span = slice(matrix.indptr[i], matrix.indptr[i + 1])
    return dict(zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True))


def _pair_sets(pairs: Complementarity, lb: np.ndarray, slacks: Slacks) -> list[list[int]]:
    """A member that is a variable serves as it is, with its bound in ``lb``; others get a slack."""

    def member(terms: dict[int, float], constant: float, partner: int = -1) -> int:
        if len(terms) != 1 or constant or min(terms.values()) < 0 or partner in terms:
            return slacks.equal_to(terms, constant)
        (j,) = terms
        lb[j : j + 1] = lb[j : j + 1].clip(0)  # nothing, if j is itself a slack
        return j

    sets = []
    for i, width in enumerate(pairs.G_ub):
        G, H = _terms(pairs.G, i), _terms(pairs.H, i)
        first = member(G, pairs.g[i])
        if width < INF:
            room = slacks.equal_to({j: -a for j, a in G.items()}, width - pairs.g[i])
            negative_part = slacks.new()
            sets.append([room, negative_part])
            H[negative_part] = 1.0
        sets.append([first, member(H, pairs.h[i], first)])
    return sets


def _widened(matrix: sp.sparray, rows: int, columns: int) -> sp.csr_array:
    entries = sp.coo_array(matrix)
    return sp.csr_array((entries.data, (entries.row, entries.col)), (rows, columns))


def _from_problem(problem: Problem) -> SosForm:
    A, lb, ub = problem.A, problem.lb.copy(), problem.ub.copy()
    single = np.diff(A.indptr) == 1
    for i in np.flatnonzero(single):
        j, a = A.indices[A.indptr[i]], A.data[A.indptr[i]]
        low, high = np.array([problem.row_lb[i], problem.row_ub[i]])[:: 1 if a > 0 else -1] / a
        lb[j], ub[j] = max(lb[j], low), min(ub[j], high)
    slacks = Slacks(len(lb))
    sets = _pair_sets(problem.complementarity, lb, slacks)
    width, new = len(lb) + slacks.count, (0, slacks.count)
    defined = [value for _, value in slacks.rows]
    A = sp.vstack([_widened(A[~single], (~single).sum(), width), slacks.matrix()], "csr")
    low, high = (np.append(side[~single], defined) for side in (problem.row_lb, problem.row_ub))
    sides = [low == high, (low != high) & (low > -INF), (low != high) & (high < INF)]
    sign = 1 if problem.sense == "min" else -1
    return SosForm(
        c=np.pad(sign * problem.c, new),
        Q=None if problem.Q is None else _widened(sign * problem.Q, width, width).tocoo(),
        offset=sign * problem.offset,
        lb=np.pad(lb, new),
        ub=np.pad(ub, new, constant_values=INF),
        integer=np.pad(problem.integrality, new),
        A=sp.vstack([A[side] for side in sides], "csr"),
        senses=np.repeat(["=", ">", "<"], [side.sum() for side in sides]),
        rhs=np.concatenate([low[sides[0]], low[sides[1]], high[sides[2]]]),
        sets=sets + [members.tolist() for members in problem.sos1],
    )


def kkt_form(model: Bilevel) -> Problem:
    """The leader's problem with the follower's KKT conditions; the multipliers come last."""
    leader, own, rows = model.problem, model.follower_variables, model.follower_rows
    n, pairs = len(leader.c), leader.complementarity
    C = sp.vstack([leader.A[rows], sp.eye_array(n, format="csr")[own]], "csr")
    low = np.append(leader.row_lb[rows], leader.lb[own])
    high = np.append(leader.row_ub[rows], leader.ub[own])
    below, above = (low != high) & (low > -INF), (low != high) & (high < INF)
    slack = sp.vstack([C[below], -C[above]], "csr")
    normals = sp.vstack([slack, C[low == high]], "csr")
    p, width = slack.shape[0], n + normals.shape[0]
    sign, new = 1 if model.follower_sense == "min" else -1, (0, width - n)
    curvature = sp.csr_array((n, n)) if model.follower_Q is None else sign * model.follower_Q
    gradient, costs = sp.hstack([curvature[own], -normals[:, own].T]), sign * model.follower_c[own]
    multipliers, constants = sp.eye_array(p, width, k=n), np.append(-low[below], high[above])
    G, H = (_widened(matrix, len(pairs), width) for matrix in (pairs.G, pairs.H))
    return Problem(
        np.pad(leader.c, new),
        constraints=[
            (_widened(leader.A, len(leader.row_lb), width), leader.row_lb, leader.row_ub),
            (gradient, -costs, -costs),
        ],
        bounds=(
            np.concatenate([leader.lb, np.zeros(p), np.full(width - n - p, -INF)]),
            np.pad(leader.ub, new, constant_values=INF),
        ),
        complementarity=[
            Complementarity(G, pairs.g, H, pairs.h, pairs.G_ub),
            Complementarity(multipliers, 0, _widened(slack, p, width), constants),
        ],
        integrality=np.pad(leader.integrality, new),
        Q=None if leader.Q is None else _widened(leader.Q, width, width),
        offset=leader.offset,
        sense=leader.sense,
        sos1=leader.sos1,
    )


def _upper_bounds(lcp: LCP) -> np.ndarray:
    return np.where(np.isin(np.arange(len(lcp.q)), lcp.binary), 1, INF)


def exact_form(lcp: LCP) -> Problem:
    """Each z is measured from its lower bound, or else its upper. A free one gives an equation."""
    n, below, above = len(lcp.q), lcp.lb > -INF, lcp.ub < INF
    paired, binary = below | above, _upper_bounds(lcp) == 1
    signs = sp.diags_array(np.where(below, 1.0, -1.0), format="csr")[paired]
    ends, widths = np.where(below, lcp.lb, lcp.ub), np.where(below, lcp.ub - lcp.lb, INF)
    return Problem(
        np.zeros(n),
        constraints=(lcp.M[~paired], -lcp.q[~paired], -lcp.q[~paired]),
        bounds=(
            np.where(binary, lcp.lb.clip(0), lcp.lb),
            np.minimum(lcp.ub, _upper_bounds(lcp)),
        ),
        complementarity=Complementarity(
            signs, -signs @ np.where(paired, ends, 0), signs @ lcp.M, signs @ lcp.q, widths[paired]
        ),
        integrality=binary,
    )


def product_penalty_form(lcp: LCP) -> Problem:
    """Reformulation 2.4.1 of Winkel's thesis, over z, the binaries z' and the distances."""
    n, k = len(lcp.q), len(lcp.binary)
    chosen, eye = sp.eye_array(n, format="csr")[lcp.binary], sp.eye_array(k)
    rows = sp.block_array([[lcp.M, None, None], [-chosen, eye, eye], [chosen, -eye, eye]])
    return Problem(
        np.concatenate([lcp.alpha * lcp.q, np.zeros(k), np.full(k, 1 - lcp.alpha)]),
        Q=_widened(2 * lcp.alpha * lcp.M, n + 2 * k, n + 2 * k),
        constraints=(rows, np.pad(-lcp.q, (0, 2 * k)), INF),
        bounds=(0, np.concatenate([_upper_bounds(lcp), np.repeat([1, INF], k)])),
        integrality=np.repeat([0, 1, 0], [n, k, k]),
    )


def min_penalty_form(lcp: LCP) -> Problem:
    """Over z and t, where ``t = min(a, b)`` is stated as ``0 <= a - t  ⟂  b - t >= 0``."""
    n, k = len(lcp.q), len(lcp.binary)
    eye, t = sp.eye_array(n, format="csr"), sp.eye_array(n + k)
    G = sp.hstack([sp.vstack([eye, eye[lcp.binary]]), -t])
    H = sp.hstack([sp.vstack([lcp.M, -eye[lcp.binary]]), -t])
    return Problem(
        np.repeat([0, lcp.alpha, 1 - lcp.alpha], [n, n, k]),
        bounds=(0, np.append(_upper_bounds(lcp), np.full(n + k, INF))),
        complementarity=Complementarity(G, 0, H, np.append(lcp.q, np.ones(k))),
    )


def single_level(model: Model, method: str) -> Problem:
    """A plain problem with the optimal value that ``method`` gives on the model."""
    if isinstance(model, Bilevel):
        return kkt_form(model)
    if isinstance(model, Problem):
        return model
    if method != "penalty":
        return exact_form(model)
    spectrum = np.linalg.eigvalsh((model.M + model.M.T).toarray())
    monotone = spectrum.min() >= -1e-9 * abs(spectrum).max()
    product = model.penalty == "product" if model.penalty else monotone
    return product_penalty_form(model) if product else min_penalty_form(model)


def sos_form(model: Model, method: str = "global") -> SosForm:
    return _from_problem(single_level(model, method))
