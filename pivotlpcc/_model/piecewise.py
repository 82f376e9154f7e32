"""A convex problem plus terms that are piecewise convex, as users state it."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, Self

import numpy as np

from .._core.arrays import Indices, Matrix, Vector, evaluate, from_dense, stack_rows
from .._core.errors import InputError
from . import validation
from .convexity import require_convex
from .linear import rows_of
from .problem import LOGIC, Problem


class Piece(validation.Immutable):
    """The convex function ``c@x + x@Q@x/2 + offset``, on the polyhedron ``constraints``.

    :param constraints: as for :class:`Problem`. Without them the piece applies everywhere.
    """

    __module__ = "pivotlpcc"

    c: Vector
    offset: float
    Q: Matrix | None
    A: Matrix
    row_lb: Vector
    row_ub: Vector

    def __init__(self, c: Any, offset: float = 0.0, *, Q: Any = None, constraints: Any = None):
        c = validation.vector(c, "c")
        A, row_lb, row_ub = rows_of(constraints, len(c))
        Q = validation.quadratic(Q, "Q", len(c))
        require_convex(Q, "the Q of a piece")
        offset = validation.scalar(offset, "offset")
        self._assign(c=c, offset=offset, Q=Q, A=A, row_lb=row_lb, row_ub=row_ub)

    def _value(self, x: Vector) -> float:
        """Infinite outside the polyhedron."""
        rows, slack = evaluate(self.A, x)
        if (np.maximum(self.row_lb - rows, rows - self.row_ub) > slack).any():
            return np.inf
        return float(self.c @ x + self.offset + (0 if self.Q is None else x @ (self.Q @ x) / 2))

    def __repr__(self) -> str:
        shape = "affine" if self.Q is None else "quadratic"
        return f"<Piece: {shape}, {len(self.c)} variables, {len(self.row_lb)} rows>"


class PiecewiseProblem(validation.Immutable):
    """Minimise the objective of ``problem`` plus a sum of terms, over its feasible set.

    :param problem: a :class:`Problem` with ``sense="min"``, and with no constructs but pairs and
        integers.
    :param terms: lists of :class:`Piece`. A term's value at x is the least among its pieces that
        apply there. A point at which no piece of some term applies is infeasible.
    """

    __module__ = "pivotlpcc"

    problem: Problem
    # The pieces of all terms in one stack; those of term i are _starts[i] to _starts[i + 1] - 1.
    _starts: Indices
    _slopes: Matrix
    _offsets: Vector
    _shaped: dict[int, Piece]  # the pieces that have a Q or a polyhedron
    _weights: Vector  # a positive factor for each term
    _nonnegative: bool  # whether every piece is known to be at least 0 on the feasible set

    def __init__(self, problem: Problem, terms: Iterable[Iterable[Piece]]) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"problem must be a Problem, not {type(problem).__name__}")
        if problem.sense != "min" or problem.sos1:
            raise InputError("problem must have sense 'min' and no SOS1 sets")
        if problem._has_logic:
            raise InputError(f"problem must have no {LOGIC}")
        require_convex(problem.Q, "problem.Q")
        if not isinstance(terms, Iterable):
            raise InputError("terms must be a list of lists of Piece")
        n = len(problem.c)
        listed = [_checked(term, f"terms[{at}]", n) for at, term in enumerate(terms)]
        pieces = [piece for term in listed for piece in term]
        slopes = [validation.empty_matrix(n), *(from_dense(piece.c[None]) for piece in pieces)]
        self._assign(
            problem=problem,
            _starts=np.cumsum([0, *map(len, listed)]),
            _slopes=stack_rows(slopes),
            _offsets=np.array([piece.offset for piece in pieces], float),
            _shaped={k: p for k, p in enumerate(pieces) if p.Q is not None or len(p.row_lb)},
            _weights=np.ones(len(listed)),
            _nonnegative=False,
        )

    @classmethod
    def _penalised(cls, problem: Problem, slopes: Matrix, offsets: Vector, weights: Vector) -> Self:
        """Term i is the lesser of the affine pieces 2i and 2i + 1, neither of them negative."""
        model = cls.__new__(cls)
        model._assign(
            problem=problem, _starts=2 * np.arange(len(weights) + 1), _slopes=slopes,
            _offsets=offsets, _shaped={}, _weights=weights, _nonnegative=True,
        )  # fmt: skip
        return model

    @property
    def terms(self) -> tuple[tuple[Piece, ...], ...]:
        """The pieces of each term."""
        return tuple(
            tuple(self._piece(k, weight) for k in range(*span))
            for weight, span in zip(self._weights, pairwise(self._starts), strict=True)
        )

    def _piece(self, k: int, weight: float = 1.0) -> Piece:
        return self._shaped.get(k) or Piece(
            weight * self._slopes[[k]].toarray()[0], weight * self._offsets[k]
        )

    def _piece_values(self, x: Vector) -> Vector:
        values = self._slopes @ x + self._offsets
        for k, piece in self._shaped.items():
            values[k] = piece._value(x)
        return np.asarray(values)

    def _least(self, values: Vector) -> Vector:
        """For each term, the least of the values of its pieces."""
        return np.minimum.reduceat(values, self._starts[:-1])

    def objective(self, x: Any) -> float:
        """The value at ``x``, terms included; infinite where a term has no piece."""
        x = np.asarray(x, float)
        return self.problem.objective(x) + float(self._weights @ self._least(self._piece_values(x)))

    def __repr__(self) -> str:
        sizes = f"{len(self.problem.c)} variables, {len(self._weights)} terms"
        return f"<PiecewiseProblem: {sizes}, {len(self._offsets)} pieces>"


def _checked(term: Any, name: str, n: int) -> list[Piece]:
    if not isinstance(term, Iterable):
        raise InputError(f"{name} must be a list of Piece, not {type(term).__name__}")
    pieces = list(term)
    if not pieces:
        raise InputError(f"{name} is empty; a term needs at least one piece")
    for at, piece in enumerate(pieces):
        if not isinstance(piece, Piece):
            raise InputError(f"{name}[{at}] must be a Piece, not {type(piece).__name__}")
        if len(piece.c) != n:
            raise InputError(f"{name}[{at}] has {len(piece.c)} variables, but the problem has {n}")
    return pieces
