"""A search and its factory as plain arrays, and back."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
import scipy.sparse as sp

from ..._core.arrays import Matrix
from ..._core.form import Form
from ..driver import Search
from ..factory import SolverFactory
from ..node import DECISION, Node, cutoff
from ..pool import Pool
from .file import Arrays, groups, nested

NUMBERS = ("value", "closed_bound", "failed_bound", "root_bound", "work")
VECTORS = ("x", "ray", "statistics")
FORM_VECTORS = ("c", "lower", "upper", "members", "signs", "levels", "integer")


@dataclass(eq=False)
class Saved:
    """One search: its state, the gap it pruned by, its form with cuts, and its root's arrays."""

    search: Search
    gap: float
    form: Form | None
    arrays: Arrays

    @classmethod
    def of(cls, search: Search, gap: float, factory: SolverFactory) -> Self:
        arrays: Arrays = {"base": np.frombuffer(factory.base, np.uint8)}
        arrays |= dict(zip(("R", "linear", "constant"), factory.cone or (), strict=False))
        return cls(search, gap, factory.form, arrays)

    def factory(self, uncut: SolverFactory) -> SolverFactory:
        """The saved factory, for the node solver and options of a new one."""
        assert self.form is not None
        arrays = self.arrays
        base = arrays["base"].tobytes() if "base" in arrays else b""
        cone = (arrays["R"], arrays["linear"], arrays["constant"].item()) if "R" in arrays else None
        return replace(uncut, form=self.form, base=base, cone=cone, uncut=uncut)

    def serves(self, value: float, gap: float) -> bool:
        """Whether all that was pruned would be pruned by a search with this incumbent and gap."""
        if self.search.x is not None:
            value = min(value, self.search.value)
        return cutoff(value, gap) <= cutoff(self.search.value, self.gap)

    def fits(self, form: Form) -> bool:
        """Whether every decision is about a constraint that the form has."""
        decisions = b"".join(node.decisions for node in self.search.pool)
        constraints = np.frombuffer(decisions, DECISION)["constraint"]
        return bool(((constraints >= 0) & (constraints < len(form.lower))).all())

    def strip(self) -> None:
        """Keep only what means the same for any node solver: decisions, bounds and points."""
        search = self.search
        search.pool = Pool(node._replace(warm=b"") for node in search.pool.oldest_first())
        search.statistics, self.form, self.arrays = None, None, {}

    def restore(self, search: Search) -> None:
        """Make ``search`` carry on from here, with the better of the two incumbents."""
        old = self.search
        if old.ray is not None:
            search.x, search.ray = old.x, old.ray
        elif old.x is not None:
            search.offer([(old.value, old.x)])
        search.pool, search.statistics, search.work = old.pool, old.statistics, old.work
        search.closed_bound = min(search.closed_bound, old.closed_bound, old.value)
        search.failed_bound, search.root_bound = old.failed_bound, old.root_bound

    def encode(self) -> Arrays:
        search, limit = self.search, self.search.cutoff(self.gap)
        nodes = search.open_nodes()
        pruned = min((node.bound for node in nodes if node.bound >= limit), default=math.inf)
        search = replace(search, closed_bound=min(search.closed_bound, pruned))
        state = {name: getattr(search, name) for name in (*NUMBERS, *VECTORS)} | {"gap": self.gap}
        return (
            nested("state", {name: value for name, value in state.items() if value is not None})
            | nested("nodes", _encode_nodes([node for node in nodes if node.bound < limit]))
            | nested("form", {} if self.form is None else _encode_form(self.form))
            | nested("plan", self.arrays)
        )

    @classmethod
    def decode(cls, arrays: Arrays) -> Self:
        """Raises ``KeyError``, ``TypeError`` or ``ValueError`` if the arrays do not fit."""
        parts = groups(arrays)
        state = parts["state"]
        search = Search(Pool(_decode_nodes(parts["nodes"])))
        for name in NUMBERS:
            setattr(search, name, float(state[name]))
        for name in state.keys() & VECTORS:
            setattr(search, name, state[name].astype(float))
        form = _decode_form(parts["form"]) if "form" in parts else None
        saved = cls(search, float(state["gap"]), form, parts.get("plan", {}))
        if form is not None and not saved.fits(form):
            raise ValueError("a node's decision is about a constraint that does not exist")
        return saved


def _encode_nodes(nodes: list[Node]) -> Arrays:
    arrays = {
        "bound": np.array([node.bound for node in nodes], float),
        "depth": np.array([node.depth for node in nodes], np.int64),
    }
    for name in ("decisions", "warm"):
        pieces = [getattr(node, name) for node in nodes]
        arrays[name] = np.frombuffer(b"".join(pieces), np.uint8)
        arrays[f"{name}_starts"] = np.cumsum([0, *map(len, pieces)], dtype=np.int64)
    return arrays


def _decode_nodes(arrays: Arrays) -> list[Node]:
    def pieces(name: str, unit: int) -> list[bytes]:
        data, starts = arrays[name].tobytes(), arrays[f"{name}_starts"]
        ends = starts[:1].tolist() + starts[-1:].tolist()
        if ends != [0, len(data)] or (np.diff(starts) < 0).any() or (starts % unit).any():
            raise ValueError(f"the nodes' {name} do not fit their offsets")
        return [data[start:end] for start, end in pairwise(starts.tolist())]

    columns = arrays["bound"].astype(float).tolist(), arrays["depth"].astype(int).tolist()
    fields = zip(*columns, pieces("decisions", DECISION.itemsize), pieces("warm", 1), strict=True)
    return [Node(*node) for node in fields]


def _encode_form(form: Form) -> Arrays:
    arrays = {name: getattr(form, name) for name in (*FORM_VECTORS, "offset")}
    for name, matrix in (("A", form.A), ("Q", form.Q)):
        for part in ("data", "indices", "indptr") if matrix is not None else ():
            arrays[f"{name}_{part}"] = getattr(matrix, part)
    return arrays


def _decode_form(arrays: Arrays) -> Form:
    n = len(arrays["c"])

    def matrix(name: str) -> Matrix:
        parts = tuple(arrays[f"{name}_{part}"] for part in ("data", "indices", "indptr"))
        rows = sp.csr_array(parts, shape=(len(parts[2]) - 1, n), dtype=float)
        rows.check_format(full_check=True)
        return rows

    vectors = {name: arrays[name] for name in FORM_VECTORS}
    Q = matrix("Q") if "Q_data" in arrays else None
    form = Form(offset=float(arrays["offset"]), A=matrix("A"), Q=Q, **vectors)
    size, pairs = n + form.A.shape[0], (len(form.members), 2)
    shapes = [(n,), (size,), (size,), pairs, pairs, pairs, (n,)]
    inside = ((form.members >= 0) & (form.members < size)).all()
    if [vector.shape for vector in vectors.values()] != shapes or not inside:
        raise ValueError("the parts of a form do not fit together")
    return form
