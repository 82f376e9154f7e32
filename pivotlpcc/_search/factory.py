"""The one place that picks a node solver, and the factory from which each thread makes its own."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Self

from .._core.form import Form
from .._model.options import Options
from .._relax.library import LibrarySolver, library_program
from .._relax.node_solver import NodeSolver
from .._relax.sparse.solver import SparseSolver
from .._relax.tableau.solver import TableauSolver
from .cuts.cone import Cone

# Between these sizes and densities, a measurement decides between tableau and sparse solver.
SMALL_TABLEAU, LARGEST_TABLEAU = 20_000, 4_000_000  # entries, zeros included
FIRST_GUESS = 0.01  # until then, a matrix with a smaller share of nonzeros counts as sparse
LARGEST_QP = 800  # variables and rows together; the QP's tableau is square in them
THREADED_SIZE = 3000  # constraints and entries; a library's smaller solves hold the GIL throughout


class Kind(Enum):
    TABLEAU = auto()
    SPARSE = auto()
    QP = auto()
    LIBRARY = auto()


def pick(form: Form, explorer: str) -> Kind:
    """The node solver that a search starts with, given the option ``explorer``."""
    size = form.m * form.n
    if explorer == "library":
        return Kind.LIBRARY
    if form.Q is not None:
        discrete, small = len(form.members) or form.integer.any(), len(form.lower) <= LARGEST_QP
        return Kind.QP if discrete and small and explorer != "sparse" else Kind.LIBRARY
    if explorer == "sparse":
        return Kind.SPARSE
    dense = size <= LARGEST_TABLEAU and form.A.nnz >= FIRST_GUESS * size
    return Kind.TABLEAU if explorer == "tableau" or size <= SMALL_TABLEAU or dense else Kind.SPARSE


def rival(factory: "SolverFactory") -> Kind | None:
    """The other solver of LPs, if it may be the faster one and the user has left the choice."""
    form, kind = factory.form, factory.kind
    size = form.m * form.n
    is_open = SMALL_TABLEAU < size <= LARGEST_TABLEAU and form.is_sparse()
    if factory.options.explorer != "auto" or not is_open:
        return None
    return {Kind.TABLEAU: Kind.SPARSE, Kind.SPARSE: Kind.TABLEAU}.get(kind)


@dataclass(frozen=True, eq=False)
class SolverFactory:
    """All that a thread or a worker needs to solve the nodes of a form. It can be pickled."""

    form: Form
    options: Options
    kind: Kind
    base: bytes = b""  # the root's warm start
    cone: Cone | None = None  # of the gap cut, whose tangents are separated in the tree
    uncut: "SolverFactory | None" = None  # the factory before any root cut
    ages: tuple[int, ...] = ()  # of the last rows, which were separated in the tree

    @classmethod
    def of(cls, form: Form, options: Options) -> Self:
        if options.callback is not None or options.client is not None:
            options = replace(options, callback=None, client=None)
        return cls(form, options, pick(form, options.explorer))

    @property
    def is_dense(self) -> bool:
        return self.kind in (Kind.TABLEAU, Kind.QP)

    @property
    def is_compiled(self) -> bool:
        return self.kind != Kind.LIBRARY

    @property
    def has_base(self) -> bool:
        """Whether the root is solved before the search, to give ``base``."""
        return self.kind in (Kind.TABLEAU, Kind.SPARSE)

    @property
    def forgets(self) -> bool:
        """Whether a load forgets all earlier solves. DAQP keeps factors, which are costly."""
        return self.is_compiled or self.form.Q is None

    @property
    def suits_threads(self) -> bool:
        large = len(self.form.lower) + self.form.A.nnz > THREADED_SIZE
        return self.forgets and (self.is_compiled or large)

    def solver(self, in_tree: bool = False) -> NodeSolver:
        """A new node solver. Only one that is not for the tree keeps the form's columns."""
        if self.kind == Kind.TABLEAU:
            base, merging = self.base if in_tree else b"", in_tree and self.cone is None
            return TableauSolver(self.form, self.cone, base, merging)
        if self.kind == Kind.SPARSE:
            return SparseSolver(self.form)
        program = library_program(self.form, sparse=self.options.explorer == "sparse")
        if self.kind == Kind.QP:
            from .._relax.qp.solver import QPSolver

            if (solver := QPSolver(self.form, self.cone)).start(program):
                return solver
        return LibrarySolver(self.form, program)

    def fallback(self) -> Self | None:
        """The factory for the nodes on which this one's solver fails."""
        return replace(self, kind=Kind.LIBRARY) if self.is_compiled else None

    def related(self, form: Form) -> Self:
        """The factory for a form with other costs or bounds, or more rows."""
        linearised = form.Q is None and self.form.Q is not None
        kind = pick(form, self.options.explorer) if linearised else self.kind
        return type(self)(form, self.options, kind)
