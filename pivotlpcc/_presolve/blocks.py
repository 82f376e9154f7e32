"""Split a form into independent components, which share no row, pair or entry of Q."""

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Indices, Matrix, csr
from .._core.form import Form
from .components import label_components

# Components are searched together, to save the cost of starting a search, up to these sizes.
FEW_DECISIONS = 6
FEW_CONSTRAINTS = 120
EASY_DECISIONS = 12  # with no more pairs and integers, even the whole tree is small


def decisions(form: Form) -> int:
    """The number of branching objects: pairs and integers."""
    return len(form.members) + int(np.count_nonzero(form.integer))


@dataclass(frozen=True, eq=False)
class Block:
    """A part of a form. Its own form has no offset."""

    form: Form
    variables: Indices  # their indices in the whole form

    def contents(self) -> tuple[bytes, ...]:
        """Equal for blocks that are copies of each other."""
        form = self.form
        arrays = [form.c, form.lower, form.upper, form.integer]
        arrays += [form.members, form.signs, form.levels]
        for matrix in (form.A,) if form.Q is None else (form.A, form.Q):
            arrays += [matrix.indptr, matrix.indices, matrix.data]
        return tuple(array.tobytes() for array in arrays)


def split(form: Form, grouped: bool = True) -> list[Block]:
    """The blocks, those with the fewest pairs and integers first; none if there is only one."""
    if grouped and len(form.lower) <= FEW_CONSTRAINTS and decisions(form) <= EASY_DECISIONS:
        return []
    count, labels = label_components(form)
    if count < 2:
        return []
    groups = _groups(form, count, labels, grouped)[labels]
    count = int(groups.max()) + 1
    if count < 2:
        return []
    place = np.empty(len(groups), np.intp)
    parts = _partition(groups, count)
    for constraints in parts:
        place[constraints] = np.arange(len(constraints))
    pairs = _partition(groups[form.members[:, 0]], count)
    return [
        Block(restricted(form, constraints, held, place), constraints[constraints < form.n])
        for constraints, held in zip(parts, pairs, strict=True)
    ]


def _groups(form: Form, count: int, labels: Indices, grouped: bool) -> Indices:
    """The block of each component."""
    deciding = np.concatenate([form.members[:, 0], np.flatnonzero(form.integer)])
    loads, sizes = np.bincount(labels[deciding], minlength=count), np.bincount(labels)
    order = np.lexsort((sizes, loads))
    groups = np.empty(count, np.intp)
    group = held_decisions = held_size = 0
    for at, more, size in zip(*np.array([order, loads[order], sizes[order]]).tolist(), strict=True):
        few = held_decisions + more <= FEW_DECISIONS and held_size + size <= FEW_CONSTRAINTS
        negligible = not held_decisions and 20 * held_size <= max(size, FEW_CONSTRAINTS)
        if held_size and not (grouped and (few or negligible)):
            group, held_decisions, held_size = group + 1, 0, 0
        groups[at] = group
        held_decisions, held_size = held_decisions + more, held_size + size
    return groups


def _partition(groups: Indices, count: int) -> list[Indices]:
    """The indices in each group, in order."""
    ends = np.bincount(groups, minlength=count).cumsum()
    return np.split(np.argsort(groups, kind="stable"), ends[:-1])


def restricted(form: Form, constraints: Indices, pairs: Indices, place: Indices) -> Form:
    """The form of these constraints and pairs alone. Constraint k becomes ``place[k]``."""
    n = int(constraints.searchsorted(form.n))
    variables = constraints[:n]
    Q = None if form.Q is None else _rows(form.Q, variables, place, n)
    return Form(
        c=form.c[variables],
        offset=0.0,
        A=_rows(form.A, constraints[n:] - form.n, place, n),
        lower=form.lower[constraints],
        upper=form.upper[constraints],
        members=place[form.members[pairs]],
        signs=form.signs[pairs],
        levels=form.levels[pairs],
        integer=form.integer[variables],
        Q=Q if Q is not None and Q.nnz else None,
    )


def _rows(matrix: Matrix, rows: Indices, place: Indices, width: int) -> Matrix:
    starts = matrix.indptr[rows]
    counts = matrix.indptr[rows + 1] - starts
    entries = np.arange(counts.sum()) + (starts - (counts.cumsum() - counts)).repeat(counts)
    return csr(matrix.data[entries], place[matrix.indices[entries]], counts, width)
