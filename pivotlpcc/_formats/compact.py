"""The compact format of Yu, Mitchell and Pang: bracketed lists of sizes, vectors and matrices."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.arrays import Matrix, Vector, csr, row_counts
from .._core.tolerances import INFINITE
from .._model.problem import LOGIC, Problem
from . import numbers
from .source import MAX_SIZE, Refusal, Source, line_at, quoted, validating

_GAP = re.compile(r"[\s,;]*")


class _Lists:
    """A cursor over the lists of a file."""

    def __init__(self, text: str) -> None:
        self.text, self.at = text, 0

    def refusal(self, cause: str) -> Refusal:
        return Refusal(cause, line_at(self.text, self.at))

    def peek(self) -> str:
        self.at = _GAP.match(self.text, self.at).end()  # type: ignore[union-attr]
        return self.text[self.at : self.at + 1]

    def expect(self, mark: str, what: str) -> None:
        if (found := self.peek()) != mark:
            found = quoted(found) if found else "the end of the file"
            raise self.refusal(f"expected '{mark}' for {what}, but found {found}")
        self.at += 1

    def vector(self, what: str, size: int) -> Vector:
        self.expect("[", what)
        end = self.text.find("]", self.at)
        body = self.text[self.at : end]
        if end < 0 or "[" in body:
            raise self.refusal(f"{what} must be a flat list of numbers that ends with ']'")
        values = self._numbers(body)
        if len(values) != size:
            hint = "; a decimal comma splits a number in two" if len(values) > size else ""
            raise self.refusal(f"{what} has {len(values)} entries, but {size} are needed{hint}")
        self.at = end + 1
        return values

    def _numbers(self, body: str) -> Vector:
        body = body.replace(",", " ")
        if body.isascii() and "_" not in body:
            with suppress(ValueError):
                if (abs(values := np.array(body.split(), float)) < INFINITE).all():
                    return values
        lines = enumerate(body.split("\n"), line_at(self.text, self.at))
        return np.array([numbers.finite(word, at) for at, line in lines for word in line.split()])

    def counts(self, what: str, size: int, limit: int) -> np.ndarray:
        values = self.vector(what, size)
        bad = values[(values < 0) | (values > limit) | (values != values.round())]
        if len(bad):
            raise self.refusal(
                f"{what} has {bad[0]:g}, not a whole number from 0 to the limit of {limit:,}"
            )
        return values.astype(np.intp)

    def matrix(self, name: str, rows: int, columns: int) -> Matrix:
        self.expect("[", f"matrix {name}")
        *shape, stored = self.counts(f"the size list of {name}", 3, len(self.text) + MAX_SIZE)
        if shape != [rows, columns]:
            raise self.refusal(f"{name} is {shape[0]} by {shape[1]}, not {rows} by {columns}")
        starts = self.counts(f"the list of row starts of {name}", rows, stored)
        counts = self.counts(f"the list of row counts of {name}", rows, stored)
        if counts.sum() > stored or (starts + counts > stored).any():
            raise self.refusal(f"the rows of {name} hold more than its {stored} stored entries")
        used = np.arange(counts.sum()) + np.repeat(starts - counts.cumsum() + counts, counts)
        indices = self.counts(f"the list of columns of {name}", stored, MAX_SIZE)[used]
        if (indices >= columns).any():
            raise self.refusal(f"{name} has {columns} columns, but uses column {indices.max()}")
        values = self.vector(f"the list of values of {name}", stored)
        uses = np.bincount(used, minlength=stored)
        if len(used) and ((uses > 1) | ((uses == 0) & (values != 0))).any():
            raise self.refusal(f"the rows of {name} overlap, or leave out a stored entry")
        self.expect("]", f"the end of matrix {name}")
        return csr(values[used], indices, counts, columns)


def parse(source: Source) -> Problem:
    lists = _Lists(source.text)
    n, m, k = lists.counts("the list [n, m, k]", 3, MAX_SIZE).tolist()
    vectors = [lists.vector(*part) for part in (("c", n), ("d", m), ("b", k), ("q", m))]
    shapes = (("A", k, n), ("B", k, m), ("N", m, n), ("M", m, m))
    A, B, N, M = (lists.matrix(*shape) for shape in shapes)
    if lists.peek():
        raise lists.refusal("there is more text after the last matrix")
    c, d, b, q = vectors
    with validating():
        return Problem.from_blocks(c, d, A, B, b, q, N, M)


def render(problem: Problem) -> str:
    if obstacle := _obstacle(problem):
        raise Refusal(f"the compact format cannot hold {obstacle}; write JSON instead")
    pairs = problem.complementarity
    n = len(problem.c) - len(pairs)
    vectors = ([n, len(pairs), len(problem.row_lb)], *np.split(problem.c, [n]), problem.row_lb)
    lines = [_list(vector) for vector in (*vectors, pairs.h)]
    for part in (problem.A[:, :n], problem.A[:, n:], pairs.H[:, :n], pairs.H[:, n:]):
        lists = ([*part.shape, part.nnz], part.indptr[:-1], row_counts(part), part.indices)
        lines.append("[" + ",\n".join(map(_list, (*lists, part.data))) + "]")
    return "\n".join(lines) + "\n"


def _list(values: Any) -> str:
    return "[" + ",".join(map(numbers.spelled, values)) + "]"


def _obstacle(problem: Problem) -> str | None:
    """The first thing that sets the problem apart from the form of ``Problem.from_blocks``."""
    pairs, width = problem.complementarity, len(problem.c)
    m = len(pairs)
    last = m <= width and not (pairs.G - sp.eye_array(m, width, k=width - m)).count_nonzero()
    found = {
        "a maximisation": problem.sense != "min",
        "an objective constant": problem.offset != 0,
        "a quadratic objective": problem.Q is not None,
        LOGIC: problem._has_logic,
        "integer variables": problem.integrality.any(),
        "SOS1 sets": bool(problem.sos1),
        "bounds other than x >= 0": problem.lb.any() or (problem.ub < np.inf).any(),
        "rows other than '>='": np.isinf(problem.row_lb).any() or (problem.row_ub < np.inf).any(),
        "box pairs": (pairs.G_ub < np.inf).any(),
        "pairs whose first members are not the last variables": not last or pairs.g.any(),
    }
    return next((what for what, present in found.items() if present), None)
