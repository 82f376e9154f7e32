"""A Pyomo model as a Problem. The model is only read."""

from collections.abc import Container, Iterator, Sequence
from math import inf
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, Objective, SOSConstraint, Suffix, maximize
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.mpec import Complementarity as Condition

from .._core.arrays import Vector
from .._core.errors import InputError
from .._model.bilevel import Bilevel
from .._model.complementarity import Complementarity
from .._model.problem import Problem
from .conditions import Pair, read_condition
from .expressions import Columns, Polynomial, blaming, domain, limit, stacked

# The constraints by which Pyomo's transformations restate a condition, within its own block.
RESTATEMENTS = ("c", "ve", "bc", "e")


def sense_of(objective: Any) -> str:
    return "max" if objective.sense == maximize else "min"


def _awaits_a_solver(block: Any) -> bool:
    """Whether mpec.nl or mpec.standard_form made this block of a condition.

    They leave the complementarity itself in a mark on a constraint, so the rows of such a block
    alone would be a relaxation.
    """
    marked = block.component("c") if hasattr(block, "_args") else None
    return hasattr(marked, "_complementarity") or hasattr(marked, "_complementarity_type")


def _active_parts(block: Any, skipped: Container[str] = ()) -> Iterator[tuple[type, Any]]:
    """The type and data of all that constrains or steers the model, through all its blocks."""
    for component in block.component_objects(active=True, descend_into=False):
        kind = component.ctype
        if component.local_name in skipped:
            continue
        if kind is Suffix:
            yield kind, component
        elif isinstance(component, ActiveComponent) or kind.__name__ == "DerivativeVar":
            for data in component.values():
                if data.active:
                    yield from _with_contents(kind, data)


def _with_contents(kind: type, data: Any) -> Iterator[tuple[type, Any]]:
    if kind is Condition or (kind is Block and _awaits_a_solver(data)):
        yield Condition, data
        yield from _active_parts(data, RESTATEMENTS)
    elif kind is Block:
        yield from _active_parts(data)
    else:
        yield kind, data


def _check_model(model: Any) -> None:
    if not isinstance(model, BlockData):
        kind = f"{type(model).__module__}.{type(model).__name__}"
        raise InputError(f"model must be a ConcreteModel or a Block of pyomo.environ, not {kind}")
    if not model.is_constructed():
        raise InputError(f"model {model.name!r} is abstract; solve model.create_instance(...)")


class Translation:
    """The parts of a model, with the component behind each column and row."""

    def __init__(self, model: Any, *, skipped_objectives: Sequence[Any] = ()) -> None:
        _check_model(model)
        self.model = model
        self.columns = Columns()
        self.constraints: list[Any] = []  # the component behind each row
        self.objective: Any = None
        self.bilevel: Bilevel | None = None  # the model to solve, once a follower is marked
        self._skipped_objectives = set(map(id, skipped_objectives))
        self._cost = Polynomial()
        self._rows: list[Polynomial] = []
        self._row_bounds: list[tuple[float, float]] = []
        self._pairs: list[Pair] = []
        self._sets: list[list[int]] = []
        readers = {
            Constraint: ("constraint", self._add_constraint),
            Condition: ("complementarity", self._add_condition),
            Objective: ("objective", self._add_objective),
            SOSConstraint: ("SOS constraint", self._add_set),
            Suffix: ("suffix", self._add_suffix),
        }
        # A Reference leads to the same part a second time.
        for kind, data in {id(part[1]): part for part in _active_parts(model)}.values():
            if kind not in readers:
                raise InputError(
                    f"{kind.__name__} {data.name!r} is not supported; transform or deactivate it"
                )
            label, add = readers[kind]
            with blaming(label, data):
                add(data)

    def _add_row(self, component: Any, lower: float, body: Polynomial, upper: float) -> None:
        self.constraints.append(component)
        self._rows.append(body)
        self._row_bounds.append((lower - body.constant, upper - body.constant))

    def _add_constraint(self, constraint: Any) -> None:
        if hasattr(constraint, "_expr"):
            lower, body, upper = constraint.to_bounded_expression()
        else:  # the row of a MatrixConstraint
            lower, body, upper = constraint.lower, constraint.body, constraint.upper
        row = self.columns.polynomial(body)
        self._add_row(constraint, limit(lower, -inf), row, limit(upper, inf))

    def _add_condition(self, condition: Any) -> None:
        if not hasattr(condition, "_args"):
            raise InputError("it was given no condition")
        stated = read_condition(condition, self.columns)
        if isinstance(stated, Pair):
            self._pairs.append(stated)
        else:
            self._add_row(condition, 0.0, stated, 0.0)

    def _add_objective(self, objective: Any) -> None:
        if id(objective) in self._skipped_objectives:
            return
        if self.objective is not None:
            raise InputError(
                f"{self.objective.name!r} is active too. Pass a follower's objective to "
                "pivotlpcc.pyomo.solve_bilevel as follower_objective or in followers, and "
                "deactivate any other"
            )
        self.objective = objective
        self._cost = self.columns.polynomial(objective.expr, quadratic=True)

    def _add_set(self, constraint: Any) -> None:
        if constraint.level != 1:
            raise InputError(f"it is SOS{constraint.level}; only SOS1 is supported")
        self._sets.append([self.columns.number(member) for member in constraint.get_variables()])

    def _add_suffix(self, suffix: Any) -> None:
        """Sets stated in AMPL's way: by equal numbers in the suffix ``sosno``."""
        if suffix.local_name != "sosno" or not suffix.export_enabled():
            return
        sets: dict[int, list[int]] = {}
        for key, number in suffix.items():
            if number < 0:
                raise InputError(f"set {number} is SOS2; only SOS1 is supported")
            if number:
                members = key.values() if key.is_indexed() else [key]
                sets.setdefault(number, []).extend(map(self.columns.number, members))
        self._sets.extend(sets.values())

    def problem(self, relaxed: Sequence[int] = ()) -> Problem:
        """The problem over the columns numbered so far, of which the ``relaxed`` are continuous."""
        variables = self.columns.variables
        # A model whose variables are all fixed still has a status; it gets one idle column.
        lb, ub, integer = zip(*(list(map(domain, variables)) or [(0.0, 0.0, False)]), strict=True)
        n, pairs, integrality = len(lb), None, np.array(integer)
        integrality[list(relaxed)] = False
        if self._pairs:
            G, H, G_ub = zip(*self._pairs, strict=True)
            pairs = Complementarity(*stacked(G, n), *stacked(H, n), G_ub)
        return Problem(
            self._cost.gradient(n),
            constraints=(stacked(self._rows, n)[0], *np.reshape(self._row_bounds, (-1, 2)).T),
            bounds=(lb, ub),
            complementarity=pairs,
            integrality=integrality,
            Q=self._cost.hessian(n),
            offset=self._cost.constant,
            sense="min" if self.objective is None else sense_of(self.objective),
            names=[variable.name for variable in variables] or None,
            row_names=[constraint.name for constraint in self.constraints],
            name=self.model.name,
            sos1=[list(dict.fromkeys(members)) for members in self._sets],
        )

    def start(self, problem: Problem) -> Vector | None:
        """The variables' present values, if any has one; the others go as near 0 as they can."""
        values = np.array([variable.value for variable in self.columns.variables], float)
        if np.isnan(values).all():
            return None
        return np.where(np.isnan(values), np.minimum(problem.lb.clip(0), problem.ub), values)
