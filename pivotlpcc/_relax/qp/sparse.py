"""Sparse QPs by Clarabel's interior-point method, with solution polishing.

PIQP is quicker, but holds the GIL and cannot be stopped. The QP solver of HiGHS can print, and can
abort the process.
"""

from collections.abc import Iterator
from functools import partial

import clarabel
import numpy as np
import scipy.sparse as sp

from ..._core.arrays import Vector
from ..._core.form import Form
from ..._core.interrupt import interruptibly
from ..._core.monitor import should_stop
from .polish import Point, Polisher

ACCURACY = 1e-12
POLISHES = 4
SOLVED = (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)


class InteriorPoint:
    """The QP of a form under given bounds, with its objective divided by ``weight``."""

    def __init__(self, form: Form, lower: Vector, upper: Vector, weight: float) -> None:
        assert form.Q is not None
        self._qp, self._weight = Polisher(form.Q / weight, form.c / weight, form.A), weight
        self._lower, self._upper = lower, upper
        self.iterations = 0

    @property
    def work(self) -> float:
        return self._qp.work

    def candidates(self, unsolved_too: bool) -> Iterator[Point]:
        """Polished points, and last the interior point itself. It may raise ``Stopped``."""
        flops = float(len(self._lower)) ** 3  # the fill is not known beforehand
        solved, x, duals = interruptibly(self._solve, flops)
        if not (solved or unsolved_too) or not np.isfinite(np.append(x, duals)).all():
            return
        polished = x, duals
        for _ in range(POLISHES):
            polish = partial(self._qp.polish, *polished, self._lower, self._upper)
            polished = interruptibly(polish, flops)
            yield polished[0], polished[1] * self._weight
        yield x, duals * self._weight

    def _solve(self) -> tuple[bool, Vector, Vector]:
        """Clarabel takes ``G@x + s = b``, with s zero in the first rows and then at least 0."""
        lower, upper = self._lower, self._upper
        equal = lower == upper
        kinds = equal, ~equal & (upper < np.inf), ~equal & (lower > -np.inf)
        kind, sides = np.nonzero(kinds)
        signs, equalities = np.where(kind < 2, 1.0, -1.0), int(equal.sum())
        G = (sp.diags_array(signs) @ self._qp.normals[sides]).tocsc()
        b = np.where(signs > 0, upper[sides], -lower[sides])
        cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(b) - equalities)]
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = ACCURACY
        settings.equilibrate_min_scaling, settings.equilibrate_max_scaling = 1e-10, 1e10
        P = sp.triu(self._qp.Q, format="csc")
        solver = clarabel.DefaultSolver(P, self._qp.c.tolist(), G, b.tolist(), cones, settings)
        solver.set_termination_callback(lambda _: should_stop())
        found, fill = solver.solve(), solver.get_info().linsolver.nnzL
        self.iterations = found.iterations
        self._qp.work += 1e6 + found.iterations * (300 * len(lower) + 60 * fill)
        duals = np.bincount(sides, -signs * np.array(found.z), len(lower)).astype(float)
        return found.status in SOLVED, np.array(found.x), duals
